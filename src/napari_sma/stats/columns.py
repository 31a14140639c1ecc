"""Single detector columns that are faulty, far beyond the ordinary stripes.

A true circle about the axis shows on both sides of it, and over several columns. A column that is
out of line on its own, without a twin, is therefore the detector's fault.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..ct.arrays import Array


def mend_columns(ordered: Array, center: float) -> list[int]:
    """Level the offset columns and replace the erratic ones, in place. Return their indices."""
    mended: set[int] = set()
    for _ in range(3):  # a fault can hide a smaller one beside it
        sample = _excess(ordered[:: max(1, len(ordered) // 192)])
        low, offset, high = np.quantile(sample, [0.35, 0.5, 0.65], axis=0)
        unrest = np.median(np.abs(sample - offset), axis=0)
        beside = np.pad(unrest, 4, mode="reflect")
        beside = np.max([beside[i : len(unrest) + i] for i in (0, 1, 7, 8)], axis=0)
        erratic = _alone(unrest, center) & (unrest > 3 * beside) & (beside > 0)

        # An edge that dwells on a column does so in a part of the views only.
        size = np.abs(offset)
        usual = median_filter(size, min(101, len(size)), mode="reflect") / 0.6745
        steady = _alone(size, center) & (size > 5 * usual) & (size > 0.7 * (high - low))
        steady &= size > 6 * 1.86 * unrest / np.sqrt(len(sample))  # standard errors of a median
        steady &= ~maximum_filter1d(erratic, 5)

        if not (erratic | steady).any():
            break
        ordered[:, steady] -= offset[steady]
        if erratic.any():
            ordered[:, erratic] -= _excess(ordered)[:, erratic]
        mended.update(np.flatnonzero(erratic | steady).tolist())
    return sorted(mended)


def _excess(views: Array) -> Array:
    """How far each sample is from the cubic through its four neighbours."""
    wide = np.pad(views, ((0, 0), (2, 2)), mode="reflect")
    return np.asarray(
        views - (4 * (wide[:, 1:-3] + wide[:, 3:-1]) - wide[:, :-4] - wide[:, 4:]) / 6
    )


def _alone(size: Array, center: float) -> Array:
    """Where `size` peaks without a twin. One at the axis is its own twin, as a wire is."""
    columns = np.arange(len(size))
    twin = np.interp(2 * center - columns, columns, maximum_filter1d(size, 3))
    return np.asarray((size == maximum_filter1d(size, 5)) & (size > 3 * twin))
