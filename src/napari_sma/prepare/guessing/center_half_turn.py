"""The rotation axis from half a turn or less, where no line was measured twice.

Mirrored about the right axis, the last views continue into the first. At the detector frequency
w, an object of radius R changes over about 1 / (w R) radians, so low frequencies bridge a wide gap
and average many views. Each frequency is modelled as a Gaussian process over the angle. The
likelihood of an axis c is then a sum of sinusoids in c, and its curvature gives the error.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.special import j1

from ...base.arrays import Array, smoothstep
from .center_full_turn import Estimate, match_mirrored, noise_level, smoothing_width

_BINS = 16  # of views, at each end of the range
_HIGHEST = 1.6  # radians per sample: above this, sharp edges alias
_LEAST_SPAN = 75.0  # degrees: over less, a little beam hardening outweighs the axis
_LEAST_TRUNCATED_SPAN = 150.0  # degrees: truncation spoils the frequencies that bridge more
_MODEL_ERROR = 1e-4  # of the power: beam hardening, drift and the like


def bin_views(views: Array, angles: Array, width: float) -> tuple[Array, Array, Array]:
    """Average sorted views over bins of `width`. Returns views, their angles and their counts."""
    starts = np.flatnonzero(np.diff(np.floor((angles - angles[0]) / width + 1e-6), prepend=-1))
    counts = np.diff(starts, append=len(angles))
    means = np.stack([part.mean(axis=0) for part in np.split(views, starts[1:])])
    return means, np.add.reduceat(angles, starts) / counts, counts


class _Noise(NamedTuple):
    """Variances of one sample."""

    random: float
    stripes: float
    aliasing: float


def seam_center(views: Array, angles: Array) -> Estimate:
    """Estimate the axis of parallel `views`, whose `angles` ascend, in degrees."""
    size, span, level = views.shape[1], np.ptp(angles), noise_level(views)
    air, cut_off = _air(views, level)
    unknown = Estimate(size // 2, np.inf)
    if span < (_LEAST_TRUNCATED_SPAN if cut_off else _LEAST_SPAN):
        return unknown
    stripes = noise_level(views.mean(axis=0, keepdims=True)) ** 2 - level**2 / len(views)
    noise = _Noise(level**2, max(stripes, 0.0), max(_aliasing(views) ** 2 - level**2, 0.0))
    bands = _bands(views - air, np.radians(angles))
    few, width = max(1, len(views) // 60), smoothing_width(views)
    first, last = (
        gaussian_filter1d(end.mean(axis=0, keepdims=True), width, mode="nearest")
        for end in (views[:few], views[-few:])
    )
    rough = match_mirrored(first, last, width, 1 / 6).estimate
    if not cut_off:
        estimate = _most_likely(bands, np.ones(size), noise, None)
        # Even pure noise has a most likely axis. A true one shows in the end views themselves.
        agrees = rough.error < np.inf and abs(rough.center - estimate.center) < 1 + size / 16
        return estimate if agrees or span < 170 else unknown
    if not rough.error < np.inf:
        return unknown

    # Only what lies within the same distance on both sides of the axis has a mirror image.
    estimate = rough
    for _ in range(12):
        center = estimate.center
        reach = max(min(center, size - 1 - center), 2.0)
        window = smoothstep((reach - np.abs(np.arange(size) - center)) / (0.25 * reach))
        estimate = _most_likely(bands, window, noise, center)
        if abs(estimate.center - center) < 0.005:
            break
    return estimate


def _aliasing(views: Array) -> float:
    """Sharp edges alias into all frequencies, like noise. The highest ones show how strongly."""
    some = views[:: max(1, len(views) // 64)]
    return float(np.sqrt(np.mean(np.diff(some, 4, axis=1) ** 2) / 70))


def _air(views: Array, noise: float) -> tuple[float, bool]:
    """The level at the detector's ends, and whether the object reaches them."""
    width = max(2, views.shape[1] // 100)
    runs = np.stack([run.mean(axis=0) for run in np.array_split(views, min(8, len(views)))])
    ends = np.stack([runs[:, : 2 * width], runs[:, -2 * width :]]).reshape(-1, width).mean(axis=1)
    allowed = 0.02 * np.ptp(runs) + 6 * noise / np.sqrt(width * len(views) / len(runs))
    return float(ends.mean()), bool(np.ptp(ends) > allowed)


def _bands(views: Array, angles: Array) -> list[tuple[float, Array, Array, Array]]:
    """For each octave: its highest frequency, and the ends of the range binned to suit it."""
    radius, bands, top = views.shape[1] / 2, [], _HIGHEST
    widest = np.ptp(angles) / (2 * _BINS - 1)
    while True:
        width = min(0.7 / (top * radius), widest)
        span = _BINS * width
        near = (angles - angles[0] < span) | (angles[-1] - angles < span)
        near[:4] = near[-4:] = True
        bands.append((top, *bin_views(views[near], angles[near], width)))
        if width == widest:
            return bands
        top /= 2


def _most_likely(
    bands: list[tuple[float, Array, Array, Array]],
    window: Array,
    noise: _Noise,
    near: float | None,
) -> Estimate:
    """The best axis. With truncated views, `near` is the centre of their `window`."""
    size = len(window)
    length = fft.next_fast_len(2 * size, real=True)
    frequency = 2 * np.pi * fft.rfftfreq(length)
    energy = float(window @ window)
    terms = np.zeros(len(frequency), complex)
    for index, (top, views, angles, counts) in enumerate(bands):
        bottom = top / 2 if index < len(bands) - 1 else 0.0
        chosen = (frequency > bottom) & (frequency <= top)
        if near is not None:
            # The window's own outline is symmetric about `near`, and would hold the axis there.
            views = views - (views @ window).mean() / window.sum()
        spectra = fft.rfft(views * window, length)[:, chosen].T
        random = energy * noise.random / counts
        power = np.mean(np.abs(spectra) ** 2, axis=1)
        power = gaussian_filter1d(power, 2.0, mode="nearest") if len(power) else power
        signal = np.maximum(power - random.mean(), 0.02 * power)[:, None, None]
        speed = frequency[chosen] * size / 2
        if near is not None:
            speed = np.hypot(1.5 * speed, 5.0)  # the object is larger, and passes in and out
        half = (angles[:, None] - angles) / 2
        same, opposite = (
            signal * _jinc(2 * speed[:, None, None] * f(half)) for f in (np.sin, np.cos)
        )
        rest = np.diag(random + 1e-30) + _MODEL_ERROR * signal * np.eye(len(angles))
        # An edge aliases in the same way until it has moved on, which is slow where it turns back.
        lingering = np.exp(-np.abs(half) * np.sqrt(size))
        rest = rest + energy * (noise.stripes + noise.aliasing * lingering)
        # About the axis, a view's real part repeats after half a turn; the imaginary part flips.
        parts = np.stack([spectra.real, spectra.imag], axis=-1)
        solved = np.linalg.solve(same - opposite + rest, parts)
        solved -= np.linalg.solve(same + opposite + rest, parts)
        terms[chosen] = np.sum(spectra * (solved @ [1, 1j]), axis=1) / 2

    fine = 4  # grid points per unit of 2 c
    likelihood = fft.irfft(terms, fine * length)[: 2 * fine * size]
    grid = np.arange(len(likelihood)) / (2 * fine)
    middle, reach = (size / 2, 0.4 * size) if near is None else (near, max(2.0, size / 32))
    inside = (np.abs(grid - middle) <= reach) & (grid > 1) & (grid < size - 2)
    center = float(grid[np.argmax(np.where(inside, likelihood, -np.inf))])
    turned = terms * np.exp(2j * frequency * center)
    slope, curvature = -2 * frequency @ turned.imag, 4 * frequency**2 @ turned.real
    if not curvature > 0:
        return Estimate(center, np.inf)
    # Padding makes neighbouring frequencies repeat each other's evidence.
    error = np.sqrt(length / energy / curvature)
    return Estimate(center + float(np.clip(slope / curvature, -0.125, 0.125)), float(error))


def _jinc(x: Array) -> Array:
    x = np.maximum(np.abs(x), 1e-8)
    return np.asarray(2 * j1(x) / x)
