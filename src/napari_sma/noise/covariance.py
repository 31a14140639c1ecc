"""The covariance of the jump vector that independent views add up to.

A covariance is kept as its three distinct entries (xx, xy, yy) along the first axis, with y up.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..base.limits import require_memory

_CHUNK = 1 << 15  # elements at a time, which stay in the processor's cache
_BLOCK_DEGREES = 1.5  # on a map, views this close together are summed first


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

    def at_points(self, x: Array, y: Array, *, plain: bool = False) -> Array:
        """Every view's term at points, as (views, points). `plain` leaves out `along_ray`."""
        cos, sin = (f(self.angles).astype(x.dtype)[:, None] for f in (np.cos, np.sin))
        first, step = float(self.distances[0]), float(self.distances[1] - self.distances[0])
        place = np.clip((x * cos + y * sin - first) / step, 0, len(self.distances) - 1.01)
        whole = np.floor(place)
        left = whole.astype(np.intp) + len(self.distances) * np.arange(len(cos))[:, None]
        values = self.terms.take(left)
        values += (self.terms.take(left + 1) - values) * (place - whole)
        if self.along_ray and not plain:
            positions, factors = self.along_ray
            along = y * cos - x * sin - float(positions[0])
            if self.origins is not None:
                along -= self.origins.take(left)
            nearest = (along / float(positions[1] - positions[0]) + 0.5).astype(np.intp)
            values *= factors.astype(values.dtype).take(nearest, mode="clip")
        return np.asarray(values)

    def per_view(self, x: float, y: float, *, plain: bool = False) -> Array:
        """`at_points` for one point."""
        return self.at_points(np.array([x]), np.array([y]), plain=plain)[:, 0]

    @cached_property
    def _blocks(self) -> "ViewTerms":
        """The same with neighbouring views summed, which is enough for a smooth map."""
        bins = np.degrees(self.angles - self.angles[0]) // _BLOCK_DEGREES
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        terms, origins = np.add.reduceat(self.terms, starts).astype(np.float32), None
        if self.origins is not None:
            origins = np.add.reduceat(self.terms * self.origins, starts) / (terms + 1e-37)
        angles = np.add.reduceat(self.angles, starts) / np.diff(starts, append=len(bins))
        return replace(self, angles=angles, terms=terms, origins=origins)

    def on_grid(self, rows: Array, cols: Array) -> Array:
        """The covariance on a grid, whose rows and columns are counted from the axis."""
        blocks = self._blocks
        x, y = (a.astype(np.float32).ravel() for a in np.meshgrid(cols, -rows))
        entries, step = dyads(blocks.angles).astype(np.float32), _CHUNK // len(blocks.angles)
        parts = [
            np.einsum("ck,kp->cp", entries, blocks.at_points(x[i : i + step], y[i : i + step]))
            for i in range(0, len(x), step)
        ]
        return np.hstack(parts).reshape(3, len(rows), len(cols))


def at_point(parts: list[ViewTerms | None], x: float, y: float, step: int) -> Array:
    """What `on_image` gives at one point, also between pixels."""
    corner, share = np.divmod([-y, x], step)
    rows, cols = (corner[:, None] + (0, 1)) * step
    down, right = np.column_stack([1 - share / step, share / step])
    return np.asarray(
        sum(down @ part.on_grid(rows, cols) @ right for part in parts if part) + np.zeros(3)
    )


def coarse_nodes(low: int, high: int, step: int) -> Array:
    """Multiples of `step` that span the pixels from `low` to `high`."""
    return np.arange(low // step, -(-high // step) + 1) * step


def on_image(parts: list[ViewTerms | None], size: int, step: int) -> Array:
    """The sum of covariances at every pixel. It is smooth, so it is computed at every `step`-th."""
    require_memory(16.0 * size**2, f"A map of {size} x {size} pixels")
    pixels = np.arange(size) - size // 2
    nodes = coarse_nodes(pixels[0], pixels[-1], step)
    return refine(
        np.sum([part.on_grid(nodes, nodes) for part in parts if part], axis=0), nodes, pixels
    )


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
