"""How a geometry's samples become weighted parallel views.

Everything downstream works on parallel views with unit detector steps. A `Layout` holds the linear
map to them, so that the noise models can push variances through the very same map.
"""

from collections.abc import Iterator
from copy import copy
from functools import lru_cache, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..base.arrays import Array, read_only
from ..base.cache import Cache
from ..base.threads import in_bands
from .coverage import Coverage, group_angles
from .geometry import FanBeam, Geometry, axis_angle, axis_index, column_rays, source_distance
from .half_acquisition import Overlap, overlap_of
from .kernels import keys

_RUN = 1 << 18  # samples that are resampled at once
_FRACTIONS = np.linspace(0, 1, 4)
_CUBIC = np.polyfit(_FRACTIONS, keys(_FRACTIONS[:, None] - np.arange(-1, 3)), 3).astype(np.float32)


class Layout:
    """Parallel-beam data, which needs weights but no resampling.

    Attributes
    ----------
    angles
        Of the parallel views, in degrees. They run in the order of rotation.
    weights
        Each parallel view's share of the half turn over 2 pi (omega).
    detectors, center
        The number of columns of the parallel views, and the index of the axis among them.
    size
        The side of the image.
    field_radius
        The radius of the circle in which every line is measured.
    overlap
        Of a half acquisition, or None.
    source
        The distance from source to axis, in image pixels.
    turn
        A parallel view's angle plus this is that of the measured view that holds its axial ray.
    order, measured_angles
        The measured views in the order of rotation, and their angles.
    """

    overlap: Overlap | None = None
    _detector_radius: float | None = None

    def __init__(self, geometry: Geometry, detectors: int) -> None:
        self.source, self.turn = source_distance(geometry), axis_angle(geometry)
        self.size = detectors
        self.detectors, self.center = detectors, axis_index(geometry, detectors)
        distances = column_rays(geometry, detectors)[1]
        self.field_radius = float(min(-distances[0], distances[-1])) + 0.5
        self.order, self.measured_angles = rotation_order(geometry.angles)
        self.angles = self.measured_angles
        self.coverage = Coverage.of(self.angles, 180.0)
        self.weights = self.coverage.shares(self.angles) * self.coverage.taper(self.angles) / 360
        self.limited = bool(self.coverage.arcs)

    @property
    def detector_radius(self) -> float:
        """The `field_radius` that the columns alone would give, before any `narrowed`."""
        return self._detector_radius or self.field_radius

    def narrowed(self, field_radius: float) -> Self:
        """The same map, for a slice of which only a smaller circle was measured."""
        other = copy(self)
        other.field_radius, other._detector_radius = field_radius, self.detector_radius
        return other

    def visibility(self, angle: ArrayLike, distance: ArrayLike) -> Array:
        """The share of its jump that an edge along the line (angle, distance) keeps: 0 to 1."""
        return self.coverage.taper(angle) + np.zeros(np.shape(distance))

    def redundancy(self, angle: Array, distance: Array) -> Array:
        """The weight that `align` gives a ray, on top of its view's."""
        return np.ones(np.broadcast_shapes(angle.shape, distance.shape))

    def straighten(self, ordered: Array) -> Array:
        """Resample each measured view to unit steps in distance from the axis."""
        return ordered

    def straightening(self) -> sparse.csr_array:
        """`straighten` as a matrix of shape (new columns, measured columns)."""
        return sparse.eye_array(self.detectors, format="csr")

    def align(self, straight: Array) -> Array:
        """Resample each column to the parallel views' angles, and weight redundant rays."""
        return straight

    def weigh_variance(self, variance: Array, columns: Array) -> Array:
        """Turn variances per measured view into each parallel view's term of a weighted sum.

        `columns` says at which detector indices `variance` is given.
        """
        return np.asarray(variance * (self.weights**2)[:, None].astype(variance.dtype))

    def pull_back(self, weights: Array) -> Array:
        """The transpose of `straighten` and `align`: weights on the measured, ordered samples."""
        return weights


class _TwoSided(Layout):
    """Views round the whole circle, with a weight on each ray for the one opposite to it."""

    def __init__(self, geometry: Geometry, detectors: int) -> None:
        super().__init__(geometry, detectors)
        self.coverage = Coverage.of(self.measured_angles, 360.0)
        self.overlap = overlap_of(geometry, detectors)
        if self.overlap:
            self.size, self.field_radius = self.overlap.size, self.overlap.field_radius
            self.limited = bool(self.coverage.arcs)

    def _sides(self, angle: ArrayLike, distance: ArrayLike) -> tuple[Array, Array]:
        """The taper of the two views that could see a line, one from either side."""
        fan = np.degrees(np.arcsin(np.clip(np.asarray(distance) / self.source, -1, 1)))
        near, far = np.ones((2, *fan.shape))
        if self.overlap:
            near, far = self.overlap.fade(distance), self.overlap.fade(np.negative(distance))
        if not self.coverage.arcs:
            return near, far
        taper, view = self.coverage.taper, np.add(angle, self.turn)
        return near * taper(view + fan), far * taper(view + 180 - fan)

    def visibility(self, angle: ArrayLike, distance: ArrayLike) -> Array:
        if not self.limited:
            return np.ones(np.broadcast_shapes(np.shape(angle), np.shape(distance)))
        near, far = self._sides(angle, distance)
        return np.asarray(near + far - near * far)

    def redundancy(self, angle: Array, distance: Array) -> Array:
        # Smooth weights that add up to the visibility over the two sides of each line.
        near, far = self._sides(angle, distance)
        return np.asarray(self.visibility(angle, distance) * (near / (near + far + 1e-300)))


class HalfLayout(_TwoSided):
    """A half acquisition with parallel rays."""

    def __init__(self, geometry: Geometry, detectors: int) -> None:
        super().__init__(geometry, detectors)
        self.weights = self.coverage.shares(self.angles) / 360

    def _rays(self, columns: Array, like: Array) -> Array:
        angles = self.angles[:, None] if self.limited else np.zeros(1)
        return self.redundancy(angles, columns - self.center).astype(like.dtype)

    def align(self, straight: Array) -> Array:
        return np.asarray(straight * self._rays(np.arange(self.detectors), straight))

    def weigh_variance(self, variance: Array, columns: Array) -> Array:
        return super().weigh_variance(variance * self._rays(columns, variance) ** 2, columns)

    def pull_back(self, weights: Array) -> Array:
        return self.align(weights)


class FanLayout(_TwoSided):
    """Fan-beam data, resampled by a quintic along the detector and Keys' cubic between views."""

    def __init__(self, geometry: FanBeam, detectors: int) -> None:
        super().__init__(geometry, detectors)
        distances = column_rays(geometry, detectors)[1]
        # The new columns keep the old ones' phase at the axis, where the two then coincide.
        first = int(np.ceil(self.center + distances[0] - 0.5))
        grid = np.arange(first, int(self.center + distances[-1] + 0.5) + 1) - self.center
        self._matrix = _interpolation(np.interp(grid, distances, np.arange(detectors)), detectors)
        self.detectors, self.center = len(grid), self.center - first

        self._cache = Cache()
        self._nodes, self._group = group_angles(self.measured_angles, 360.0)
        longest = max((length for _, length in self.coverage.arcs), default=360.0)
        fan = 2 * np.degrees(np.arcsin(min(1.0, (self.field_radius - 0.5) / self.source)))
        if not self.overlap:
            self.limited = longest + self.coverage.step < min(180 + fan, 360)

        angles = _fill_gaps(self._nodes, self.coverage) - self.turn
        shares = Coverage(360.0, (), self.coverage.step).shares(angles)
        used = self.redundancy(angles[:, None], np.linspace(grid[0], grid[-1], 65)).any(axis=1)
        order, self.angles = rotation_order(angles[used])
        self.weights = shares[used][order] / 360

    def straighten(self, ordered: Array) -> Array:
        from .fan_loops import resample_columns  # here, as parallel rays need no compiler

        matrix, out = self._matrix, np.empty((len(ordered), self.detectors), ordered.dtype)
        rows = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        views, taps = _frozen(ordered), matrix.data.astype(ordered.dtype)
        in_bands(lambda band: resample_columns(views[band], *rows, taps, out[band]), *out.shape)
        return out

    def straightening(self) -> sparse.csr_array:
        return self._matrix

    def _shifts(self, columns: Array) -> Iterator[tuple[slice, sparse.csr_array]]:
        """Per run of columns: the matrix from (column, distinct view) to (column, new view)."""
        step = max(1, _RUN // len(self.angles))
        for start in range(0, len(columns), step):
            run = slice(start, start + step)
            key, build = columns[run].tobytes(), partial(self._shift, columns[run])
            # Small scans are repeated in simulations, and their matrices are cheap to keep.
            yield (
                run,
                self._cache.get("shift", key, build, keep=4) if step >= len(columns) else build(),
            )

    def _shift(self, columns: Array) -> sparse.csr_array:
        distance = columns[:, None] - self.center
        start, count = self._nodes[0], len(self._nodes)
        wanted = self.angles + self.turn + self._fan(columns[:, None])
        nodes = np.r_[self._nodes, start + 360]
        place = np.interp(start + (wanted - start) % 360, nodes, np.arange(count + 1))
        left = place.astype(np.int32)[..., None]
        f = (place[..., None] - left).astype(np.float32)
        # Keys' cubic for the four views around each place, as polynomials in its fraction.
        taps = ((_CUBIC[0] * f + _CUBIC[1]) * f + _CUBIC[2]) * f + _CUBIC[3]
        taps *= self.redundancy(self.angles, distance)[..., None]
        index = (left + np.arange(-1, 3, dtype=np.int32)) % count
        index += count * np.arange(len(columns), dtype=np.int32)[:, None, None]
        entries = (taps.ravel(), index.ravel(), np.arange(0, taps.size + 1, 4, dtype=np.int32))
        return sparse.csr_array(entries, shape=(place.size, count * len(columns)))

    def _merge_repeats(self, measured: Array, power: int) -> Array:
        counts = np.bincount(self._group)[self._group]
        entries = ((1.0 / counts**power).astype(measured.dtype), (self._group, range(len(counts))))
        return np.asarray(sparse.csr_array(entries) @ measured)

    def align(self, straight: Array) -> Array:
        from .fan_loops import resample_views

        in_order = np.array_equal(self._group, np.arange(len(straight)))
        views = _frozen(straight if in_order else self._merge_repeats(straight, 1))
        nodes = np.r_[self._nodes, self._nodes[0] + 360]
        fan, weights = self._fan(np.arange(self.detectors)), self._ray_weights()
        out = np.empty((len(self.angles), self.detectors), straight.dtype)

        def resample(band: slice) -> None:
            own = weights[band] if len(weights) > 1 else weights
            resample_views(views, nodes, self.angles[band] + self.turn, fan, own, out[band])

        in_bands(resample, *out.shape)
        return out

    def _fan(self, columns: Array) -> Array:
        return np.asarray(
            np.degrees(np.arcsin(np.clip((columns - self.center) / self.source, -1, 1)))
        )

    def _ray_weights(self) -> Array:
        """The `redundancy` of every parallel ray: one row, if all views have the same."""

        def compute() -> Array:
            angles = self.angles[: None if self.coverage.arcs else 1, None]
            distances = np.arange(self.detectors) - self.center
            out = np.empty((len(angles), self.detectors), np.float32)
            in_bands(
                lambda band: np.copyto(out[band], self.redundancy(angles[band], distances)),
                *out.shape,
            )
            return out

        return self._cache.get("weights", None, compute)

    def weigh_variance(self, variance: Array, columns: Array) -> Array:
        # Interpolation makes neighbouring views share noise. Counting each measured view with its
        # whole weight includes those covariances; `noise.models` corrects it away from the axis.
        merged, parts = np.ascontiguousarray(self._merge_repeats(variance, 2).T), []
        for run, shift in self._shifts(columns):
            weights = np.tile(self.weights.astype(variance.dtype), len(merged[run]))
            parts.append(weights * (shift @ ((shift.T @ weights) * merged[run].ravel())))
        return np.maximum(self._as_views(parts), 0)

    def pull_back(self, weights: Array) -> Array:
        shifts = self._shifts(np.arange(self.detectors))
        merged = np.concatenate([shift.T @ weights[:, run].T.ravel() for run, shift in shifts])
        measured = (merged.reshape(self.detectors, -1) / np.bincount(self._group))[:, self._group]
        return np.asarray((self._matrix.T @ measured).T)

    def _as_views(self, parts: list[Array]) -> Array:
        return np.ascontiguousarray(np.concatenate(parts).reshape(-1, len(self.angles)).T)


@lru_cache(maxsize=8)
def layout_of(geometry: Geometry, detectors: int) -> Layout:
    """The layout of a geometry, which all its slices and all noise draws share."""
    if isinstance(geometry, FanBeam):
        return FanLayout(geometry, detectors)
    return (HalfLayout if overlap_of(geometry, detectors) else Layout)(geometry, detectors)


def rotation_order(angles: Array) -> tuple[Array, Array]:
    """Sort angles round the circle, starting after the widest gap, and unwrap them."""
    unwrapped = angles
    ascending = np.sort(angles)
    if np.ptp(angles) > 360 or np.diff(ascending).max() > 2 * (360 - np.ptp(angles)) + 5:
        circle = np.sort(angles % 360)
        start = np.roll(circle, -1)[np.argmax(np.diff(circle, append=circle[0] + 360))]
        unwrapped = start + (angles % 360 - start) % 360
    order = np.argsort(unwrapped, kind="stable")
    return order, unwrapped[order]


def _frozen(values: Array) -> Array:
    """Contiguous and read-only, so that one compiled version serves all callers."""
    return read_only(np.ascontiguousarray(values).view())


def _fill_gaps(nodes: Array, coverage: Coverage) -> Array:
    """Add angles inside the missing ranges: a fan's outer rays reach into them."""
    gaps = np.diff(nodes, append=nodes[0] + 360)
    missing = coverage.taper(nodes + gaps / 2) == 0
    extra = [
        np.linspace(start, start + gap, max(1, round(gap / coverage.step)) + 1)[1:-1]
        for start, gap in zip(nodes[missing], gaps[missing], strict=True)
    ]
    return np.concatenate([nodes, *extra])


def _interpolation(places: Array, length: int) -> sparse.csr_array:
    # Lagrange's quintic: Keys' cubic would shift edges by up to 0.016 pixel, alike in every view.
    nodes = np.arange(-2, 4)
    index = np.floor(places).astype(np.intp) + nodes[:, None]
    taps = np.linalg.solve(np.vander(nodes).T, np.vander(places % 1, len(nodes)).T)
    rows = np.broadcast_to(np.arange(len(places)), index.shape)
    entries = (taps.ravel(), (rows.ravel(), np.clip(index, 0, length - 1).ravel()))
    return sparse.csr_array(entries, shape=(len(places), length))
