"""Noise models: the covariance of the jump vector, from a given variance or from the data."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse

from ..base.arrays import Array
from ..base.limits import require_memory
from ..ct.backproject import backproject
from ..ct.filters import BAND, frequencies
from ..ct.kernels import keys
from ..ct.leftover_rings import leftover_level
from ..ct.rebin import FanLayout
from ..ct.windows import Window
from . import texture
from .covariance import ViewTerms, coarse_nodes, dyads, image_pixels, refine
from .random_level import Estimate, estimate_noise
from .shared_views import INDEPENDENT
from .streaks import streak_terms
from .stripe_level import stripe_level
from .stripes import Stripes
from .tested_data import TestedData

_TABLE_STEPS = 32  # per detector step, in the table of a window's filter


class Noise(ABC):
    """The noise of one sinogram, as one disc window sees it. Covariances are in image values."""

    dof = np.inf  # of the variance: infinite when it is known
    stripes: Stripes | None = None
    streaks: ViewTerms | None = None
    sharing = INDEPENDENT
    cap: texture.Cap | None = None  # on `random`

    def __init__(self, data: TestedData, window: Window) -> None:
        self.layout, self.window = data.layout, window
        self.size = data.size
        self.scale = data.views.scale**2

    @abstractmethod
    def filtered_variance(self) -> tuple[Array, Array]:
        """Evenly spaced columns, and the variance there of each measured, filtered view."""

    def spectrum(self, frequency: Array) -> Array:
        """The samples' power along the detector, up to a factor."""
        return np.ones_like(frequency)

    @cached_property
    def frequency(self) -> Array:
        """Frequencies that are dense enough to integrate over the window's response."""
        count = 128 + int(12 * self.window.reach)
        return (np.arange(count) + 0.5) * BAND / count

    @cached_property
    def power(self) -> Array:
        """The spectrum of the filtered views' noise at `frequency`, which adds up to 1."""
        power = self.window.power(self.frequency) * self.spectrum(self.frequency)
        return np.asarray(power / power.sum())

    def seen_from(self, along: Array) -> Array:
        """The samples' spectrum as it reaches points that lie `along` their ray from the axis.

        The farther a point is from the ray's middle, the faster it crosses the detector, and the
        less it gets of the noise that views share. In a fan the rays also spread, which stretches
        the spectrum, and resampling between views blurs across the ray.
        """
        phase, angles = np.outer(along, self.frequency), self.layout.measured_angles
        shared = np.ones(1)
        if self.sharing:
            shared = self.sharing.power(phase * np.radians(np.ptp(angles) / (len(angles) - 1)))
        if not isinstance(self.layout, FanLayout):
            return np.asarray(np.tile(self.spectrum(self.frequency), (len(along), 1)) * shared)
        stretched = self.spectrum(self.frequency + phase / self.layout.source)
        phase *= np.radians(self.layout.coverage.step)
        t = np.arange(-2, 2, 0.01)
        overlaps = [np.mean(keys(t) * keys(t + lag)) * 4 for lag in range(4)]
        blur = overlaps[0] + 2 * sum(overlaps[lag] * np.cos(lag * phase) for lag in range(1, 4))
        return np.asarray(stretched * blur * shared)

    @cached_property
    def random(self) -> ViewTerms:
        """The part that changes from view to view, before any `cap`."""
        columns, variance = self.filtered_variance()
        if overlap := self.layout.overlap:
            gain = overlap.filter_gain(columns - self.layout.center, self.window.radius)
            variance = variance * gain.astype(variance.dtype)
        terms = np.ascontiguousarray(self.layout.weigh_variance(variance, columns) * self.scale)
        along_ray = None
        if isinstance(self.layout, FanLayout) or self.sharing:
            along = np.linspace(-self.size / 2, self.size / 2, 1025)
            nodes = along[:: 2 if self.sharing else 16]  # a fan's factor is much the smoother
            power = self.window.power(self.frequency)
            factors = self.seen_from(nodes) @ power / (self.spectrum(self.frequency) @ power)
            along_ray = along, np.interp(along, nodes, factors)
        return ViewTerms(
            np.radians(self.layout.angles), columns - self.layout.center, terms, along_ray
        )

    def capped(self, x: float, y: float) -> float:
        """The factor on `random` at a point: below 1 where texture has inflated it."""
        return float(self.cap.on_grid(np.array([-y]), np.array([x]))[0, 0]) if self.cap else 1.0

    def random_at(self, x: float, y: float) -> Array:
        """The covariance at a point that a higher dose would lower."""
        return self._between_nodes(self._random_on_grid, x, y)

    def at(self, x: float, y: float) -> Array:
        """The whole covariance at a point."""
        covariance = self.random_at(x, y)
        if self.streaks:
            covariance = covariance + self._between_nodes(self.streaks.on_grid, x, y)
        return covariance + self.stripes.at(x, y) * self.scale if self.stripes else covariance

    @property
    def grid_step(self) -> int:
        """The distance in pixels over which the covariance is close to linear."""
        return max(2, int(0.5 * self.window.radius), self.size // 384)

    def on_image(self, step: int = 1) -> Array:
        """The whole covariance at the pixels that lie a multiple of `step` from the axis.

        It is smooth, so it is computed on a coarse grid. Only stripes near the axis need more.
        """
        pixels = image_pixels(self.size, step)
        require_memory(16.0 * len(pixels) ** 2, f"A map of {self.size} x {self.size} pixels")
        nodes = coarse_nodes(pixels[0], pixels[-1], self.grid_step)
        coarse = self._random_on_grid(nodes, nodes)
        if self.streaks:
            coarse += self.streaks.on_grid(nodes, nodes)
        if not (self.stripes and self.stripes.level.any()):
            return refine(coarse, nodes, pixels, pixels)

        reach = self.stripes.smooth_beyond(self.grid_step)
        span = slice(*np.searchsorted(pixels, [-reach, reach]))
        inner = refine(coarse, nodes, pixels[span], pixels[span])
        inner += self.stripes.on_grid(pixels[span]) * np.float32(self.scale)
        if len(pixels[span]) == len(pixels):
            return inner
        coarse += self.stripes.far_on_grid(nodes) * self.scale
        covariance = refine(coarse, nodes, pixels, pixels)
        covariance[:, span, span] = inner
        return covariance

    def _random_on_grid(self, rows: Array, cols: Array) -> Array:
        covariance = self.random.on_grid(rows, cols)
        return covariance * self.cap.on_grid(rows, cols) if self.cap else covariance

    def _between_nodes(self, on_grid: Callable[[Array, Array], Array], x: float, y: float) -> Array:
        """What `on_image` makes of a part at one point, also between pixels."""
        corner, share = np.divmod([-y, x], self.grid_step)
        rows, cols = (corner[:, None] + (0, 1)) * self.grid_step
        down, right = np.column_stack([1 - share / self.grid_step, share / self.grid_step])
        return np.asarray(down @ on_grid(rows, cols) @ right)


class GivenNoise(Noise):
    """Independent samples of known variance, as in the paper."""

    def __init__(self, data: TestedData, window: Window, variance: Array) -> None:
        super().__init__(data, window)
        self.variance = variance

    def filtered_variance(self) -> tuple[Array, Array]:
        step = max(1, int(self.window.radius / 3))
        columns = np.arange(0, self.layout.detectors, step)
        offsets, values = _filter_table(self.window)
        lags = np.arange(-int(offsets[-1]), int(offsets[-1]) + 1)
        index = columns[:, None] - lags
        inside = (index >= 0) & (index < self.layout.detectors)
        squares = []
        # A point falls anywhere between two samples, and these two positions give the mean.
        for phase in (-0.25, 0.25):
            taps = np.broadcast_to(np.interp(lags + phase, offsets, values), index.shape)
            entries = (taps[inside], (np.nonzero(inside)[0], index[inside]))
            matrix = sparse.csr_array(entries, shape=(len(columns), self.layout.detectors))
            squares.append((matrix @ self.layout.straightening()).power(2) / 2)
        weights = (squares[0] + squares[1]).astype(np.float32)
        same = self.variance.strides[0] == 0  # in every view
        variance = self.variance[:1] if same else self.variance[self.layout.order]
        filtered = np.ascontiguousarray((weights @ variance.astype(np.float32).T).T)
        return columns.astype(float), np.broadcast_to(filtered, (len(self.variance), len(columns)))

    def random_at(self, x: float, y: float) -> Array:
        if isinstance(self.layout, FanLayout) or self.layout.overlap:
            return np.asarray(dyads(self.random.angles) @ self.random.per_view(x, y))
        # Without resampling, the sum over the samples is short enough to do exactly.
        angles, (offsets, values) = np.radians(self.layout.angles), _filter_table(self.window)
        place = x * np.cos(angles) + y * np.sin(angles) + self.layout.center
        half = int(offsets[-1]) - 1
        columns = np.round(place).astype(np.intp)[:, None] + np.arange(-half, half + 1)
        taps = values.take(
            ((place[:, None] - columns - offsets[0]) * _TABLE_STEPS + 0.5).astype(int)
        )
        taps[(columns < 0) | (columns >= self.layout.detectors)] = 0
        columns = np.clip(columns, 0, self.layout.detectors - 1)
        variance = self.variance[self.layout.order[:, None], columns]
        terms = np.einsum("kj,kj,kj->k", taps, taps, variance) * self.layout.weights**2
        return np.asarray(dyads(angles) @ terms * self.scale)


class EstimatedNoise(Noise):
    """Noise that is correlated along the detector and follows the signal; stripes; streaks."""

    def __init__(self, data: TestedData, window: Window) -> None:
        super().__init__(data, window)
        means, layout, self.sharing = data.means, self.layout, data.sharing
        estimate = estimate_noise(means, layout.measured_angles, window, self.sharing)
        self.estimate: Estimate = estimate
        self.dof = estimate.dof
        level = stripe_level(means, layout, window, estimate, float(self.sharing.power(0.0)))
        if data.leftover_rings is not None:
            left = layout.straightening() @ leftover_level(data.leftover_rings, window)
            level = np.maximum(level[0], left), *level[1:]
        self.stripes = Stripes(layout, window, *level)
        self.streaks = streak_terms(means, layout, window, estimate, self.scale)
        if estimate.textured:
            self.cap = self._texture_cap(data)
        if self.cap:
            self.dof = min(self.dof, texture.DOF)

    def _texture_cap(self, data: TestedData) -> texture.Cap | None:
        # The area over which the square of one component of the jump vector is correlated.
        pitch = self.frequency[1] - self.frequency[0]
        grain = 3 * np.pi * float(np.sum(self.power**2 / self.frequency)) / pitch
        step = max(1, int(np.sqrt(grain) / 1.5))
        pixels = image_pixels(self.size, step)
        if len(pixels) < 3:
            return None
        directions = np.array([np.cos(data.views.angles), np.sin(data.views.angles)])
        band = self.frequency[np.searchsorted(np.cumsum(self.power), 0.998)]
        maps = backproject(data.views, self.window.response, directions, self.size, band=band)
        x, y = (a[self.size // 2 % step :: step, self.size // 2 % step :: step] for a in maps)
        tested = np.hypot(pixels, pixels[:, None]) < self.layout.field_radius - self.window.reach
        return texture.texture_cap(x, y, self.on_image(step), tested, pixels, grain)

    def filtered_variance(self) -> tuple[Array, Array]:
        return self.estimate.columns, self.estimate.variance

    def spectrum(self, frequency: Array) -> Array:
        return self.estimate.power_at(frequency)

    @property
    def grid_step(self) -> int:
        return max(3, int(0.7 * self.window.radius), self.size // 80)  # an estimate is smoother


def noise_model(data: TestedData, window: Window) -> Noise:
    """The model that suits the data, for a disc window."""
    if data.variance is None:
        return EstimatedNoise(data, window)
    return GivenNoise(data, window, data.variance)


@lru_cache(maxsize=16)
def _filter_table(window: Window) -> tuple[Array, Array]:
    """The window's filter in space, as far out as its square matters."""
    half = int(2 * window.reach) + 6
    period = fft.next_fast_len(16 * half)
    frequency = frequencies(period)
    values = fft.irfft(window.response(frequency) * frequency, period * _TABLE_STEPS) * _TABLE_STEPS
    steps = np.arange(-half * _TABLE_STEPS, half * _TABLE_STEPS + 1)
    return steps / _TABLE_STEPS, values[steps]
