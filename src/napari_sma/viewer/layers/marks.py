"""The layers of the tests and measurements: arrows, ellipses, drawn shapes and captions."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...base.cache import Cache
from ...edges.glyphs import NEUTRAL, SIZE, Glyph, Test, glyph
from ...edges.shapes import Shape
from ...export.summary import diameter_text
from ...export.tables import TEST_COLUMNS, describe
from ...features.feature import Feature
from ...measuring.span import Span
from ..state.cards import colour_of, numbers, to_edit
from ..state.marks import Mark
from ..state.study import Study
from .pen import ON_TOP, STROKE, Caption, Pen, barbs, caption_texts, circle, rgba
from .shapes import drawn_shapes, glyph_shapes
from .specs import (
    CAPTIONS,
    ELLIPSES,
    POINTS,
    REGION_STROKES,
    REGIONS,
    TEST_ARROWS,
    TEST_STROKES,
    Content,
    Spec,
    View,
    lifted,
    ndim_of,
    vectors,
)

# In pixels of the screen. An arrow near the canvas' border shrinks in steps, to stay in view.
_ARROWS = (72, 56, 40, 24)
_TICK, _HEAD = 6, 9
_UP = np.array([-1.0, 0.0])
_POINT_COLUMNS = [name for name in TEST_COLUMNS if name not in ("kind", "pixels", "jump_sd")][:-2]
# What takes time about a test is kept with it, so that a click does not redraw the earlier ones.
_KEPT: WeakKeyDictionary[Test, Cache] = WeakKeyDictionary()

T = TypeVar("T")


class _Item(NamedTuple):
    """A mark as it is to be drawn. `length` is that of its arrow, in image pixels."""

    mark: Mark
    slice: int
    shape: Shape | None
    outcome: Test | Span | None
    number: str
    bold: bool
    length: float


def mark_specs(study: Study, view: View, title: str, *, ready: bool) -> list[Spec]:
    """The layers that have something to show. With `ready`, the two that draw a click are there."""
    assert study.recipes and study.source
    items, labels = [], numbers(study)
    for mark, index in study.recipes.indices.items():
        outcome, shape = study.get(mark.kind, mark), mark.shape_in(study.source)
        length = _kept(outcome, _fitted, view) if isinstance(outcome, Test) else 0
        items.append(
            _Item(mark, index, shape, outcome, labels[mark], mark is study.selected, length)
        )
    here = [item for item in items if item.slice == study.index]
    tests = [item._replace(bold=False) for item in items if isinstance(item.outcome, Test)]
    points = [i._replace(bold=False, length=0) for i in items if i.mark.kind == "point"]
    drawn = [item._replace(length=0) for item in here if item.mark.kind != "point"]
    features, zoom, index = to_edit(study), view.zoom, study.index
    feature = features[0] if len(features) == 1 else None
    wall = study.selected if isinstance(study.selected, Span) else None

    tested, captions = (
        [item for item in here if item.length],
        _captions(study, view, here, feature, title),
    )
    if wall and wall.ends:
        ends = np.array(wall.ends)
        place = ends.mean(axis=0) + _beside(ends) * 2 * _TICK / zoom
        captions.append(Caption.beside(place, _beside(ends), view, f"Wall {wall.label}", SIZE))
    texts = [(caption.text, *caption.middle, caption.across) for caption in captions]

    def spec(role: str, kind: str, content: Callable[[], Content], *basis: Any) -> Spec:
        needed = any(basis) or (ready and role in (TEST_STROKES, CAPTIONS))
        return Spec(role, kind, (*basis, index, kind == "vectors" and zoom), content, needed)

    ellipses = partial(_ellipses, study, zoom, tested, features, wall, captions)
    return [
        *(_shape_specs(study, items) if study.scripted else ()),
        spec(REGION_STROKES, "vectors", partial(_regions, study, zoom, drawn), drawn, study.draft),
        spec(TEST_STROKES, "vectors", ellipses, here, features, texts),
        spec(TEST_ARROWS, "vectors", partial(_arrows, study, zoom, tests), tests),
        spec(POINTS, "points", partial(_points, study, points), points),
        spec(CAPTIONS, "points", partial(caption_texts, study, captions), texts),
    ]


def _shape_specs(study: Study, items: list[_Item]) -> list[Spec]:
    drawn = [(i.slice, i.shape) for i in items if i.shape and i.mark.kind != "point"]
    tests = [(i.slice, i.outcome, i.length) for i in items if isinstance(i.outcome, Test)]

    def ellipses() -> Content:
        return glyph_shapes(study, [(index, _glyph(t), length) for index, t, length in tests])

    return [
        Spec(REGIONS, "shapes", drawn, partial(drawn_shapes, study, drawn), bool(drawn)),
        Spec(ELLIPSES, "shapes", tests, ellipses, bool(tests)),
    ]


def _kept(test: Any, make: Callable[..., T], *arguments: Hashable) -> T:
    """``make(test, *arguments)``, computed again only when the arguments have changed."""
    if test not in _KEPT:
        _KEPT[test] = Cache()
    return _KEPT[test].get(make.__name__, arguments, lambda: make(test, *arguments), 1)


def _glyph(test: Any) -> Glyph:
    """With an arrow of length 1."""
    return _kept(test, glyph, 1.0)


def _numbers(test: Test) -> dict[str, Any]:
    row = describe(test)
    return row | {"p_value": max(row["p_value"], np.finfo(float).tiny)}  # which is never exactly 0


def _fitted(test: Test, view: View) -> float:
    unit = _glyph(test)
    corners = np.array(unit.shapes["confidence"].vertices) - unit.foot
    for length in _ARROWS:
        reached = unit.foot + corners * length / view.zoom
        if ((reached >= view.low) & (reached <= view.high)).all():
            return length / view.zoom
    in_view = ((unit.foot >= view.low) & (unit.foot <= view.high)).all()
    return _ARROWS[-1 if in_view else 0] / view.zoom


def _outline(shape: Shape, zoom: float) -> Array:
    corners = np.array(shape.vertices)
    if shape.kind != "ellipse":
        return corners
    return circle(corners.mean(axis=0), (corners[[1, 3]] - corners[0]) / 2, zoom)


def _ellipses(
    study: Study,
    zoom: float,
    items: list[_Item],
    features: tuple[Feature, ...],
    wall: Span | None,
    captions: list[Caption],
) -> Content:
    pen = Pen(zoom)
    if wall and wall.ends:
        _dimension(pen, np.array(wall.ends), SIZE, bold=True)
    for feature in features:
        pen.curve(feature.points, colour_of(feature), closed=feature.kind == "outline", bold=True)
    for item in sorted(items, key=lambda item: item.bold):
        pen.repeat(_kept(item.outcome, _strokes, zoom, item.length, item.bold))
    for caption in captions:
        caption.draw(pen)
    return pen.content(study)


def _strokes(test: Test, zoom: float, length: float, bold: bool) -> Array:
    pen, unit = Pen(zoom), _glyph(test)
    for meaning, shape in unit.shapes.items():
        scale = 1 if meaning == "window" else length
        points = unit.foot + scale * (_outline(shape, zoom * scale) - unit.foot)
        if meaning in ("direction", "min_jump"):
            pen.segments(points, np.roll(points, -1, axis=0) - points, unit.colour + "80")
        elif meaning == "window":
            pen.curve(points, unit.colour, dashed=True)
        else:
            pen.curve(points, unit.colour, bold=bold)
    arrow = unit.arrow * length
    tip, head = unit.foot + arrow, barbs(arrow, min(_HEAD / zoom, np.hypot(*arrow) / 2))
    for stroke in ([unit.foot, tip], [tip + head[0], tip, tip + head[1]]):
        pen.curve(np.array(stroke), unit.colour, closed=False, bold=bold)
    return pen.strokes()


def _arrows(study: Study, zoom: float, items: list[_Item]) -> Content:
    units = [_glyph(item.outcome) for item in items]
    steps = np.array([unit.arrow * item.length for unit, item in zip(units, items, strict=True)])
    data = vectors(study, np.array([u.foot for u in units]), steps, [i.slice for i in items])
    features = _features(items, list(TEST_COLUMNS))
    features["pixels_per_jump"] = [u.scale * i.length for u, i in zip(units, items, strict=True)]
    live: dict[str, Any] = {"edge_width": STROKE / zoom, "features": features}
    if items:
        live["edge_color"] = np.array([rgba(unit.colour) for unit in units])
    return Content(data, {"vector_style": "arrow", **ON_TOP}, live)


def _points(study: Study, items: list[_Item]) -> Content:
    places = np.array([item.shape.vertices[0] for item in items if item.shape])
    style = {"size": 1, "canvas_size_limits": (3, 3), "border_width": 0, "ndim": ndim_of(study)}
    live: dict[str, Any] = {"features": _features(items, _POINT_COLUMNS)}
    if items:
        live["face_color"] = np.array([rgba(colour_of(item.outcome)) for item in items])
    return Content(lifted(study, places, [item.slice for item in items]), style | ON_TOP, live)


def _features(items: list[_Item], columns: list[str]) -> dict[str, Any]:
    rows = [_kept(i.outcome, _numbers) if i.outcome else {"is_edge": False} for i in items]
    return {name: [row.get(name, np.nan) for row in rows] for name in columns}


def _regions(study: Study, zoom: float, items: list[_Item]) -> Content:
    pen, draft = Pen(zoom), study.draft
    for item in items:
        colour, span = colour_of(item.outcome), item.outcome
        if item.shape and isinstance(span, Span) and span.ends:
            pen.curve(np.array(item.shape.vertices), NEUTRAL, closed=False)
            _dimension(pen, np.array(span.ends), colour, bold=item.bold)
        elif item.shape:
            closed = item.shape.kind != "line"
            pen.curve(_outline(item.shape, zoom), colour, closed=closed, bold=item.bold)
    if draft:
        pen.curve(_outline(draft, zoom), NEUTRAL, closed=draft.kind != "line")
    return pen.content(study)


def _dimension(pen: Pen, ends: Array, colour: str, *, bold: bool) -> None:
    """A length, with a tick across each end."""
    pen.curve(ends, colour, closed=False, bold=bold)
    tick = _beside(ends) * _TICK / pen.zoom
    for end in ends:
        pen.curve(np.array([end - tick, end + tick]), colour, closed=False)


def _captions(
    study: Study, view: View, items: list[_Item], feature: Feature | None, title: str
) -> list[Caption]:
    captions, zoom = [], view.zoom
    if title and study.source:
        top = np.array([0, study.source.size / 2])
        captions.append(Caption.beside(top, _UP, view, title, "#DDDDDD"))
    tops = []  # of the selected test, which a diameter must not cover
    for item in items:
        span = item.outcome
        text = f"{item.number}: {span.label}" if isinstance(span, Span) else item.number
        place = _caption_place(item, zoom)
        captions.append(Caption.beside(*place, view, text, colour_of(item.outcome), item.bold))
        if item.bold and item.length:
            unit = _glyph(item.outcome)
            ellipse = unit.shapes["confidence"].outline()[:, 0].min() - unit.foot[0]
            tops += [unit.foot[0] + item.length * ellipse, captions[-1].middle[0] - _HEAD / zoom]
    if feature and (diameter := diameter_text(feature, study.get("detection"))):
        top = np.array([min([feature.points[:, 0].min(), *tops]), feature.points[:, 1].mean()])
        captions.insert(0, Caption.beside(top, _UP, view, f"Ø {diameter}", SIZE))
    return captions


def _caption_place(item: _Item, zoom: float) -> tuple[Array, Array]:
    """A point and the way from it, so that the caption covers neither window nor ellipse."""
    if item.shape and item.shape.kind == "line":
        ends = np.array(item.shape.vertices)
        if item.mark.measures:
            return ends.mean(axis=0) + _beside(ends) * _TICK / zoom, _beside(ends)
        return ends[0], _unit(ends[0] - ends[1])
    if item.shape and (item.mark.kind == "region" or not item.length):
        outline = _outline(item.shape, zoom)
        return outline[np.argmin(outline @ (1, 0.01))], _UP
    if not isinstance(item.outcome, Test):
        assert item.mark.mask is not None
        return np.argwhere(item.mark.mask)[0], _UP
    return _kept(item.outcome, _behind_arrow, item.length)


def _behind_arrow(test: Test, length: float) -> tuple[Array, Array]:
    unit = _glyph(test)
    away = -_unit(unit.arrow)
    ellipse = (_outline(unit.shapes["confidence"], _ARROWS[0]) - unit.foot) @ away
    return unit.foot + away * max(test.radius, length * ellipse.max()), away


def _beside(ends: Array) -> Array:
    """The normal of a line that points up."""
    normal = _unit((ends[1] - ends[0])[::-1] * (1, -1))
    return -normal if normal[0] > 0 else normal


def _unit(vector: Array) -> Array:
    length = np.hypot(*vector)
    return np.asarray(vector / length) if length else _UP
