"""The sentences for what counting false alarms has found."""

from ...base.doubts import UNKNOWN, Doubt
from ...evidence import wording
from .air_alarms import LEVEL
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

_CAUSES = {
    Ring: "rings",
    Truncation: "truncation",
    Spots: "bright spots",
    WrongVariance: "noise",
    Streaks: "few views",
    LeftByMotion: "motion",
}
_VARIANCE = {
    "too small": "is too small for this scan, and covers no correlated noise or streaks",
    "too large": "is too large",
    "shared": "takes the views as independent, but neighbouring views share noise",
}


def worded(finding: Finding) -> Doubt:
    """What was found, its source if that has left a mark, and the remedies that work."""
    match finding:
        case FalseEdges(rate, strong, source, jump):
            found = f"The air holds false edges: the {LEVEL:.0%} test marks {rate:.1%} of it"
            if strong:
                found += f", and a scan of it marks {strong:,} pixel{'s' * (strong > 1)}"
            return Doubt(_cause(source, UNKNOWN), f"{found}. {_source(source)} {_hiding(jump)}")
        case TooManyAlarms(source, jump):
            found = "P-values are too small: there are too many alarms with the object cancelled."
            return Doubt(_cause(source, "noise"), f"{found} {_source(source)} {_hiding(jump)}")
        case TooFewAlarms(WrongVariance() as source):
            return Doubt("noise", f"P-values are safe, but too large. {_source(source)}")
        case TooFewAlarms(source):
            why = "edges inflate the noise estimate" if source else "the noise is overestimated"
            return Doubt("noise", f"P-values are safe, but too large: {why}.")
        case Unchecked():
            return Doubt("few views", "There are too few views, and no air, to check the p-values.")


def _cause(source: Source, otherwise: str) -> str:
    if isinstance(source, Suspect):
        return wording.worded(source.fault).cause
    return _CAUSES[type(source)] if source else otherwise


def _hiding(jump: float) -> str:
    return f"To test only for larger jumps, set min_jump to {jump:.2g}."


def _source(source: Source) -> str:
    match source:
        case Ring(distance, removable):
            return (
                f"A ring {distance:.0f} pixels from the axis holds most of the strong ones: a "
                f"detector column is off.{' Use remove_rings.' * removable}"
            )
        case Truncation(sloped):
            return (
                "Most of the strong ones lie at the rim of the field, which is bright because the "
                f"object reaches past the detector.{' Use detrend.' * sloped}"
            )
        case Spots():
            return (
                "Single samples are far out of line, as from bright spots that were not repaired."
            )
        case WrongVariance(error, estimable):
            remedy = " Leave it out, so that the noise is estimated from the data." * estimable
            return f"The given variance {_VARIANCE[error]}.{remedy}"
        case Streaks():
            return "Strong edges draw streaks, as there are too few views for so little noise."
        case Suspect(fault):
            return wording.worded(fault).text
        case LeftByMotion():
            return "The sample moved, and lining up the views has not undone all of that."
        case None:
            return "The cause is unknown."
