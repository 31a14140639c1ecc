"""The sinograms of a volume: which rows of a stack, and corrected how."""

import os
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from statistics import median_low
from typing import Any

import numpy as np

from ..base.checks import InputError, collected, finite
from ..ct.geometry import axis_index, source_distance
from ..ct.rebin import layout_of
from ..ct.sinogram import Sinogram
from ..edges.auto_radius import auto_radius
from ..formats.read import PathLike, read_stack
from ..prepare.cone import HARMLESS_SMEAR
from ..prepare.corrections.beam_hardening import correct_beam_hardening
from ..prepare.corrections.rings import remove_rings
from ..prepare.stack import Stack, announced, is_cone_beam, probe
from .fingerprints import ARRAYS, digest, sample_digest

_RADIUS_SLICES = 5  # whose median is not swayed by two empty or odd ones


@dataclass(frozen=True)
class Slices:
    """The `rows` of `stack`, with or without `rings` removed and `beam_hardening` corrected."""

    stack: Stack
    rows: range
    rings: bool
    beam_hardening: float

    @classmethod
    def of(
        cls,
        source: Stack | PathLike,
        rows: slice | range | None,
        thickness: int | None,
        rings: bool,
        beam_hardening: float | None,
    ) -> "Slices":
        """Check the user's arguments, and open the scan if it is a path."""
        strength = 0.0 if beam_hardening is None else finite("beam_hardening", beam_hardening)
        stack = _checked_stack(source, thickness)
        chosen = _checked_rows(rows, len(stack))
        if is_cone_beam(stack):
            chosen, note = _cone_rows(stack, None if rows is None else chosen)
            stack = replace(stack, notes=announced(stack.notes, [note]))
        return cls(stack, chosen, bool(rings), strength)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        """The side of each image."""
        return layout_of(self.stack.geometry, self.stack.size("d")).size

    def sinogram(self, index: int) -> Sinogram:
        """One slice's corrected data."""
        sinogram = self.stack.sinogram(self.rows[index])
        if self.rings:
            sinogram = remove_rings(sinogram)
        if self.beam_hardening:
            sinogram = correct_beam_hardening(sinogram, self.beam_hardening)
        return sinogram

    def spread(self, count: int) -> list[int]:
        """Up to `count` slices that stand for equal parts of the volume, the middle one first."""
        places = ((np.arange(count) + 0.5) * len(self) / count).astype(int).tolist()
        return sorted(set(places), key=lambda index: abs(index - len(self) // 2))

    def auto_radius(self) -> float:
        """One radius for all slices, so that their maps can be compared."""
        radii = []
        for index in self.spread(_RADIUS_SLICES):
            with suppress(InputError), collected():  # the run reports these rows
                radii.append(auto_radius(self.sinogram(index)))
        if not radii:  # one more try, which names the cause
            radii.append(auto_radius(self.sinogram(0)))
        return float(median_low(radii))

    def described(self) -> dict[str, Any]:
        """All on which the sinograms depend, but for arrays, of which it holds `digests`."""
        stack, geometry = self.stack, self.stack.geometry
        distance = source_distance(geometry)
        left_out = ("geometry", "notes", *ARRAYS)
        return {
            "rows": [self.rows.start, self.rows.stop, self.rows.step],
            "size": self.size,
            "center": axis_index(geometry, stack.size("d")),
            "pixel_size": geometry.image_pixel_size,
            "unit": geometry.unit,
            "source_distance": distance if np.isfinite(distance) else None,
            **{f.name: getattr(stack, f.name) for f in fields(stack) if f.name not in left_out},
            "remove_rings": self.rings,
            "beam_hardening": self.beam_hardening,
            "digests": {
                "angles": digest(geometry.angles),
                **{name: sample_digest(getattr(stack, name)) for name in ARRAYS},
            },
        }


def _checked_stack(source: Stack | PathLike, thickness: int | None) -> Stack:
    if not isinstance(source, Stack | str | os.PathLike):
        raise InputError(
            f"Expected a Stack or a path, but got {type(source).__name__}. Stack.guess makes one "
            "from an array."
        )
    chosen: dict[str, Any] = {} if thickness is None else {"thickness": thickness}
    stack = replace(source, **chosen) if isinstance(source, Stack) else read_stack(source, **chosen)
    if stack.values == "auto":
        # Judged once, or an empty row might be taken for another kind of value than the rest.
        _, values, note = probe(stack, None)
        stack = replace(stack, values=values, notes=announced(stack.notes, [note]))
    return stack


def _checked_rows(rows: slice | range | None, count: int) -> range:
    chosen = range(count) if rows is None else rows
    if isinstance(rows, slice):
        try:
            chosen = range(count)[rows] if (rows.stop or 0) <= count else range(0)
        except (TypeError, ValueError):
            chosen = range(0)
    if not (isinstance(chosen, range) and chosen and 0 <= chosen[0] <= chosen[-1] < count):
        raise InputError(
            f"rows must be an ascending slice or range of the rows 0 to {count - 1}, not {rows!r}."
        )
    return range(chosen[0], chosen[-1] + 1, abs(chosen.step))


def _cone_rows(stack: Stack, asked: range | None) -> tuple[range, str]:
    """The rows of a cone beam that are slices of the object, and a note that names them."""
    level = [row for row in range(len(stack)) if stack.smear(row) < HARMLESS_SMEAR]
    if not level:
        raise InputError(
            "This is a cone-beam scan, which smears each of its rows by a pixel or more along the "
            "axis. None is level with the source, so they are not slices of the object."
        )
    fit = range(level[0], level[-1] + 1)
    which = f"the rows {fit[0]} to {fit[-1]} of {len(stack)} are smeared by less than a pixel"
    if asked is None:
        return fit, f"In this cone-beam scan {which}. The volume holds just these."
    if beyond := [row for row in (asked[0], asked[-1]) if row not in fit]:
        raise InputError(
            f"In this cone-beam scan only {which}, and so are slices of the object. Row "
            f"{beyond[0]} is smeared by {stack.smear(beyond[0]):.1f}. Leave rows out, or choose "
            f"within {fit.start}:{fit.stop}."
        )
    return asked, f"In this cone-beam scan {which}."
