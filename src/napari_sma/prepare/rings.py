"""Rings: each detector column's own offset, measured scale by scale and taken out.

An offset is the same in all views, while the object moves on. Only a circle about the axis stays
too, and that stands far out from the offsets around it, on both sides of the axis.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, uniform_filter1d

from ..base.arrays import Array, block_mean
from ..base.checks import InputError
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram, require_sinogram
from .beam_hardening import derived_sinogram

_SECTORS = 48  # of views that are averaged first
_FEWEST_VIEWS = 16
_WIDEST = 1 / 100  # of the detector: the blur beyond which offsets cannot be told from the object
_STANDS_OUT = 4.0  # deviations of the offsets around
_LONE = 3.0  # times what the other side of the axis shows


def remove_rings(sinogram: Sinogram) -> Sinogram:
    """Take out the offsets of single detector columns, which draw rings about the axis.

    A faint true circle about the axis goes with them, and a clear one stays. The tests allow for
    rings without this, but find fainter edges among them with it.

    Parameters
    ----------
    sinogram : Sinogram

    Returns
    -------
    Sinogram
        With a note that gives the size of the offsets.
    """
    require_sinogram(sinogram)
    views, detectors = sinogram.data.shape
    if views < _FEWEST_VIEWS:
        raise InputError(
            f"{views} views are too few to tell rings from the object, which takes {_FEWEST_VIEWS}."
        )
    ordered = sinogram.data[layout(sinogram).order]
    rest = block_mean(ordered, max(1, views // _SECTORS), 0).astype(np.float64)
    offsets, width = np.zeros(detectors), 1.0
    while width <= max(2.0, _WIDEST * detectors):
        for _ in range(2):  # what is taken out at one scale uncovers more of the next
            found = _offsets(rest - offsets, width, sinogram.center)
            offsets += found
        width *= 2
    note = (
        f"Removed rings: column offsets of {offsets.std():.2g} (root mean square). A faint true "
        "circle about the axis would be removed with them."
    )
    data = sinogram.data - offsets.astype(sinogram.data.dtype)
    return derived_sinogram(sinogram, data, sinogram.variance, note)


def _offsets(sectors: Array, width: float, center: float) -> Array:
    """The offsets that are narrower than `width`."""
    detail = sectors
    for _ in range(2):  # twice, so that the object's curvature is left out as well as its slope
        detail = detail - gaussian_filter1d(detail, width, mode="nearest")
    offsets = np.median(detail, axis=0)
    size, reach = np.abs(offsets), 2 * int(2 * width) + 1
    usual = median_filter(size, min(int(80 * width) | 1, len(size)), mode="reflect") / 0.6745
    peaks, columns = maximum_filter1d(size, reach), np.arange(len(size))
    twins = np.interp(2 * center - columns, columns, peaks, left=np.inf, right=np.inf)
    circle = (size > _STANDS_OUT * usual) & (peaks < _LONE * twins)
    spared = uniform_filter1d(maximum_filter1d(circle, 2 * reach - 1).astype(float), reach)
    return np.asarray(offsets * (1 - spared))
