"""The layers of a scan that are drawn with strokes: features, arrows and thin edges."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...edges.glyphs import ARTEFACT, EDGE, FEATURE
from ...features.feature import Detection, Feature
from ..state.study import CROWDED, Study
from .pen import ON_TOP, STROKE, barbs
from .specs import (
    ARROWS,
    ARTEFACTS,
    FEATURES,
    THIN,
    THIN_NORMALS,
    Content,
    Spec,
    View,
    lifted,
    ndim_of,
    vectors,
)

# In pixels of the screen.
_SEGMENT = 3
_ARROW, _ARROW_SPACING = 17, 52
_FEWEST_CORNERS = 5  # so that the smallest pore is still a ring
_SPACING = 14  # between curves, on average, below which they hide the image
_ALWAYS = 50  # so many curves are drawn, however small the image is on screen


class Polylines:
    """Many curves in flat arrays, so that drawing them takes no loop."""

    def __init__(self, features: tuple[Feature, ...]) -> None:
        self.counts = np.array([len(feature.points) for feature in features], int)
        self.points = np.concatenate([np.empty((0, 2)), *(f.points for f in features)])
        self.closed = np.array([feature.kind == "outline" for feature in features], bool)
        self.firsts = np.cumsum(self.counts) - self.counts

    def legible(self, view: View) -> Array:
        """Which curves to draw: the longest, for as long as they leave the image in view."""
        firsts = self.points[self.firsts]
        seen = ((firsts >= view.low) & (firsts <= view.high)).all(axis=1)
        room = np.prod(np.subtract(view.high, view.low)) * view.zoom / _SPACING
        lengths = np.sort(self.counts[seen])[::-1]
        too_many = np.cumsum(lengths) > room
        too_many[:_ALWAYS] = False
        return np.asarray(self.counts > (lengths[too_many][0] if too_many.any() else 0))

    def segments(self, view: View, *, dashed: bool, every: bool) -> tuple[Array, Array]:
        """The starts and steps of those in view, no finer than the screen shows."""
        sides = self.counts - ~self.closed
        kept = np.minimum(sides, np.maximum(sides * view.zoom / _SEGMENT, _FEWEST_CORNERS))
        kept = kept.astype(int) * (every or self.legible(view))
        curve = np.repeat(np.arange(len(kept)), kept)
        place = np.arange(len(curve)) - (np.cumsum(kept) - kept)[curve]
        start, end = (
            self.points[self.firsts[curve] + at * sides[curve] // kept[curve] % self.counts[curve]]
            for at in (place, place + 1)
        )
        seen = ((start >= view.low) & (start <= view.high)).all(axis=1)
        if dashed:
            seen &= place % 3 < 2
        return start[seen], (end - start)[seen]


_POLYLINES: WeakKeyDictionary[Detection, dict[bool, Polylines]] = WeakKeyDictionary()


def _polylines(found: Detection, aside: bool) -> Polylines:
    if aside not in (kept := _POLYLINES.setdefault(found, {})):
        kept[aside] = Polylines(found.artefacts if aside else found.features)
    return kept[aside]


def leaves_out_curves(study: Study, view: View) -> bool:
    """Whether the features are too crowded for this view to show them all."""
    found = study.get("detection") if study.wanted.features and not study.scripted else None
    if not (found and study.source):
        return False
    return not _polylines(found, False).legible(view.widened(study.source.size)).all()


def curve_specs(study: Study, view: View) -> list[Spec]:
    """Those that are wanted, for the slice and the part of it in view."""
    assert study.source
    wanted, view, specs = study.wanted, view.widened(study.source.size), []

    def add(role: str, kind: str, content: "partial[Content]", layer: str = "vectors") -> None:
        result = study.get(kind)
        specs.append(Spec(role, layer, (result, study.index, view), content, result is not None))

    if wanted.thin:
        add(THIN, "thin", partial(_thin, study), "points")
        specs[-1] = specs[-1]._replace(basis=(study.get("thin"), study.index))
        add(THIN_NORMALS, "thin", partial(_normals, study, view))
    if wanted.edges and "arrows" in wanted.maps:
        add(ARROWS, "arrows", partial(_arrows, study, view))
    if wanted.features and wanted.artefacts:
        add(ARTEFACTS, "detection", partial(_features, study, view, aside=True))
    if wanted.features:
        add(FEATURES, "detection", partial(_features, study, view, aside=False))
    return specs


def _features(study: Study, view: View, *, aside: bool) -> Content:
    starts = steps = np.empty((0, 2))
    if detection := study.get("detection"):
        lines = _polylines(detection, aside)  # a script may read the layer, so it gets them all
        starts, steps = lines.segments(view, dashed=aside, every=study.scripted)
    crowded = detection and len(detection.features) > CROWDED
    colour = ARTEFACT if aside else FEATURE
    return _strokes(
        vectors(study, starts, steps), colour, (1.1 if crowded else 1.2 * STROKE) / view.zoom
    )


def _arrows(study: Study, view: View) -> Content:
    starts = steps = np.empty((0, 2))
    if sites := study.get("arrows"):
        chosen = sites.spaced(_ARROW_SPACING / view.zoom, np.array(view.low), np.array(view.high))
        starts, steps = sites.points[chosen], sites.directions[chosen] * _ARROW / view.zoom
        heads = barbs(steps, _ARROW / 3.5 / view.zoom)
        starts, steps = np.vstack([starts, *[starts + steps] * 2]), np.vstack([steps, *heads])
    return _strokes(vectors(study, starts, steps), EDGE, 1.2 / view.zoom)


def _thin(study: Study) -> Content:
    thin = study.get("thin")
    style = {"size": 0.9, "canvas_size_limits": (2, 4), "face_color": EDGE, "border_width": 0}
    points = lifted(study, np.empty((0, 2)) if thin is None else thin.position)
    live = {} if thin is None else {"features": thin.table()}
    return Content(points, style | {"ndim": ndim_of(study)}, live)


def _normals(study: Study, view: View) -> Content:
    starts = steps = np.empty((0, 2))
    # They are a pixel apart, and would merge into a band until the view is close.
    if (thin := study.get("thin")) is not None and view.zoom >= _SEGMENT:
        seen = ((thin.position >= view.low) & (thin.position <= view.high)).all(axis=1)
        starts, turn = thin.position[seen], np.radians(thin.angle[seen])
        steps = np.column_stack([-np.sin(turn), np.cos(turn)]) * _ARROW / 2 / view.zoom
    return _strokes(vectors(study, starts, steps), EDGE, 1 / view.zoom)


def _strokes(data: Array, colour: str, width: float) -> Content:
    style = {"vector_style": "line", "edge_color": colour, **ON_TOP}
    return Content(data, style, {"edge_width": width})
