"""One analysis in a viewer. Its layers carry it, so it outlives the dock."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...edges.glyphs import Test
from ...edges.region import RegionTest
from ...edges.scan import is_whole
from ...edges.shapes import Shape
from ...saving.analysis import Analysis, Settings
from .computed import Mark, Results, Wanted, as_stored, shape_of
from .source import Origin, Source


@dataclass(eq=False)
class Work:
    """The mutable state of an analysis. The layers themselves say what is marked.

    Attributes
    ----------
    placement
        The scale, translation and units of a new reconstruction layer, per image pixel.
    first
        The slice to show first.
    deferred
        Whether a dock is there to compute missing slices in the background.
    put_aside
        Whether its computed layers were removed to make room for another analysis.
    """

    results: Results
    placement: dict[str, Any] = field(default_factory=dict)
    first: int = 0
    selected: Mark | None = None
    deferred: bool = False
    put_aside: bool = False

    def __deepcopy__(self, memo: object) -> "Work":
        """napari copies a layer's metadata along with the layer."""
        return self

    @property
    def slices(self) -> int:
        """How many slices there are. With one, all layers are 2D."""
        return len(self.results.source.indices)

    def take(self, test: Test, index: int, marks: list[Mark]) -> Mark:
        """Remember a finished test under a mark that is not among `marks` yet."""
        shape = shape_of(test)
        mark = Mark(index, shape, sum(other[:2] == (index, shape) for other in marks))
        self.results.tests[mark], self.selected = test, mark
        if isinstance(test, RegionTest) and not shape:
            self.results.masks[mark] = test.mask
        return mark

    def take_scan(self, edges: Any, index: int) -> None:
        """Remember a finished scan, so that other settings repeat it on the same pixels."""
        mask = None if is_whole(edges) else np.isfinite(edges.jump)
        wanted = Wanted(lambda _: mask, self.results.wanted.thin, self.results.wanted.limit)
        self.results = self.results.changed(self.results.settings, wanted)
        self.results.maps["edges"] = {index: edges}


def numbered(places: Iterable[tuple[int, Shape]]) -> list[Mark]:
    """Marks for (slice, shape) pairs, some of which may be the same."""
    seen: Counter[tuple[int, Shape]] = Counter()
    marks = []
    for place in places:
        marks.append(Mark(*place, seen[place]))
        seen[place] += 1
    return marks


def restore(analysis: Analysis, code: str) -> tuple[Work, list[Mark], Origin]:
    """Take up an analysis with its results as they are. `code` is an expression for it."""
    parts = analysis.slices
    sinograms = [part.sinogram for part in parts]
    listed = f"[part.sinogram for part in {code}.slices]"
    origin = Origin.of(sinograms, listed, rows=tuple(part.row for part in parts))
    results = Results(Source.of(analysis.name, origin, sinograms), Settings(**analysis.settings))
    work = Work(results, first=parts.index(analysis))
    marks: list[Mark] = []
    for index, part in enumerate(parts):
        for test in part.tests:
            marks.append(work.take(test, index, marks))
        marks += numbered((index, as_stored(s.kind, s.vertices)) for s in part.untested)
        if part.trust:
            results.trust[index] = part.trust
    if analysis.edges:
        work.take_scan(analysis.edges, work.first)
        work.results.maps["edges"] |= {i: part.edges for i, part in enumerate(parts) if part.edges}
    return work, marks, origin
