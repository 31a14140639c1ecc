"""The layers that are images: the reconstruction, and the maps on it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.utils.colormaps import Colormap, CyclicLabelColormap, DirectLabelColormap

from ...base.arrays import Array
from ...base.checks import InputError, collected
from ...edges.glyphs import ARTEFACT, EDGE
from ..state.results import Failure
from ..state.study import Study
from ..state.tables import feature_table
from .slices_on_demand import LazySlices, blank
from .specs import DIRECTION, IMAGE, JUMP, LABELS, LIMIT, SIGNIFICANT, Content, Same, Spec

# One hue, which no curve or arrow has. Faint values are clear, so that the image shows through.
JUMP_COLOURS = ("#5B21B600", "#5B21B600", "#6D28D9B0", "#8B5CF6E0", "#C4A7FFF0")
_JUMP_STOPS = (0, 0.1, 0.3, 0.65, 1)
_MOST_COLOURS = 2**16
LIMIT_COLOURS = ("#FFF3E6", "#C4553B", "#4A0D0D")


def map_specs(study: Study, for_screen: Callable[[], bool] = lambda: False) -> list[Spec]:
    """The reconstruction and the wanted maps. Each is blank while it is being computed.

    `for_screen` tells whether napari is reading a slice in order to display it.
    """
    assert study.source and study.recipes
    specs, bases = [], study.recipes.bases

    def add(
        role: str, kind: str, content: Callable[..., Content], layer: str = "image", *more: object
    ) -> None:
        result, slices = study.get(kind), partial(_slices, study, kind, for_screen)
        draw = partial(content, study, slices)
        basis = (bases[kind], Same(study.outcome(kind)), *more)
        specs.append(Spec(role, layer, basis, draw, result is not None))

    if study.source.slices:
        add(IMAGE, "image", _image)
    if study.wanted.limit:
        add(LIMIT, "limit", _limit)
    if study.wanted.features:
        add(LABELS, "detection", _labels, "labels", study.look)
    maps = study.wanted.maps if study.wanted.edges else ()
    if "jump" in maps:
        add(JUMP, "edges", _jump)
    if "direction" in maps:
        add(DIRECTION, "edges", _direction)
    if "significant" in maps:
        add(SIGNIFICANT, "edges", _significant, "labels")
    return specs


def jump_content(data: Any, example: Array, found: Array) -> Content:
    """The |F| map. One slice's jumps, and which of them were `found`, set its colours."""
    tested = example[::2, ::2][np.isfinite(example[::2, ::2])]
    top = 6 * float(np.median(tested)) if tested.size else 1.0
    if found.any():
        top = max(top, float(np.percentile(example[found], 97)))
    colours = Colormap(JUMP_COLOURS, controls=_JUMP_STOPS, name="sma jump")
    style = {"colormap": colours, "opacity": 0.6, "rgb": False}
    return Content(data, style, {"contrast_limits": (0.0, top or 1.0)})


def direction_content(data: Any, *, visible: bool = False) -> Content:
    """The direction at the significant pixels."""
    style = {"colormap": "twilight_shifted", "contrast_limits": (-180, 180), "rgb": False}
    return Content(data, style | {"visible": visible}, {})


def labels_content(data: Any, first: str = EDGE, *, visible: bool = True) -> Content:
    """Pixels that are believed (1), and those that may be artefacts (2)."""
    colours = DirectLabelColormap(color_dict={1: first, 2: ARTEFACT, None: "transparent"})
    return Content(data, {"colormap": colours, "visible": visible}, {})


def label_colours(labels: Array, colours: Array) -> CyclicLabelColormap:
    """RGBA `colours` for these labels. napari's direct colour maps take seconds for thousands."""
    cycle = np.zeros((min(int(labels.max(initial=1)) + 1, _MOST_COLOURS), 4))
    cycle[(labels - 1) % (len(cycle) - 1) + 1] = colours
    return CyclicLabelColormap(colors=cycle, controls=np.linspace(0, 1, len(cycle) + 1))


def _labels(study: Study, slices: Callable[..., Any]) -> Content:
    found = study.get("detection")
    many = found and len(found.features) >= _MOST_COLOURS
    kind = np.uint32 if many else np.uint16  # which napari draws without converting it
    data = slices(lambda found: found.labels.astype(kind), kind)
    if not found:
        return Content(data, {}, {})
    table = {name: cells[: len(found.features)] for name, cells in feature_table(found).items()}
    live = {
        "features": table | {"index": table["label"]},  # by which napari finds a label's row
        "colormap": label_colours(table["label"], study.look.colours(table)),
    }
    return Content(data, {"opacity": 0.45}, live)


def _image(study: Study, slices: Callable[..., Any]) -> Content:
    data = slices(lambda picture: picture.image, scale=study.settings.oversample)
    picture = study.get("image")
    return Content(data, {"rgb": False}, {"contrast_limits": picture.limits} if picture else {})


def _jump(study: Study, slices: Callable[..., Any]) -> Content:
    data, edges = slices(lambda edges: edges.jump), study.get("edges")
    return jump_content(data, edges.jump, edges.significant) if edges else Content(data, {}, {})


def _direction(study: Study, slices: Callable[..., Any]) -> Content:
    data = slices(lambda e: np.where(e.significant, e.angle, np.nan))
    return direction_content(data, visible=not study.scripted)  # a script gets all maps unasked


def _significant(study: Study, slices: Callable[..., Any]) -> Content:
    data = slices(lambda e: e.significant + e.doubtful.view(np.uint8), np.uint8)
    return labels_content(data, visible=not (study.scripted and study.wanted.features))


def _limit(study: Study, slices: Callable[..., Any]) -> Content:
    data, limit = slices(np.asarray), study.get("limit")
    if limit is None:
        return Content(data, {}, {})
    finite = limit[np.isfinite(limit)]
    low, high = np.percentile(finite, [0.5, 99.5]) if finite.size else (0.0, 1.0)
    style = {"colormap": Colormap(LIMIT_COLOURS, name="sma limit"), "opacity": 0.7, "rgb": False}
    return Content(data, style, {"contrast_limits": (float(0.95 * low), float(1.05 * high))})


def _slices(
    study: Study,
    kind: str,
    for_screen: Callable[[], bool],
    pick: Callable[[Any], Array],
    dtype: type = np.float32,
    scale: int = 1,
) -> Any:
    recipes = study.recipes
    assert recipes
    count, side = len(recipes.source), recipes.source.size * scale
    if count == 1:
        result = study.get(kind)
        return blank((side, side), dtype) if result is None else pick(result)

    def compute(index: int) -> Array:
        try:
            with collected():  # the dock lists them as notes
                return pick(recipes.require(kind, index))
        except InputError:  # one unusable row leaves the others readable
            return blank((side, side), dtype)

    def waits(index: int) -> bool:
        outcome = recipes.outcome(kind, index)
        return (outcome is None or isinstance(outcome, Failure)) and for_screen()

    def stand_in() -> Array | None:
        last = study.last_picture
        fits = kind == "image" and last and last.image.shape == (side, side)
        return pick(last) if fits and not isinstance(study.outcome(kind), Failure) else None

    return LazySlices((count, side, side), dtype, compute, waits, stand_in)
