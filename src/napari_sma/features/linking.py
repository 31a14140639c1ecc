"""From stretches to whole curves, by good continuation.

A boundary breaks where its contrast dips, where the window changes, and where another curve meets
it. Two bodies that touch, on the other hand, are traced as one, with a cusp at either side of the
neck. So curves are first cut at their cusps, and then each end is joined to the one that continues
it best.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .curves import Curve, gathered, pairs_of

_CUSP = np.radians(100)  # the turn within `_CUSP_POINTS` that is sharper than a square's corner
_CUSP_POINTS = 4  # to either side: about 2.5 sigmas
_HEADING = 4.0  # sigmas of a curve's end that give its direction
_NEAR = 3.0  # sigmas: ends this close are joined, unless they point apart
_FAR = 14.0  # sigmas: the widest gap, which is that of a neck or a crossing
_GAP_SHARE = 0.3  # of the two stretches' length, which a wide gap may have
_BEND = np.radians(50)  # how far each end may point away from a wide gap
_CLOSING_BEND = np.radians(75)  # a circle that lacks a third needs 60 degrees


@dataclass(frozen=True)
class _End:
    curve: int
    last: bool
    at: complex
    heading: complex  # outwards
    sigma: float
    jump: float


def mend(curves: list[Curve]) -> list[Curve]:
    """Join the stretches that all but touch."""
    return _linked(curves, bridge=False)


def join(curves: list[Curve]) -> list[Curve]:
    """Part bodies at their necks, bridge gaps, and close what is nearly closed."""
    pieces = [piece for curve in curves for piece in _cut_at_cusps(curve)]
    chains = _linked(_linked(pieces, bridge=True), bridge=True)  # longer pieces bridge wider gaps
    return [_closed_if_nearly(chain) for chain in chains]


def _linked(pieces: list[Curve], *, bridge: bool) -> list[Curve]:
    """Join edges that have their denser side on the same hand, and lines of the same polarity."""
    whole, pieces = [p for p in pieces if p.closed], [p for p in pieces if not p.closed]
    ends = [_end(piece, i, last) for i, piece in enumerate(pieces) for last in (False, True)]
    partners: dict[int, int] = {}
    for _, a, b in sorted(_candidates(ends, pieces, bridge)):
        if a not in partners and b not in partners:
            partners[a], partners[b] = b, a
    return whole + _chains(pieces, partners)


def _cut_at_cusps(curve: Curve) -> list[Curve]:
    points = curve.points
    if curve.polarity or len(points) < 8 * _CUSP_POINTS:
        return [curve]
    turns = np.angle(np.roll(points["normal"], -1) * points["normal"].conj())
    turns[-1] *= curve.closed
    turn = np.abs(curve.averaged(turns, _CUSP_POINTS)) * (2 * _CUSP_POINTS + 1)
    if turn.max() < _CUSP:
        return [curve]
    sharpest = np.abs(curve.averaged(turns, 1))
    cuts: list[int] = []
    for index in np.argsort(-sharpest * (turn > _CUSP))[: np.count_nonzero(turn > _CUSP)].tolist():
        if all(_CUSP_POINTS * 2 < abs(index - c) < len(points) - _CUSP_POINTS * 2 for c in cuts):
            cuts.append(index)
    kept = np.ones(len(points), bool)
    kept[cuts] = False
    return curve.runs(kept)


def _end(curve: Curve, index: int, last: bool) -> _End:
    points = curve.points[::-1] if last else curve.points
    sigma = float(points["sigma"][0])
    near = points[: max(2, np.searchsorted(np.cumsum(points["step"][:64]), _HEADING * sigma))]
    heading = complex(near["at"][len(near) // 4] - near["at"][-1])
    heading /= abs(heading) + 1e-12
    return _End(index, last, complex(points["at"][0]), heading, sigma, float(near["jump"].mean()))


def _candidates(
    ends: list[_End], pieces: list[Curve], bridge: bool
) -> list[tuple[float, int, int]]:
    """The pairs of ends that could be joined, each with its cost."""
    if not ends:
        return []
    at, heading, sigma, jump, last, curve = (
        np.array([getattr(end, name) for end in ends])
        for name in ("at", "heading", "sigma", "jump", "last", "curve")
    )
    polarity, length = np.array([(piece.polarity, piece.length) for piece in pieces])[curve].T
    near = KDTree(pairs_of(at)).query_ball_point(pairs_of(at), _FAR * sigma)
    a, b = np.repeat(np.arange(len(ends)), list(map(len, near))), np.concatenate(near)
    fits = (a != b) & (polarity[a] == polarity[b]) & ((last[a] != last[b]) | (polarity[a] != 0))
    a, b = a[fits], b[fits]

    gap, width = at[b] - at[a], np.maximum(sigma[a], sigma[b])
    distance = np.abs(gap) / width
    turn = np.abs(np.angle(-heading[b] * heading[a].conj()))
    leave, arrive = (np.angle(gap * h.conj()) for h in (heading[a], -heading[b]))
    bend = np.maximum(np.abs(leave), np.abs(arrive))
    own = curve[a] == curve[b]
    total = np.where(own, length[a], length[a] + length[b])
    close = (distance < _NEAR) & ((turn < np.pi / 2) | (distance < _NEAR / 2) & (polarity[a] == 0))
    wide = (bend < _BEND) & (np.abs(gap) < _GAP_SHARE * total)
    wide &= np.abs(gap) < 1.5 * np.minimum(length[a], length[b])
    alike = (turn < _BEND) & (np.abs(np.log(jump[a] / jump[b])) < 1)
    fits = (close | wide if bridge else close & alike) & ~(own & (total < 3 * np.abs(gap)))
    # A right angle costs as much as the widest gap, and so does a step in contrast of 1:7.
    cost = distance / _FAR + (turn / (np.pi / 2)) ** 2 + (np.log(jump[a] / jump[b]) / 2) ** 2
    cost += np.minimum(distance / _NEAR, 1) * ((leave + arrive) / (np.pi / 2)) ** 2
    return list(zip(cost[fits].tolist(), a[fits].tolist(), b[fits].tolist(), strict=True))


def _chains(pieces: list[Curve], partners: dict[int, int]) -> list[Curve]:
    """Follow the joins. End 2 i is the first point of piece i, and 2 i + 1 its last."""
    chains, used = [], set()
    loose = [end for end in range(2 * len(pieces)) if end not in partners]
    # Edges run from a first point to a last one, so those ends go first.
    for start in (*sorted(loose, key=lambda end: end % 2), *range(0, 2 * len(pieces), 2)):
        end: int | None = start
        parts = []
        while end is not None and end // 2 not in used:
            used.add(end // 2)
            points = pieces[end // 2].points
            parts.append(Curve(np.ascontiguousarray(points[::-1]) if end % 2 else points))
            end = partners.get(end ^ 1)
        if parts:
            chains.append(Curve(gathered(parts), end == start, pieces[start // 2].polarity))
    return chains


def _closed_if_nearly(curve: Curve) -> Curve:
    """Close a curve that lacks little of its way round, and whose ends point the way."""
    if curve.closed:
        return curve
    first, last = _end(curve, 0, False), _end(curve, 0, True)
    gap = first.at - last.at
    bends = np.angle(gap * np.conj([last.heading, -first.heading]))
    if abs(gap) > _GAP_SHARE * curve.length or np.abs(bends).max() > _CLOSING_BEND:
        return curve
    return Curve(curve.points, True, curve.polarity)
