"""The part of a sinogram that no object can produce.

For parallel rays, the moment of order n along the detector is a trigonometric polynomial in the
angle, of degree n and with the parity of n (Helgason and Ludwig). Each moment is fitted by such a
polynomial, at whatever angles there are, and what is left is the misfit. This covers the mass of a
view, the path of its centre, and the agreement of opposite rays.

The moments are those of the blurred views' slope, so edges count, and neither an offset nor a slope
of the background does.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal, qr

from ..base.arrays import Array, block_mean
from .geometry import Geometry, axis_index, column_rays
from .trial_beam import turning_order
from .truncation import is_truncated

CELLS = 128  # across the field
_FEWEST = (24, 24)  # views and cells. With fewer, the blur leaves nothing to compare
_CELLS_PER_VIEW = 1.0  # of those in half a turn: no edge then moves much past its blur in a step
_FINE = 2  # samples per cell, before the blur
# Matter outside the field crosses it faster than any inside, and a taper widens every spectrum.
_OUTSIDE_SPEED, _TAPER_DEGREE = 1.5, 8
_GAP = 4.0  # usual steps between views, across which nothing is interpolated
_AIR = 0.03  # of the detector at each end, which gives the level of a view


@dataclass(frozen=True, eq=False)
class Binned:
    """A small copy of a sinogram, with its views in the order of rotation.

    Attributes
    ----------
    views : (views, columns) array
    columns : (columns,) array
        The detector index of each, so that `geometry` holds as it is.
    geometry
        With the angles of `views`, and a centre.
    """

    views: Array
    columns: Array
    geometry: Geometry

    @classmethod
    def of(cls, data: Array, geometry: Geometry, cell: float) -> Self:
        """Bin the columns as far as cells that are `cell` columns wide allow."""
        width, detectors = max(1, int(cell / _FINE)), data.shape[1]
        order, angles = turning_order(geometry.angles)
        views = block_mean(data[:, : detectors - detectors % width], width, 1)[order]
        columns = (np.arange(views.shape[1]) + 0.5) * width - 0.5
        placed = replace(geometry, angles=angles, center=axis_index(geometry, detectors))
        return cls(views.astype(np.float32), columns, placed)

    def merged(self, degrees: float) -> Self:
        """With runs of views averaged, to steps of at most `degrees`."""
        angles = self.geometry.angles
        if (run := min(int(degrees / _usual_step(angles)), len(angles) // _FEWEST[0])) < 2:
            return self
        # A run that spans a gap in the angles would blend views that have nothing in common.
        starts = np.arange(0, len(angles) - run + 1, run)
        kept = np.flatnonzero(angles[starts + run - 1] - angles[starts] < 2 * degrees)
        if len(kept) < 2:
            return self
        angles = block_mean(angles[:, None], run, 0)[kept, 0]
        views = block_mean(self.views, run, 0)[kept]
        return replace(self, views=views, geometry=replace(self.geometry, angles=angles))


@dataclass(frozen=True)
class Grid:
    """The cells on which views are compared. Misfits on one grid can be compared with each other.

    They reach `reach` image pixels to either side of the axis. If the object is `truncated` there,
    only weaker conditions hold. If the views may be `striped`, what they all share is no misfit.
    """

    reach: float
    cells: int
    truncated: bool
    striped: bool = False

    @classmethod
    def of(cls, data: Array, geometry: Geometry, most: int = CELLS) -> Self | None:
        """The finest that the views allow, or None if the scan is too small to be judged."""
        angles = np.unique(turning_order(geometry.angles)[1])
        on_detector = 0 < axis_index(geometry, data.shape[1]) < data.shape[1] - 1
        if len(angles) < _FEWEST[0] or not on_detector:
            return None
        truncated, distances = any(is_truncated(data)), column_rays(geometry, data.shape[1])[1]
        reach = float((min if truncated else max)(-distances[0], distances[-1]))
        cells = int(min(most, 2 * reach, _CELLS_PER_VIEW * 180 / _usual_step(angles)))
        return cls(reach, cells, truncated) if cells >= _FEWEST[1] else None

    @property
    def cell(self) -> float:
        """The width of a cell in pixels, which is also the standard deviation of the blur."""
        return 2 * self.reach / self.cells

    @property
    def step(self) -> float:
        """The degrees in which a point at the rim moves by one cell."""
        return float(np.degrees(2 / self.cells))


class RangeCondition:
    """The linear map from the views of one geometry to their misfit, as (views, cells).

    Attributes
    ----------
    rows : array
        The views whose parallel rays were all measured. The misfit of the others is 0.
    """

    def __init__(self, scan: Binned, grid: Grid) -> None:
        self.grid, self._count = grid, len(scan.views)
        fine = np.linspace(-grid.reach, grid.reach, _FINE * grid.cells + 1)
        detectors = int(scan.columns[-1]) + 2
        fan, distance = (
            np.interp(scan.columns, np.arange(detectors), values)
            for values in column_rays(scan.geometry, detectors)
        )
        angles = scan.geometry.angles
        if angles[-1] < angles[0]:  # the mirrored object, turning the other way
            angles, fan = -angles, -fan
        self._straighten = _lagrange(np.interp(fine, distance, np.arange(len(distance))), len(fan))
        self._polynomials, self._to_moments = _moment_matrices(grid.cells, grid.truncated)
        self.rows, self._align = np.arange(len(angles)), None
        if fan.any():
            self.rows, self._align = _alignment(angles, np.interp(fine, distance, fan))
        else:
            self._to_moments = self._straighten @ self._to_moments
        self._harmonics = _harmonics(
            (angles[self.rows] - angles[0]).tobytes(), replace(grid, striped=False)
        )
        self._stripes: Array | None = None
        if grid.striped:
            ones = np.ones((len(self.rows), grid.cells - 1), np.float32)
            left = self._unexplained(ones)
            self._stripes = left / (np.linalg.norm(left, axis=0) + 1e-3)

    def slopes(self, views: Array) -> Array:
        """The blurred slopes of the parallel views."""
        return self._on_cells(self._moments(views))

    def misfit(self, views: Array) -> Array:
        """What no object explains of the `slopes`."""
        return self._on_cells(self._unexplained(self._moments(views)))

    def gradient(self, views: Array) -> Array:
        """That of half the misfit's energy with respect to `views`: the map, then its transpose."""
        fine = self._unexplained(self._moments(views)) @ self._to_moments.T
        if self._align is None:
            return np.asarray(fine)
        back = (self._align.T @ fine.ravel()).reshape(self._count, -1)
        return np.asarray(back @ self._straighten.T)

    def _moments(self, views: Array) -> Array:
        if self._align is not None:
            if not self.grid.truncated:  # a parallel view draws on many, whose beam may flicker
                ends = max(1, int(_AIR * views.shape[1]))
                views = views - np.hstack([views[:, :ends], views[:, -ends:]]).mean(1)[:, None]
            straight = views @ self._straighten
            views = (self._align @ straight.ravel()).reshape(-1, straight.shape[1])
        return np.asarray(views @ self._to_moments)

    def _unexplained(self, moments: Array) -> Array:
        left = np.empty_like(moments)
        for parity, (basis, allowed) in enumerate(self._harmonics):
            part = moments[:, parity::2]
            left[:, parity::2] = part - basis @ ((basis.T @ part) * allowed)
        if self._stripes is not None:
            left -= self._stripes * np.sum(self._stripes * left, axis=0)
        return left

    def _on_cells(self, moments: Array) -> Array:
        cells = np.zeros((self._count, self.grid.cells), np.float32)
        cells[self.rows] = moments @ self._polynomials.T
        return cells


def _usual_step(angles: Array) -> float:
    return float(np.quantile(np.abs(np.diff(np.unique(angles))), 0.9))


def _lagrange(places: Array, length: int) -> Array:
    """Interpolation at `places`, as a matrix of shape (length, places).

    One of a lower order would smooth the noise more at some centres than at others.
    """
    nodes = np.arange(-3, 5)
    index = np.floor(places).astype(np.intp) + nodes[:, None]
    taps = np.linalg.solve(np.vander(nodes).T, np.vander(places % 1, len(nodes)).T)
    matrix = np.zeros((length, len(places)), np.float32)
    np.add.at(matrix, (index.clip(0, length - 1), np.arange(len(places))), taps)
    return matrix


@lru_cache(maxsize=8)
def _moment_matrices(cells: int, truncated: bool) -> tuple[Array, Array]:
    """Polynomials of order 1 and up that are orthonormal on the cells, and the map to moments."""
    # Gram's polynomials are the eigenvectors of the matrix of their three-term recurrence.
    n = np.arange(1.0, cells)
    recurrence = n * np.sqrt((cells**2 - n**2) / (4 * n**2 - 1))
    vectors = eigh_tridiagonal(np.zeros(cells), recurrence)[1]
    polynomials = (vectors * np.sign(vectors[0])).T[:, 1:]
    centers, between = np.arange(cells) + 0.5, (np.arange(_FINE * cells) + 0.5) / _FINE
    blur = np.exp(-0.5 * (between[:, None] - centers) ** 2)
    blur *= _FINE / blur.sum(axis=0)
    if truncated:
        blur *= np.sin(np.pi * centers / cells) ** 2
    slope = -np.diff(np.pad(blur, ((1, 1), (0, 0))), axis=0)
    moments = slope @ polynomials
    return polynomials.astype(np.float32), moments.astype(np.float32)


@lru_cache(maxsize=4)
def _harmonics(angles: bytes, grid: Grid) -> list[tuple[Array, Array]]:
    """For even and odd moments: a basis by rising degree, and which part of it each may use.

    The slope's moment of order n + 1 is the view's of order n.
    """
    turns, orders = np.radians(np.frombuffer(angles)), np.arange(grid.cells - 1)
    highest = _OUTSIDE_SPEED * orders + _TAPER_DEGREE if grid.truncated else orders
    parts = []
    for parity in (0, 1):
        degrees = np.arange(parity, highest[-1] + 1, 2).repeat(2)[1 - parity :][: len(turns)]
        waves = np.cos(np.outer(turns, degrees) - np.pi / 2 * (np.diff(degrees, prepend=-1) == 0))
        basis = qr(waves, mode="economic", check_finite=False)[0] if len(turns) else waves
        parts.append((basis.astype(np.float32), degrees[:, None] <= highest[parity::2]))
    return parts


def _alignment(angles: Array, fan: Array) -> tuple[Array, sparse.csr_array]:
    """The parallel views that are whole, and the matrix that makes them from a fan's views.

    The columns are symmetric about the axis, so a ray that is missing may be taken from opposite.
    """
    count, width, step = len(angles), len(fan), _usual_step(angles)
    closed = -step / 2 < 360 - np.ptp(angles) < _GAP * step
    nodes = np.r_[angles, angles[0] + 360] if closed and np.ptp(angles) < 360 else angles
    wide = np.r_[np.diff(nodes) > _GAP * step, False]

    def located(wanted: Array) -> tuple[Array, Array]:
        within = (wanted >= angles[0]) & (wanted <= angles[-2])
        wrapped = np.where(within, wanted, angles[0] + (wanted - angles[0]) % 360)
        place = np.interp(wrapped, nodes, np.arange(len(nodes)))
        inner = closed | ((place >= 1) & (place <= count - 2))
        return place, inner & ~wide[place.astype(np.intp)]

    place, measured = located(angles[:, None] + fan)
    column = np.broadcast_to(np.arange(width), place.shape)
    if not measured.all():
        opposite, seen = located(angles[:, None] + 180 + fan[::-1])
        place = np.where(measured, place, opposite)
        column, measured = np.where(measured, column, width - 1 - column), measured | seen
    rows = np.flatnonzero(measured.all(axis=1))
    place, column = place[rows, :, None], column[rows, :, None]
    left = place.astype(np.int32)
    f = (place - left).astype(np.float32)
    g = 1 - f
    # Keys' cubic. A full turn continues into its own start.
    taps = np.concatenate(
        [-f * g * g, 2 + f * f * (3 * f - 5), 2 + g * g * (3 * g - 5), -g * f * f], 2
    )
    period = int(np.searchsorted(angles, angles[0] + 360 - step / 2))
    views = left + np.arange(-1, 3, dtype=np.int32)
    views += period * ((views < 0).astype(np.int32) - (views >= count))
    entries = (taps.ravel() / 2, (views * width + column).ravel(), np.arange(0, taps.size + 1, 4))
    return rows, sparse.csr_array(entries, shape=(len(rows) * width, count * width))
