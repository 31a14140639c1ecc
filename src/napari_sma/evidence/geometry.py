"""Whether the data fits its geometry: the centre, the sense, the beam and the range of angles.

Real scans never agree with themselves perfectly, so a misfit alone proves little. The geometry is
in doubt if another one makes opposite rays agree far better, and the simplest such change is named.
Where only the ends of a scan meet, the rays are too few to decide alone: they propose, and the
image's focus chooses.
"""

import numpy as np

from ..ct.focus import Focus
from ..ct.geometry import FanBeam, source_distance
from ..ct.sinogram import Sinogram
from ..ct.trial_beam import Beam, in_order
from ..prepare.guessing.center import locate_axis
from .beam_search import alternatives, cautious, other_ranges
from .opposite_rays import Match, OppositeRays

_FEWEST = (24, 32)  # views and detectors. With fewer, the blur leaves nothing to compare
_BETTER = 1.5  # the factor by which another geometry must lower the misfit, besides chance
_AS_GOOD = 1.3  # a simpler change is named if its misfit is within this factor of the best
_LEFT_OF_GIVEN = 0.2  # or if it is down to the noise, and leaves no more of the given misfit
_FEWER = 8  # a fit that rests on so many times fewer comparisons than a good one does not count
_SAME = 0.3  # the misfit up to which views count as showing the same thing
_CLOSE = 0.01  # a misfit beyond the noise, as sharp real scans have with their right geometry
_SURELY_SAME = 0.05  # beyond the noise, where the given angles have no opposite rays
_SMALLEST_SHIFT = 0.2  # pixels between opposite views. Interpolation errs by about half of this
_EXPLAINED = 0.1  # a misfit beyond the noise, which scatter and a cone's slant can leave
_CHANGING = 0.25  # the share of the slopes that must change between views, as stripes do not
_SHORTEST = 80.0  # degrees. Over less, views mirror each other if the object is symmetric
_CORNERS_ONLY = 170.0  # degrees. Over less, a fan sees twice only the rays near the object's rim
# Degrees. Over less, edges are not held in place. Over more, enough lines are measured twice.
_FOCUS_SPANS = (135.0, 225.0)
_BY_FOCUS = ("center", "range", "parallel", "sense")  # not any fan: a round object focuses in some

# Less than these is within what two good estimates differ by, and left to the test of the air.
_CENTER = 1.25  # columns
_OTHER_ESTIMATE = 2.0  # columns, where `find_center` is the only witness
_RANGE = 0.02
_FAN = 1.0  # degrees, at the detector's end


def geometry_doubt(sinogram: Sinogram, hidden_noise: float = 1.0) -> str | None:
    """How the lines that were measured twice contradict the geometry, and the remedy. Or None.

    `hidden_noise` is the factor by which differences between views understate the noise.
    """
    if (rays := _rays_of(sinogram, hidden_noise)) is None:
        return None
    beam = _beam_of(sinogram)
    if (given := _as_given(rays, beam)) is None:
        fits = other_ranges(rays, beam, _SHORTEST - rays.step)
        cause = _hidden_half_turn(rays, beam, fits)
    elif _fits_well(rays, given):
        return None
    else:
        fits = alternatives(rays, beam)
        cause = _best_agreement(rays, given, fits)
    if words := _by_focus(sinogram, rays, fits, cause):
        return words
    if cause:
        fit = fits[cause]
        words = _in_words(cause, fit.beam, sinogram, rays)
        # Ends that never meet can be made to look alike, roughly, by a shift or a fan.
        rough = fit.misfit > _CLOSE + 2 * _BETTER * fit.noise and rays.span < 180
        if words and rough and "range" not in cause:
            words += " The fit is rough: too short a range of angles would look much the same."
        return words
    if given and given.misfit > _SAME + 2 * given.noise and rays.changing > _CHANGING:
        return (
            "The data does not fit the geometry: views that should be mirror images are not, at "
            "any centre or fan angle. Check the range of angles, and whether the object moved."
        )
    return None


def second_opinion(sinogram: Sinogram) -> str | None:
    """Slower witnesses, for a scan that has no `geometry_doubt`. They see through more noise."""
    rays, beam = _rays_of(sinogram), _beam_of(sinogram)
    if rays is None or (given := _as_given(rays, beam)) is None or given.misfit < _SURELY_SAME:
        return None
    if _can_focus(rays.span) and (words := _by_focus(sinogram, rays, alternatives(rays, beam))):
        return words
    center, uncertain = locate_axis(sinogram.data, sinogram.geometry)
    if uncertain or abs(center - beam.center) < _OTHER_ESTIMATE:
        return None
    found = rays.match(beam._replace(center=center))
    if found is None or found.misfit > min(given.misfit, 1 - _SAME):
        return None
    return _in_words("center", found.beam, sinogram, rays)


def _best_agreement(rays: OppositeRays, given: Match, fits: dict[str, Match]) -> str | None:
    """The simplest error whose mending makes opposite rays agree far better, and well."""
    fits = _well_founded(fits, given)
    lowest = min((cautious(fit) for fit in fits.values()), default=np.inf)
    better = (
        given.misfit > _BETTER * lowest and rays.pixels(given.misfit - lowest) > _SMALLEST_SHIFT
    )
    if not (better and lowest < _SAME):
        return None
    cause, fit = next(item for item in fits.items() if _suffices(item[1], lowest, given))
    return cause if fit.misfit < _EXPLAINED + _BETTER * fit.noise else None


def _by_focus(
    sinogram: Sinogram, rays: OppositeRays, fits: dict[str, Match], chosen: str | None = None
) -> str | None:
    """A single error that the rays allow, if mending it focuses better than their `chosen` one."""
    if chosen and fits[chosen].misfit < _BETTER * fits[chosen].noise:
        return None  # the rays leave nothing to explain
    given = _beam_of(sinogram)
    allowed = {
        cause: words
        for cause, fit in fits.items()
        if cause in _BY_FOCUS and cause != chosen and fit.misfit < _SAME
        if _can_focus(rays.span * 180 / fit.beam.half_turn)
        if (words := _in_words(cause, fit.beam, sinogram, rays, "the image is sharper"))
    }
    if not (allowed and _can_focus(rays.span)):
        return None
    focus = Focus(sinogram.data, sinogram.geometry)
    gain, cause = max((focus.gain(given, fits[cause].beam), cause) for cause in allowed)
    bar = max(0.0, focus.gain(given, fits[chosen].beam)) if chosen else 0.0
    return allowed[cause] if gain > bar + focus.margin else None


def _can_focus(span: float) -> bool:
    return _FOCUS_SPANS[0] < span < _FOCUS_SPANS[1]


def _rays_of(sinogram: Sinogram, hidden_noise: float = 1.0) -> OppositeRays | None:
    """None if the scan is too small, too short or too blank to contradict any geometry."""
    steps = np.diff(np.unique(in_order(sinogram.geometry.angles)[1]))
    if len(steps) + 1 < _FEWEST[0] or sinogram.data.shape[1] < _FEWEST[1]:
        return None
    if steps.sum() < _SHORTEST or np.quantile(steps, 0.9) > 360 / _FEWEST[0]:
        return None
    rays = OppositeRays(sinogram.data, sinogram.geometry, hidden_noise)
    return rays if rays.energy > 0 else None


def _beam_of(sinogram: Sinogram) -> Beam:
    return Beam(sinogram.center, 180.0, 1 / source_distance(sinogram.geometry))


def _as_given(rays: OppositeRays, beam: Beam) -> Match | None:
    return rays.match(beam) if rays.span > _CORNERS_ONLY else None


def _fits_well(rays: OppositeRays, given: Match) -> bool:
    """The usual case, settled without a search: a small misfit, and no less at any nearby beam."""
    if given.misfit < _BETTER * given.noise or rays.pixels(given.misfit) < _SMALLEST_SHIFT:
        return True
    if given.misfit > _EXPLAINED + _BETTER * given.noise:
        return False
    # A beam that is twice a tolerance away fits better if the truth is beyond that tolerance.
    tolerances = np.array([_CENTER, 180 * _RANGE, 2 * np.radians(_FAN) / rays.detectors])
    steps = np.vstack([np.diag(2 * tolerances), np.diag(-2 * tolerances)])
    nearby = (rays.match(Beam(*(given.beam + step))) for step in steps)
    return all(other is None or other.misfit > given.misfit for other in nearby)


def _well_founded(fits: dict[str, Match], given: Match) -> dict[str, Match]:
    """A few rays of a round object can agree under any geometry. A fit to many outweighs those."""
    good = [fit.count for fit in fits.values() if fit.misfit < _LEFT_OF_GIVEN * given.misfit]
    return {cause: fit for cause, fit in fits.items() if _FEWER * fit.count > max(good, default=0)}


def _suffices(fit: Match, lowest: float, given: Match) -> bool:
    """Whether a fit is as good as the best, or leaves little more than noise and little of all."""
    noise = _BETTER * max(fit.noise, _BETTER * given.noise)
    return fit.misfit <= max(_AS_GOOD * lowest, min(noise, lowest + _LEFT_OF_GIVEN * given.misfit))


def _hidden_half_turn(rays: OppositeRays, given: Beam, fits: dict[str, Match]) -> str | None:
    """By its angles the scan has no line twice. Does it end on the mirror image of its start?"""
    for cause, fit in fits.items():
        if fit.misfit > min(_SURELY_SAME + _BETTER * fit.noise, _SAME):
            continue
        # Any view of a round object mirrors any other. Its path must then bear the range out.
        if rays.asymmetry() > 2 * _BETTER * cautious(fit):
            return cause
        if cause == "range" and rays.path_error(given) > 3 * rays.path_error(fit.beam):
            return cause
    return None


def _in_words(
    cause: str,
    fit: Beam,
    sinogram: Sinogram,
    rays: OppositeRays,
    witness: str = "opposite rays agree",
) -> str | None:
    """The changes from the sinogram's geometry to `fit` that matter, or None."""
    given, geometry = _beam_of(sinogram), sinogram.geometry
    found, remedies = [], []
    if abs(180 / fit.half_turn - 1) > _RANGE:
        span = float(np.ptp(geometry.angles))
        found.append(
            f"a range of angles of about {span * 180 / fit.half_turn:.0f}°, not {span:.0f}°"
        )
        remedies.append("correct the angles")
    if np.degrees(abs(fit.spread - given.spread) * rays.detectors / 2) > _FAN:
        if cause == "parallel":
            found.append("a parallel beam, not a fan")
            remedies.append("use ParallelBeam")
        elif cause == "sense":
            found.append("the sense of rotation reversed")
            remedies.append("negate the angles")
        else:
            distance = float(f"{1 / abs(fit.spread):.2g}")
            found.append(f"a fan beam whose source is about {distance:g} columns from the detector")
            fan = isinstance(geometry, FanBeam)
            remedies.append("correct the distances" if fan else "use FanBeam")
            if fit.spread < 0:
                found[-1] += ", turning in the opposite sense"
                remedies.append("negate the angles")
    if abs(fit.center - given.center) > _CENTER:
        found.append(f"the centre of rotation at {fit.center:.1f}, not {given.center:.1f}")
        remedies.append("set center")
    if not found:
        return None
    return (
        f"The data does not fit the geometry: {witness} with {' and '.join(found)}. "
        f"To mend it, {' and '.join(remedies)}."
    )
