"""Fitting the centre, the sense, the fan and the range of angles.

Opposite rays propose them. The misfit then judges, but it is nearly blind where only the ends of a
scan meet: a range that is given too short has no line twice, and so contradicts nothing. There the
opposite rays judge too, and where even they agree only roughly, the image's focus does.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..ct.focus import Focus
from ..ct.geometry import source_distance
from ..ct.misfit import BEYOND_CHANCE, Gain
from ..ct.trial_beam import Beam, in_order
from ..prepare.guessing.center import RELIABLE, estimate_axis, square_on
from .beam_search import alternatives, other_ranges
from .faults import WrongBeam
from .fitting import SAMPLING, Case, Finding
from .opposite_rays import Match, OppositeRays

_SHORTEST = 80.0  # degrees. Over less, views mirror each other if the object is symmetric
_CORNERS_ONLY = 170.0  # degrees. Over less, a fan sees twice only the rays near the object's rim
# Degrees. Over less, edges are not held in place. Over more, enough lines are measured twice.
_FOCUS_SPANS = (135.0, 225.0)
_PLAIN = ("center", "sense", "parallel")
_CLEARLY = 1.5  # a ratio of two misfits that matters
_ALIKE = 0.3  # the misfit of opposite rays up to which views show the same thing
_IMPERFECT = 0.05  # their misfit beyond the noise, which scatter and a cone's slant can leave
_CLOSE = 0.01  # and that which sharp real scans have with their right geometry
_OTHER_ESTIMATE = 2.0  # columns, where only `find_center` speaks for another centre
_STILL = 0.001  # a share of the slopes that changes between views and is none to speak of
_CHANGING = 0.25  # the share of the slopes that must change between views, as stripes do not


class Beams:
    """The beams under which a scan's opposite rays agree best.

    `hidden_noise` is the factor by which differences between views understate the noise.
    """

    def __init__(self, case: Case, hidden_noise: float) -> None:
        self._case, geometry = case, case.given.scan.geometry
        self._striped = replace(case, grid=replace(case.grid, striped=True))
        self._beam = Beam(geometry.center or 0.0, 180.0, 1 / source_distance(geometry))
        self._given: Match | None = None
        self._fits: dict[str, Match] = {}
        self._gains: dict[str, Gain] = {}
        if in_order(case.geometry.angles)[1][-1] < _SHORTEST:
            return
        resample, flat = square_on(case.geometry, case.data.shape[1])
        self._data = resample(case.data)
        self._rays = rays = OppositeRays(self._data, flat, hidden_noise)
        if not rays.energy > 0:
            return
        self._given = rays.match(self._beam) if rays.span > _CORNERS_ONLY else None
        if self._given is None:
            self._fits = other_ranges(rays, self._beam, _SHORTEST - rays.step)
        elif self._given.misfit > min(self._given.most_noise, _CLEARLY * self._given.noise):
            self._fits = alternatives(rays, self._beam)
            # A round object on the axis looks the same under any range, sense and fan.
            if rays.changing < _STILL + _CLEARLY * self._given.noise:
                self._fits = {kind: fit for kind, fit in self._fits.items() if kind == "center"}

    @property
    def overlap(self) -> bool:
        """Whether many lines were measured twice, and not only where the ends of the scan meet."""
        return self._given is not None and self._rays.span > _FOCUS_SPANS[1]

    @property
    def disagree(self) -> bool:
        """Whether views that should be mirror images are not even alike."""
        given = self._given
        if given is None or self._rays.changing < _CHANGING:
            return False
        return given.misfit > _ALIKE + 2 * given.noise

    def by_misfit(self) -> Iterator[Finding]:
        """Each beam that makes opposite rays alike, from the simplest on."""
        for kind, fit in self._fits.items():
            fault = self._fault(fit)
            possible = self._given is None or fit.misfit < _CLEARLY * self._given.misfit
            if possible and fit.misfit < _ALIKE + fit.noise:
                self._gains[kind] = self._gain(fault)
                # Where most lines are measured twice, a rougher agreement still means something.
                rough = _is_rough(fit, 2 if self.overlap else 1)
                if not rough and (kind == "center" or self._gains[kind].fall > SAMPLING):
                    yield Finding(fault, self._gains[kind])

    def by_opposite_rays(self) -> Iterator[Finding]:
        """Those of `by_misfit` that it does not contradict, judged by the opposite rays alone."""
        for kind, fit in self._allowed():
            if _is_rough(fit):
                continue
            if (given := self._given) is None:
                if self._hides_a_half_turn(kind, fit):
                    yield Finding(self._fault(fit), Gain(np.inf, 0.0, 1 - fit.misfit, 1.0))
            # Under some range or fan hardly any rays meet, and those may agree by chance.
            elif kind in _PLAIN or fit.count > 0.9 * given.count:
                yield Finding(self._fault(fit), _agreement(given, fit, kind in _PLAIN))

    def by_focus(self) -> Iterator[Finding]:
        """Those with a single error, judged by the image. A round object focuses in some fans."""
        candidates = [
            fault
            for kind, fit in self._allowed()
            if kind in (*_PLAIN, "range")
            if _can_focus(self._rays.span)
            and _can_focus(self._rays.span * 180 / fit.beam.half_turn)
            if (fault := self._fault(fit)).is_harmful
        ]
        if candidates:
            focus = Focus(self._data, self._case.geometry)
            for fault in candidates:
                sharper = focus.gain(self._beam, fault.fit)
                gain = Gain(BEYOND_CHANCE * sharper / focus.margin, 0.0, sharper, 0.0)
                yield Finding(replace(fault, by_focus=True), gain)

    def by_finding_the_center(self) -> Iterator[Finding]:
        """`find_center` works on single columns and removes stripes, so it sees through more."""
        if self._given is None or self._given.misfit < _IMPERFECT:
            return
        center, error = estimate_axis(self._case.data, self._case.geometry)
        if error <= RELIABLE and (off := abs(center - self._beam.center)) > _OTHER_ESTIMATE:
            fit = self._rays.match(self._beam._replace(center=center))
            if fit and fit.misfit < min(self._given.misfit, 1 - _ALIKE):
                yield Finding(self._fault(fit), Gain(off / (error + 1e-9), 0.0, 1.0, 0.0))

    def _gain(self, fault: WrongBeam) -> Gain:
        """Where the ends of a scan meet, stripes do not match, which can hide all else."""
        mended = fault.mend(self._case.given.scan)
        gain = self._case.gain(mended, 1)
        if gain.explains() or self.overlap:
            return gain
        return max(gain, self._striped.gain(mended, 1), key=lambda g: (g.explains(), g.score))

    def _hides_a_half_turn(self, kind: str, fit: Match) -> bool:
        """Any view of a round object mirrors any other. Its path must then bear the range out."""
        if self._rays.asymmetry() > _IMPERFECT + 2 * fit.cautious:
            return True
        return kind == "range" and self._rays.path_error(self._beam) > 3 * self._rays.path_error(
            fit.beam
        )

    def _allowed(self) -> Iterator[tuple[str, Match]]:
        for kind, fit in self._fits.items():
            if kind in self._gains and self._gains[kind].score > -BEYOND_CHANCE:
                yield kind, fit

    def _fault(self, fit: Match) -> WrongBeam:
        span = float(np.ptp(self._case.geometry.angles))
        return WrongBeam(self._beam, fit.beam, self._case.data.shape[1], span)


def _agreement(given: Match, fit: Match, plain: bool) -> Gain:
    """How much better opposite rays agree. A `plain` change compares rays much like the given."""
    # With few views, edges inflate the estimate of the noise. It is no more than what is left.
    noise = min(given.noise, fit.misfit) if plain else given.noise
    before, after = given.misfit - noise, max(0.0, fit.misfit - fit.noise)
    error = max(fit.misfit, noise) * np.sqrt(2 / min(fit.count, given.count))
    score, left = (before - after) / (2 * error + 1e-30), after / before if before > after else 1.0
    return Gain(float(score), left, before - after, fit.misfit + _CLOSE)


def _is_rough(fit: Match, leniency: float = 1) -> bool:
    return fit.misfit > leniency * _IMPERFECT + fit.most_noise


def _can_focus(span: float) -> bool:
    return _FOCUS_SPANS[0] < span < _FOCUS_SPANS[1]
