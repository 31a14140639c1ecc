"""From stretches to whole curves, by good continuation.

A boundary breaks where its contrast dips, where the window changes, and where another curve meets
it. Each end is joined to the one that continues it best: near, straight on, and alike in contrast.
Edges keep their denser side on the same hand, and lines their polarity.
"""

from typing import NamedTuple

import numpy as np

from ..curves import Curve, chained, close_pairs
from .stray_ends import close_loop, tidied

_HEADING = 4.0  # sigmas of a curve's end that give its direction
_NEAR = 3.0  # sigmas: ends this close are joined, unless they point apart
_FAR = 14.0  # sigmas: the widest gap between two curves, as where a much stronger one hides it
_PER_DEVIATION = 1.5  # sigmas of gap: a curve that hardly stands out points the way less well
_GAP_SHARE = 0.3  # of the curves' length, which a wide gap may have
_BEND = np.radians(50)  # how far each end may point away from a wide gap
_CLOSING_BEND = np.radians(75)  # the same within one curve: a circle that lacks a third needs 60
_CONTRAST = 3.0  # the largest factor between the two ends' jumps, as where a third material begins


class _End(NamedTuple):
    at: complex
    heading: complex  # outwards
    sigma: float
    jump: float
    length: float
    polarity: int
    reach: float  # in sigmas


def mend(curves: list[Curve]) -> list[Curve]:
    """Join the stretches that all but touch."""
    return [part for curve in _linked(curves, bridge=False) for part in tidied(curve)]


def bridge(curves: list[Curve]) -> list[Curve]:
    """Join stretches across gaps. Longer curves bridge wider gaps, so it takes two rounds."""
    for _ in range(2):
        linked = _linked(curves, bridge=True)
        curves = [part for curve in linked for part in close_loop(curve, 2 * _reach(curve))]
    return curves


def _linked(curves: list[Curve], *, bridge: bool) -> list[Curve]:
    pieces = [curve for curve in curves if not curve.closed]
    joins: dict[int, int] = {}
    taken: set[int] = set()
    for _, a, b in sorted(_candidates(pieces, bridge)):
        if a not in taken and b not in taken:
            joins[a] = b
            taken |= {a, b}
    return [curve for curve in curves if curve.closed] + chained(pieces, joins)


def _reach(curve: Curve) -> float:
    """The widest gap that it bridges, in sigmas."""
    return min(_FAR, _PER_DEVIATION * curve.clarity)


def _end(curve: Curve, last: bool) -> _End:
    points = (curve.points[::-1] if last else curve.points)[:64]
    sigma = float(points["sigma"][0])
    near = points[: max(2, np.searchsorted(np.cumsum(points["step"]), _HEADING * sigma))]
    heading = complex(near["at"][len(near) // 4] - near["at"][-1])  # its very tip goes astray
    heading /= abs(heading) + 1e-12
    jump = float(near["jump"].mean())
    return _End(
        complex(points["at"][0]), heading, sigma, jump, curve.length, curve.polarity, _reach(curve)
    )


def _candidates(pieces: list[Curve], bridge: bool) -> list[tuple[float, int, int]]:
    """The pairs of ends that could be joined, each with its cost. Odd ends are last points."""
    if not pieces:
        return []
    ends = [_end(piece, last) for piece in pieces for last in (False, True)]
    at, heading, sigma, jump, length, polarity, reach = map(np.array, zip(*ends, strict=True))
    a, b = close_pairs(at, 2 * _FAR * sigma if bridge else _NEAR * sigma)
    fits = (polarity[a] == polarity[b]) & ((a % 2 != b % 2) | (polarity[a] != 0))
    fits &= np.abs(np.log(sigma[a] / sigma[b])) < np.log(_CONTRAST)
    a, b = a[fits], b[fits]

    # A wide window's end is vague, but must not reach for every fine curve near it.
    width = np.minimum(np.maximum(sigma[a], sigma[b]), 1.5 * np.minimum(sigma[a], sigma[b]))
    gap, own = at[b] - at[a], a // 2 == b // 2
    distance, contrast = np.abs(gap) / width, np.abs(np.log(jump[a] / jump[b]))
    turn = np.abs(np.angle(-heading[b] * heading[a].conj()))
    leave, arrive = (np.angle(gap * way.conj()) for way in (heading[a], -heading[b]))
    bend = np.maximum(np.abs(leave), np.abs(arrive))
    total = np.where(own, length[a], length[a] + length[b])
    if bridge:
        far = np.minimum(reach[a], reach[b])
        fits = (distance < _NEAR) & (turn < np.pi / 2)
        fits |= (distance < _NEAR * 2 / 3) & (polarity[a] == 0)  # a corner
        wide = np.where(
            own, (bend < _CLOSING_BEND) & (distance < 2 * far), (bend < _BEND) & (distance < far)
        )
        fits |= wide & (
            np.abs(gap) < np.minimum(_GAP_SHARE * total, 1.5 * np.minimum(length[a], length[b]))
        )
    else:
        fits = (distance < _NEAR) & (turn < _BEND) & (np.abs(np.log2(sigma[a] / sigma[b])) < 1.1)
    fits &= (contrast < np.log(_CONTRAST)) & ~(own & (total < 3 * np.abs(gap)))
    # The widest gap, a right angle and the largest step in contrast each cost 1.
    cost = distance / _FAR + (contrast / np.log(_CONTRAST)) ** 2
    cost += (np.where(own & (distance > _NEAR), 0, turn) / (np.pi / 2)) ** 2
    cost += np.minimum(distance / _NEAR, 1) * ((leave + arrive) / (np.pi / 2)) ** 2
    return list(zip(cost[fits].tolist(), a[fits].tolist(), b[fits].tolist(), strict=True))
