"""Counting one window's false alarms, and finding their source. Remedies are tried on the scan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.checks import InputError, collected
from ...ct.backproject import Progress
from ...ct.sinogram import Sinogram
from ...ct.truncation import is_truncated
from ...ct.windows import Window
from ...evidence.faults import Fault, Hardened, Moved, WrongBeam
from ...prepare.cleaning.motion import shifted, was_lined_up
from ...prepare.corrections.beam_hardening import correct_beam_hardening
from ...prepare.corrections.corrected import corrected
from ...prepare.corrections.rings import remove_rings
from ..derived import Derived
from .air_alarms import TOLERATED, AirAlarms, air_alarms, miss, rate_error, rate_of
from .air_causes import (
    artefact_size,
    clearing_jump,
    is_raised_throughout,
    main_contrast,
    ring_distance,
    rounded_up,
)
from .alternation import Cancelled, cancelled_object
from .findings import (
    FalseEdges,
    Finding,
    LeftByMotion,
    Ring,
    Source,
    Spots,
    Streaks,
    Suspect,
    TooFewAlarms,
    TooManyAlarms,
    Truncation,
    Unchecked,
    WrongVariance,
)

# Negating views tries the noise from view to view, which edges raise more than that of the image.
# So that rate may miss alpha by more where it errs on the safe side, or where the air is sound.
_LOOSER = 2 * TOLERATED


@dataclass(frozen=True)
class Count:
    """The false alarms of one test on one sinogram."""

    sinogram: Sinogram
    window: Window
    alpha: float
    min_jump: float

    def air(self, min_jump: float | None = None) -> AirAlarms:
        """What the test finds in the air, or would find with another `min_jump`."""
        derived, window = Derived(self.sinogram), self.window
        least = self.min_jump if min_jump is None else min_jump
        return derived.kept(
            "air",
            (window, least),
            lambda: air_alarms(
                derived.data,
                derived.field(window),
                window,
                least,
                lambda mask: derived.familywise(window, mask),
            ),
        )

    def cancelled(self, progress: Progress | None = None) -> Cancelled:
        """What the test finds with the object cancelled."""
        return Derived(self.sinogram).kept(
            "cancelled",
            (self.window, self.min_jump),
            lambda: cancelled_object(self.sinogram, self.window, self.min_jump, progress),
            keep=1,
        )

    def findings(self) -> tuple[Finding, ...]:
        """All that is wrong with the counts."""
        air, side, found, jump = self.air(), self._side(), list[Finding](), 0.0
        if side > 0:
            jump = rounded_up(float(np.quantile(self.cancelled().jump, 1 - self.alpha)))
        if air.fails:  # whatever does that also raises the alarms with the object cancelled
            jump = max(jump, clearing_jump(air, Derived(self.sinogram).field(self.window)))
            strong = int(np.count_nonzero(air.strong))
            found.append(FalseEdges(air.rate() or 0.0, strong, self._source_in_air(), jump))
        elif side:
            source = self._source_when_cancelled(side)
            found.append(TooManyAlarms(source, jump) if side > 0 else TooFewAlarms(source))
        if not len(self.cancelled().statistic) and air.rate() is None:
            found.append(Unchecked())
        return tuple(found)

    def artefact_share(self) -> float | None:
        """The size of the artefacts over the main contrast, whatever `min_jump` hides."""
        field, air, sizes = Derived(self.sinogram).field(self.window), self.air(0.0), []
        if air.fails:
            sizes.append(artefact_size(field.jump[air.mask], air.statistic))
        if side := self._side():
            cancelled = self.cancelled()
            sizes.append(artefact_size(cancelled.jump, cancelled.statistic) * (side > 0))
        return min(1.0, max(sizes) / max(main_contrast(field), 1e-300)) if sizes else None

    def _side(self) -> int:
        """1 if there are too many alarms with the object cancelled, -1 if too few, or else 0."""
        if Derived(self.sinogram).noise(self.window).sharing:
            return 0
        statistic, air = self.cancelled().statistic, self.air()
        estimated, sound = self.sinogram.variance is None, air.rate() is not None and not air.fails
        below = np.inf if self.min_jump else _LOOSER if estimated else TOLERATED
        above = _LOOSER if estimated and sound else TOLERATED
        error = rate_error(self.alpha, len(statistic), self.window.radius)
        return miss(rate_of(statistic, self.alpha), self.alpha, error, below, above)

    def _source_in_air(self) -> Source:
        derived, air = Derived(self.sinogram), self.air()
        if distance := ring_distance(air, derived.field(self.window), self.window):
            at_rim = distance > derived.data.layout.field_radius - 2 * self.window.reach
            if at_rim and any(is_truncated(self.sinogram.data)):
                detrended = replace(self, window=replace(self.window, detrend=True))
                return Truncation(
                    not self.window.detrend and detrended._passes(lambda same: same, air_only=True)
                )
            return Ring(distance, self._passes_without_rings())
        if derived.data.spiked:
            return Spots()
        if self.sinogram.variance is not None and derived.data.sharing:
            return WrongVariance("shared", self._passes_when_estimated())
        if self.sinogram.variance is not None and is_raised_throughout(air):
            return WrongVariance("too small", self._passes_when_estimated())
        if was_lined_up(self.sinogram.notes):
            return LeftByMotion()
        for fault in derived.diagnosis.suspects:
            if self._passes(partial(_mended, fault), air_only=True):
                return Suspect(fault)
        return self._source_when_cancelled(1) if self._side() > 0 else None

    def _source_when_cancelled(self, side: int) -> Source:
        derived = Derived(self.sinogram)
        if side > 0 and derived.data.spiked:
            return Spots()
        if self.sinogram.variance is not None:
            error = "too small" if side > 0 else "too large"
            return WrongVariance(error, self._passes_when_estimated())
        noise = derived.noise(self.window)
        return Streaks() if not derived.data.air.empty and (noise.streaks or noise.cap) else None

    def _passes_without_rings(self) -> bool:
        return self.sinogram.leftover_rings is None and self._passes(remove_rings, air_only=True)

    def _passes_when_estimated(self) -> bool:
        key = (self.window, self.alpha, self.min_jump)
        return Derived(self.sinogram).kept(
            "estimable", key, lambda: self._passes(_without_variance)
        )

    def _passes(self, remedy: Callable[[Sinogram], Sinogram], *, air_only: bool = False) -> bool:
        try:
            with collected():
                count = replace(self, sinogram=remedy(self.sinogram))
                return not count.air().fails and (air_only or not count._side())
        except InputError:  # the remedy cannot be applied to this scan
            return False


def _without_variance(sinogram: Sinogram) -> Sinogram:
    return corrected(sinogram, sinogram.data, None, sinogram.leftover_rings, "")


def _mended(fault: Fault, sinogram: Sinogram) -> Sinogram:
    data, geometry = sinogram.data, sinogram.geometry
    match fault:
        case Hardened(strength):
            return correct_beam_hardening(sinogram, strength)
        case Moved(motion):
            data = shifted(data, motion.shifts)
        case WrongBeam():
            geometry = fault.geometry(geometry)
    rings, seen = sinogram.leftover_rings, sinogram.seen_radius
    return Sinogram(data, geometry, sinogram.variance, leftover_rings=rings, seen_radius=seen)
