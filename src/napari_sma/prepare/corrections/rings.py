"""Rings: each detector column's own offset, measured band by band and taken out.

An offset is the same in all views, while the object moves on. Only a circle about the axis stays
too, and that stands far out from the offsets around it, on both sides of the axis. Where the
object hides an offset, it is left, and the tests are told so.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, uniform_filter1d

from ...base.arrays import Array, block_mean
from ...base.checks import InputError
from ...ct.leftover_rings import narrower_than
from ...ct.reconstruction import layout
from ...ct.sinogram import Sinogram, require_sinogram
from .corrected import corrected

_SECTORS = 48  # of views that are averaged first
_FEWEST_VIEWS = 16
# The blur beyond which offsets cannot be told from the object: in columns, but within these shares
# of the detector.
_USUAL_WIDEST, _WIDEST = 8.0, (1 / 64, 1 / 24)
_STANDS_OUT = 4.0  # sigma of the offsets around
_LONE = 3.0  # times what the other side of the axis shows
_LEAK = 0.3  # of the sectors' scatter: how far the object can move their median
_EXPECTED = 0.1  # the weight of the last band's level, against that of a clear column
_BROAD_OVER_FINE = 3.0  # the most by which a band's level is believed to exceed the last one's


def remove_rings(sinogram: Sinogram) -> Sinogram:
    """Take out the offsets of the detector's columns, which draw rings about the axis.

    A faint true circle about the axis goes with them, and a clear one stays. The tests allow for
    rings without this, but find fainter edges among them with it.

    Parameters
    ----------
    sinogram : Sinogram

    Returns
    -------
    Sinogram
        With a note that says so. Its `leftover_rings` tell the tests what could not be removed.
    """
    require_sinogram(sinogram)
    views, detectors = sinogram.data.shape
    if views < _FEWEST_VIEWS:
        raise InputError(
            f"{views} views are too few to tell rings from the object, which takes {_FEWEST_VIEWS}."
        )
    ordered = sinogram.data[layout(sinogram).order]
    sectors = block_mean(ordered, max(1, views // _SECTORS), 0).astype(np.float64)
    offsets = _lone_offsets(sectors, sinogram.center)
    sectors -= offsets
    finer, finer_response = np.zeros_like(sectors), np.zeros(1)
    level, table = np.full(detectors, np.inf), []
    widest = np.clip(_USUAL_WIDEST, *(share * detectors for share in _WIDEST))
    for width in 2.0 ** np.arange(int(np.log2(max(2.0, widest))) + 1):
        detail, response = _narrower(sectors, width), narrower_than(width)
        passed = float(np.mean((response - finer_response) ** 2))
        found, variance, removed = _band(detail - finer, width, sinogram.center, level * passed)
        offsets += found * removed
        level = variance / passed
        table.append(level * (1 - removed) + removed * _drift(detail - finer, variance) / passed)
        finer, finer_response = detail, response
    leftover = np.array([*table, level])
    if (before := sinogram.leftover_rings) is not None and before.shape == leftover.shape:
        leftover = np.maximum(leftover, before)
    note = (
        f"Removed rings: column offsets of {offsets.std():.2g} (root mean square). A faint true "
        "circle about the axis would be removed with them."
    )
    data = sinogram.data - offsets.astype(sinogram.data.dtype)
    return corrected(sinogram, data, sinogram.variance, leftover, note)


def _narrower(sectors: Array, width: float) -> Array:
    for _ in range(2):  # twice, so that the object's curvature is left out as well as its slope
        sectors = sectors - gaussian_filter1d(sectors, width, mode="reflect")
    return sectors


def _twins(size: Array, center: float) -> Array:
    """`size` on the other side of the axis. It is infinite where that was not measured."""
    columns = np.arange(len(size))
    return np.asarray(np.interp(2 * center - columns, columns, size, np.inf, np.inf))


def _lone_offsets(sectors: Array, center: float) -> Array:
    """Those of a few columns that are far stronger than the rest, and so reach into every band."""
    slopes = np.median(np.diff(sectors, axis=1), axis=0)
    profile = np.r_[0, np.cumsum(slopes - median_filter(slopes, 15, mode="nearest"))]
    offsets = profile - median_filter(profile, 7, mode="nearest")
    size, usual = np.abs(offsets), np.median(np.abs(np.diff(profile))) / (0.6745 * np.sqrt(2))
    lone = (size > _STANDS_OUT * usual) & (size > _LONE * _twins(maximum_filter1d(size, 5), center))
    # The object's edges dwell on a column in some sectors only.
    ridges = sectors - median_filter(sectors, (1, 7), mode="nearest")
    return np.asarray(offsets * lone * (np.mean(ridges * offsets > 0, axis=0) > 0.9))


def _drift(detail: Array, variance: Array) -> Array:
    """The variance by which offsets of `variance` change over the scan, and so stay behind."""
    scatter, noise = (
        np.median(np.abs(part - np.median(part, axis=0)), axis=0) ** 2 / 0.6745**2
        for part in (detail, np.diff(detail, axis=0) / np.sqrt(2))
    )
    # The object changes too, and far more, but not in most columns.
    slow = median_filter(uniform_filter1d(scatter - noise, 5), 31, mode="reflect")
    return np.asarray(slow.clip(0, variance))


def _band(detail: Array, width: float, center: float, finer: Array) -> tuple[Array, Array, Array]:
    """One band's offsets, their variance, and the share of them that can be trusted.

    `finer` is the variance that the last band leads one to expect.
    """
    low, offsets, high = np.quantile(detail, [0.25, 0.5, 0.75], axis=0)
    reach, size = 2 * int(2 * width) + 1, np.abs(offsets)
    around = min(int(60 * width) | 1, len(size))
    # Where the sectors disagree by more than their noise, their median shows the object as well.
    scatter = uniform_filter1d(((high - low) / 1.35) ** 2, reach)
    noise = float(np.quantile(scatter, 0.25))
    leak = _LEAK**2 * np.maximum(scatter - 3 * noise, 0)
    by_noise = np.pi / 2 * np.minimum(scatter, 3 * noise) / len(detail)  # that of a median
    usual = (median_filter(size, around, mode="reflect") / 0.6745) ** 2
    usual = np.minimum(usual, _BROAD_OVER_FINE * finer + by_noise) + 1e-300
    peaks = maximum_filter1d(size, reach)
    circle = (size**2 > _STANDS_OUT**2 * usual) & (peaks < _LONE * _twins(peaks, center))
    spared = uniform_filter1d(maximum_filter1d(circle, 2 * reach - 1).astype(float), reach)
    clear = (1 - spared).clip(0, 1) * usual / (usual + leak)
    # Where the offsets are seen best, they tell their variance best.
    total, weight = gaussian_filter1d(
        clear**4 * [size**2 - by_noise, np.ones_like(size)], around / 4
    )
    expected = np.where(np.isfinite(finer), finer, usual)
    variance = np.maximum(total + _EXPECTED * expected, 0) / (weight + _EXPECTED)
    return offsets, variance, clear * variance / (variance + by_noise + 1e-300)
