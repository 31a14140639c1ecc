"""Bodies that touch are traced as one, with a cusp at either side of the neck. This parts them."""

import numpy as np

from ..curves import Curve, gathered
from .linking import bridge

_CUSP = np.radians(80)  # between the two arms: a blurred right angle turns a little less
_ARM = 5  # points, about 3 sigmas


def bridge_necks(curves: list[Curve]) -> list[Curve]:
    """Cut the curves at their cusps, and let each arm find its best way on.

    If there is none, it goes on as it did. A loop that would be left open stays whole.
    """
    cut = [_cut_at_cusps(curve) for curve in curves]
    linked = bridge([piece for pieces in cut for piece in pieces])
    loose = set(gathered([curve for curve in linked if not curve.closed])["at"].tolist())
    spoiled = [
        curve.closed and any(piece.points["at"][0] in loose for piece in pieces)
        for curve, pieces in zip(curves, cut, strict=True)
    ]
    if not any(spoiled):
        return linked
    choices = zip(curves, cut, spoiled, strict=True)
    return bridge(
        [part for curve, pieces, whole in choices for part in ([curve] if whole else pieces)]
    )


def _cut_at_cusps(curve: Curve) -> list[Curve]:
    if (count := len(curve.points)) < (6 if curve.closed else 3) * _ARM:
        return [curve]
    turn = curve.corners(_ARM)
    cusps: list[int] = []
    for index in np.argsort(-turn)[: np.count_nonzero(turn > _CUSP)].tolist():
        if all(2 * _ARM < abs(index - other) < count - 2 * _ARM for other in cusps):
            cusps.append(index)
    if not cusps:
        return [curve]
    points, starts = curve.points, np.sort(cusps)
    if curve.closed:
        points, starts = np.roll(points, -starts[0]), starts[1:] - starts[0]
    return [Curve(part) for part in np.split(points, starts)]
