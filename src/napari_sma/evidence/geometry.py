"""Whether the data fits its geometry: the centre, the sense, the beam and the range of angles.

Real scans never agree with themselves perfectly, so a misfit alone proves little. The geometry is
in doubt if another one makes opposite rays agree far better, and the simplest such change is named.
"""

import numpy as np
from scipy.optimize import minimize

from ..base.arrays import Array
from ..ct.geometry import FanBeam, Geometry, source_distance
from ..ct.sinogram import Sinogram
from ..prepare.guessing.center import locate_axis
from .opposite_rays import Beam, Match, OppositeRays, in_order

_FEWEST = (24, 32)  # views and detectors. With fewer, the blur leaves nothing to compare
_BETTER = 1.5  # the factor by which another geometry must lower the misfit, besides chance
_CHANCE = 4.0  # over the root of the comparisons: how far a search lowers a misfit by luck
_AS_GOOD = 1.3  # a simpler change is named if its misfit is within this factor of the best
_LEFT_OF_GIVEN = 0.2  # or if it is down to the noise, and leaves no more of the given misfit
_FEWER = 8  # a fit that rests on so many times fewer comparisons than a good one does not count
_SAME = 0.3  # the misfit up to which views count as showing the same thing
_CLOSE = 0.01  # a misfit beyond the noise, as sharp real scans have with their right geometry
_SURELY_SAME = (
    0.05  # beyond the noise, where the given angles have no opposite rays to compare with
)
_SMALLEST_SHIFT = 0.2  # pixels between opposite views. Interpolation errs by about half of this
_EXPLAINED = 0.1  # a misfit beyond the noise, which scatter and a cone's slant can leave
_CHANGING = 0.25  # the share of the slopes that must change between views, as stripes do not
_SHORTEST = 80.0  # degrees. Over less, views mirror each other if the object is symmetric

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
    beam, geometry = _beam_of(sinogram), sinogram.geometry
    if (given := rays.match(beam)) is None:
        return _hidden_half_turn(rays, beam, geometry)
    if _fits_well(rays, given):
        return None

    fits = _well_founded(_alternatives(rays, beam), given)
    lowest = min((_cautious(fit) for fit in fits.values()), default=np.inf)
    better = (
        given.misfit > _BETTER * lowest and rays.pixels(given.misfit - lowest) > _SMALLEST_SHIFT
    )
    if better and lowest < _SAME:
        cause, fit = next(item for item in fits.items() if _suffices(item[1], lowest, given))
        if fit.misfit < _EXPLAINED + _BETTER * fit.noise:
            words = _in_words(cause, fit.beam, beam, rays, geometry)
            # Ends that never meet can be made to look alike, roughly, by a shift or a fan.
            rough = fit.misfit > _CLOSE + 2 * _BETTER * fit.noise and rays.span < 180
            if words and rough and "range" not in cause:
                words += " The fit is rough: too short a range of angles would look much the same."
            return words
    if given.misfit > _SAME + 2 * given.noise and rays.changing > _CHANGING:
        return (
            "The data does not fit the geometry: views that should be mirror images are not, at "
            "any centre or fan angle. Check the range of angles, and whether the object moved."
        )
    return None


def center_doubt(sinogram: Sinogram) -> str | None:
    """A second opinion from `find_center`, which is slower and sees through more noise."""
    rays, beam = _rays_of(sinogram), _beam_of(sinogram)
    if rays is None or (given := rays.match(beam)) is None or given.misfit < _SURELY_SAME:
        return None
    center, uncertain = locate_axis(sinogram.data, sinogram.geometry)
    if uncertain or abs(center - beam.center) < _OTHER_ESTIMATE:
        return None
    found = rays.match(beam._replace(center=center))
    if found is None or found.misfit > min(given.misfit, 1 - _SAME):
        return None
    return _in_words("center", found.beam, beam, rays, sinogram.geometry)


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


def _cautious(fit: Match) -> float:
    return float(fit.misfit * (1 + _CHANCE / np.sqrt(fit.count)))


def _well_founded(fits: dict[str, Match], given: Match) -> dict[str, Match]:
    """A few rays of a round object can agree under any geometry. A fit to many outweighs those."""
    good = [fit.count for fit in fits.values() if fit.misfit < _LEFT_OF_GIVEN * given.misfit]
    return {cause: fit for cause, fit in fits.items() if _FEWER * fit.count > max(good, default=0)}


def _suffices(fit: Match, lowest: float, given: Match) -> bool:
    """Whether a fit is as good as the best, or leaves little more than noise and little of all."""
    noise = _BETTER * max(fit.noise, _BETTER * given.noise)
    return fit.misfit <= max(_AS_GOOD * lowest, min(noise, lowest + _LEFT_OF_GIVEN * given.misfit))


def _alternatives(rays: OppositeRays, given: Beam) -> dict[str, Match]:
    """The best fit for each kind of error, from the simplest on. Most have their own centre."""
    widest = np.tan(np.radians(35)) / (rays.detectors / 2)
    fans = [given._replace(spread=s) for s in np.linspace(-widest, widest, 51)]
    fits = {"center": _fit(rays, [given])}
    if given.spread:
        fits["sense"] = _fit(rays, [given._replace(spread=-given.spread)])
        fits["parallel"] = _fit(rays, [given._replace(spread=0.0)])
    # A round object fits many ranges if its centre may move too, so that comes second.
    ranges = _ranges(rays, given)
    fits["range"] = _fit_in_place(rays, ranges)
    fits["range and center"] = _fit(rays, ranges, "half_turn")
    fits["fan"] = _fit(rays, fans, "spread")
    if start := fits["range and center"]:
        both = [fan._replace(half_turn=start.beam.half_turn) for fan in fans]
        fits["range and fan"] = _fit(rays, both, "half_turn", "spread")
    return {cause: fit for cause, fit in fits.items() if fit}


def _ranges(rays: OppositeRays, given: Beam, least: float = 40.0) -> list[Beam]:
    """Half turns from `least` on. The default covers a scan of two turns that is given as half."""
    most = min(rays.span + rays.step, 400.0)
    return [given._replace(half_turn=turn) for turn in np.arange(most, least, -2 * rays.step)]


def _fit(rays: OppositeRays, beams: list[Beam], *free: str) -> Match | None:
    """Search `beams`, and refine the centre and the `free` parameters of the best."""
    start = rays.search(beams)
    return start and _refined(rays, start, "center", *free)


def _fit_in_place(rays: OppositeRays, ranges: list[Beam]) -> Match | None:
    """The best range with the centre as it is."""
    fits = [fit for beam in ranges if (fit := rays.match(beam))]
    return _refined(rays, min(fits, key=_cautious).beam, "half_turn") if fits else None


def _refined(rays: OppositeRays, start: Beam, *free: str) -> Match | None:
    # Steps that each move the outer rays by about a blur.
    sizes = Beam(rays.blur / 2, rays.step, 2 * np.radians(rays.step) / rays.detectors)
    steps = np.diag(sizes)[[Beam._fields.index(name) for name in free]]

    def match(by: Array) -> Match | None:
        return rays.match(Beam(*(start + by @ steps).tolist()))

    def misfit(by: Array) -> float:
        return _cautious(found) if (found := match(by)) else 10.0

    simplex = np.vstack([np.zeros(len(free)), -0.5 * np.eye(len(free))])
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 1.0, "maxfev": 25 * len(free)}
    return match(minimize(misfit, simplex[0], method="Nelder-Mead", options=options).x)


def _hidden_half_turn(rays: OppositeRays, given: Beam, geometry: Geometry) -> str | None:
    """By its angles the scan has no line twice. Does it end on the mirror image of its start?"""
    ranges = _ranges(rays, given, _SHORTEST - rays.step)
    in_place = _fit_in_place(rays, ranges)
    for fit in (in_place, _fit(rays, ranges, "half_turn")):
        if fit is None or fit.misfit > min(_SURELY_SAME + _BETTER * fit.noise, _SAME):
            continue
        # Any view of a round object mirrors any other. Its path must then bear the range out.
        lopsided = rays.asymmetry() > 2 * _BETTER * _cautious(fit)
        if lopsided or (fit is in_place and rays.path_error(given) > 3 * rays.path_error(fit.beam)):
            return _in_words("range", fit.beam, given, rays, geometry)
    return None


def _in_words(
    cause: str, fit: Beam, given: Beam, rays: OppositeRays, geometry: Geometry
) -> str | None:
    """The changes from `given` to `fit` that matter, or None."""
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
        f"The data does not fit the geometry: opposite rays agree with {' and '.join(found)}. "
        f"To mend it, {' and '.join(remedies)}."
    )
