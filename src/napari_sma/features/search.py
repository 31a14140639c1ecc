"""`detect`: every curve in a slice that noise does not explain."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..ct.backproject import Progress
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.derived import Derived
from ..edges.doubts import doubts_about
from ..edges.field import testable_radius
from ..edges.point import may_be_streak
from ..edges.results import settings
from ..edges.scan import checked_mask, tested_pixels
from ..edges.shapes import Shape
from .artefacts import Artefacts
from .curves import Curve, gathered, nearest, scattered
from .describing import describe
from .echoes import without_echoes
from .feature import Detection
from .lines import split_off_lines
from .linking import bridge, mend
from .necks import bridge_necks
from .ridges import trace
from .scale import Scale
from .scale_space import FINEST, radii_for, scales
from .selection import Selection
from .significance import Significance
from .spots import apart, spots

_REPEAT = 1.5  # sigmas: closer than this, one window cannot tell two curves apart
_WHOLE = 15.0  # sigmas: a longer curve is no part of a spot's rim
_STEADY = 5  # points to either side, over which the noise in a normal averages out

Judged = list[tuple[Curve, str | None]]


def detect(
    sinogram: Sinogram,
    alpha: float = 0.05,
    mask: ArrayLike | Shape | None = None,
    *,
    progress: Progress | None = None,
) -> Detection:
    """Find the outlines, edges and lines in a slice, with nothing to tune.

    All radii are searched, and each curve is traced at the finest one that sees it well. Those
    that look like artefacts are set aside with their reason.

    Parameters
    ----------
    sinogram : Sinogram
    alpha : float
        The chance that noise alone gives any feature: every feature holds a point that is
        significant at this level over all places, directions and radii. It does not cover how far
        a true feature runs on, its kind, or artefacts. The intervals have the level 1 - alpha.
    mask : (n, n) array_like or Shape, optional
        Search only where it is not zero.
    progress : callable, optional
        As in `reconstruct`.
    """
    finest = Window(FINEST, smooth=True)
    common, derived = settings(sinogram, finest, alpha, 0.0), Derived(sinogram)
    chosen = checked_mask(mask, sinogram.size)
    tested_pixels(within(sinogram.size, testable_radius(sinogram, finest)), chosen)
    report = progress or (lambda done: None)
    radii = radii_for(derived.data.layout.field_radius)
    common["doubts"] = doubts_about(sinogram)
    nothing = Detection(
        features=(),
        artefacts=(),
        radii=radii,
        mask=None if chosen is None else read_only(chosen),
        **common,
    )

    with scales(derived, radii, chosen, lambda done: report(0.3 * done)) as seen:
        selection, kept = _stretches(seen, nothing, lambda done: report(0.3 + 0.5 * done))
    judged = _judged(derived, kept, selection, nothing)
    report(0.9)
    features = describe(sinogram, judged, nothing.alpha)
    report(1.0)
    return replace(
        nothing,
        features=tuple(feature for feature in features if not feature.doubt),
        artefacts=tuple(feature for feature in features if feature.doubt),
    )


def _stretches(
    seen: Iterable[Scale], search: Detection, progress: Progress
) -> tuple[Selection, list[Scale]]:
    """Trace each scale, less what the finer ones have explained."""
    selection, kept = Selection(search.alpha, search.size), []
    for index, scale in enumerate(seen):
        progress(1 - 0.6**index)  # the fine scales take the longest
        kept.append(scale)
        significance = Significance.of(scale, search.radii)
        rest = without_echoes(scale, selection.known)
        selection.add(trace(rest, significance, search.alpha))
        selection.spots += spots(rest, kept[max(0, index - 2)], significance, search.alpha)
    return selection, kept


def _judged(derived: Derived, seen: list[Scale], selection: Selection, search: Detection) -> Judged:
    """Whole curves that hold a significant point, each with its doubt."""

    def significant(curve: Curve) -> bool:
        return bool(curve.points["p_value"].min() < search.alpha)

    curves = selection.curves
    if not any(map(significant, curves + selection.cluttered + selection.spots)):
        return []
    artefacts = Artefacts(derived.data, seen, curves + selection.cluttered + selection.spots)
    judged: Judged = []

    def set_aside(curves: list[Curve], doubt: str, chosen: Callable[[Curve], Array]) -> list[Curve]:
        pairs = [(curve, chosen(curve)) for curve in curves]
        judged.extend((run, doubt) for curve, points in pairs for run in curve.runs(points))
        return [run for curve, points in pairs for run in curve.runs(~points)]

    cluttered = set_aside(selection.cluttered, "ring", artefacts.rings)
    judged += [
        (curve, artefacts.of_stretch(curve) or artefacts.of_clutter(curve)) for curve in cluttered
    ]
    if derived.data.layout.limited:
        curves = set_aside(curves, "limited range", lambda curve: _faces_a_gap(curve, search))
    # Artefacts are taken out before gaps are bridged, or they would be joined to true curves.
    curves = set_aside(mend(curves), "ring", artefacts.rings)
    # A limited range closes nothing, and leaves many streaks that would be bridged to.
    judge = artefacts.of_whole if derived.data.layout.limited else artefacts.of_stretch
    stretches = [(curve, judge(curve)) for curve in curves]
    judged += [(curve, doubt) for curve, doubt in stretches if doubt]
    edges = bridge_necks([curve for curve, doubt in stretches if not doubt])
    whole = bridge(split_off_lines(edges))
    judged += [(curve, artefacts.of_whole(curve)) for curve in whole if significant(curve)]
    judged = [(curve, doubt) for curve, doubt in judged if significant(curve)]
    whole = [
        c
        for c, doubt in judged
        if not doubt and (c.closed or c.polarity or c.length > _WHOLE * c.sigma)
    ]
    round_ones = apart(selection.spots, [curve for curve, _ in judged], whole)
    return _once(judged + [(spot, artefacts.of_whole(spot)) for spot in round_ones])


def _once(judged: Judged) -> Judged:
    """Without the open curves that only repeat a part of a believed outline."""
    outlines = gathered([c for c, doubt in judged if c.closed and not (doubt or c.polarity)])
    curves = [curve for curve, _ in judged]
    points = gathered(curves)
    near = nearest(points["at"], outlines["at"])[0] < _REPEAT * points["sigma"]
    pairs = zip(judged, scattered(near, curves), strict=True)
    return [(c, doubt) for (c, doubt), along in pairs if c.closed or c.share(along) < 0.5]


def _faces_a_gap(curve: Curve, search: Detection) -> Array:
    at, normal = curve.points["at"], curve.averaged(curve.points["normal"], _STEADY)
    return may_be_streak(search, (at.imag, at.real), -np.degrees(np.angle(normal)))
