"""The covariance of the jump vector that independent views add up to.

A covariance is kept as its three distinct entries (xx, xy, yy) along the first axis, with y up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Array

_CHUNK = 1 << 15  # elements at a time, which stay in the processor's cache
_BLOCK_DEGREES = 2.5  # on a map, views this close together are summed first
_FINER = 4  # a map reads the nearest of so many values per step, and does not interpolate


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
        """The same with neighbouring views summed, and finer along the detector."""
        bins = np.degrees(self.angles - self.angles[0]) // _BLOCK_DEGREES
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        summing = sparse.csr_array(
            (np.ones(len(bins), np.float32), np.arange(len(bins)), np.r_[starts, len(bins)])
        )
        terms, origins = (summing @ self.terms).astype(np.float32), None
        if self.origins is not None:
            origins = np.repeat(summing @ (self.terms * self.origins) / (terms + 1e-37), _FINER, 1)
        shares = np.arange(_FINER, dtype=np.float32) / _FINER
        terms = terms[..., None] + np.diff(terms, append=terms[:, -1:])[..., None] * shares
        distances = self.distances[:, None] + (self.distances[1] - self.distances[0]) * shares
        angles = summing @ self.angles / np.diff(starts, append=len(bins))
        return ViewTerms(
            angles, distances.ravel(), terms.reshape(len(angles), -1), self.along_ray, origins
        )

    def on_grid(self, rows: Array, cols: Array) -> Array:
        """The covariance on a grid, whose rows and columns are counted from the axis."""
        blocks = self._blocks
        cos, sin = np.cos(blocks.angles)[:, None], np.sin(blocks.angles)[:, None]
        count, width = blocks.terms.shape
        starts = width * np.arange(count)[:, None, None]

        def places(grid: Array, by_row: Array, by_col: Array) -> tuple[Array, Array]:
            """The shares of rows and of columns in the index of the nearest value of `grid`."""
            step = grid[1] - grid[0]
            parts = (by_row * rows - grid[0]) / step + 0.5, by_col * cols / step
            return parts[0].astype(np.float32)[:, :, None], parts[1].astype(np.float32)[:, None]

        across = places(blocks.distances, -sin, cos)
        if blocks.along_ray:
            positions, factors = blocks.along_ray
            along, factors = places(positions, -cos, -sin), factors.astype(np.float32)
        entries = dyads(blocks.angles).astype(np.float32)
        result = np.empty((3, len(rows), len(cols)), np.float32)
        step = max(1, _CHUNK // (count * len(cols)))
        for run in (slice(i, i + step) for i in range(0, len(rows), step)):
            place = across[0][:, run] + across[1]
            index = np.clip(place, 0, width - 1, out=place).astype(np.intp)
            index += starts
            values = blocks.terms.take(index, mode="clip")
            if blocks.along_ray:
                place = along[0][:, run] + along[1]
                if blocks.origins is not None:
                    pitch = np.float32(positions[1] - positions[0])
                    place -= blocks.origins.take(index, mode="clip") / pitch
                values *= factors.take(place.astype(np.intp), mode="clip")
            result[:, run] = (entries @ values.reshape(count, -1)).reshape(3, -1, len(cols))
        return result


def image_pixels(size: int, step: int = 1) -> Array:
    """The image's rows or columns, counted from the axis, that are multiples of `step`."""
    return np.arange(size // 2 % step, size, step) - size // 2


def coarse_nodes(low: float, high: float, step: int) -> Array:
    """Two or more multiples of `step` that span the positions from `low` to `high`."""
    return np.arange(int(low // step), int(high // step) + 2) * step


def refine(coarse: Array, nodes: Array, rows: Array, cols: Array) -> Array:
    """Interpolate square maps bilinearly from evenly spaced `nodes` to ascending positions."""

    def along_rows(maps: Array, wanted: Array) -> Array:
        maps = np.ascontiguousarray(maps, np.float32)
        place = np.clip((wanted - nodes[0]) / (nodes[1] - nodes[0]), 0, len(nodes) - 1)
        left = np.minimum(place.astype(np.intp), len(nodes) - 2)
        shares, slopes = (place - left).astype(np.float32)[:, None], np.diff(maps, axis=1)
        fine = np.empty((len(maps), len(wanted), maps.shape[2]), np.float32)
        step = max(1, 4 * _CHUNK // (len(maps) * maps.shape[2]))
        for run in (slice(i, i + step) for i in range(0, len(wanted), step)):
            part = slopes.take(left[run], axis=1)
            part *= shares[run]
            np.add(part, maps.take(left[run], axis=1), out=fine[:, run])
        return fine

    return along_rows(along_rows(coarse.swapaxes(1, 2), cols).swapaxes(1, 2), rows)
