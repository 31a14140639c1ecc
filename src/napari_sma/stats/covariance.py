"""The covariance of the jump vector that independent views add up to.

A covariance is kept as its three distinct entries (xx, xy, yy) along the first axis, with y up.
"""

from dataclasses import dataclass

import numpy as np

from ..ct.arrays import Array, Number
from ..ct.limits import require_memory

_BLOCK_DEGREES = 1.0  # on a map, views this close together are summed first


def dyads(angles: Array) -> Array:
    """The entries of a a^T for the unit vectors a at `angles` (radians)."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.array([cos * cos, cos * sin, sin * sin])


@dataclass(frozen=True, eq=False)
class ViewTerms:
    """Each parallel view's term in the covariance, along the detector.

    Attributes
    ----------
    angles : (views,) array
        In radians, ascending.
    distances : array
        Evenly spaced positions on the detector, from the axis.
    terms : (views, len(distances)) array
        The view's squared weight times the variance of the filtered view.
    along_ray : (positions, factors), optional
        A factor on each term, by the point's position along the ray. The positions are evenly
        and closely spaced.
    origins : (views, len(distances)) array, optional
        Where along each ray those positions count from, if not from its middle.
    """

    angles: Array
    distances: Array
    terms: Array
    along_ray: tuple[Array, Array] | None = None
    origins: Array | None = None

    def per_view(self, x: float, y: float) -> Array:
        """Every view's term at one point, without the factor `along_ray`."""
        return self._read(self.terms, x, y)

    def weighted(self, x: float, y: float) -> Array:
        """Every view's term at one point, with that factor."""
        origin = 0.0 if self.origins is None else self._read(self.origins, x, y)
        return np.asarray(self.per_view(x, y) * self._factor(x, y, self.angles, origin))

    def at(self, x: float, y: float) -> Array:
        """The covariance at one point."""
        return np.asarray(dyads(self.angles) @ self.weighted(x, y))

    def on_grid(self, nodes: Array) -> Array:
        """The covariance on a square grid, whose rows and columns lie at `nodes` from the axis."""
        bins = np.degrees(self.angles - self.angles[0]) // _BLOCK_DEGREES
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        terms = np.add.reduceat(self.terms, starts).astype(np.float32)
        slopes = np.diff(terms, axis=1)
        origins = None
        if self.origins is not None:
            origins = np.add.reduceat(self.terms * self.origins, starts) / (terms + 1e-37)
        angles = np.add.reduceat(self.angles, starts) / np.diff(starts, append=len(bins))

        x, y = nodes[None, :].astype(np.float32), -nodes[:, None].astype(np.float32)
        total = np.zeros((3, len(nodes), len(nodes)), np.float32)
        for i, (angle, dyad) in enumerate(
            zip(angles.astype(np.float32), dyads(angles).T, strict=True)
        ):
            place = self._place(x * np.cos(angle) + y * np.sin(angle))
            left = place.astype(np.int32)
            values = terms[i].take(left) + slopes[i].take(left) * (place - np.floor(place))
            if self.along_ray:
                origin = 0.0 if origins is None else origins[i].take((place + 0.5).astype(np.int32))
                values *= self._factor(x, y, angle, origin)
            total += dyad.astype(np.float32)[:, None, None] * values
        return total

    def _read(self, table: Array, x: float, y: float) -> Array:
        place = self._place(x * np.cos(self.angles) + y * np.sin(self.angles))
        left, views = place.astype(np.intp), np.arange(len(place))
        low, high = table[views, left], table[views, left + 1]
        return np.asarray(low + (high - low) * (place - left))

    def _place(self, distance: Array) -> Array:
        first, step = float(self.distances[0]), float(self.distances[1] - self.distances[0])
        return np.clip((distance - first) / step, 0, len(self.distances) - 1.01)

    def _factor(self, x: Number, y: Number, angle: Number, origin: Number) -> Number:
        if self.along_ray is None:
            return 1.0
        along = y * np.cos(angle) - x * np.sin(angle) - origin
        positions, factors = self.along_ray
        nearest = (along - float(positions[0])) / float(positions[1] - positions[0]) + 0.5
        return np.asarray(factors.take(np.asarray(nearest).astype(np.int32), mode="clip"))


def coarse_nodes(low: int, high: int, step: int) -> Array:
    """Multiples of `step` that span the pixels from `low` to `high`."""
    return np.arange(low // step, -(-high // step) + 1) * step


def on_image(parts: list[ViewTerms | None], size: int, step: int) -> Array:
    """The sum of covariances at every pixel. It is smooth, so it is computed at every `step`-th."""
    require_memory(16.0 * size**2, f"A map of {size} x {size} pixels")
    pixels = np.arange(size) - size // 2
    nodes = coarse_nodes(pixels[0], pixels[-1], step)
    return refine(np.sum([part.on_grid(nodes) for part in parts if part], axis=0), nodes, pixels)


def refine(coarse: Array, nodes: Array, pixels: Array) -> Array:
    """Interpolate square maps bilinearly from evenly spaced `nodes` to a run of `pixels`."""
    step, first = int(nodes[1] - nodes[0]), int(pixels[0] - nodes[0])
    shares = np.arange(step, dtype=np.float32)[:, None] / step

    def rows(maps: Array) -> Array:
        maps = np.ascontiguousarray(maps, np.float32)
        fine = np.diff(maps, axis=1, append=maps[:, -1:])[:, :, None] * shares
        fine += maps[:, :, None]
        return np.asarray(
            fine.reshape(len(maps), -1, maps.shape[2])[:, first : first + len(pixels)]
        )

    return rows(rows(coarse.swapaxes(1, 2)).swapaxes(1, 2))
