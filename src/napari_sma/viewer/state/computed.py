"""The results for one source under one set of settings, computed on demand and remembered."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array
from ...base.checks import InputError
from ...ct.backproject import Progress
from ...ct.reconstruction import reconstruct
from ...edges.glyphs import Test, thinned_arrows
from ...edges.line import LineTest, edge_test_1d
from ...edges.point import edge_test
from ...edges.region import RegionTest, region_test
from ...edges.scan import scan
from ...edges.shapes import Shape
from ...edges.thin import thin_edges
from ...planning.detectability import detectable_jump
from ...saving.analysis import Analysis, Settings
from ...trust.check import TrustCheck
from .source import Source

_KEPT_SLICES = 3


class Mark(NamedTuple):
    """Something to test on slice `index`. `repeat` tells marks apart that are otherwise the same.

    A region that a script gave as a mask has no shape.
    """

    index: int  # type: ignore[assignment]
    shape: Shape | None
    repeat: int = 0


def as_stored(kind: str, vertices: ArrayLike) -> Shape:
    """A shape that survives a napari layer unchanged: those keep single precision."""
    return Shape(kind, np.asarray(vertices, np.float32))


def shape_of(test: Test) -> Shape | None:
    """What one would draw to get this test."""
    if isinstance(test, RegionTest):
        return test.shape and as_stored(test.shape.kind, test.shape.vertices)
    if isinstance(test, LineTest):
        half = test.radius * np.array([-np.sin(turn := np.radians(test.angle)), np.cos(turn)])
        return as_stored("line", [test.point - half, test.point + half])
    return as_stored("point", test.point)


@dataclass(frozen=True, eq=False)
class Wanted:
    """Which maps are on screen besides the reconstruction.

    `area` gives a slice's mask for the scan, and is None without a scan. `limit` is the power and
    the normal for the map of detectable jumps.
    """

    area: Callable[[int], Array | None] | None = None
    thin: bool = False
    limit: tuple[float, float | None] | None = None

    def kinds(self) -> list[str]:
        """The names of these maps in `Results.maps`."""
        scanned = ["edges", "arrows", *["thin"] * self.thin] if self.area else []
        return ["image", *scanned, *["limit"] * bool(self.limit)]


@dataclass(frozen=True, eq=False)
class Results:
    """Workers fill it and the main thread reads it. New settings make a new one."""

    source: Source
    settings: Settings
    wanted: Wanted = field(default_factory=Wanted)
    masks: dict[Mark, Array] = field(default_factory=dict)
    tests: dict[Mark, Test | str] = field(default_factory=dict)
    trust: dict[int, TrustCheck] = field(default_factory=dict)
    maps: dict[str, dict[int, Any]] = field(default_factory=dict)
    notes: dict[int, tuple[str, ...]] = field(default_factory=dict)

    def changed(self, settings: Settings, wanted: Wanted) -> "Results":
        """Results for other settings, which start with all that still holds."""
        differing = {k for k, v in vars(settings).items() if v != getattr(self.settings, k)}
        same_window = not differing & {"radius", "alpha", "detrend", "kernel"}
        same_scan = not differing - {"weight", "alternative"} and wanted.area is self.wanted.area
        valid = {
            "image": not differing & {"kernel", "oversample"},
            "limit": same_window and wanted.limit == self.wanted.limit,
        }
        return Results(
            self.source,
            settings,
            wanted,
            self.masks,
            {} if differing - {"control", "oversample"} else self.tests,
            self.trust if same_window else {},
            {kind: kept for kind, kept in self.maps.items() if valid.get(kind, same_scan)},
            self.notes,
        )

    def peek(self, kind: str, index: int) -> Any:
        """A slice's map if it is there, and otherwise None."""
        return self.maps.get(kind, {}).get(index)

    def get(self, kind: str, index: int, progress: Progress | None = None) -> Any:
        """A slice's map, computed if need be."""
        if (value := self.peek(kind, index)) is None:
            kept = self.maps.setdefault(kind, {})
            value = kept[index] = self._compute(kind, index, progress)
            self._note(index, value)
            for old in list(kept)[:-_KEPT_SLICES]:
                kept.pop(old, None)
        return value

    def _note(self, index: int, result: Any) -> None:
        """Results know more than the sinogram, such as the columns that were corrected."""
        known = self.notes.get(index) or self.source.sinogram(index).notes
        self.notes[index] = getattr(result, "notes", known)

    def _compute(self, kind: str, index: int, progress: Progress | None) -> Any:
        sinogram, settings = self.source.sinogram(index), self.settings
        if kind == "image":
            return reconstruct(
                sinogram, settings.oversample, kernel=settings.kernel, progress=progress
            )
        if kind == "limit" and self.wanted.limit:
            power, angle = self.wanted.limit
            return detectable_jump(sinogram, power=power, angle=angle, **settings.pick("radius"))
        if kind == "edges":
            mask = self.wanted.area(index) if self.wanted.area else None
            options = settings.pick("radius", "min_jump", "control")
            return scan(sinogram, mask=mask, progress=progress, **options)
        return (thin_edges if kind == "thin" else thinned_arrows)(self.get("edges", index))

    def test(self, mark: Mark, progress: Progress | None = None) -> Test | str:
        """A mark's test, or the reason why there is none."""
        if mark not in self.tests:
            try:
                self.tests[mark] = self._run(mark, progress)
                self._note(mark.index, self.tests[mark])
            except InputError as error:
                self.tests[mark] = str(error)
        return self.tests[mark]

    def _run(self, mark: Mark, progress: Progress | None) -> Test:
        sinogram, shape = self.source.sinogram(mark.index), mark.shape
        options = self.settings.pick("radius", "min_jump")
        if shape and shape.kind == "point":
            return edge_test(sinogram, shape.vertices[0], **options)
        if shape and shape.kind == "line":
            start, end = np.array(shape.vertices)
            down, right = (end - start) / 2
            if (radius := float(np.hypot(down, right))) < 0.5:
                raise InputError(
                    "The line is shorter than a pixel. Drag to draw it across the edge."
                )
            options = self.settings.pick("min_jump", "weight", "alternative")
            angle = float(np.degrees(np.arctan2(-down, right)))
            return edge_test_1d(sinogram, (start + end) / 2, angle, radius, **options)
        return region_test(sinogram, shape or self.masks[mark], progress=progress, **options)

    def analysis(self, marks: list[Mark], index: int, progress: Progress) -> Analysis:
        """Everything about the slice `index`, and about all others that have marks."""

        def one(i: int, others: list[Analysis]) -> Analysis:
            outcomes = [(mark, self.test(mark, progress)) for mark in marks if mark.index == i]
            scanned = self.wanted.area and (i == index or self.peek("edges", i))
            return Analysis(
                self.source.sinogram(i),
                [test for _, test in outcomes if not isinstance(test, str)],
                self.get("edges", i, progress) if scanned else None,
                self.trust.get(i),
                name=self.source.name,
                settings=vars(self.settings),
                untested=[m.shape for m, test in outcomes if isinstance(test, str) and m.shape],
                row=self.source.rows[i],
                others=others,
            )

        rest = {mark.index for mark in marks} | set(self.source.ready)
        return one(index, [one(i, []) for i in sorted(rest - {index})])
