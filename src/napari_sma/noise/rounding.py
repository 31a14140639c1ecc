"""Data whose only noise is its rounding, as a simulation that was saved in 8 bits.

Where a view changes slowly, its neighbours are rounded alike, so the errors form contours that no
model of independent noise covers. Dither drowns them in noise that is independent.
"""

import numpy as np

from ..base.arrays import Array

DITHER = 1.5  # steps. Rounding then has 4% of the variance, and its contours raise no alarms
_LEVELS = (16, 1 << 16)  # fewer are a drawing, and more are floating point
_OFF_GRID = 0.1  # steps


def repeats(views: Array) -> bool:
    """Whether most samples beside the air equal those of the view before: they have no noise."""
    first = np.arange(0, len(views) - 1, max(1, len(views) // 32))
    same, shadow = views[first] == views[first + 1], views[first] != views[first, :1]
    return bool(shadow.any() and same[shadow].mean() > 0.5)


def dithered(views: Array) -> Array | None:
    """The line integrals with noise of `DITHER` steps, or None if they were not rounded.

    Either they or the transmission may have been. The noise is the same at every call.
    """
    levels = np.unique(views[:: max(1, len(views) // 256)]).astype(float)
    if step := _step_between(levels):
        size = np.full(1, step, np.float32)
    elif levels[0] > -1 and (step := _step_between(np.exp(-levels[::-1]))):
        size = np.float32(step) * np.exp(views)
    else:
        return None
    noise = np.random.default_rng(0).standard_normal(views.shape, np.float32)
    return np.asarray(views + DITHER * size * noise, views.dtype)


def _step_between(levels: Array) -> float | None:
    """The step of which all differences between these ascending values are multiples."""
    gaps = np.diff(levels)
    if len(levels) < _LEVELS[0] or not np.ptp(levels) < _LEVELS[1] * (step := gaps.min()):
        return None
    return float(step) if np.abs(gaps / step - np.round(gaps / step)).max() < _OFF_GRID else None
