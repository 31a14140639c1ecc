"""Results as layer data. Each layer has a role, by which `scene` finds and updates it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from napari.utils.colormaps import Colormap, DirectLabelColormap, ensure_colormap

from ...base.arrays import Array
from ...edges.glyphs import ACCENT, EDGE, NEUTRAL, NO_EDGE, Test, contrast_limits, glyph
from ...edges.thin import ThinEdges
from ...export.tables import TEST_COLUMNS, describe
from ..state.computed import Mark
from ..state.session import Work
from .slices_on_demand import LazySlices

# From the bottom of the layer list to its top. A role is also its layer's name.
IMAGE = "reconstruction"
LIMIT = "detectable jump"
JUMP, DIRECTION, SIGNIFICANT = "edge strength", "edge direction", "significant pixels"
THIN, THIN_NORMALS, ARROWS = "thin edges", "thin edge normals", "edge arrows"
REGIONS, ELLIPSES, TEST_ARROWS, POINTS = "regions", "ellipses", "test arrows", "tested points"
WANTED_ROLES = {  # by the field of `Wanted` that asks for them
    "limit": (LIMIT,),
    "area": (JUMP, DIRECTION, SIGNIFICANT, ARROWS),
    "thin": (THIN, THIN_NORMALS),
}
MAP_ROLES = tuple(role for roles in WANTED_ROLES.values() for role in roles)
ORDER = (IMAGE, *MAP_ROLES, REGIONS, ELLIPSES, TEST_ARROWS, POINTS)

_ARROW_COLOUR = "#D55E00"  # a darker orange than the tests', which also shows on white
_SHAPE_STYLE = {  # the outline's width and opacity, and the face's opacity
    "confidence": (1.0, "ff", "30"),
    "window": (0.6, "ff", "00"),
    "direction": (0.01, "00", "50"),
    "min_jump": (0.6, "b0", "00"),
}


class Spec(NamedTuple):
    """A layer. `style` is set once, so that the user's changes last; `live` at every update."""

    role: str
    kind: str
    data: Any
    style: dict[str, Any]
    live: dict[str, Any]


def image_layer(work: Work, index: int) -> Spec:
    """The reconstruction, with the contrast that suits the slice `index`."""
    results = work.results
    limits = contrast_limits(results.get("image", index))
    data = _slices(work, "image", np.float32, np.asarray, results.settings.oversample)
    return Spec(IMAGE, "image", data, {"contrast_limits": limits, "rgb": False}, {})


def map_layers(work: Work, index: int) -> list[Spec]:
    """The scan's layers, and the others that are wanted. Arrows and points are for `index` only."""
    results, specs = work.results, []
    width = _line_width(work)
    if results.wanted.limit:
        limit = results.get("limit", index)
        finite = limit[np.isfinite(limit)]
        low, high = np.percentile(finite, [0.5, 99.5]) if finite.size else (0.0, 1.0)
        colours = ensure_colormap("viridis").colors
        style = {"colormap": Colormap(colours, name="sma limit"), "opacity": 0.7}
        live = {"contrast_limits": (float(0.95 * low), float(1.05 * high))}
        specs.append(
            Spec(LIMIT, "image", _slices(work, "limit", np.float32, np.asarray), style, live)
        )
    if not results.wanted.area:
        return specs

    edges = results.get("edges", index)
    specs += scan_layers(
        _slices(work, "edges", np.float32, lambda found: found.jump),
        _slices(work, "edges", np.float32, lambda e: np.where(e.significant, e.angle, np.nan)),
        _slices(
            work, "edges", np.uint8, lambda found: found.significant + found.doubtful.view(np.uint8)
        ),
        edges.jump,
        edges.significant,
    )
    specs.append(
        _arrows(ARROWS, work, index, results.get("arrows", index), _ARROW_COLOUR, 1.3 * width)
    )
    if results.wanted.thin:
        specs += thin_layers(work, index, results.get("thin", index))
    return specs


def scan_layers(jump: Any, direction: Any, labels: Any, example: Array, found: Array) -> list[Spec]:
    """A scan's three maps. One slice's jumps, and which of them were `found`, set the colours."""
    tested = example[::2, ::2][np.isfinite(example[::2, ::2])]
    top = 6 * float(np.median(tested)) if tested.size else 1.0
    if found.any():
        top = max(top, float(np.percentile(example[found], 97)))
    # Faint values are clear, so that the reconstruction shows through wherever nothing happens.
    glow = ensure_colormap("plasma").map(np.linspace(0, 1, 64))
    glow[:, 3] = np.clip(np.linspace(-0.3, 3, 64), 0, 1)
    overlay = {"colormap": Colormap(glow, name="sma jump"), "opacity": 0.75, "rgb": False}
    cyclic = {"colormap": "twilight_shifted", "contrast_limits": (-180, 180), "rgb": False}
    marked = DirectLabelColormap(color_dict={1: ACCENT, 2: "#CC79A7", None: "transparent"})
    return [
        Spec(JUMP, "image", jump, overlay, {"contrast_limits": (0.0, top or 1.0)}),
        Spec(DIRECTION, "image", direction, cyclic | {"visible": False}, {}),
        Spec(SIGNIFICANT, "labels", labels, {"colormap": marked}, {}),
    ]


def thin_layers(work: Work, index: int, thin: ThinEdges) -> list[Spec]:
    """Thin edges as points that hold their numbers, and their normals."""
    style = {"size": 0.9, "face_color": ACCENT, "border_width": 0, "ndim": _ndim(work)}
    points, turn = _lifted(work, index, thin.position), np.radians(thin.angle)
    normals = np.stack([thin.position, 2 * np.column_stack([-np.sin(turn), np.cos(turn)])], axis=1)
    return [
        Spec(THIN, "points", points, style, {"features": thin.table()}),
        _arrows(THIN_NORMALS, work, index, normals, ACCENT, 0.15),
    ]


def mark_layers(work: Work, marks: list[Mark]) -> tuple[Spec, Spec]:
    """The two layers that the user edits: tested points, and drawn lines and regions."""
    width, ndim = _line_width(work), _ndim(work)
    placed = [(_lifted(work, i, np.array(s.vertices)), s.kind) for i, s, _ in marks if s]
    points = np.reshape([vertices for vertices, kind in placed if kind == "point"], (-1, ndim))
    style = {"size": 3 * width, "face_color": NEUTRAL, "border_color": "black", "ndim": ndim}
    drawn = [shape for shape in placed if shape[1] != "point"]
    outline = {"edge_color": "#F0E442", "face_color": "transparent", "edge_width": width}
    return (
        Spec(POINTS, "points", points, style, {}),
        Spec(REGIONS, "shapes", drawn, outline | {"ndim": ndim, "opacity": 1.0}, {}),
    )


def point_columns(outcomes: list[Test | str | None]) -> dict[str, Any]:
    """The features and colours of the tested points. Points without a result yet are grey."""
    tests = [outcome if isinstance(outcome, Test) else None for outcome in outcomes]
    colours = [NEUTRAL if test is None else EDGE if test.is_edge else NO_EDGE for test in tests]
    columns = [name for name in TEST_COLUMNS if name not in ("kind", "pixels", "jump_sd")][:-2]
    return {"features": _features(tests, columns), "face_color": colours or NEUTRAL}


def test_layers(work: Work, tests: list[tuple[int, Test]]) -> tuple[Spec, Spec]:
    """The ellipses and arrows of (slice, test) pairs."""
    width, drawn = _line_width(work), [(index, glyph(test)) for index, test in tests]
    shapes, meanings = [], []
    looks: dict[str, list[Any]] = {"edge_width": [], "edge_color": [], "face_color": []}
    for index, picture in drawn:
        for meaning, shape in picture.shapes.items():
            thickness, outline, face = _SHAPE_STYLE[meaning]
            shapes.append((_lifted(work, index, np.array(shape.vertices)), shape.kind))
            meanings.append(meaning)
            looks["edge_width"].append(0.6 * thickness * width)
            looks["edge_color"].append(picture.colour + outline)
            looks["face_color"].append(picture.colour + face)
    live = {"features": {"shows": meanings}, **looks} if shapes else {}
    ellipses = Spec(ELLIPSES, "shapes", shapes, {"ndim": _ndim(work), "opacity": 1.0}, live)

    vectors = np.reshape([(picture.foot, picture.arrow) for _, picture in drawn], (-1, 2, 2))
    arrows = _arrows(TEST_ARROWS, work, [index for index, _ in drawn], vectors, EDGE, 1.6 * width)
    if drawn:
        features = _features([test for _, test in tests], list(TEST_COLUMNS))
        features["pixels_per_jump"] = [picture.scale for _, picture in drawn]
        arrows.live.update(features=features, edge_color=[picture.colour for _, picture in drawn])
    return ellipses, arrows


def _features(tests: list[Test | None], columns: list[str]) -> dict[str, Any]:
    rows = [describe(test) if test else {"is_edge": False} for test in tests]
    return {name: [row.get(name, np.nan) for row in rows] for name in columns}


def _arrows(role: str, work: Work, index: Any, vectors: Array, colour: str, width: float) -> Spec:
    data = np.stack([_lifted(work, index, vectors[:, 0]), _lifted(work, 0, vectors[:, 1])], axis=1)
    style = {"vector_style": "arrow", "edge_color": colour, "edge_width": width, "opacity": 1.0}
    return Spec(role, "vectors", data, style, {})


def _slices(
    work: Work, kind: str, dtype: type, pick: Callable[[Any], Array], scale: int = 1
) -> Any:
    results = work.results
    if work.slices == 1:
        return pick(results.get(kind, 0))
    side = results.source.size * scale
    return LazySlices(
        (work.slices, side, side),
        dtype,
        lambda index: pick(results.get(kind, index)),
        lambda index: work.deferred and results.peek(kind, index) is None,
    )


def _lifted(work: Work, index: Any, points: Array) -> Array:
    """(row, col) points, with the slice in front if there are several."""
    if work.slices == 1:
        return points
    return np.column_stack([np.broadcast_to(index, len(points)), points])


def _ndim(work: Work) -> int:
    return 2 if work.slices == 1 else 3


def _line_width(work: Work) -> float:
    """About two pixels of the screen, when the whole image is in view."""
    return max(0.3, work.results.source.size / 260)
