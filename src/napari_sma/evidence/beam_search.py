"""The geometries under which opposite rays agree best, one for each kind of error."""

import numpy as np
from scipy.optimize import minimize

from ..base.arrays import Array
from ..ct.trial_beam import Beam
from .opposite_rays import Match, OppositeRays

_NEARLY = 1.02  # a range that lacks so little of half a turn still closes
_WIDEST_FAN = 35.0  # degrees, at the detector's end


def alternatives(rays: OppositeRays, given: Beam) -> dict[str, Match]:
    """The best fit for each kind of error, from the simplest on. Most have their own centre."""
    widest = np.tan(np.radians(_WIDEST_FAN)) / (rays.detectors / 2)
    fans = [given._replace(spread=s) for s in np.linspace(-widest, widest, 51)]
    fits = {"center": _fit(rays, [given])}
    if given.spread:
        fits["sense"] = _fit(rays, [given._replace(spread=-given.spread)])
        fits["parallel"] = _fit(rays, [given._replace(spread=0.0)])
    fits |= other_ranges(rays, given)
    fits["fan"] = _fit(rays, fans, "spread")
    if start := fits.get("range and center"):
        both = [fan._replace(half_turn=start.beam.half_turn) for fan in fans]
        fits["range and fan"] = _fit(rays, both, "half_turn", "spread")
    return {cause: fit for cause, fit in fits.items() if fit}


def other_ranges(rays: OppositeRays, given: Beam, least: float = 40.0) -> dict[str, Match]:
    """For half turns from `least` on. The default covers two turns that are given as half."""
    most = min(rays.span + rays.step, 400.0)
    ranges = [given._replace(half_turn=turn) for turn in np.arange(most, least, -2 * rays.step)]
    # A round object fits many ranges if its centre may move too, so that comes second.
    fits = {
        "range": _fit_in_place(rays, ranges),
        "range and center": _fit(rays, ranges, "half_turn"),
    }
    # A fan's corners meet long before its half turn is over, but hold little more than an outline.
    # That is too little to tell one limited range from another.
    reached = rays.span * _NEARLY + rays.step
    longest = reached if reached < given.half_turn else np.inf
    return {cause: fit for cause, fit in fits.items() if fit and fit.beam.half_turn < longest}


def _fit(rays: OppositeRays, beams: list[Beam], *free: str) -> Match | None:
    """Search `beams`, and refine the centre and the `free` parameters of the best."""
    start = rays.search(beams)
    return start and _refined(rays, start, "center", *free)


def _fit_in_place(rays: OppositeRays, ranges: list[Beam]) -> Match | None:
    """The best range with the centre as it is."""
    fits = [fit for beam in ranges if (fit := rays.match(beam))]
    return (
        _refined(rays, min(fits, key=lambda fit: fit.cautious).beam, "half_turn") if fits else None
    )


def _refined(rays: OppositeRays, start: Beam, *free: str) -> Match | None:
    # Steps that each move the outer rays by about a blur.
    sizes = Beam(rays.blur / 2, rays.step, 2 * np.radians(rays.step) / rays.detectors)
    steps = np.diag(sizes)[[Beam._fields.index(name) for name in free]]

    def match(by: Array) -> Match | None:
        return rays.match(Beam(*(start + by @ steps).tolist()))

    def misfit(by: Array) -> float:
        return found.cautious if (found := match(by)) else 10.0

    simplex = np.vstack([np.zeros(len(free)), -0.5 * np.eye(len(free))])
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 1.0, "maxfev": 25 * len(free)}
    return match(minimize(misfit, simplex[0], method="Nelder-Mead", options=options).x)
