"""Each place at the finest scale that sees it well.

Scales come in from fine to wide. A ridge that is seen well is settled, and whatever wider windows
make of it, shifted or merged with its neighbours, is its echo. A ridge that is seen poorly stands
until a wider window sees the same place better.
"""

import numpy as np

from ...base.arrays import Array, dot
from ..artefacts.strong_edges import STREAKS, strongest
from ..curves import Curve, between_first_and_last, gathered, nearest, scattered
from .ridges import FAINTEST

_WELL = 7.0  # deviations at which a ridge does not break, and strays by a fifth of a sigma
_WELL_IF_CLOSED = 5.0  # a loop has shown that it does not break
_STRETCH = 8  # points to either side over which that is judged: about 5 sigmas
_LUCKY = 20.0  # sigmas
_BRIDGE = 3.0  # sigmas: shorter gaps are closed without any help
_BLURRED = 0.25  # with more of its jump beside it, an edge is wider than the window
_ALONG = 0.7  # the cosine from which two curves run along each other, and do not cross
_SAME_PLACE = 1.5  # sigmas
_CLOSED = 1.5  # the gain in clarity that being closed is worth
_MOSTLY = 0.7  # of a curve: with so much of it replaced, the rest is where it went astray
_BETTER = 1.1  # a wider window must gain this much, as it loses detail


class Selection:
    """The curves that have been chosen so far."""

    def __init__(self, alpha: float, size: int) -> None:
        self.alpha, self.size = alpha, size
        self.settled: list[Curve] = []
        self.pending: list[Curve] = []
        self.cluttered: list[
            Curve
        ] = []  # significant, but faint and no stronger than what is around
        self.spots: list[Curve] = []
        self._strongest = 0.0

    @property
    def curves(self) -> list[Curve]:
        """All of them, also those that hold no significant point and may only bridge others."""
        return self.settled + self.pending

    @property
    def known(self) -> Array:
        """The points of the settled curves."""
        return gathered(self.settled)

    def add(self, ridges: list[Curve]) -> None:
        """Take in the next wider scale's ridges."""
        if not ridges:
            return
        sigma = ridges[0].sigma
        ridges = _apart_from(ridges, self.known, sigma)
        self._strongest = max(self._strongest, strongest(ridges, self.size))
        clear = [_stands_out(ridge, STREAKS * self._strongest) for ridge in ridges]
        pairs = list(zip(ridges, clear, strict=True))
        cluttered = [run for ridge, chosen in pairs for run in ridge.runs(~chosen)]
        cluttered = _apart_from(cluttered, gathered(self.cluttered), sigma)
        self.cluttered += [c for c in cluttered if c.points["p_value"].min() < self.alpha]
        fresh = [run for ridge, chosen in pairs for run in ridge.runs(chosen)]
        for curve in self._contest(fresh, sigma):
            well = _seen_well(curve)
            self.settled += curve.runs(well)
            self.pending += [run for run in curve.runs(~well) if self._matters(run)]

    def _matters(self, curve: Curve) -> bool:
        """Whether it is significant, or long enough to bridge a gap between others that are."""
        return curve.length > _BRIDGE * curve.sigma or curve.points["p_value"].min() < self.alpha

    def _contest(self, fresh: list[Curve], sigma: float) -> list[Curve]:
        """Where a pending curve and a fresh one show the same place, keep the clearer one."""
        if not (fresh and self.pending):
            return fresh
        old, new = gathered(self.pending), gathered(fresh)
        clarity = np.concatenate([_clarity(curve) for curve in fresh])
        distance, index = nearest(old["at"], new["at"], _SAME_PLACE * sigma)
        same = np.isfinite(distance) & (dot(old["normal"], new["normal"][index]) > 0)
        closed = np.repeat([c.closed for c in fresh], [len(c.points) for c in fresh])
        pending, winners = [], []
        for curve, met, rival in zip(
            self.pending, scattered(same, self.pending), scattered(index, self.pending), strict=True
        ):
            if not met.any():
                pending.append(curve)
                continue
            gain = clarity[rival[met]].mean() / _clarity(curve)[met].mean()
            gain *= _CLOSED ** (closed[rival[met]].mean() - curve.closed)
            if gain > _BETTER:
                np.minimum.at(new["p_value"], rival[met], curve.points["p_value"][met])
                pending += curve.runs(~met) if curve.share(met) < _MOSTLY else []
            else:
                winners.append(curve)
        self.pending = pending + winners
        fresh = [Curve(own, c.closed) for c, own in zip(fresh, scattered(new, fresh), strict=True)]
        return _apart_from(fresh, gathered(winners), sigma)


def _apart_from(curves: list[Curve], known: Array, sigma: float) -> list[Curve]:
    """The stretches that do not run along the known points."""
    if not (curves and len(known)):
        return curves
    points = gathered(curves)
    distance, index = nearest(points["at"], known["at"], sigma)
    same = np.isfinite(distance) & (np.abs(dot(known["normal"][index], points["normal"])) > _ALONG)
    pairs = zip(curves, scattered(same, curves), strict=True)
    return [run for curve, repeated in pairs for run in curve.runs(~repeated)]


def _stands_out(curve: Curve, faint: float) -> Array:
    jump = curve.averaged(curve.points["jump"], _STRETCH // 2)
    clutter = curve.points["clutter"]
    return np.asarray(
        (jump > faint) | (jump > FAINTEST * clutter) | (clutter == curve.points["deviation"])
    )


def _clarity(curve: Curve) -> Array:
    """The jump less the slope, in deviations."""
    points = curve.points
    return np.asarray(points["jump"] * (1 - points["slope"]) / points["deviation"] + 1e-9)


def _seen_well(curve: Curve) -> Array:
    clarity = _clarity(curve)
    sharp = curve.averaged(curve.points["slope"], _STRETCH) < _BLURRED
    well = sharp & (curve.averaged(clarity, _STRETCH) > _WELL)
    if curve.closed and curve.share(sharp & (clarity > _WELL_IF_CLOSED)) > 0.5:
        return np.ones_like(well)
    # A short stretch that just makes it is luck, and would leave a patchwork of scales.
    for run in curve.runs(well):
        if run.length < _LUCKY * run.sigma and _clarity(run).max() < 2 * _WELL:
            well &= ~np.isin(curve.points["at"], run.points["at"])
    if curve.share(well) > _MOSTLY:  # its weak spots are necks and crossings, which blur widens
        return between_first_and_last(well) | curve.closed
    return np.asarray(well)
