"""From the stretches that were traced to whole curves, each believed or set aside."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from ..edges.point import may_be_streak
from ..noise.tested_data import TestedData
from .artefacts.judging import Artefacts
from .artefacts.silent_rings import silent_rings
from .curves import Curve, between_first_and_last, gathered, nearest, scattered
from .feature import Detection
from .joining.lines import split_off_lines
from .joining.linking import bridge, mend
from .joining.necks import bridge_necks
from .tracing.scale import Scale
from .tracing.selection import Selection
from .tracing.significance import Significance
from .tracing.spots import apart, is_outshone

_REPEAT = 1.5  # sigmas: closer than this, one window cannot tell two curves apart
_WHOLE = 15.0  # sigmas: a longer curve is no part of a spot's rim
_FADED = 0.6  # of a boundary's largest jump: its streaks have about half
_STEADY = 5  # points to either side, over which the noise in a normal averages out

Judged = list[tuple[Curve, str | None]]


def assemble(data: TestedData, seen: list[Scale], traced: Selection, search: Detection) -> Judged:
    """The curves that hold a significant point, each with its doubt."""

    def significant(curve: Curve) -> bool:
        return bool(curve.points["p_value"].min() < search.alpha)

    silent = silent_rings(
        seen[0], data.layout, Significance.of(seen[0], search.radii), search.alpha
    )
    if not any(map(significant, traced.curves + traced.cluttered + traced.spots)):
        return [(ring, "ring") for ring in silent]
    artefacts, aside = Artefacts(data, seen, traced), _Aside(significant)

    def on_ring(curve: Curve) -> Array:
        return artefacts.rings.on(curve, strong=not artefacts.is_faint(curve))

    cluttered = aside.points(traced.cluttered, "ring", on_ring)
    aside.curves(cluttered, lambda c: artefacts.of_stretch(c) or artefacts.of_clutter(c))
    curves = traced.curves
    if data.layout.limited:
        curves = aside.points(curves, "limited range", lambda curve: _faces_a_gap(curve, search))

    # Artefacts are taken out before gaps are bridged, or they would be joined to true curves. A
    # limited range closes nothing, so there each stretch is as whole as it will get.
    curves = aside.points(mend(curves), "ring", on_ring)
    known = [*filter(significant, curves), *aside.curves_of("ring")]
    aside.points(_away_from(silent, known), "ring", on_ring)
    artefacts.rings.learn(aside.curves_of("ring"))
    judge = artefacts.of_whole if data.layout.limited else artefacts.of_stretch
    curves = bridge(split_off_lines(bridge_necks(aside.curves(curves, judge))))
    curves = aside.points(list(filter(significant, curves)), "ring", on_ring)
    curves = aside.curves(list(filter(significant, curves)), artefacts.of_whole)

    others = [curve for curve, _ in aside.judged]
    whole = [c for c in curves if c.closed or c.polarity or c.length > _WHOLE * c.sigma]
    spots = aside.points(apart(traced.spots, curves + others, whole), "ring", on_ring)
    fragments = set(aside.curves_of("fragment"))
    around = gathered([curve for curve in others if curve not in fragments])
    spots = aside.curves(spots, artefacts.of_whole)
    curves += aside.curves(spots, lambda spot: "clutter" if is_outshone(spot, around) else None)
    # Cupping is concentric too, and in all views.
    doubted = [
        (curve, "shading" if doubt == "ring" and artefacts.is_cupping(curve) else doubt)
        for curve, doubt in aside.judged
    ]
    return _once([*((curve, None) for curve in curves), *doubted])


class _Aside:
    """Collects the artefacts that are significant. Each method returns what is left."""

    def __init__(self, significant: Callable[[Curve], bool]) -> None:
        self._significant = significant
        self.judged: Judged = []

    def curves_of(self, doubt: str) -> list[Curve]:
        return [curve for curve, reason in self.judged if reason == doubt]

    def curves(self, curves: list[Curve], judge: Callable[[Curve], str | None]) -> list[Curve]:
        pairs = [(curve, judge(curve)) for curve in curves]
        self.judged += [(c, doubt) for c, doubt in pairs if doubt and self._significant(c)]
        return [curve for curve, doubt in pairs if not doubt]

    def points(
        self, curves: list[Curve], doubt: str, chosen: Callable[[Curve], Array]
    ) -> list[Curve]:
        pairs = [(curve, chosen(curve)) for curve in curves]
        runs = (run for curve, points in pairs for run in curve.runs(points))
        self.judged += [(run, doubt) for run in runs if self._significant(run)]
        return [run for curve, points in pairs for run in curve.runs(~points)]


def _away_from(curves: list[Curve], others: list[Curve]) -> list[Curve]:
    """The curves that do not mostly run along the others."""
    points = gathered(curves)
    near = np.isfinite(nearest(points["at"], gathered(others)["at"], _REPEAT * points["sigma"])[0])
    pairs = zip(curves, scattered(near, curves), strict=True)
    return [curve for curve, along in pairs if curve.share(along) < 0.5]


def _once(judged: Judged) -> Judged:
    """Without the open curves that only repeat a part of a believed outline."""
    outlines = [c for c, doubt in judged if c.closed and not (doubt or c.polarity)]
    kept = set(_away_from([curve for curve, _ in judged], outlines))
    return [(curve, doubt) for curve, doubt in judged if curve.closed or curve in kept]


def _faces_a_gap(curve: Curve, search: Detection) -> Array:
    at, normal = curve.points["at"], curve.averaged(curve.points["normal"], _STEADY)
    # Towards the end of the range a boundary fades, and runs on as a streak.
    jump = curve.averaged(curve.points["jump"], _STEADY)
    faded = ~between_first_and_last(jump > _FADED * jump.max())
    return faded | may_be_streak(search, (at.imag, at.real), -np.degrees(np.angle(normal)))
