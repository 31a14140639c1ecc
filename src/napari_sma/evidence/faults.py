"""The simple faults that can keep data from fitting any object, as values.

Each holds its fitted parameters, and those are its remedy: `mend` applies them to a small copy of
the scan, and the diagnosis names the fault only if that removes the misfit.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..ct.consistency import Binned
from ..ct.geometry import FanBeam, Geometry, ParallelBeam
from ..ct.trial_beam import Beam
from ..prepare.cleaning.motion import Motion

# Less is within what two good estimates differ by: in columns, as a share, and in degrees at the
# detector's end.
CENTER_TOLERANCE, _RANGE_TOLERANCE, _FAN_TOLERANCE = 1.25, 0.02, 1.0


class _Fault:
    @property
    def is_harmful(self) -> bool:
        """Whether it withdraws the guarantee on its own."""
        return True


@dataclass(frozen=True)
class WrongBeam(_Fault):
    """The centre, the range of angles, the sense or the fan are those of `fit`, not of `given`.

    The scan has so many `detectors`, and its given angles have this `span`.
    """

    given: Beam
    fit: Beam
    detectors: int
    span: float
    by_focus: bool = False

    @property
    def is_harmful(self) -> bool:
        return max(self._errors.values()) > 1

    @property
    def changes(self) -> tuple[str, ...]:
        """Which of "range", "fan" and "center" are off by their tolerance, or else the most."""
        least = min(1.0, max(self._errors.values()))
        return tuple(name for name, error in self._errors.items() if error >= least)

    @property
    def is_parallel(self) -> bool:
        """Whether the fitted fan is too narrow to tell."""
        return self._fan(self.fit.spread) < _FAN_TOLERANCE / 4

    @property
    def _errors(self) -> dict[str, float]:
        return {
            "range": abs(180 / self.fit.half_turn - 1) / _RANGE_TOLERANCE,
            "fan": self._fan(self.fit.spread - self.given.spread) / _FAN_TOLERANCE,
            "center": abs(self.fit.center - self.given.center) / CENTER_TOLERANCE,
        }

    def _fan(self, spread: float) -> float:
        return float(np.degrees(abs(spread) * self.detectors / 2))

    def geometry(self, given: Geometry) -> Geometry:
        """`given` with the fitted beam."""
        angles = given.angles * 180 / self.fit.half_turn * (-1 if self.fit.spread < 0 else 1)
        if abs(self.fit.spread) == self.given.spread:
            return replace(given, angles=angles, center=self.fit.center)
        pixel = given.image_pixel_size
        if self.is_parallel:
            return ParallelBeam(angles, self.fit.center, pixel)
        distance = pixel / abs(self.fit.spread)
        return FanBeam(angles, distance, distance, self.fit.center, pixel)

    def mend(self, scan: Binned) -> Binned:
        """The scan with the fitted beam."""
        return replace(scan, geometry=self.geometry(scan.geometry))


@dataclass(frozen=True)
class WrongCurvature(_Fault):
    """The detector is `curved`, or is not, against what the geometry says."""

    curved: bool

    def mend(self, scan: Binned) -> Binned:
        """The scan with that detector."""
        assert isinstance(scan.geometry, FanBeam)
        return replace(scan, geometry=replace(scan.geometry, curved=self.curved))


@dataclass(frozen=True)
class ConstantStep(_Fault):
    """The views were taken in steps of `degrees`, which start again at the `period`."""

    degrees: float
    period: int
    center: float

    def angles(self, given: Array) -> Array:
        """The true angle of each view."""
        return np.arange(len(given)) * self.degrees % self.period


@dataclass(frozen=True)
class Interlaced(_Fault):
    """The views were taken in several passes. Each took every n-th angle, from its own `starts`."""

    starts: tuple[int, ...]
    center: float

    def angles(self, given: Array) -> Array:
        """The true angle of each view."""
        return np.concatenate([given[start :: len(self.starts)] for start in self.starts])


@dataclass(frozen=True)
class MissingColumns(_Fault):
    """The detector has a gap of `count` columns before `column`. `center` counts them too."""

    column: float
    count: float
    center: float

    def mend(self, scan: Binned) -> Binned:
        """The scan with the columns after the gap in their true places."""
        width = scan.columns[1] - scan.columns[0]
        after = np.clip((scan.columns - self.column + 0.5) / width + 0.5, 0, 1)
        geometry = replace(scan.geometry, center=self.center)
        return Binned(scan.views, scan.columns + self.count * after, geometry)


@dataclass(frozen=True)
class Moved(_Fault):
    """The views jitter or slip. If `repairable`, the repair "motion" would line them up."""

    motion: Motion
    repairable: bool

    @property
    def is_harmful(self) -> bool:
        return self.motion.is_harmful


@dataclass(frozen=True)
class Drifted(_Fault):
    """The views are shifted smoothly, by up to `columns` at `view`.

    If the scan fits without a short run of views, `strays` are its first and last.
    """

    columns: float
    view: int
    strays: tuple[int, int] | None


@dataclass(frozen=True)
class Hardened(_Fault):
    """The line integrals grow more slowly than the paths. Alone, that withdraws no guarantee."""

    strength: float

    @property
    def is_harmful(self) -> bool:
        return False


@dataclass(frozen=True)
class Scrambled(_Fault):
    """The views are not in the order of their angles, and in none of the usual ones."""


@dataclass(frozen=True)
class ShortRange(_Fault):
    """The views fit an object only if they cover less than their angles say."""


@dataclass(frozen=True)
class Fringes(_Fault):
    """The rays beside the object are brighter than air, by `share` of the rise at its rim."""

    share: float


@dataclass(frozen=True)
class NoSinogram(_Fault):
    """The rows hold very different amounts of matter, and fit no object."""


@dataclass(frozen=True)
class ConeAngle(_Fault):
    """A slice that was rebinned from a cone beam fits no object, as happens near flat surfaces."""


@dataclass(frozen=True)
class Unexplained(_Fault):
    """The data fits no object, and none of the faults explains that."""


Fault = (
    WrongBeam
    | WrongCurvature
    | ConstantStep
    | Interlaced
    | MissingColumns
    | Moved
    | Drifted
    | Hardened
    | Scrambled
    | ShortRange
    | Fringes
    | NoSinogram
    | ConeAngle
    | Unexplained
)
