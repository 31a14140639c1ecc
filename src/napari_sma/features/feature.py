"""What `detect` returns."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.checks import InputError, real_array
from ..edges.results import Result, guarantee, p_text
from ..measuring.span import Span, size_text, with_margin
from .filling import filled
from .porosity import Porosity
from .walls import thinnest_wall

KINDS = ("outline", "edge", "line")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Feature:
    """One curve in the slice. Printing it gives a summary.

    Attributes
    ----------
    kind : {"outline", "edge", "line"}
        A closed boundary, an open one, or a crack or thin wall.
    points : (k, 2) array
        (row, col), in order and about a pixel apart. An outline's first point is not repeated.
    jump : float
        In image values. Of an outline: inside less outside, so a pore's is negative. Of a line: its
        middle less its sides, so a crack's is negative. Of an edge: positive.
    jump_interval : (low, high)
        At level 1 - alpha, like the other intervals. They cover noise alone. It has no outer limit
        where `jump` is only as the window blurs it: of a line, of an artefact, and of an edge that
        is short, crowded, or seen in a limited range of views.
    p_value : float
        Corrected for the whole search.
    radius : float
        Of the window that found most of it, in pixels.
    length : float
        Along the curve, in the geometry's unit.
    doubt : str or None
        Why it was set aside, such as "ring". None if it is believed.
    center : (row, col) or None
    center_interval : ((low, high) of the row, (low, high) of the column) or None
    area, area_interval, diameter, diameter_interval
        Of a believed outline, in the geometry's unit, and otherwise None. The diameter is that
        of the circle of equal area. Both include what nests in the outline.
    value, value_interval
        Of a believed outline: the image inside it, without what nests in it.
    inside : int
        The label of the outline round it, or 0. The label of ``features[i]`` is i + 1.
    is_pore : bool
        Whether it is enclosed, and nearer to air than to what encloses it.
    edit : str or None
        What the user has done to it. The guarantee does not cover that.
    area_margins : (own, shared, at a known jump) or None
        The parts of the area's margin that the porosity needs: the outline's own noise, the signed
        part that all outlines share through the scanner's blur, and the whole if the jump is known.
    """

    kind: str
    points: Array
    jump: float
    jump_interval: tuple[float, float]
    p_value: float
    radius: float
    length: float
    doubt: str | None = None
    center: tuple[float, float] | None = None
    center_interval: tuple[tuple[float, float], tuple[float, float]] | None = None
    area: float | None = None
    area_interval: tuple[float, float] | None = None
    diameter: float | None = None
    diameter_interval: tuple[float, float] | None = None
    value: float | None = None
    value_interval: tuple[float, float] | None = None
    inside: int = 0
    is_pore: bool = False
    edit: str | None = None
    area_margins: tuple[float, float, float] | None = None

    def __repr__(self) -> str:
        row, col = self.center or self.points[len(self.points) // 2]
        size = f"length {self.length:.4g}"
        if self.diameter is not None:
            size = f"diameter {self.diameter:.4g}"
        name = "Pore" if self.is_pore else self.kind.capitalize()
        aside = f", set aside: {self.doubt}" if self.doubt else ""
        return (
            f"{name} at ({row:.1f}, {col:.1f}): {size}, jump {self.jump:.3g}, "
            f"{p_text(self.p_value)}{aside}"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Detection(Result):
    """The result of `detect`. Printing it gives a summary.

    Attributes
    ----------
    features, artefacts : tuple of Feature
        Those that are believed, and those that were set aside with their `doubt`.
    radii : tuple of float
        The radii that were searched. `radius` is the smallest.
    mask : (n, n) bool array or None
        Where the search was, if not everywhere.
    smallest_pore : float or None
        The diameter of the smallest pore that is found nearly always, in the geometry's unit.
        Smaller ones may have been missed. None if there is no material.
    matrix_area : float
        The area of the material that fills the mask up to its border, and so has no outline.
    edits, unedited
        What the user has changed with `editing`, and the result before that.
    """

    features: tuple[Feature, ...]
    artefacts: tuple[Feature, ...]
    radii: tuple[float, ...]
    mask: Array | None = None
    smallest_pore: float | None = None
    matrix_area: float = 0.0
    edits: tuple[tuple[Any, ...], ...] = ()
    unedited: "Detection | None" = None

    @cached_property
    def labels(self) -> Array:
        """(n, n): i + 1 inside the outline ``features[i]``, of the smallest one where they nest."""
        labels = np.zeros((self.size, self.size), np.int32)
        outlines = [(i, f) for i, f in enumerate(self.features, 1) if f.kind == "outline"]
        for label, outline in sorted(outlines, key=lambda item: -(item[1].area or 0)):
            box, inside = filled(outline.points, self.size)
            labels[box][inside] = label
        return read_only(labels)

    @property
    def pores(self) -> tuple[Feature, ...]:
        """The features that are pores."""
        return tuple(feature for feature in self.features if feature.is_pore)

    @cached_property
    def _shares(self) -> Porosity:
        return Porosity.of(self.features, self.matrix_area)

    @property
    def porosity(self) -> float:
        """The pores' share of all that is not outside air, within the mask: 0 to 1.

        It leaves out cracks, and the pores that were too small to find. NaN without a sample.
        """
        return self._shares.share

    @property
    def porosity_interval(self) -> tuple[float, float]:
        """At level 1 - alpha. It covers the noise in the sizes of the pores that were found."""
        return self._shares.interval

    def thinnest_wall(self) -> Span | None:
        """The shortest way through material from a pore to another, or to the outside.

        None if there is no such wall.
        """
        return thinnest_wall(self, self.features, self.labels)

    def at(self, point: ArrayLike, *, inside: bool = True) -> Feature | None:
        """The feature or artefact that passes a (row, col) point within its own radius.

        Failing that, and with `inside`, the smallest believed outline that holds the point.
        """
        place = real_array("point", point)
        if place.shape != (2,) or not np.isfinite(place).all():
            raise InputError(f"A point must be two finite numbers (row, col), but is {point!r}.")
        for group in (self.features, self.artefacts):
            gaps = [float(np.hypot(*(f.points - place).T).min()) for f in group]
            if near := [i for i, gap in enumerate(gaps) if gap <= group[i].radius]:
                return group[min(near, key=gaps.__getitem__)]
        row, col = np.rint(place).astype(int)
        on_image = 0 <= row < self.size and 0 <= col < self.size
        label = self.labels[row, col] if inside and on_image else 0
        return self.features[label - 1] if label else None

    def table(self, *, artefacts: bool = False) -> dict[str, Array]:
        """One row a feature, as ``pandas.DataFrame`` takes it. NaN where a size does not apply."""
        listed = self.features + self.artefacts * artefacts
        places = [f.center or f.points[len(f.points) // 2] for f in listed]
        columns: dict[str, Array] = {
            "label": np.arange(1, len(listed) + 1),
            "kind": np.array([f.kind for f in listed], str),
            **dict(zip(("row", "col"), np.reshape(places, (-1, 2)).T, strict=True)),
        }
        boxes = np.array([f.center_interval or ((None, None),) * 2 for f in listed], float)
        ends = ("row_low", "row_high", "col_low", "col_high")
        columns |= dict(zip(ends, boxes.reshape(-1, 4).T, strict=True))
        for name in ("jump", "diameter", "area", "value"):
            columns[name] = np.array([getattr(f, name) for f in listed], float)
            pairs = np.array(
                [getattr(f, f"{name}_interval") or (None, None) for f in listed], float
            )
            columns[f"{name}_low"], columns[f"{name}_high"] = pairs.reshape(-1, 2).T
        for name in ("length", "p_value", "radius"):
            columns[name] = np.array([getattr(f, name) for f in listed], float)
        return columns | {
            "doubt": np.array([f.doubt or "" for f in listed], str),
            "inside": np.array([f.inside for f in listed], int),
            "is_pore": np.array([f.is_pore for f in listed], bool),
            "edit": np.array([f.edit or "" for f in listed], str),
        }

    def _count_text(self) -> str:
        counts = Counter(feature.kind for feature in self.features)
        parts = [f"{n:,} {kind}{'s' * (n > 1)}" for kind in KINDS if (n := counts[kind])]
        return ", ".join(parts) or "No feature"

    def _lines(self) -> list[str]:
        promise = f"The chance that noise alone gives any feature is at most {100 * self.alpha:g}%."
        lines = [
            *self._pore_lines(),
            f"{self._count_text()} (radii {self.radii[0]:.3g} to {self.radii[-1]:.3g}, "
            f"alpha {self.alpha:g})",
            guarantee(promise, self.doubts),
        ]
        if doubts := Counter(artefact.doubt for artefact in self.artefacts):
            lines.append(f"Set aside: {', '.join(f'{n:,} as {why}' for why, n in doubts.items())}.")
        if self.edits:
            count = f"{len(self.edits)} edit{'s' * (len(self.edits) > 1)}"
            lines.append(f"Edited by the user ({count}). The guarantee does not cover edits.")
        return lines

    def _pore_lines(self) -> list[str]:
        if np.isnan(self.porosity) or (self.smallest_pore is None and not self.pores):
            return []
        lines = ["No pore was found."]
        if pores := self.pores:
            largest = max(pores, key=lambda pore: pore.area or 0)
            diameter = largest.diameter or 0.0
            size = size_text(
                diameter, largest.diameter_interval or (diameter, diameter), self.geometry
            )
            low, high = self.porosity_interval
            share = with_margin(100 * self.porosity, (100 * low, 100 * high))
            count = f"{len(pores):,} pore{'s' * (len(pores) > 1)}"
            lines = [f"{count}, porosity {share}%. The largest pore has a diameter of {size}."]
        if self.smallest_pore is not None:
            size = size_text(float(f"{self.smallest_pore:.2g}"), (0, np.inf), self.geometry)
            lines.append(f"Pores under {size} across may have been missed, and are not counted.")
        return lines
