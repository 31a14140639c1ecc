"""Ends that have gone astray.

Where a faint boundary is weakest, its ridge may veer off along noise or a streak. The curve then
passes by its own start without meeting it.
"""

from functools import lru_cache

import numpy as np

from ...base.arrays import Array, read_only
from ..curves import Curve, between_first_and_last

_ARM = 5  # points, about 3 sigmas, that give a direction
_TAIL = 0.25  # of a curve, which may be cut off at either end
_TRIED = 48  # places in each tail
_WEAK = 0.5  # of a ridge's usual jump: an edge that ends keeps this much up to its very end
_NEAR = 3.0  # sigmas, within which the two may miss each other sideways
_BEND = np.radians(60)  # how far either may point away from a wider gap
_GAP_SHARE = 0.3  # of the loop


def tidied(curve: Curve) -> list[Curve]:
    """The curve as a loop if it nearly is one, and without the ends that have gone astray."""
    return [part for piece in close_loop(curve) for part in _without_weak_ends(piece)]


def _without_weak_ends(curve: Curve) -> list[Curve]:
    """Where a boundary ends, its ridge often runs on along a much weaker streak or fringe."""
    if curve.closed:
        return [curve]
    firm = between_first_and_last(curve.points["jump"] > _WEAK * curve.jump)
    return curve.runs(firm) + curve.runs(~firm)


@lru_cache(maxsize=256)
def _tried(tail: int) -> Array:
    return read_only(np.unique(np.geomspace(1, tail, _TRIED).astype(int)) - 1)


def close_loop(curve: Curve, widest: float = _NEAR) -> list[Curve]:
    """The loop and its tails, if a gap of `widest` sigmas or less closes one. Else the curve."""
    at, count = curve.points["at"], len(curve.points)
    if curve.closed or count < 4 * _ARM:
        return [curve]
    offsets = _tried(int(_TAIL * count))
    first, last = offsets[:, None], count - 1 - offsets
    gap, along = at[first] - at[last], np.cumsum(np.abs(np.diff(at, prepend=at[0])))
    loop, distance = along[last] - along[first], np.abs(gap) / curve.sigma
    leaving, arriving = at[last] - at[last - _ARM], at[first + _ARM] - at[first]
    bends = [np.abs(np.angle(gap * way.conj())) for way in (leaving, arriving)]
    fits = (distance < _NEAR) & (np.abs(np.angle(arriving * leaving.conj())) < np.pi / 2)
    fits |= (distance < widest) & (np.maximum(*bends) < _BEND)
    fits &= np.abs(gap) < _GAP_SHARE * loop
    if not fits.any():
        return [curve]
    # A sideways step is worse than a gap straight ahead, and that is worse than a lost tail.
    cost = np.abs(gap) * (1 + bends[0] + bends[1]) - loop / 2
    i, j = np.unravel_index(np.argmin(np.where(fits, cost, np.inf)), cost.shape)
    inside = (np.arange(count) >= offsets[i]) & (np.arange(count) <= last[j])
    return [Curve(curve.points[inside], True, curve.polarity), *curve.runs(~inside)]
