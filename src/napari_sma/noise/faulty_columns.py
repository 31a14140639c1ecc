"""Single detector columns that are faulty, far beyond the ordinary stripes.

A column is suspect if it is erratic, or offset, against the cubic through its neighbours. It is
faulty if the object cannot explain that: a true circle about the axis has a twin on the other side,
and a sharp rim leaves the columns around it uneven even when one of them is put right.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..base.arrays import Array

_SPIKE = np.array([0, 1, -4, 6, -4, 1, 0]) / 6  # the excess around a column that is off by 1
_SAMPLED_VIEWS = 192  # enough for medians that are good to a tenth of the noise
_MEDIAN_SIZE = 0.6745  # of a standard Gaussian
_MEDIAN_ERROR = 1.2533 / _MEDIAN_SIZE  # of the median of one value, per median absolute deviation

_PASSES = 3  # a fault can hide a smaller one beside it
_ERRATIC = 3.0  # times the variation of the nearest columns that the fault itself does not reach
_BEYOND_STRIPES = 5.0  # sigma of the offsets around it. Ordinary stripes count as noise
_STRIPE_COLUMNS = 101  # from which that sigma is taken, to about 12%
_BEYOND_NOISE = 6.0  # standard errors, which no column of thousands reaches by chance
_BEYOND_RIM = 5.0  # times the variation that an edge adds there
_TWINLESS = 3.0  # the two sides of a true circle differ by less
_LEFT_OF_FAULT = 0.05  # of its size: what a single faulty column may leave once it is put right
_LEFT_OF_NOISE = 2.0  # times the usual variation: what noise and ordinary stripes leave


def mend_columns(ordered: Array, center: float) -> list[int]:
    """Level the offset columns and replace the erratic ones, in place. Return their indices."""
    mended: set[int] = set()
    for _ in range(_PASSES):
        sample = _excess(ordered[:: max(1, len(ordered) // _SAMPLED_VIEWS)])
        offset = _median(sample)
        variation = _median(np.abs(sample - offset))
        erratic = _is_erratic(variation) & _alone(variation, center)
        steady = _is_offset(np.abs(offset), variation, len(sample)) & _alone(np.abs(offset), center)
        for column in np.flatnonzero(erratic | steady).tolist():
            if not _explains_neighbours(sample, column, variation):
                erratic[column] = steady[column] = False
        if not (erratic | steady).any():
            break
        ordered[:, steady] -= offset[steady]
        if erratic.any():
            ordered[:, erratic] -= _excess(ordered)[:, erratic]
        mended.update(np.flatnonzero(erratic | steady).tolist())
    return sorted(mended)


def _median(views: Array) -> Array:
    """Of each column. Sorting runs in memory is several times faster than `numpy.median`."""
    ranked = np.sort(np.ascontiguousarray(views.T))
    return np.asarray((ranked[:, len(views) // 2] + ranked[:, (len(views) - 1) // 2]) / 2)


def _is_erratic(variation: Array) -> Array:
    """Where a column varies far more than those three and four columns away."""
    padded = np.pad(variation, 4, mode="reflect")
    beside = np.max([padded[i : len(variation) + i] for i in (0, 1, 7, 8)], axis=0)
    return np.asarray((variation > _ERRATIC * beside) & (beside > 0))


def _is_offset(size: Array, variation: Array, views: int) -> Array:
    """Where the `size` of a column's offset is beyond the stripes, the noise and the object."""
    stripes = median_filter(size, min(_STRIPE_COLUMNS, len(size)), mode="reflect") / _MEDIAN_SIZE
    error = _MEDIAN_ERROR * variation / np.sqrt(views)
    # A rim that dwells on a column also moves a little, which an offset does not.
    stir = maximum_filter1d(variation, 3) - median_filter(variation, 21, mode="reflect")
    bounds = [_BEYOND_STRIPES * stripes, _BEYOND_NOISE * error, _BEYOND_RIM * stir]
    return np.asarray(size > np.max(bounds, axis=0))


def _alone(size: Array, center: float) -> Array:
    """Where `size` peaks without a twin. At the axis, a twin would be among the neighbours."""
    columns, peaks = np.arange(len(size)), maximum_filter1d(size, 5)
    twin = np.interp(2 * center - columns, columns, peaks)
    twin[np.abs(columns - center) <= 1.5] = 0
    return np.asarray((size == peaks) & (size > _TWINLESS * twin))


def _explains_neighbours(excess: Array, column: int, variation: Array) -> bool:
    """Whether all is smooth around a column once it is put right. Around a sharp rim it is not."""
    around = np.pad(excess, ((0, 0), (3, 3)))[:, column : column + 7]
    left = np.median(np.abs(around - np.outer(around[:, 3], _SPIKE)), axis=0)
    fault = np.median(np.abs(around[:, 3]))
    noise = np.median(variation[max(0, column - 10) : column + 11])
    return bool(left.max() < _LEFT_OF_FAULT * fault + _LEFT_OF_NOISE * noise)


def _excess(views: Array) -> Array:
    """How far each sample is from the cubic through its four neighbours."""
    wide = np.pad(views, ((0, 0), (2, 2)), mode="reflect")
    return np.asarray(
        views - (4 * (wide[:, 1:-3] + wide[:, 3:-1]) - wide[:, :-4] - wide[:, 4:]) / 6
    )
