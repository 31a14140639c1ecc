"""The random noise of the filtered views, estimated from the data.

Neighbouring views show nearly the same object but independent noise, so their fourth differences
are noise. Taking them after the window's filter covers any correlation along the detector.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d, uniform_filter

from ..base.arrays import Array, block_mean
from ..base.checks import InputError
from ..ct.windows import Window

SPECTRUM_FREQUENCIES = np.linspace(0, np.pi, 33)

_ORDER = 4
_WANTED_DOF = 1000  # of the variance of one test: enough that its own error hardly matters
_VIEWS_PER_DOF = 4.0  # differences overlap, and views across the edge's normal count for little
_MOVING = 3.0  # a cell holds an edge if the views have this many times the energy of the noise
_LEAK = 2.0  # times the level: the mean of 3 x 3 cells of noise alone seldom gets so far
_SMOOTHED_CELLS = 1.5  # along the views. The sum over all views smooths far more
_LARGEST_TREND = 12.0  # in the exponent: no detector spans more than e^12 in intensity
_DEPTH_BANDS = 6  # each still holds so many cells that its correction adds no error
_LAGS = 12  # columns: farther than any detector blurs

# How much of the second differences' size is left in the eighth, if the data holds noise.
_FADING = 0.02
_FADING_BESIDE_CONSTANT_AIR = 0.7  # a simulation without noise has such air, and sharp edges
_HOW = "Give the variance of the samples instead, as Sinogram(data, geometry, variance=...)."


@dataclass(frozen=True, eq=False)
class Estimate:
    """The noise after one window's filter.

    Attributes
    ----------
    variance : (views, len(columns)) array
        Of the filtered views, in the data's units.
    edges : (views, len(columns)) array
        The energy of the object's moving edges in the filtered views.
    columns : array
        Evenly spaced detector indices.
    spectrum : array
        The samples' power along the detector at `SPECTRUM_FREQUENCIES`, up to a factor.
    spread : float
        The deviation, in pixels, of the Gaussian that smoothed both along the detector.
    dof : float
        The degrees of freedom of a test's variance.
    """

    variance: Array
    edges: Array
    columns: Array
    spectrum: Array
    spread: float
    dof: float

    def power_at(self, frequency: Array) -> Array:
        """`spectrum` at any frequency: that of samples repeats every 2 pi."""
        folded = np.abs((frequency + np.pi) % (2 * np.pi) - np.pi)
        return np.asarray(np.interp(folded, SPECTRUM_FREQUENCIES, self.spectrum))


def estimate_noise(straight: Array, angles: Array, window: Window) -> Estimate:
    """Estimate the noise of views that are in the order of rotation and have unit steps."""
    views, detectors = straight.shape
    stencil = _stencil(angles)
    size = (max(3, views // 360), max(1, round(0.7 * window.radius), detectors // 512))

    moving = filter_views(straight - straight.mean(axis=0), window)
    signal = _cells(moving**2, size)
    energy = _cells(_differences(moving, stencil) ** 2, size)
    # The line integrals predict the noise in more detail than could be estimated.
    depth = gaussian_filter1d(block_mean(straight, size[0], 0), window.radius / 2, mode="nearest")
    depth = block_mean(depth, size[1], 1)

    spread = _WANTED_DOF * _VIEWS_PER_DOF * window.radius / (2 * np.sqrt(np.pi) * views)
    spread = min(max(spread, 2 * window.radius, 2 * size[1]), detectors / 4)
    level, clean = _robust_level(energy, signal, depth, (_SMOOTHED_CELLS, spread / size[1]))
    edges = (signal - level) * (uniform_filter(signal, 3) > _MOVING * level)
    edges = np.maximum(gaussian_filter1d(edges, spread / size[1]), 0)

    variance, edges = (np.repeat(a.astype(np.float32), size[0], 0)[:views] for a in (level, edges))
    columns = (np.arange(level.shape[1]) + 0.5) * size[1] - 0.5
    weight = np.repeat(np.repeat(clean / np.sqrt(level), size[1], 1), size[0], 0)
    spectrum = _spectrum(straight, stencil, weight[:views, :detectors])
    dof = views / _VIEWS_PER_DOF * max(1.0, 2 * np.sqrt(np.pi) * spread / window.radius)
    return Estimate(variance, edges, columns, spectrum, spread, dof)


def require_noise(straight: Array, angles: Array) -> None:
    """Refuse data in which differences between views would show only the object."""
    if len(straight) < 4 * _ORDER:
        raise InputError(
            f"{len(straight)} views are too few to estimate the noise, which takes {4 * _ORDER}. "
            + _HOW
        )
    sample = straight[:, :: max(1, straight.shape[1] // 128)].astype(np.float64)
    # Noise is as large in eighth differences as in second ones, while an object fades.
    low, high = (np.abs(_differences(sample, _stencil(angles, order))) for order in (2, 8))
    changing = low > 1e-6 * np.abs(sample).max()
    if changing.mean() > 0.02:
        fading = np.quantile(high[changing], 0.25) / np.quantile(low[changing], 0.25)
        if fading > (_FADING if changing.mean() > 0.95 else _FADING_BESIDE_CONSTANT_AIR):
            return
    raise InputError(
        "The sinogram shows no noise (it is constant, or simulated without any), so an edge has "
        f"nothing to be tested against. {_HOW}"
    )


def filter_views(views: Array, window: Window) -> Array:
    """Filter views so that their noise has the variance that it has after the window's filter."""
    detectors = views.shape[-1]
    margin = int(4 * window.reach) + 8
    length = fft.next_fast_len(detectors + 2 * margin, real=True)
    frequency = 2 * np.pi * fft.rfftfreq(length)
    sign = np.sign(window.response(frequency).imag)
    gain = 1j * sign * np.sqrt(window.sampled_power(frequency))
    # Mirrored ends keep an offset from turning into a step.
    padded = np.pad(views, ((0, 0), (margin, length - detectors - margin)), mode="symmetric")
    spectra = fft.rfft(padded, overwrite_x=True, workers=-1)
    spectra *= gain.astype(spectra.dtype)
    filtered = fft.irfft(spectra, length, overwrite_x=True, workers=-1)
    return np.asarray(filtered[:, margin : margin + detectors])


def _stencil(angles: Array, order: int = _ORDER) -> Array:
    """Divided differences of unit length: they cancel a smooth object at uneven angles too."""
    # Repeated angles are moved apart a little, and then give plain differences of the repeats.
    places = (angles - angles[0]) / np.ptp(angles) * len(angles) + 0.02 * np.arange(len(angles))
    runs = np.lib.stride_tricks.sliding_window_view(places, order + 1)
    apart = runs[:, :, None] - runs[:, None, :] + np.eye(order + 1)
    stencil = 1 / apart.prod(axis=2)
    return np.asarray(stencil / np.linalg.norm(stencil, axis=1, keepdims=True))


def _differences(views: Array, stencil: Array) -> Array:
    """One difference per view. Those at the ends, which have none, take their neighbour's."""
    half = stencil.shape[1] // 2
    runs = np.lib.stride_tricks.sliding_window_view(views, stencil.shape[1], axis=0)
    result = np.empty(views.shape, views.dtype)
    np.einsum("kji,ki->kj", runs, stencil.astype(views.dtype), out=result[half:-half])
    result[:half], result[-half:] = result[half], result[-half - 1]
    return result


def _cells(values: Array, size: tuple[int, int]) -> Array:
    return block_mean(block_mean(values, size[0], 0), size[1], 1).astype(np.float64)


def _robust_level(
    energy: Array, signal: Array, depth: Array, sigma: tuple[float, float]
) -> tuple[Array, Array]:
    """Smooth the squared differences, leaving out the cells into which an edge leaks.

    A leak stands out from its surroundings, and is much weaker than the signal that it comes from.
    An edge that moves so fast that it is as strong in the differences as in the views is kept:
    too few views have seen it, and its streaks disturb the image just as noise does.
    """
    floor = 1e-9 * energy.mean()
    local = np.maximum(uniform_filter(energy, 3), floor)
    resolved = uniform_filter(signal, 3) > _MOVING * local
    logarithm, noisy = np.log(local), local > 1e3 * floor

    # A geometric mean, which leaks hardly move, starts it off.
    trend = _trend(logarithm, depth, noisy)
    level = np.exp(gaussian_filter(logarithm - np.log(trend), sigma, truncate=3)) * trend
    for _ in range(2):  # without the strong leaks, the weak ones stand out
        clean = ~(resolved & (local > _LEAK * level))
        trend, weight = _trend(logarithm, depth, clean & noisy), clean + 1e-6
        total, level = (
            gaussian_filter(a, sigma, truncate=3) for a in (weight, weight * energy / trend)
        )
        level = np.maximum(level / total * trend, floor)
    return np.maximum(level * _misfit_by_depth(energy, level, depth, weight), floor), clean


def _misfit_by_depth(energy: Array, level: Array, depth: Array, weight: Array) -> Array | float:
    """Where the trend's form does not fit, the level is off by much the same at the same depth."""
    knots = np.unique(np.quantile(depth[::2, ::2], np.linspace(0, 1, _DEPTH_BANDS + 1)))
    if len(knots) <= 2:
        return 1.0
    band = np.searchsorted(knots[1:-1], depth).ravel()
    seen, fitted, middle, count = (
        np.bincount(band, (weight * a).ravel()) + 1e-300 for a in (energy, level, depth, 1)
    )
    return np.asarray(np.interp(depth, middle / count, seen / fitted))


def _trend(logarithm: Array, depth: Array, usable: Array) -> Array:
    """Fit a variance that grows exponentially with the line integral, as photon noise does."""
    x, y = depth[usable].astype(np.float64), logarithm[usable]
    if len(x) < 2 or np.ptp(x) == 0:
        return np.ones_like(logarithm)
    slope = max(0.0, float(np.mean((x - x.mean()) * y) / x.var()))
    return np.asarray(
        np.exp(np.clip(slope * (depth - x.mean()), -_LARGEST_TREND, _LARGEST_TREND)), np.float64
    )


def _spectrum(straight: Array, stencil: Array, weight: Array) -> Array:
    """The spectrum along the detector, from the autocorrelation of the weighted differences."""
    half = stencil.shape[1] // 2
    chosen = np.arange(0, len(stencil), max(1, straight.size // 200_000))
    noise = sum(stencil[chosen, i, None] * straight[chosen + i] for i in range(stencil.shape[1]))
    weight = weight[chosen + half]
    noise, present = noise * weight, (weight > 0).astype(float)
    lags = np.arange(min(_LAGS, straight.shape[1] // 4))
    products = np.array(
        [
            [np.einsum("ij,ij", a[:, m:], a[:, : a.shape[1] - m]) for m in lags]
            for a in (noise, present)
        ]
    )
    correlation = products[0] / np.maximum(products[1], 1)
    # Flat for the short lags, which hold the blur, and fading for the long ones.
    fade = np.minimum(1, 2 * (1 - lags / len(lags))) * np.where(lags, 2, 1)
    spectrum = np.cos(np.outer(SPECTRUM_FREQUENCIES, lags)) @ (correlation * fade / correlation[0])
    return np.asarray(np.maximum(spectrum, 1e-4))
