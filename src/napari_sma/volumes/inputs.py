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
from ..prepare.corrections.beam_hardening import correct_beam_hardening
from ..prepare.corrections.rings import remove_rings
from ..prepare.slicer import ARRAYS, slice_rows
from ..prepare.stack import Stack, announced, is_cone_beam, probe
from .fingerprints import digest, sample_digest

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
        if (seen := _seen_rows(stack)) != chosen and rows is None:
            note = (
                f"The volume holds the rows {seen[0]} to {seen[-1]} of {len(stack)}. Too little of "
                "the other slices stays on the detector in every view of this cone beam."
            )
            chosen, stack = seen, replace(stack, notes=announced(stack.notes, [note]))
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
        """Up to `count` slices that stand for equal parts of the volume, the middle one first.

        Of a cone beam, the one nearest to the source's level comes before these.
        """
        places = ((np.arange(count) + 0.5) * len(self) / count).astype(int).tolist()
        places = sorted(set(places), key=lambda index: abs(index - len(self) // 2))
        if is_cone_beam(self.stack):
            places.insert(0, int(np.abs(np.array(self.rows) - self.stack._row(None)).argmin()))
        return list(dict.fromkeys(places))[:count]

    def auto_radius(self) -> float:
        """One radius for all slices, so that their maps can be compared."""
        radii, trial = [], replace(self, stack=replace(self.stack))  # whose band is not kept
        for index in self.spread(_RADIUS_SLICES):
            with suppress(InputError), collected():  # the run reports these rows
                radii.append(auto_radius(trial.sinogram(index)))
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
            **{name: getattr(geometry, name, None) for name in ("curved", "axis_offset")},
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


def _seen_rows(stack: Stack) -> range:
    if not (rows := slice_rows(stack)):
        raise InputError(
            "In this cone-beam scan no slice stays on the detector in every view: its rows are too "
            "few for their distance from the source's level. Is source_row right?"
        )
    return rows
