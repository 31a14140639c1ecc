"""Filtering of parallel views: the ramp, the kernel and a window, in one pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import sici

from ..base.arrays import Array, read_only
from .truncation import continuation, level_and_slope

# Maps frequencies of 0 and more, in radians per detector step, to complex gains.
Response = Callable[[Array], Array]

# The kernels pass frequencies beyond the Nyquist frequency pi, and next to nothing beyond this.
BAND = 1.75 * np.pi

_OVERSAMPLING = 3
_CHUNK = 1 << 18  # samples that are worked on at once: they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Views:
    """Parallel views with unit steps, ready to be filtered.

    Attributes
    ----------
    data : (views, detectors) array
    angles : (views,) array
        In radians.
    weights : (views,) array
    center : float
        The column of the axis.
    period : int
        The length of the FFTs.
    ends
        For the first and the last column: each view's level and slope, if it is cut off there.
    scale : float
        Turns a weighted sum of filtered views into image values.
    """

    data: Array
    angles: Array
    weights: Array
    center: float
    period: int
    ends: tuple[Array | None, Array | None]
    scale: float

    @classmethod
    def of(
        cls, data: Array, degrees: Array, weights: Array, center: float, size: int, scale: float
    ) -> "Views":
        """Prepare views for an image of `size` x `size` pixels."""
        period = period_for(data.shape[1], center, size)
        ends = (level_and_slope(data), level_and_slope(data[:, ::-1]))
        return cls(data, np.radians(degrees), weights, center, period, ends, scale)

    def padded(self, first: int = 0, last: int | None = None) -> Iterator[tuple[slice, Array]]:
        """The views from `first` to `last`, continued to the length of the period, in runs."""
        views, detectors = self.data.shape
        last, step = views if last is None else last, max(1, _CHUNK // self.period)
        length = min((self.period - detectors) // 2, max(32, detectors // 2))
        for start in range(first, last, step):
            run = slice(start, min(start + step, last))
            padded = np.zeros((run.stop - start, self.period), self.data.dtype)
            padded[:, :detectors] = self.data[run]
            before, after = self.ends
            if after is not None:
                padded[:, detectors : detectors + length] = continuation(after[run], length)
            if before is not None:
                padded[:, -length:] = continuation(before[run], length)[:, ::-1]
            yield run, padded


def period_for(detectors: int, center: float, size: int) -> int:
    """An even FFT length, over twice the distance from any pixel to any column: no wrapping."""
    reach = max(center, detectors - center) + size / 2 + 48
    return 2 * int(fft.next_fast_len(int(reach), real=True))


def frequencies(period: int, band: float = BAND) -> Array:
    """An FFT's frequencies from 0 up to `band`, which may lie past the Nyquist frequency."""
    return 2 * np.pi / period * np.arange(int(band * period / (2 * np.pi)))


@lru_cache(maxsize=16)
def ramp(period: int, count: int) -> Array:
    """The ramp at an FFT's first `count` frequencies.

    Sampling |frequency| itself would add the filter's tails from all other periods, and lose the
    image's mean. This is the spectrum of the filter cut to one period.
    """
    frequency = 2 * np.pi / period * np.arange(count)
    phase = frequency * period / 2
    return read_only(2 / np.pi * (np.cos(phase) * 2 / period + frequency * sici(phase)[0]))


def gains(views: Views, response: Response, band: float = BAND) -> Array:
    """The factors that turn the views' spectra into Fourier coefficients of the filtered views.

    A filtered view is the real part of their sum with exp(i frequency t), for t from the axis.
    """
    frequency = frequencies(views.period, band)
    factors = response(frequency) * ramp(views.period, len(frequency))
    factors = factors * np.exp(1j * frequency * views.center) * 2 * views.scale / views.period
    factors[..., 0] /= 2
    return np.asarray(factors)


class FilteredViews:
    """The filtered views (q) as cubic splines, which can be read at any position in O(views)."""

    def __init__(self, views: Views, response: Response, radius: float) -> None:
        # The splines' own frequency response is divided out beforehand.
        frequency = frequencies(views.period)
        self._middle = int(_OVERSAMPLING * radius) + 4
        length = _OVERSAMPLING * views.period
        factors = gains(views, response) * length / 2
        factors *= np.exp(-1j * frequency * self._middle / _OVERSAMPLING)
        factors /= np.sinc(frequency / (2 * np.pi * _OVERSAMPLING)) ** 4
        factors[0] *= 2
        self._table = np.empty((len(views.data), 2 * self._middle + 1), np.float32)
        for run, padded in views.padded():
            # The spectrum of samples goes on past pi as its own conjugate, mirrored.
            spectrum = fft.rfft(padded, overwrite_x=True)
            filtered = np.hstack([spectrum, spectrum[:, -2:0:-1].conj()])[:, : len(factors)]
            filtered *= factors.astype(filtered.dtype)
            self._table[run] = fft.irfft(filtered, length)[:, : self._table.shape[1]]

    def at(self, distance: Array) -> Array:
        """Each view's value at its own signed distance from the axis. Views are the last axis."""
        views, width = self._table.shape
        place = distance * _OVERSAMPLING + self._middle
        left = place.astype(np.intp)
        f = place - left
        g = 1 - f
        a, b, c, d = (self._table.take(left + width * np.arange(views) + i) for i in range(-1, 3))
        inner = b * (4 - 3 * f * f * (1 + g)) + c * (4 - 3 * g * g * (1 + f))
        return np.asarray((a * g**3 + d * f**3 + inner) / 6)
