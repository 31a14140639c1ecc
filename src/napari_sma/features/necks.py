"""Bodies that touch are traced as one, with a cusp at either side of the neck. This parts them."""

import numpy as np

from ..base.arrays import Array
from .curves import Curve, chained, close_pairs

_CUSP = np.radians(80)  # the least turn within `_REACH`, on top of the curve's usual one
_REACH = 4  # points to either side: about 2.5 sigmas
_WIDEST = 16.0  # sigmas: discs of radius R merge over 2.4 sqrt(R sigma), so this serves 45 sigmas
_FACING = np.cos(np.radians(40))  # how well each cusp must point at the other
_NARROW = 0.3  # of the way round the smaller body, which a neck is narrower than


def part_at_necks(curves: list[Curve]) -> list[Curve]:
    """Swap the ways on at two cusps that point at each other."""
    cusps = [(i, *cusp) for i, curve in enumerate(curves) for cusp in _cusps(curve)]
    if not cusps:
        return curves
    owner, index, tip, turn = map(np.array, zip(*cusps, strict=True))
    points = np.array([curves[i].points[j] for i, j in zip(owner, index, strict=True)])
    a, b = close_pairs(points["at"], _WIDEST * points["sigma"])
    gap = points["at"][b] - points["at"][a]
    facing = np.minimum((gap * tip[a].conj()).real, -(gap * tip[b].conj()).real)
    fits = (turn[a] * turn[b] > 0) & (facing > _FACING * np.abs(gap))
    fits &= np.abs(np.log(points["jump"][a] / points["jump"][b])) < 1
    partner: dict[int, int] = {}
    for _, i, j in sorted(zip(np.abs(gap[fits]), a[fits].tolist(), b[fits].tolist(), strict=True)):
        width = abs(points["at"][i] - points["at"][j])
        ample = owner[i] != owner[j] or width < _NARROW * _apart(curves[owner[i]], index[i], index[j])
        if ample and i not in partner and j not in partner:
            partner[i], partner[j] = j, i

    cuts: dict[int, list[int]] = {}
    for cusp in sorted(partner):
        cuts.setdefault(int(owner[cusp]), []).append(cusp)
    pieces: list[Curve] = []
    arriving, leaving, joins = {}, {}, {}
    for i, own in cuts.items():
        first = len(pieces)
        pieces += map(Curve, np.split(curves[i].points, index[own]))
        for k, cusp in enumerate(own):
            arriving[cusp], leaving[cusp] = 2 * (first + k) + 1, 2 * (first + k + 1)
        if curves[i].closed:
            joins[2 * len(pieces) - 1] = 2 * first
    joins |= {arriving[cusp]: leaving[other] for cusp, other in partner.items()}
    return [curve for i, curve in enumerate(curves) if i not in cuts] + chained(pieces, joins)


def _cusps(curve: Curve) -> list[tuple[int, complex, float]]:
    """In order: each cusp's index, the direction in which it points, and its turn."""
    at, count = curve.points["at"], len(curve.points)
    if curve.polarity or count < 4 * _REACH:
        return []
    turn = curve.averaged(curve.turns, _REACH) * (2 * _REACH + 1)
    sharpness: Array = np.abs(curve.averaged(curve.turns, 2)) * (np.abs(turn) > _CUSP)
    if not curve.closed:
        sharpness[:_REACH] = sharpness[-_REACH:] = 0
    found: list[int] = []
    for index in np.argsort(-sharpness)[: np.count_nonzero(sharpness)].tolist():
        if all(2 * _REACH < abs(index - other) < count - 2 * _REACH for other in found):
            found.append(index)
    cusps = []
    for index in sorted(found):
        arms = at[index] - at.take([index - _REACH, index + _REACH], mode="wrap")
        tip = (arms / np.abs(arms)).sum()
        cusps.append((index, complex(tip / (abs(tip) + 1e-12)), float(turn[index])))
    return cusps


def _apart(curve: Curve, first: int, second: int) -> float:
    """The shorter way along the curve between two of its points."""
    between = float(curve.points["step"][min(first, second) : max(first, second)].sum())
    return min(between, curve.length - between) if curve.closed else between
