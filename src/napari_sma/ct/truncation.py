"""Projections that do not fall to zero at the detector's ends.

Cut off hard, they would reconstruct to a bright rim. They are continued smoothly instead.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.arrays import Array

_LEVEL_SAMPLES = 4
_SLOPE_SAMPLES = 8
_STEEPER = 3.0  # than the slope of the `_LEVEL_SAMPLES` alone, at most
_SHARED_VIEWS = 8  # closer ones may share their noise
_NOTABLE = 0.05  # of the data's maximum


def _is_cut_off(end: Array) -> bool:
    """Whether the outermost columns differ from zero by more than their noise.

    `end` holds views whose column 0 is the outermost.
    """
    level = end[:, :2].mean(axis=1, dtype=np.float64)
    apart = int(np.clip(len(level) // 15, 1, _SHARED_VIEWS))
    grain = (np.pad(level, (0, apart), "reflect")[apart:] - level) ** 2 / 2
    # The object may reach the end in some views only, and the noise may be stronger in some.
    starts = np.arange(0, len(level), -(-len(level) // 8))
    counts, sums = np.diff(starts, append=len(level)), np.add.reduceat(level, starts)
    noise = np.maximum(grain.mean() * counts, np.add.reduceat(grain, starts))
    return bool(sums.sum() ** 2 > 49 * grain.sum() or (sums**2 > 100 * noise).any())


def _share_at(end: Array) -> float:
    """The level at column 0 as a share of the data's maximum, or 0 if it is not notable."""
    if not _is_cut_off(end):
        return 0.0
    run = max(1, len(end) // 16)
    level = np.abs(uniform_filter1d(end[:, :2].mean(axis=1), run)).max()
    share = level / np.abs(end[::run]).max(initial=level)
    stripes = np.median(np.abs(np.diff(end[::run].mean(axis=0), 2)))
    return 0.0 if share < _NOTABLE or level < 3 * stripes else float(share)


def is_truncated(data: Array) -> tuple[bool, bool]:
    """Whether the object reaches the first column, and the last."""
    return _share_at(data) > 0, _share_at(data[:, ::-1]) > 0


def truncation_note(*ends: Array) -> str | None:
    """Say so if views are a notable share of their maximum at column 0 of any of `ends`."""
    if not (share := max(map(_share_at, ends))):
        return None
    return (
        f"The projections are truncated or offset: at the detector's ends they still reach "
        f"{share:.0%} of their maximum. They are padded smoothly. Image values may be shifted and "
        "sloped, so test with detrend=True."
    )


def level_and_slope(end: Array) -> Array | None:
    """Each view's value and outward slope at column 0, or None if zeros continue it well."""
    if not _is_cut_off(end):
        return None
    # An object that ends just short of the last columns must not pass for a slope of theirs.
    steepest = _STEEPER * np.abs(_slope(end[:, :_LEVEL_SAMPLES]))
    slope = _slope(end[:, :_SLOPE_SAMPLES]).clip(-steepest, steepest)
    level = end[:, :_LEVEL_SAMPLES].mean(axis=1) + slope * (_LEVEL_SAMPLES - 1) / 2
    return np.column_stack([level, slope]).astype(end.dtype)


def _slope(end: Array) -> Array:
    inward = np.arange(end.shape[1]) - (end.shape[1] - 1) / 2
    slope = -(end @ inward) / (inward @ inward)
    # One view's slope is mostly noise, which the continuation would stretch far.
    return np.asarray(uniform_filter1d(slope, max(3, len(end) // 16), mode="nearest"))


def continuation(start: Array, length: int) -> Array:
    """Carry a `level_and_slope` on outwards, and bring it to zero within `length` samples."""
    level, slope = start[:, :1], start[:, 1:]
    # A cubic with this level and slope gets to zero without overshoot within 3 level / slope.
    reach = np.clip(3 * np.abs(level) / (np.abs(slope) + 1e-30), min(16, length), length)
    x = np.minimum(np.arange(1, length + 1, dtype=start.dtype) / reach, 1)
    return np.asarray((1 - x) ** 2 * (level + (2 * level + slope * reach) * x))
