"""Samples that hold no measurement, and their replacement."""

import numpy as np
from scipy.ndimage import binary_dilation, label

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.doubts import Doubt

MAX_BAD_SHARE = 0.1
WIDEST_STUCK_RUN = 3  # columns. Interpolating across more draws lines from every edge
_OFTEN, _SELDOM = 0.3, 0.02  # of the views, in which a dead column fails, and a live one
_DARK, _DARKEST = 3.0, 20.0  # line integrals: a twentieth of the beam, and less than any flat holds
_HARMLESS_STARVED = 0.001  # of the samples
_IN_SHADOW = 0.1  # of the largest line integral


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
        if stop - start > WIDEST_STUCK_RUN or still.mean() > 0.25:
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


def unmeasured_doubts(data: Array) -> list[Doubt]:
    """The harm that filling in cannot undo. `data` is NaN where there is no measurement."""
    bad, doubts = ~np.isfinite(data), []
    known = np.where(bad, 0, data) if bad.any() else data
    if (share := float(np.mean(starved(known, bad) | _at_floor(known)))) > _HARMLESS_STARVED:
        doubts.append(
            Doubt(
                "starvation",
                f"No photons got through in {share:.1%} of the samples, as behind metal. Their "
                "values are guesses, which draw streaks and hide what lies near. Scan again at a "
                "higher voltage or dose.",
            )
        )
    constant = (known[:4] == known[0]).all(axis=0) & (known[0] < _DARK)
    constant[constant] = (known[:, constant] == known[0, constant]).all(axis=0)
    for start, stop in _dead_runs(np.where(constant, 1, bad.mean(axis=0))):
        if stop - start > WIDEST_STUCK_RUN and start > 0 and stop < data.shape[1]:
            beside = known[:, [start - 1, stop]]
            noisy = np.mean(beside[1:] != beside[:-1]) > 0.5  # a simulation has constant air
            if noisy and beside.mean(axis=1).max() > _IN_SHADOW * known.max() > 0:
                doubts.append(
                    Doubt(
                        "detector",
                        f"Detector columns {start} to {stop - 1} are dead, and too many to fill "
                        "in. Edges that cross them draw false lines. Use other detector rows, or "
                        "scan again with the sample beside these columns.",
                    )
                )
    return doubts


def _dead_runs(share: Array) -> list[tuple[int, int]]:
    """Runs of columns that often fail between sound ones. The shadow of a pin has no such ends."""
    runs = np.flatnonzero(np.diff(np.r_[False, share > _OFTEN, False])).reshape(-1, 2)
    beside = np.pad(share, 1)
    return [(a, b) for a, b in runs.tolist() if max(beside[a], beside[b + 1]) < _SELDOM]


def starved(data: Array, bad: Array) -> Array:
    """The `bad` samples that lie in deep shadow, and not in dead columns or lost views."""
    dark = bad & (bad.mean(axis=1) < 0.75)[:, None]
    if not dark.any():
        return np.asarray(dark)
    for start, stop in _dead_runs(bad.mean(axis=0)):
        dark[:, start:stop] = False
    dark[:, flaky_columns(bad)] = False
    patches = label(dark)[0]
    deep = binary_dilation(~bad & (data > _DARK) & (data < _DARKEST))
    return np.isin(patches, np.unique(patches[deep & dark]))


def _at_floor(data: Array) -> Array:
    """The deepest samples, where they repeat exactly: counts that were raised to a least one."""
    floor, top = np.zeros(data.shape, bool), data.max()
    if _DARK + 1 < top < _DARKEST:
        same, deepest = data[1:] == data[:-1], data[1:] > top - 0.5
        shadow = (data[1:] > _IN_SHADOW * top) & ~deepest
        # Without noise, or in few bits, other samples repeat too.
        if shadow.any() and same[shadow].mean() < _OFTEN / 2 < same[deepest].sum() / max(
            1, deepest.sum()
        ):
            floor[1:] = same & deepest
    return floor


def fill_bad(data: Array, bad: Array, angles: Array) -> None:
    """Overwrite the `bad` samples of `data` with values interpolated from their neighbours."""
    if bad.mean() > MAX_BAD_SHARE and np.mean(bad & ~starved(data, bad)) > MAX_BAD_SHARE:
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
