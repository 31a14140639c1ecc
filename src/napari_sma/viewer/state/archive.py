"""Between a `Study` and finished results: an `Analysis`, or what a script shows."""

from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ...ct.backproject import Progress
from ...edges.glyphs import Test
from ...edges.results import Result
from ...edges.scan import EdgeMap, is_whole
from ...edges.shapes import Shape
from ...edges.thin import ThinEdges
from ...features import editing
from ...features.feature import Detection
from ...measuring.span import Span
from ...saving.analysis import Analysis, Settings
from .form import Form
from .history import History
from .inputs import Input, Origin
from .marks import Mark
from .recipes import WHOLE, Area, Edits, Recipes
from .source import build
from .study import Study

Showable = Test | Span | EdgeMap | ThinEdges | Detection


def gather(recipes: Recipes, index: int, name: str, progress: Progress | None = None) -> Analysis:
    """Everything about the slice `index`, and about all others that have marks or were saved."""
    source, wanted, origin = recipes.source, recipes.wanted, recipes.source.given.origin
    by_hand = dict(recipes.edits.by_hand)
    edited = {i for i in range(len(source)) if recipes.search_at(i) in by_hand}

    def whole_slice(kind: str, i: int, is_wanted: bool) -> Any:
        """Only the slice in view is scanned for the purpose, and those with edits."""
        there = recipes.outcome(kind, i)
        if is_wanted and (i == index or (kind == "detection" and i in edited)):
            return recipes.require(kind, i, progress)
        return there if isinstance(there, Result) and (is_wanted or kind == "trust") else None

    def one(i: int, others: list[Analysis]) -> Analysis:
        done, untested = [], list[Shape | None]()
        for mark in [mark for mark, at in recipes.indices.items() if at == i]:
            try:
                done.append(recipes.require(mark.kind, mark, progress))
            except InputError:
                untested += [] if mark.measures else [mark.shape_in(source)]
        edges, trust = whole_slice("edges", i, wanted.edges), None
        detection = whole_slice("detection", i, wanted.features)
        with suppress(InputError):  # a check that cannot be made leaves the tests to be saved
            trust = whole_slice("trust", i, bool(done or edges or detection))
        return Analysis(
            source.sinogram(i),
            [result for result in done if not isinstance(result, Span)],
            edges,
            trust,
            detection=detection,
            measurements=[result for result in done if isinstance(result, Span)],
            name=name,
            source=source.given.file,
            settings=vars(recipes.settings),
            untested=[shape for shape in untested if shape],
            row=source.rows[i],
            others=others,
        )

    saved = range(len(source)) if origin and origin.parts else ()
    rest = {*recipes.indices.values(), *saved, *edited} - {index}
    return one(index, [one(i, []) for i in sorted(rest)])


def origin_of_analysis(analysis: Analysis, code: str) -> Origin:
    """An analysis' sinograms. `code` is an expression for the analysis."""
    parts, listing = analysis.slices, f"[part.sinogram for part in {code}.slices]"
    origin = Origin.of([part.sinogram for part in parts], listing, [part.row for part in parts])
    return replace(origin, source=str(analysis.source) if analysis.source else None)


def restore(analysis: Analysis, given: Input) -> Study:
    """Take up an analysis with its results as they are."""
    study, parts = Study(given, Settings(**analysis.settings)), analysis.slices
    source, _ = build(given, Form(), analysis.row)
    study.take_source(source, parts.index(analysis))
    # The slice in view comes last, so that its area and its last test are the ones that stay.
    for index, part in sorted(enumerate(parts), key=lambda item: item[1] is analysis):
        for result in (*part.tests, *part.measurements):
            take(study, result, index)
        untested = [Mark.on(source, index, shape) for shape in part.untested]
        study.marks += tuple(untested)
    study.history = History()
    masks = {i: _mask(part.edges or part.detection) for i, part in enumerate(parts)}
    study.want(
        edges=any(part.edges for part in parts),
        features=any(part.detection for part in parts),
        area=WHOLE if all(mask is None for mask in masks.values()) else Area("as saved", masks.get),
    )
    assert study.recipes
    for index, part in enumerate(parts):
        for kind in ("edges", "trust"):
            if result := getattr(part, kind):
                study.results.give(study.recipes.key(kind, index), result)
        if part.detection:
            _give_detection(study, part.detection, index)
    return study


def take(study: Study, result: Showable, index: int) -> None:
    """Add a finished result to a slice. Other settings then repeat it at the same place."""
    assert study.source
    place: int | Mark = index
    if isinstance(result, ThinEdges):
        kind = "thin"
        study.want(thin=True)
    elif isinstance(result, EdgeMap | Detection):
        kind = "edges" if isinstance(result, EdgeMap) else "detection"
        mask, kept = _mask(result), study.get("detection" if kind == "edges" else "edges", index)
        area = WHOLE if mask is None else Area("as in the script", lambda _: mask)
        study.want(area=area, **{"edges" if kind == "edges" else "features": True})
        assert study.recipes
        if isinstance(kept, Detection):  # each of a script's two searches may have its own mask
            _give_detection(study, kept, index)
        elif kept:
            study.results.give(study.recipes.key("edges", index), kept)
        derived = ("arrows", "thin") if kind == "edges" else ("arrows",)
        study.results.keep(lambda key, _: key.kind not in derived or key.place != index)
    else:
        place = Mark.of(study.source, index, result)
        kind = place.kind
        study.change(marks=(*study.marks, place), selected=place)
    assert study.recipes
    if isinstance(result, Detection):
        _give_detection(study, result, index)
    else:
        study.results.give(study.recipes.key(kind, place), result)
    study.update(dismissed=frozenset())


def _give_detection(study: Study, found: Detection, index: int) -> None:
    """The dock takes over its edits, so that they can be carried on, and its filter."""
    assert study.recipes
    search = study.recipes.search_at(index)
    study.results.give(study.recipes.key("search", index), found.unedited or found)
    study.results.keep(lambda key, _: key.kind not in ("detection", "wall") or key.place != index)
    by_hand = tuple(item for item in study.edits.by_hand if item[0] != search)
    edits = Edits(editing._limits_after(found.edits), by_hand)
    study.update(edits=edits.including(search, found) if found.edits else edits)


def complete(study: Study) -> None:
    """Compute what the layers need beyond the results that were given, here and now."""
    assert study.recipes
    if study.recipes.source.slices:
        study.recipes.require("image", study.index)
    ready = study.get("edges") and (study.get("detection") or not study.wanted.features)
    if ready and "arrows" in study.wanted.maps:
        study.recipes.require("arrows", study.index)


def adopt_settings(study: Study, result: Showable) -> None:
    """Let a script's first result set the dock's controls."""
    if study.marks or study.wanted.edges or study.wanted.features:
        return
    names = {f.name for f in fields(Settings)} & vars(result).keys()
    if isinstance(result, Detection | Span):  # these choose their own windows
        names = {"alpha", "min_jump"}
    study.update(settings=replace(study.settings, **{n: getattr(result, n) for n in names}))


def _mask(result: EdgeMap | Detection | None) -> Array | None:
    if isinstance(result, EdgeMap):
        return None if is_whole(result) else np.isfinite(result.jump)
    return result.mask if result else None
