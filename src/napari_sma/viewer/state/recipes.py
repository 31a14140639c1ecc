"""For each kind of result: what it depends on, and the public function that computes it."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ...ct.backproject import Progress
from ...ct.reconstruction import reconstruct
from ...edges.auto_radius import window_for
from ...edges.glyphs import Test, arrow_sites, contrast_limits
from ...edges.line import edge_test_1d
from ...edges.point import edge_test
from ...edges.region import region_test
from ...edges.scan import checked_mask, scan
from ...edges.thin import thin_edges
from ...features import editing
from ...features.feature import Detection
from ...features.search import detect
from ...measuring.line import measure
from ...measuring.span import Span
from ...planning.detectability import detectable_jump
from ...saving.analysis import Settings
from ...trust.check import trust_check
from .form import FieldError
from .marks import Mark
from .results import Failure, Key, Results, Task
from .source import Source

_WINDOW = ("radius", "alpha", "detrend", "kernel")
_SCAN = (*_WINDOW, "min_jump", "control")
# For each kind: its lane, what the progress bar says, and the settings that it depends on.
_KINDS = {
    "image": ("images", "Reconstructing", ("kernel", "oversample")),
    "radius": ("clicks", "Estimating the noise", ("radius", "detrend", "kernel")),
    "point": ("clicks", "Testing", (*_WINDOW, "min_jump")),
    "line": ("clicks", "Testing", (*_WINDOW, "min_jump", "weight", "alternative")),
    "region": ("shapes", "Testing", (*_WINDOW, "min_jump")),
    "measurement": ("shapes", "Measuring", ("alpha",)),
    "edges": ("maps", "Scanning", _SCAN),
    "arrows": ("maps", "Scanning", _SCAN),
    "thin": ("maps", "Thinning", _SCAN),
    "limit": ("maps", "Mapping", _WINDOW),
    "search": ("maps", "Finding features", ("alpha", "min_jump")),
    "detection": ("maps", "Editing", ("alpha", "min_jump")),  # the search, after the user's edits
    "wall": ("walls", "Measuring walls", ("alpha", "min_jump")),
    "trust": ("maps", "Checking", (*_WINDOW, "min_jump")),
}


@dataclass(frozen=True, eq=False)
class Area:
    """Where a scan looks. `mask` gives that for a slice, and `token` tells which layer it is."""

    name: str
    mask: Callable[[int], Array | None] = lambda index: None
    token: object = None


WHOLE, DRAWN = Area("whole image"), Area("drawn regions")
MAPS = frozenset({"jump", "direction", "significant", "arrows"})  # the ways to show a scan


@dataclass(frozen=True)
class Wanted:
    """What is shown besides the reconstruction and the marks.

    `limit` is the power and the normal for the map of detectable jumps. `uniform` is a region in
    which the trust check counts false alarms too. `maps` are those of `MAPS` that show the scan.
    """

    edges: bool = False
    features: bool = False
    artefacts: bool = False
    thin: bool = False
    limit: tuple[float, float | None] | None = None
    area: Area = WHOLE
    uniform: Mark | None = None
    maps: frozenset[str] = frozenset({"jump"})


@dataclass(frozen=True)
class Edits:
    """The user's last word on the features.

    `limits` are those of `editing.filter`, for all slices. Each of `by_hand` is an edited result,
    with the search that it is of. It is shown whenever the state is that of its search again.
    """

    limits: tuple[float, float | None, float] = (0.0, None, 0.0)
    by_hand: tuple[tuple[Hashable, Detection], ...] = ()

    def including(self, search: Hashable, found: Detection) -> "Edits":
        """These edits, with another result for a search."""
        return replace(self, by_hand=tuple((dict(self.by_hand) | {search: found}).items()))


@dataclass(frozen=True, eq=False)
class Picture:
    """A slice's reconstruction, with limits that suit it, and what its sinogram has to say."""

    image: Array
    limits: tuple[float, float]
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Recipes:
    """An analysis at one moment. It does not change, so workers can use it."""

    source: Source
    settings: Settings
    wanted: Wanted
    marks: tuple[Mark, ...]
    results: Results
    edits: Edits = field(default_factory=Edits)

    @cached_property
    def indices(self) -> dict[Mark, int]:
        """The marks that have a place in these slices, each with its slice."""
        rows = {row: index for index, row in enumerate(self.source.rows)}
        return {m: rows[m.row] for m in self.marks if m.row in rows and m.fits(self.source)}

    @cached_property
    def bases(self) -> dict[str, Hashable]:
        """For each kind, all that its results depend on but their place."""
        regions = tuple(mark for mark in self.indices if mark.kind == "region")
        area = regions if self.wanted.area is DRAWN else self.wanted.area
        more: dict[str, Hashable] = dict.fromkeys(("edges", "thin", "search"), area)
        more["detection"] = more["wall"] = area, self.edits
        more["arrows"] = area, self.wanted.features, self.edits
        more["limit"] = self.wanted.limit
        more["trust"] = self.wanted.uniform if self.wanted.uniform in regions else None
        return {
            kind: (self.source, more.get(kind), *(getattr(self.settings, name) for name in names))
            for kind, (_, _, names) in _KINDS.items()
        }

    def key(self, kind: str, place: int | Mark) -> Key:
        """The key of a slice's result, or of a mark's, whose kind is its own."""
        return Key(kind, self.bases[kind], place)

    def search_at(self, index: int) -> Hashable:
        """Like a key, but equal also for a source that Undo has built again."""
        rest = cast(tuple[Hashable, ...], self.bases["search"])[1:]
        return self.source.given.token, self.source.form, *rest, self.source.rows[index]

    def outcome(self, kind: str, place: int | Mark) -> Any:
        """A result, its `Failure`, or None. Edits are quick, so they are applied here and now."""
        outcome = self.results.get(self.key(kind, place))
        if kind != "detection" or outcome is not None:
            return outcome
        search = self.results.get(self.key("search", place))
        return self.require(kind, place) if isinstance(search, Detection) else search

    def task(self, kind: str, place: int | Mark) -> Task:
        """How to compute what `key` names."""
        run: Any = self._mark if isinstance(place, Mark) else getattr(self, f"_{kind}")
        return Task(self.key(kind, place), *_KINDS[kind][:2], partial(run, place))

    def require(self, kind: str, place: int | Mark, progress: Progress | None = None) -> Any:
        """A result, computed here and now if need be."""
        return self.results.require(self.task(kind, place), progress)

    def _pick(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self.settings, name) for name in names}

    def _image(self, index: int, progress: Progress | None) -> Picture:
        sinogram = self.source.sinogram(index)
        image = reconstruct(sinogram, progress=progress, **self._pick("oversample", "kernel"))
        return Picture(image, contrast_limits(image), sinogram.notes, sinogram.doubts)

    def _radius(self, index: int, progress: Progress | None) -> float:
        """A first test estimates the noise, so that the user's first click need not wait."""
        sinogram, options = self.source.sinogram(index), self._pick("radius", "detrend", "kernel")
        radius = window_for(sinogram, **options).radius
        with suppress(InputError):  # each test says so itself
            edge_test(sinogram, (sinogram.size // 2,) * 2, **options)
        return radius

    def _edges(self, index: int, progress: Progress | None) -> Any:
        sinogram, mask = self.source.sinogram(index), self.area(index)
        return scan(sinogram, mask=mask, progress=progress, **self._pick(*_SCAN))

    def _arrows(self, index: int, progress: Progress | None) -> Any:
        """With features, arrows keep to those that are believed: a ring gets none."""
        sites = arrow_sites(self.require("edges", index, progress))
        if not self.wanted.features:
            return sites
        features = self.require("detection", index, progress).features
        return sites.near(np.vstack([np.empty((0, 2)), *(f.points for f in features)]))

    def _thin(self, index: int, progress: Progress | None) -> Any:
        return thin_edges(self.require("edges", index, progress))

    def _limit(self, index: int, progress: Progress | None) -> Any:
        assert self.wanted.limit
        (power, angle), options = self.wanted.limit, self._pick(*_WINDOW)
        return detectable_jump(self.source.sinogram(index), power=power, angle=angle, **options)

    def _search(self, index: int, progress: Progress | None) -> Detection:
        sinogram, options = self.source.sinogram(index), self._pick("alpha", "min_jump")
        found = detect(sinogram, mask=self.area(index), progress=progress, **options)
        _ = found.doubts, found.labels  # computed when first read, which is not for the main thread
        return found

    def _detection(self, index: int, progress: Progress | None) -> Detection:
        edited = dict(self.edits.by_hand).get(self.search_at(index))
        found = edited or self.require("search", index, progress)
        return editing.filter(found, *self.edits.limits)

    def _wall(self, index: int, progress: Progress | None) -> Span | Failure:
        return self.require("detection", index, progress).thinnest_wall() or Failure("No wall.")

    def _trust(self, index: int, progress: Progress | None) -> Any:
        mark, options = self.wanted.uniform, self._pick(*_WINDOW, "min_jump")
        mask = self.region(mark) if mark and self.indices.get(mark) == index else None
        return trust_check(self.source.sinogram(index), mask=mask, progress=progress, **options)

    def _mark(self, mark: Mark, progress: Progress | None) -> Test | Span:
        sinogram, shape = self.source.sinogram(self.indices[mark]), mark.shape_in(self.source)
        options = self._pick(*_KINDS[mark.kind][2])
        if shape is None or mark.kind == "region":
            return region_test(sinogram, self.region(mark), progress=progress, **options)
        if mark.kind == "point":
            return edge_test(sinogram, shape.vertices[0], **options)
        start, end = np.array(shape.vertices)
        if mark.measures:
            span = measure(sinogram, start, end, **options)
            _ = span.doubts
            return span
        down, right = (end - start) / 2
        if (radius := float(np.hypot(down, right))) < 0.5:
            raise InputError("The line is shorter than a pixel. Drag to draw it across the edge.")
        angle = float(np.degrees(np.arctan2(-down, right)))
        options["radius"] = radius
        return edge_test_1d(sinogram, (start + end) / 2, angle, **options)

    def region(self, mark: Mark) -> Any:
        """A region's mark as the `mask` argument of a test."""
        return mark.shape_in(self.source) or mark.mask

    def area(self, index: int) -> Array | None:
        """Where a slice is searched, if not everywhere."""
        if self.wanted.area is not DRAWN:
            return self.wanted.area.mask(index)
        drawn = [
            self.region(m) for m, i in self.indices.items() if (i, m.kind) == (index, "region")
        ]
        if not drawn:
            raise FieldError("area", "No region is drawn here. Draw one, or scan the whole image.")
        masks = [checked_mask(region, self.source.size) for region in drawn]
        return np.asarray(np.any(np.array(masks), axis=0))
