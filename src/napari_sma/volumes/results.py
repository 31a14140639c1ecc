"""What `scan_stack` and `detect_stack` return, and how it prints."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..edges.results import guarantee
from ..export.text import printable
from ..features.porosity import Porosity
from ..measuring.span import CAVEAT
from . import version_2
from .layout import BODY_TABLE, FEATURE_TABLE
from .remarks import row_list
from .tables import read_table
from .totals import Totals

_CONSEQUENCES = {
    "artefacts hidden": ["min_jump hides artefacts. They are still in the image."],
    "faint artefacts": ["P-values of faint edges do not hold, but sizes and porosity are sound."],
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Stored:
    """What both kinds of volume have. `Volume` describes it."""

    path: Path
    reconstruction: da.Array
    rows: range
    finished: Array
    failed: dict[int, str]
    scale: tuple[float, ...]
    translate: tuple[float, ...]
    unit: str | None
    settings: dict[str, Any]
    notes: tuple[str, ...]
    _marked: int
    doubts: tuple[str, ...] = ()
    trust: str | None = None
    verdict: str = "calibrated"
    causes: tuple[str, ...] = ()
    # The rows for which the guarantee does not hold: all, if the trust check failed.
    _doubted: tuple[int, ...] = ()

    def _found(self) -> list[str]:
        """The end of the first line, and any lines that follow it."""
        raise NotImplementedError

    def _headline(self) -> list[str]:
        """What comes before all else."""
        return []

    def _promise(self) -> str:
        """What holds in each slice or in the whole volume, as the end of a sentence."""
        raise NotImplementedError

    def _chances(self, event: str) -> str:
        """How likely `event` is, and what follows for the volume or for one slice."""
        alpha, count = self.settings["alpha"], len(self.rows)
        other = f" In the volume, expect that in up to {alpha * count:.3g} of {count} slices."
        if self.settings["guarantee"] == "volume":
            other = f" In one slice it is at most {100 * self.settings['slice_alpha']:.3g}%."
        return f"the chance {event} is at most {100 * alpha:g}%.{other * (count > 1)}"

    def _guarantee(self) -> str:
        each = self.settings["guarantee"] == "slice"
        scope = "In each slice" if each else "In the whole volume"
        if not self.doubts:
            return f"{scope}, {self._promise()}"
        if each and len(self._doubted) < self.finished.sum():
            rows = row_list(self._doubted, self.rows.step)
            return (
                f"No guarantee for the rows that fail a check ({rows}). In each other slice, "
                f"{self._promise()}"
            )
        return f"{scope}: {guarantee(self._promise(), self.doubts)}"

    def __repr__(self) -> str:
        found, *more = self._found()
        lines = [
            *self._headline(),
            f"{self.path}: {self.finished.sum()} of {len(self.rows)} slices are finished, {found}",
            *more,
            self._guarantee(),
            self.trust or "This volume has had no trust check.",
            *(f"Doubt: {doubt}" for doubt in self.doubts),
            *_CONSEQUENCES.get(self.verdict, ()),
            *(f"Note: {note}" for note in self.notes),
        ]
        return printable("\n".join(lines))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Volume(_Stored):
    """The result of `scan_stack`, which stays on disk. Printing it gives a summary.

    Attributes
    ----------
    path : Path
    reconstruction, jump, angle, p_value, significant : (slices, n, n) Dask arrays
        As from `reconstruct` and `scan`. Slices that are not finished are NaN and not significant.
    rows : range
        The detector row of each slice.
    finished : (slices,) bool array
    failed : dict
        Why each unusable detector row could not be scanned.
    scale, translate : tuple of float
        The spacing of (slices, rows, columns), and the place of the first voxel, in `unit`.
    unit : str or None
    settings : dict
        The arguments of the scan, its `slice_alpha`, the geometry and a digest of the input.
    notes : tuple of str
        What was assumed or repaired.
    trust : str or None
        The verdict of the trust check, which is made on one slice near the middle.
    doubts : tuple of str
        Why the p-values may not hold, from that check and from those that every slice gets.
    verdict, causes
        As those of one slice's result: the gravest verdict of all slices, and all their causes.
    """

    jump: da.Array
    angle: da.Array
    p_value: da.Array
    significant: da.Array

    def _found(self) -> list[str]:
        return [f"and {self._marked:,} voxels are at an edge (radius {self.settings['radius']:g})"]

    def _promise(self) -> str:
        rate = f"{100 * self.settings['alpha']:g}%"
        return {
            "fwer": self._chances("of any false alarm"),
            "fdr": f"on average at most {rate} of them are false alarms.",
            "none": f"{rate} of the voxels without an edge are marked by chance.",
        }[self.settings["control"]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FeatureVolume(_Stored):
    """The result of `detect_stack`, which stays on disk. Printing it gives a summary.

    Attributes
    ----------
    labels : (slices, n, n) Dask array
        The number of the body at each voxel, of the innermost where they nest, or 0. Bodies are
        joined when a run ends, so until then all are 0.
    curves : (slices, n, n) Dask array
        1 along each believed feature, and 2 along each artefact.
    path, reconstruction, rows, finished, failed, scale, translate, unit, settings
        As in `Volume`.
    notes, trust, doubts, verdict, causes
        Likewise.
    """

    labels: da.Array
    curves: da.Array
    _artefacts: int
    _totals: Totals | None  # None until the bodies are joined
    _smallest_pore: float | None

    @property
    def porosity(self) -> float:
        """The share of the sample that the pores take which are closed in 3D: 0 to 1.

        A void that opens to the outside air in any slice is outside air in all. NaN without a
        sample, and until the bodies are joined.
        """
        return self._totals.porosity.share if self._totals else np.nan

    @property
    def porosity_interval(self) -> tuple[float, float]:
        """It covers the noise in the sizes of the pores that were found, even if rows share it."""
        return self._totals.porosity.interval if self._totals else (np.nan, np.nan)

    @property
    def slice_porosity(self) -> Array:
        """(slices,): the same pores' share of each slice. NaN if it is unfinished or empty."""
        if self._totals is None:
            return np.full(len(self.rows), np.nan)
        return np.array([Porosity(*areas).share for areas in self._totals.areas])

    def features(self) -> dict[str, Array]:
        """The columns of "features.csv": a row for each feature and artefact of each slice."""
        return self._table(FEATURE_TABLE)

    def bodies(self) -> dict[str, Array]:
        """The columns of "bodies.csv": a row for each label, with its volume and extent."""
        table = self._table(BODY_TABLE)
        return table if "is_pore" in table else version_2.completed(table)

    def _table(self, name: str) -> dict[str, Array]:
        if self._totals is None or not (self.path / name).is_file():
            raise InputError(f"{self.path} has no current {name}. Resume the run to write it.")
        return read_table(self.path / name)

    def _found(self) -> list[str]:
        found = f"with {self._marked:,} feature{'s' * (self._marked != 1)}"
        found += f" and {self._artefacts:,} set aside as artefacts" * bool(self._artefacts)
        if self._totals is None:
            return [found, "Their outlines are not joined into bodies yet. Resume the run."]
        bodies = f"{self._totals.bodies:,} {'body' if self._totals.bodies == 1 else 'bodies'}"
        return [found, f"Their outlines form {bodies}, which {BODY_TABLE} lists. {CAVEAT}"]

    def _headline(self) -> list[str]:
        lines = self._totals.lines(int(self.finished.sum())) if self._totals else []
        if lines and self._smallest_pore:
            unit = self.unit or ("px" if self.scale[1] == 1 else "units")
            size = f"{float(f'{self._smallest_pore:.2g}'):g} {unit}"
            lines.append(f"Pores under {size} across may have been missed, and are not counted.")
        return lines

    def _promise(self) -> str:
        return self._chances("that noise alone gives any feature")
