"""The sentence for each fault: what the data shows, and the change that removed the misfit."""

from ..base.doubts import UNKNOWN, Doubt
from ..ct.missing_samples import WIDEST_STUCK_RUN
from .faults import (
    ConeAngle,
    ConstantStep,
    Drifted,
    Fault,
    Fringes,
    Hardened,
    Interlaced,
    MissingColumns,
    Moved,
    NoSinogram,
    Scrambled,
    ShortRange,
    Unexplained,
    WrongBeam,
    WrongCurvature,
)

_MISFIT = "The data does not fit the geometry:"
_ORDER = "The views are not in the order of their angles:"


def worded(fault: Fault) -> Doubt:
    """The fault as a doubt, with its cause."""
    return Doubt(*_cause_and_words(fault))


def _cause_and_words(fault: Fault) -> tuple[str, str]:
    match fault:
        case WrongBeam():
            return "angles" if fault.changes == ("range",) else "geometry", _beam(fault)
        case WrongCurvature(curved):
            shape = "curved" if curved else "flat"
            return "geometry", f"{_MISFIT} it fits a {shape} detector. Set curved={curved}."
        case ConstantStep(degrees, period, center):
            return "angles", (
                f"{_ORDER} they were taken in golden-angle steps. To mend it, pass angles of "
                f"k * {degrees:.7f} % {period} for view k, and set center to {center:.1f}."
            )
        case Interlaced(starts, center):
            return "angles", (
                f"{_ORDER} they were taken in {len(starts)} interlaced passes. To mend it, pass "
                f"angles that join angles[k::{len(starts)}] for k in {starts}, and set center to "
                f"{center:.1f}."
            )
        case Scrambled():
            return (
                "angles",
                f"{_ORDER} each is unlike the next. Look up the true angles, and pass angles.",
            )
        case ShortRange():
            return "angles", (
                f"{_MISFIT} views that should be mirror images are not. The range of angles is "
                "shorter than was given, unless the sample changed. Look up the true range, and "
                "pass angles."
            )
        case MissingColumns(column, count, center):
            return "detector", (
                f"The detector has a gap, as between two modules: {_columns(count)} missing before "
                f"column {column:.0f}. Sizes across it are too small. To mend it, insert that many "
                f"columns of NaN there, and set center to {center:.1f}."
            ) + " False lines will remain." * (round(count) > WIDEST_STUCK_RUN)
        case Moved(motion, repairable):
            remedy = ' Open it with read or a Stack, and the repair "motion".' * repairable
            return "motion", f"Something moved during the scan: {motion.description}.{remedy}"
        case Drifted(columns, view, strays):
            remedy = (
                f" Leave out views {strays[0]} to {strays[1]} with skip_views." if strays else ""
            )
            return "motion", (
                f"The sample or the axis drifted, or the rotation was uneven: the views are out of "
                f"line by up to {columns:.1f} columns, most at view {view}.{remedy}"
            )
        case Hardened(strength):
            return "beam hardening", (
                "Beam hardening makes uniform material look darker in the middle. "
                f"Use correct_beam_hardening with a strength of {strength:.2g}."
            )
        case Fringes(share):
            return "phase contrast", (
                "Edges have fringes, as from phase contrast or sharpening: beside the object the "
                f"attenuation is negative, by {share:.0%} of the rise at its rim. That displaces "
                "edges and adds false ones. Open projections whose phase has been retrieved."
            )
        case NoSinogram():
            return "not a sinogram", (
                "This is an image, such as a reconstructed slice, and not a sinogram: some of its "
                "rows miss the object, which no view can. Open the projections instead."
            )
        case ConeAngle():
            return "cone angle", (
                "The views of this slice disagree. In a cone beam, nearly flat surfaces above or "
                "below it cause that, and cast shadows on it. If the slice at the source's level "
                "fails too, its doubt names the cause."
            )
        case Unexplained():
            return UNKNOWN, (
                "The views contradict each other, and the cause is unknown. No other centre, beam, "
                "range or order of the angles explains it, nor does motion or a gap in the "
                "detector. Did the sample change during the scan?"
            )


def _columns(count: float) -> str:
    return f"{count:.0f} columns are" if round(count) > 1 else "1 column is"


def _beam(fault: WrongBeam) -> str:
    given, fit = fault.given, fault.fit
    found, remedies = [], []
    if "range" in fault.changes:
        factor = 180 / fit.half_turn
        found.append(
            f"a range of angles of about {fault.span * factor:.0f}°, not {fault.span:.0f}°"
        )
        remedies.append(f"multiply the angles by {factor:.3f}")
    if "fan" in fault.changes and fit.spread == -given.spread:
        found.append("the sense of rotation reversed")
        remedies.append("negate the angles")
    elif "fan" in fault.changes and fault.is_parallel:
        found.append("a parallel beam, not a fan")
        remedies.append("use ParallelBeam")
    elif "fan" in fault.changes:
        distance = float(f"{1 / abs(fit.spread):.3g}")
        found.append(f"a fan beam whose source is about {distance:g} columns from the detector")
        remedies.append("correct the distances" if given.spread else "use FanBeam")
        if fit.spread < 0:
            found[-1] += ", turning in the opposite sense"
            remedies.append("negate the angles")
    if "center" in fault.changes:
        found.append(f"the centre of rotation at {fit.center:.1f}, not {given.center:.1f}")
        remedies.append("set center")
    evidence = "the image is sharper" if fault.by_focus else "the views agree"
    return f"{_MISFIT} {evidence} with {' and '.join(found)}. To mend it, {' and '.join(remedies)}."
