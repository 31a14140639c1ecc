"""Bright spots that were not repaired, which give the noise far heavier tails than a Gaussian."""

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from ..base.arrays import Array

_SPIKE = 2.0  # times the neighbours' usual range: 7 sigma from their mean
_FEWEST, _SHARE = 3, 2e-5  # of the samples. Fewer do little harm
_NEIGHBOURS = np.arange(9).reshape(3, 3) != 4


def has_spikes(views: Array) -> bool:
    """Whether single samples stand far out from eight neighbours that agree with each other."""
    high = maximum_filter(views, footprint=_NEIGHBOURS, mode="mirror")
    low = minimum_filter(views, footprint=_NEIGHBOURS, mode="mirror")
    usual = np.median(high - low, axis=0)
    spikes = np.maximum(views - high, low - views) > _SPIKE * usual
    spikes &= (high - low < _SPIKE * usual) & (usual > 0)
    return bool(np.count_nonzero(spikes) > max(_FEWEST, _SHARE * views.size))
