"""Single detector columns that are faulty, far beyond the ordinary stripes.

A true circle about the axis shows on both sides of it, and over several columns. A column that is
out of line on its own, without a twin, is therefore the detector's fault.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..base.arrays import Array

_SPIKE = np.array([0, 1, -4, 6, -4, 1, 0]) / 6  # the excess around a column that is off by 1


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
        for column in np.flatnonzero(erratic | steady).tolist():
            if not _explains_neighbours(sample, column, unrest):
                erratic[column] = steady[column] = False
        steady &= ~maximum_filter1d(erratic, 5)

        if not (erratic | steady).any():
            break
        ordered[:, steady] -= offset[steady]
        if erratic.any():
            ordered[:, erratic] -= _excess(ordered)[:, erratic]
        mended.update(np.flatnonzero(erratic | steady).tolist())
    return sorted(mended)


def _explains_neighbours(excess: Array, column: int, unrest: Array) -> bool:
    """Whether all is smooth around a column once it is put right. Around a sharp rim it is not."""
    around = np.pad(excess, ((0, 0), (3, 3)))[:, column : column + 7]
    left = np.median(np.abs(around - np.outer(around[:, 3], _SPIKE)), axis=0)
    noise = np.median(unrest[max(0, column - 10) : column + 11])
    return bool(left.max() < 0.05 * np.median(np.abs(around[:, 3])) + 2 * noise)


def _excess(views: Array) -> Array:
    """How far each sample is from the cubic through its four neighbours."""
    wide = np.pad(views, ((0, 0), (2, 2)), mode="reflect")
    return np.asarray(
        views - (4 * (wide[:, 1:-3] + wide[:, 3:-1]) - wide[:, :-4] - wide[:, 4:]) / 6
    )


def _alone(size: Array, center: float) -> Array:
    """Where `size` peaks without a twin. At the axis, a twin would be among the neighbours."""
    columns = np.arange(len(size))
    twin = np.interp(2 * center - columns, columns, maximum_filter1d(size, 5))
    twin[np.abs(columns - center) <= 1.5] = 0
    return np.asarray((size == maximum_filter1d(size, 5)) & (size > 3 * twin))
