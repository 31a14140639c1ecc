"""An analysis: a sinogram with everything that was found on it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from types import MappingProxyType
from typing import Any

from ..base.checks import InputError
from ..ct.sinogram import Sinogram, require_sinogram
from ..edges.glyphs import Test
from ..edges.line import LineTest
from ..edges.scan import EdgeMap
from ..edges.shapes import Shape
from ..features.feature import Detection
from ..measuring.span import Span
from ..trust.check import TrustCheck


@dataclass(frozen=True)
class Settings:
    """What the dock's controls say."""

    radius: float | str = 3.0
    alpha: float = 0.05
    detrend: bool = False
    min_jump: float = 0.0
    kernel: str = "keys"
    control: str = "fwer"
    weight: str = "linear"
    alternative: str = "two-sided"
    oversample: int = 1

    def pick(self, *names: str) -> dict[str, Any]:
        """The window's settings, and those that are named, as keyword arguments."""
        return {name: getattr(self, name) for name in ("alpha", "detrend", "kernel", *names)}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """One slice with its results, as `save`, `load`, `show` and the `export` functions take it.

    Parameters
    ----------
    sinogram : Sinogram
    tests : sequence of EdgeTest, LineTest and RegionTest
    edges : EdgeMap, optional
    trust : TrustCheck, optional
    name : str
    settings : mapping
        For the dock: radius, alpha, detrend, min_jump, kernel, control, weight, alternative and
        oversample. Those left out are taken from the results, or have their defaults. The radius
        may be "auto".
    untested : sequence of Shape
        Drawn, but without a result under these settings.
    row : int, optional
        The detector row, if the slice is one of a stack.
    others : sequence of Analysis
        Other slices of that stack which have results.
    detection : Detection, optional
    measurements : sequence of Span
    source : path, optional
        The file or folder that the scan was read from, for the report to name.
    """

    sinogram: Sinogram
    tests: Sequence[Test] = ()
    edges: EdgeMap | None = None
    trust: TrustCheck | None = None
    _: KW_ONLY
    name: str = "scan"
    settings: Mapping[str, Any] = field(default_factory=dict)
    untested: Sequence[Shape] = ()
    row: int | None = None
    others: Sequence["Analysis"] = ()
    detection: Detection | None = None
    measurements: Sequence[Span] = ()
    source: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        require_sinogram(self.sinogram)
        lists = ("tests", "untested", "others", "measurements")
        vars(self).update({name: tuple(getattr(self, name)) for name in lists})
        if self.source is not None:
            vars(self)["source"] = os.fsdecode(self.source)
        expected = [
            *((t, Test) for t in self.tests),
            (self.edges, EdgeMap),
            (self.trust, TrustCheck),
            (self.detection, Detection),
            *((span, Span) for span in self.measurements),
        ]
        results = [(result, kind) for result, kind in expected if result is not None]
        for result, kind in results:
            if not isinstance(result, kind):  # type: ignore[arg-type]
                raise InputError(
                    "An analysis takes a list of tests, a scan and a trust check, in that order, "
                    "and then detection= and measurements=. "
                    f"A {type(result).__name__} is in the wrong place."
                )
            if result.geometry != self.sinogram.geometry:
                raise InputError("A result belongs to another sinogram: its geometry differs.")
        values = vars(Settings())
        if unknown := set(self.settings) - set(values):
            raise InputError(f"Unknown settings {sorted(unknown)}. There are {list(values)}.")
        # A line's radius is its length, and a trust check may have no min_jump, so they count less
        # than the other tests. The rest choose their own windows, and tell only alpha and min_jump.
        if chosen := self.detection or next(iter(self.measurements), None):
            values |= {"alpha": chosen.alpha, "min_jump": chosen.min_jump}
        windowed = [result for result in (*self.tests, self.edges, self.trust) if result]
        for result in sorted(windowed, key=lambda r: not isinstance(r, LineTest | TrustCheck)):
            names = values.keys() & {f.name for f in fields(result)}
            values |= {name: getattr(result, name) for name in names}
        vars(self)["settings"] = MappingProxyType(values | dict(self.settings))

    @property
    def slices(self) -> list["Analysis"]:
        """This slice and the others, by row."""
        return sorted([self, *self.others], key=lambda analysis: analysis.row or 0)

    def __repr__(self) -> str:
        scan = "a scan" if self.edges else "no scan"
        if self.detection:
            scan += f", {len(self.detection.features)} features"
        if self.measurements:
            scan += f", {len(self.measurements)} measurements"
        more = f", and {len(self.others)} more slices" if self.others else ""
        return f"Analysis of {self.name!r}: {len(self.tests)} tests, {scan}{more}"


def require_analysis(analysis: object) -> None:
    """Refuse bare results, or anything else, where an `Analysis` belongs."""
    if not isinstance(analysis, Analysis):
        raise InputError(
            f"Expected a path and then an Analysis, but got {type(analysis).__name__}. Gather the "
            "results as Analysis(sinogram, tests, edges)."
        )
