"""The random noise of the filtered views, estimated from the data.

Neighbouring views show nearly the same object but independent noise, so their fourth differences
are noise. Taking them after the window's filter covers any correlation along the detector.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..base.arrays import Array, block_mean
from ..base.threads import in_bands
from ..ct.windows import Window
from .differences import differences, stencil
from .shared_views import Sharing
from .smoothing import along_detector, around, blurred
from .view_means import ViewMeans

SPECTRUM_FREQUENCIES = np.linspace(0, np.pi, 33)

_WANTED_DOF = 1000  # of the variance of one test: enough that its own error hardly matters
_VIEWS_PER_DOF = 4.0  # differences overlap, and views across the edge's normal count for little
_MOST_CELLS = (180, 256)  # along the views and the detector. The level is far smoother than that
_SAMPLES_PER_RADIUS = 4  # filtered views change little over less
_MOVING = 3.0  # a cell holds an edge if the views have this many times the energy of the noise
_LEAK = 2.0  # times the level: the mean of 3 x 3 cells of noise alone seldom gets so far
_SMOOTHED_CELLS = 1.5  # along the views. The sum over all views smooths far more
_FLOOR = 1e-9  # of the mean level, for air that was set to a constant
_LARGEST_TREND = 12.0  # in the exponent: no detector spans more than e^12 in intensity
_DEPTH_BANDS = 6  # each still holds so many cells that its correction adds no error
_LAGS = 12  # columns: farther than any detector blurs
_SPECTRUM_SAMPLES = 80_000  # give the spectrum to 2%
_UNEVEN = 1.1  # a ratio of energies that noise alone does not reach
_TEXTURED = 0.15  # the share of the sinogram that must be uneven, to matter to the image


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
        The sigma, in pixels, of the Gaussian that smoothed both along the detector.
    dof : float
        The degrees of freedom of a test's variance.
    textured : bool
        Whether the differences hold the object over wide parts, so that `variance` is too high.
    """

    variance: Array
    edges: Array
    columns: Array
    spectrum: Array
    spread: float
    dof: float
    textured: bool

    def power_at(self, frequency: Array) -> Array:
        """`spectrum` at any frequency: that of samples repeats every 2 pi."""
        folded = np.abs((frequency + np.pi) % (2 * np.pi) - np.pi)
        return np.asarray(np.interp(folded, SPECTRUM_FREQUENCIES, self.spectrum))


def estimate_noise(means: ViewMeans, angles: Array, window: Window, sharing: Sharing) -> Estimate:
    """Estimate the noise of the measured views, whose `angles` are in degrees."""
    views, detectors = means.straight.shape
    stride = max(1, int(window.radius / _SAMPLES_PER_RADIUS))
    width = max(1, round(0.7 * window.radius), detectors // _MOST_CELLS[1])
    cell = (max(3, views // _MOST_CELLS[0]), max(1, round(width / stride)))
    width, taps = cell[1] * stride, stencil(angles)

    moving = filter_views(means, window, stride)
    moving -= moving.mean(axis=0)
    signal = _cells(moving**2, cell)
    energy = _cells(differences(moving, taps) ** 2, cell) / np.float32(sharing.in_differences)
    # The line integrals predict the noise in more detail than could be estimated.
    depth = block_mean(means.of_views(cell[0]), width, 1)
    depth = along_detector(depth, window.radius / 2 / width)

    spread = _WANTED_DOF * _VIEWS_PER_DOF * window.radius / (2 * np.sqrt(np.pi) * views)
    spread = min(max(spread, 2 * window.radius, 2 * width), detectors / 4)
    level, clean = _robust_level(energy, signal, depth, (_SMOOTHED_CELLS, spread / width))
    edges = (signal - level) * (around(signal) > _MOVING * level)
    edges = np.maximum(along_detector(edges, spread / width), 0)

    variance, edges = (np.repeat(a.astype(np.float32), cell[0], 0)[:views] for a in (level, edges))
    columns = (np.arange(level.shape[1]) + 0.5) * width - 0.5
    spectrum = _spectrum(means.straight, taps, clean / np.sqrt(level), (cell[0], width))
    dof = views / _VIEWS_PER_DOF * max(1.0, 2 * np.sqrt(np.pi) * spread / window.radius)
    second = _cells(differences(moving, stencil(angles, 2)) ** 2, cell)
    textured = not sharing and _holds_texture(signal, second, energy, clean / level, moving.size)
    return Estimate(variance, edges, columns, spectrum, spread, dof, textured)


def filter_views(means: ViewMeans, window: Window, stride: int = 1) -> Array:
    """Filter views so that their noise has the variance that it has after the window's filter.

    Of the result, one column in `stride` is kept.
    """
    count, binning = -(-means.straight.shape[1] // stride), 1
    if window.smooth:  # it passes nothing that binning to a third of its sigma would change
        binning = max(b for b in range(1, 1 + max(1, int(window.sigma / 3))) if stride % b == 0)
    views, stride = means.of_columns(binning), stride // binning
    detectors = views.shape[-1]
    margin = stride * -(-int(2 * window.reach / binning + 8) // stride)
    length = 2 * stride * fft.next_fast_len(-(-(detectors + 2 * margin) // (2 * stride)), real=True)
    frequency = 2 * np.pi * fft.rfftfreq(length, binning)
    sign = np.sign(window.response(frequency).imag)
    gain = 1j * sign * np.sqrt(window.sampled_power(frequency))
    gain = (gain / np.sinc(frequency * binning / (2 * np.pi)) ** (binning > 1)).astype(np.complex64)
    first, filtered = margin + stride // 2, np.empty((len(views), count), views.dtype)

    def fill(band: slice) -> None:
        # Mirrored ends keep an offset from turning into a step.
        ends = ((0, 0), (margin, length - detectors - margin))
        spectra = fft.rfft(np.pad(views[band], ends, mode="symmetric"), overwrite_x=True)
        spectra *= gain
        filtered[band] = fft.irfft(spectra, length, overwrite_x=True)[:, first::stride][:, :count]

    in_bands(fill, len(views), length)
    return filtered


def _cells(values: Array, size: tuple[int, int]) -> Array:
    return block_mean(block_mean(values, size[0], 0), size[1], 1)


def _holds_texture(views: Array, second: Array, fourth: Array, weight: Array, samples: int) -> bool:
    """Noise has the same energy in the views and in differences of any order. A texture has not.

    One that is too fast for the views is stronger in the differences. A slower one fades with their
    order.
    """
    parts = int(np.clip(np.sqrt(samples / 4000), 1, 8))  # each then gives the ratios to 2.5%
    size = (-(-len(weight) // parts), -(-weight.shape[1] // parts))
    views, second, fourth = (_cells(a * weight, size) for a in (views, second, fourth))
    return bool(np.mean((fourth > _UNEVEN * views) | (second > _UNEVEN * fourth)) > _TEXTURED)


def _robust_level(
    energy: Array, signal: Array, depth: Array, sigma: tuple[float, float]
) -> tuple[Array, Array]:
    """Smooth the squared differences, leaving out the cells into which an edge leaks.

    A leak stands out from its surroundings, and is much weaker than the signal that it comes from.
    An edge that moves so fast that it is as strong in the differences as in the views is kept:
    too few views have seen it, and its streaks disturb the image just as noise does.
    """
    unit = energy.mean()  # keeps single precision clear of its limits
    energy, local = energy / unit, np.maximum(around(energy) / unit, _FLOOR)
    resolved = around(signal) / unit > _MOVING * local
    logarithm, noisy = np.log(local), local > 1e3 * _FLOOR

    # A geometric mean, which leaks hardly move, starts it off.
    trend = _trend(logarithm, depth, noisy)
    level = np.exp(blurred(logarithm - np.log(trend), sigma)) * trend
    for _ in range(2):  # without the strong leaks, the weak ones stand out
        clean = ~(resolved & (local > _LEAK * level))
        trend, weight = _trend(logarithm, depth, clean & noisy), clean + np.float32(1e-6)
        total, level = blurred(np.stack([weight, weight * energy / trend]), sigma)
        level = np.maximum(level / total * trend, _FLOOR)
    level *= _misfit_by_depth(energy, level, depth, weight)
    return np.maximum(level, _FLOOR) * unit, clean


def _misfit_by_depth(energy: Array, level: Array, depth: Array, weight: Array) -> Array | float:
    """Where the trend's form does not fit, the level is off by much the same at the same depth."""
    ranked = np.sort(depth[::2, ::2], axis=None)
    knots = np.unique(ranked[np.linspace(0, len(ranked) - 1, _DEPTH_BANDS + 1).astype(int)])
    if len(knots) <= 2:
        return 1.0
    band = np.sum(depth > knots[1:-1, None, None], axis=0, dtype=np.uint8).ravel().astype(np.intp)
    seen, fitted, middle, count = (
        np.bincount(band, (weight * a).ravel()) + 1e-300 for a in (energy, level, depth, 1)
    )
    return np.asarray(np.interp(depth, middle / count, seen / fitted))


def _trend(logarithm: Array, depth: Array, usable: Array) -> Array:
    """Fit a variance that grows exponentially with the line integral, as photon noise does."""
    some = usable & (np.arange(len(usable)) % 3 == 0)[:, None]  # neighbours hold the same cells
    x, y = depth[some].astype(np.float64), logarithm[some]
    if len(x) < 2 or np.ptp(x) == 0:
        return np.ones_like(logarithm)
    slope = max(0.0, float(np.mean((x - x.mean()) * y) / x.var()))
    return np.asarray(
        np.exp(np.clip(slope * (depth - float(x.mean())), -_LARGEST_TREND, _LARGEST_TREND))
    )


def _spectrum(straight: Array, taps: Array, weight: Array, cell: tuple[int, int]) -> Array:
    """The spectrum along the detector, from the autocorrelation of the weighted differences.

    `weight` has one entry for each `cell` of views and columns.
    """
    detectors, lags = straight.shape[1], np.arange(min(_LAGS, straight.shape[1] // 4))
    chosen = np.arange(0, len(taps), max(1, straight.size // _SPECTRUM_SAMPLES))
    taps, weight = taps.astype(np.float32), (weight / weight.mean()).astype(np.float32)
    weight = np.repeat(weight[(chosen + taps.shape[1] // 2) // cell[0]], cell[1], 1)[:, :detectors]
    noise = sum(taps[chosen, i, None] * straight[chosen + i] for i in range(taps.shape[1]))
    # Zeros between the views let one product run over all of them.
    runs = np.zeros((2, len(chosen), detectors + len(lags)), np.float32)
    runs[0, :, :detectors], runs[1, :, :detectors] = noise * weight, weight > 0
    runs[0] /= np.abs(runs[0]).max()
    products = np.array(
        [[a[m:] @ a[: len(a) - m] for m in lags] for a in runs.reshape(2, -1)], float
    )
    correlation = products[0] / np.maximum(products[1], 1)
    # Flat for the short lags, which hold the blur, and fading for the long ones.
    fade = np.minimum(1, 2 * (1 - lags / len(lags))) * np.where(lags, 2, 1)
    spectrum = np.cos(np.outer(SPECTRUM_FREQUENCIES, lags)) @ (correlation * fade / correlation[0])
    return np.asarray(np.maximum(spectrum, 1e-4))
