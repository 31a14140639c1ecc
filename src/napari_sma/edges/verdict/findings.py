"""What counting false alarms can find, as values."""

from dataclasses import dataclass

from ...evidence.faults import Fault


@dataclass(frozen=True)
class Ring:
    """A ring `distance` pixels from the axis. If `removable`, `remove_rings` clears the air."""

    distance: float
    removable: bool


@dataclass(frozen=True)
class Truncation:
    """The rim of the field, where the object leaves it. If `sloped`, detrend clears the air."""

    sloped: bool


@dataclass(frozen=True)
class Spots:
    """Bright spots that were not repaired."""


@dataclass(frozen=True)
class WrongVariance:
    """A given variance that is "too small" or "too large", or denies "shared" noise.

    If `estimable`, the scan passes with estimated noise.
    """

    error: str
    estimable: bool


@dataclass(frozen=True)
class Streaks:
    """Streaks from strong edges, which too few views have seen."""


@dataclass(frozen=True)
class Suspect:
    """A slight fault of the data, whose mending clears the air."""

    fault: Fault


@dataclass(frozen=True)
class LeftByMotion:
    """The views have been lined up, which has not undone all of the motion."""


Source = Ring | Truncation | Spots | WrongVariance | Streaks | Suspect | LeftByMotion | None


@dataclass(frozen=True)
class FalseEdges:
    """Too many or too strong alarms in the air. A `min_jump` of `clearing_jump` leaves none."""

    rate: float
    strong_pixels: int
    source: Source
    clearing_jump: float


@dataclass(frozen=True)
class TooManyAlarms:
    """With the object cancelled. A `min_jump` of `clearing_jump` leaves no more than are due."""

    source: Source
    clearing_jump: float


@dataclass(frozen=True)
class TooFewAlarms:
    """With the object cancelled."""

    source: Source


@dataclass(frozen=True)
class Unchecked:
    """There are too few views to cancel the object, and there is no air."""


Finding = FalseEdges | TooManyAlarms | TooFewAlarms | Unchecked
