"""Noise models: the covariance of the jump vector, from a given variance or from the data."""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse

from ..base.arrays import Array
from ..ct.filters import BAND, frequencies
from ..ct.kernels import keys
from ..ct.rebin import FanLayout
from ..ct.windows import Window
from .covariance import ViewTerms, at_point, dyads, on_image
from .random_level import Estimate, estimate_noise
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

        In a fan the rays spread, which stretches the spectrum, and resampling between views blurs
        across the ray by more the farther the point is from the ray's middle.
        """
        if not isinstance(self.layout, FanLayout):
            return np.tile(self.spectrum(self.frequency), (len(along), 1))
        phase = np.outer(along, self.frequency)
        stretched = self.spectrum(self.frequency + phase / self.layout.source)
        phase *= np.radians(self.layout.coverage.step)
        t = np.arange(-2, 2, 0.01)
        overlaps = [np.mean(keys(t) * keys(t + lag)) * 4 for lag in range(4)]
        blur = overlaps[0] + 2 * sum(overlaps[lag] * np.cos(lag * phase) for lag in range(1, 4))
        return np.asarray(stretched * blur)

    @cached_property
    def random(self) -> ViewTerms:
        """The part that is independent from view to view."""
        columns, variance = self.filtered_variance()
        terms = np.ascontiguousarray(self.layout.weigh_variance(variance, columns) * self.scale)
        along_ray = None
        if isinstance(self.layout, FanLayout):
            along = np.linspace(-self.size / 2, self.size / 2, 513)
            power = self.window.power(self.frequency)
            along_ray = (
                along,
                self.seen_from(along) @ power / (self.spectrum(self.frequency) @ power),
            )
        return ViewTerms(
            np.radians(self.layout.angles), columns - self.layout.center, terms, along_ray
        )

    def random_at(self, x: float, y: float) -> Array:
        """The covariance at a point that a higher dose would lower."""
        return at_point([self.random], x, y, self.grid_step)

    def at(self, x: float, y: float) -> Array:
        """The whole covariance at a point."""
        fixed = self.stripes.at(x, y) * self.scale if self.stripes else 0.0
        return self.random_at(x, y) + fixed + at_point([self.streaks], x, y, self.grid_step)

    @property
    def grid_step(self) -> int:
        """The distance in pixels over which the covariance is close to linear."""
        return max(2, int(0.5 * self.window.radius), self.size // 384)

    def on_image(self) -> Array:
        """The whole covariance at every pixel."""
        covariance = on_image([self.random, self.streaks], self.size, self.grid_step)
        if self.stripes and self.stripes.level.any():
            self.stripes.add_to_image(covariance, self.scale)
        return covariance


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
        if isinstance(self.layout, FanLayout):
            return np.asarray(dyads(self.random.angles) @ self.random.per_view(x, y))
        # Without resampling, the sum over the samples is short enough to do exactly.
        angles, (offsets, values) = np.radians(self.layout.angles), _filter_table(self.window)
        place = x * np.cos(angles) + y * np.sin(angles) + self.layout.center
        half = int(offsets[-1]) - 1
        columns = np.round(place).astype(np.intp)[:, None] + np.arange(-half, half + 1)
        taps = values.take(
            ((place[:, None] - columns - offsets[0]) * _TABLE_STEPS + 0.5).astype(int)
        )
        taps[(columns < 0) | (columns >= self.size)] = 0
        variance = self.variance[self.layout.order[:, None], np.clip(columns, 0, self.size - 1)]
        terms = np.einsum("kj,kj,kj->k", taps, taps, variance) * self.layout.weights**2
        return np.asarray(dyads(angles) @ terms * self.scale)


class EstimatedNoise(Noise):
    """Noise that is correlated along the detector and follows the signal; stripes; streaks."""

    def __init__(self, data: TestedData, window: Window) -> None:
        super().__init__(data, window)
        self.estimate: Estimate = estimate_noise(data.straight, self.layout.measured_angles, window)
        self.dof = self.estimate.dof
        level = stripe_level(data.straight, self.layout, window, self.estimate)
        self.stripes = Stripes(self.layout, window, *level)
        self.streaks = streak_terms(data.straight, self.layout, window, self.estimate, self.scale)

    def filtered_variance(self) -> tuple[Array, Array]:
        return self.estimate.columns, self.estimate.variance

    def spectrum(self, frequency: Array) -> Array:
        return self.estimate.power_at(frequency)

    @property
    def grid_step(self) -> int:
        return max(3, int(0.7 * self.window.radius), self.size // 128)  # an estimate is smoother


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
