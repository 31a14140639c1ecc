"""Samples that hold no measurement, and their replacement."""

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError

MAX_BAD_SHARE = 0.1
_WIDEST_STUCK_RUN = 3


def stuck_columns(data: Array) -> list[int]:
    """Columns that never change although their neighbours do. Flat air is not among them."""
    detectors = data.shape[1]
    constant = (data[:4] == data[0]).all(axis=0)
    if constant.any():
        constant = (data == data[0]).all(axis=0)
    stuck: list[int] = []
    for start, stop in np.flatnonzero(np.diff(np.r_[False, constant, False])).reshape(-1, 2):
        beside = data[:, [j for j in (start - 1, stop) if 0 <= j < detectors]]
        still = np.isclose(beside[1:], beside[:-1], rtol=1e-10, atol=0)  # rounding is no change
        if stop - start > _WIDEST_STUCK_RUN or still.mean() > 0.25:
            continue
        if beside.shape[1] == 2 or not beside.min() <= data[0, start] <= beside.max():
            stuck.extend(range(start, stop))
    return stuck


def flaky_columns(bad: Array) -> list[int]:
    """Lone columns that fail in many views. What they read in the others is not to be trusted."""
    if not bad.any():
        return []
    share = np.pad(bad.mean(axis=0), 1)
    own, beside = share[1:-1], np.maximum(share[:-2], share[2:])
    return [int(j) for j in np.flatnonzero((own > 0.08) & (own < 1) & (own > 8 * beside))]


def fill_bad(data: Array, bad: Array, angles: Array) -> None:
    """Overwrite the `bad` samples of `data` with values interpolated from their neighbours."""
    if bad.mean() > MAX_BAD_SHARE:
        raise InputError(
            f"Too many samples hold no measurement (NaN, infinite, at or below the dark level, or "
            f"stuck): {bad.sum()} of {bad.size}, and at most {MAX_BAD_SHARE:.0%} can be repaired. "
            "Choose another detector row, or check the flat and dark images."
        )
    order = np.argsort(angles, kind="stable")
    # A long run along the detector, such as a lost frame, is closer to the views beside it.
    lost = bad.mean(axis=1) > 0.25
    lost &= not lost.all()
    for view in np.flatnonzero(bad.any(axis=1) & ~lost):
        holes, known = np.flatnonzero(bad[view]), np.flatnonzero(~bad[view])
        data[view, holes] = np.interp(holes, known, data[view, known])
    kept = order[~lost[order]]
    for view in np.flatnonzero(lost):
        place = np.interp(angles[view], angles[kept], np.arange(len(kept)))
        share = place % 1
        blend = (1 - share) * data[kept[int(place)]] + share * data[kept[int(np.ceil(place))]]
        data[view, bad[view]] = blend[bad[view]]
