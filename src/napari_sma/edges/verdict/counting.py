"""Counting one window's false alarms, and finding their source. Remedies are tried on the scan."""

from dataclasses import dataclass

import numpy as np

from ...base.checks import InputError, collected
from ...ct.backproject import Progress
from ...ct.sinogram import Sinogram
from ...ct.windows import Window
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
    Ring,
    Source,
    Spots,
    Streaks,
    TooFewAlarms,
    TooManyAlarms,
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
        air, found = self.air(), list[Finding]()
        if air.fails:
            jump = clearing_jump(air, Derived(self.sinogram).field(self.window))
            strong = int(np.count_nonzero(air.strong))
            found.append(FalseEdges(air.rate() or 0.0, strong, self._source_in_air(), jump))
        if side := self._side():
            source = self._source_when_cancelled(side)
            if side < 0:
                found.append(TooFewAlarms(source))
            elif not (found and source in (None, getattr(found[0], "source", None))):
                jump = float(np.quantile(self.cancelled().jump, 1 - self.alpha))
                found.append(TooManyAlarms(source, rounded_up(jump)))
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
            return Ring(distance, self._passes_without_rings())
        if derived.data.spiked:
            return Spots()
        if self.sinogram.variance is not None and derived.data.sharing:
            return WrongVariance("shared", self._passes_when_estimated())
        if self.sinogram.variance is not None and is_raised_throughout(air):
            return WrongVariance("too small", self._passes_when_estimated())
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
        if self.sinogram.leftover_rings is not None:  # that has been done
            return False
        try:
            return self._passes(remove_rings(self.sinogram))
        except InputError:
            return False

    def _passes_when_estimated(self) -> bool:
        def attempt() -> bool:
            given = self.sinogram
            try:
                return self._passes(corrected(given, given.data, None, given.leftover_rings, ""))
            except InputError:
                return False

        key = (self.window, self.alpha, self.min_jump)
        return Derived(self.sinogram).kept("estimable", key, attempt)

    def _passes(self, changed: Sinogram) -> bool:
        with collected():
            count = Count(changed, self.window, self.alpha, self.min_jump)
            return not count.air().fails and not count._side()
