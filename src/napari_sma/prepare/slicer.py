"""From a stack's cleaned rows to its slices: lining up the views, rebinning a cone, averaging."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..ct.cone import Cone
from ..ct.fourier_rebinning import kept_variance, rows_of_slice
from ..ct.geometry import FanBeam, Geometry
from ..ct.rebin import layout_of
from .axes import take_row
from .band import Band
from .cleaning.motion import find_motion, fit_motion, shifted
from .cone import cone_doubt, cone_note, unseen_note
from .held_rows import HeldRows, runs
from .rows import CleanRow
from .thickness import rows_about

if TYPE_CHECKING:
    from .stack import Stack

T = TypeVar("T")

ARRAYS = ("data", "flat", "dark", "variance")

_READ_BYTES = 256e6  # of a band's rows, at once
_LEAST_FIELD = 16.0  # pixels from the axis: a smaller circle holds no window with its surroundings


@dataclass(frozen=True)
class Slicer:
    """Makes the slices of a `stack`. What they share is kept with the stack."""

    stack: "Stack"

    @property
    def cone(self) -> Cone | None:
        """The rays, unless each row is a slice as it is."""
        stack = self.stack
        if not isinstance(geometry := stack.geometry, FanBeam):
            return None
        shape = len(stack), stack.size("d")
        cone = self._kept("cone", lambda: Cone(geometry, *shape, stack._level, stack.pixel_aspect))
        return None if len(stack) == 1 and cone.is_level(0) else cone

    def slice(self, row: int, loaded: CleanRow | None = None) -> CleanRow:
        """The slice of `row`. `loaded` is what `Stack._load` gave for it, if that is at hand."""
        stack, cone = self.stack, self.cone
        if cone and not (cone.is_level(row) and stack.thickness == 1):
            return self._with_remarks(cone, row, stack._load(row, self._of_cone))
        clean, is_default = loaded or stack._load(row), row == stack._row(None)
        if is_default:
            self.motion(clean)  # so that this row is not loaded twice
        # Another row is loaded only if this one gives a reason.
        if is_default or self._shows_motion(row, clean):
            clean = self._lined_up(clean)
        return self._with_remarks(cone, row, clean) if cone else clean

    def geometry(self, row: int | None, clean: CleanRow) -> Geometry:
        """The geometry of the views that `clean` holds."""
        geometry = self.stack.row_geometry(row)
        if len(clean.views) == self.stack.size("v"):
            return geometry
        return replace(geometry, angles=geometry.angles[clean.views])

    def variance(self, row: int, views: Array) -> Array | None:
        """What is left of the given variance, in some `views` of a slice."""
        stack, cone = self.stack, self.cone
        if (variance := stack.variance) is None:
            return None
        rows = _averaged(stack, row)
        if tuple(variance.shape) == tuple(stack.data.shape):
            variance = np.mean([take_row(variance, stack.axes, other) for other in rows], 0)
        variance = np.asarray(variance)
        variance = variance * kept_variance(cone, rows) if cone else variance / len(rows)
        per_view = variance.ndim == 2 and len(variance) == stack.size("v")
        return np.asarray(variance[views] if per_view else variance)

    def motion(self, judged: CleanRow | None = None) -> tuple[Array, str] | None:
        """Each view's shift and a note, if they moved. The default row is `judged`, for all."""
        stack = self.stack

        def find() -> tuple[Array, str] | None:
            try:
                clean = judged or stack._usable_row(None)[1]
            except InputError:  # such a row says so itself, if it is ever asked for
                return None
            if (motion := find_motion(clean.data, self.geometry(None, clean))) is None:
                return None
            return np.interp(np.arange(stack.size("v")), clean.views, motion.shifts), motion.note

        return self._kept("motion", find) if "motion" in stack.repairs else None

    def _kept(self, name: str, compute: Callable[[], T]) -> T:
        return self.stack._cache.get(name, None, compute)

    def _shows_motion(self, row: int, clean: CleanRow) -> bool:
        wanted = "motion" in self.stack.repairs
        return wanted and fit_motion(clean.data, self.geometry(row, clean)) is not None

    def _lined_up(self, clean: CleanRow) -> CleanRow:
        if (motion := self.motion()) is None:
            return clean
        data = shifted(clean.data, motion[0][clean.views])
        return replace(clean, data=data, notes=(*clean.notes, motion[1]))

    def _of_cone(self, row: int) -> CleanRow:
        stack, cone = self.stack, self.cone
        if cone is None or cone.is_level(row):
            return self._lined_up(stack._clean(row))
        shifts = map(stack._shift, range(len(stack)))
        band = self._kept("band", lambda: Band(cone, np.array(list(shifts))))
        return band.slice(row, self._clean_rows)

    def _clean_rows(self, rows: list[int]) -> Iterator[CleanRow | InputError]:
        """Clean many rows, which are read in runs. One that cannot be used gives the reason."""
        stack = self.stack
        values, guess = self._kept("values", self._kind_of_values)
        row_bytes = stack.size("v") * stack.size("d") * stack.data.dtype.itemsize
        for run in runs(rows, max(1, int(_READ_BYTES // row_bytes))):
            held = holding(stack, run, ("data", "flat", "dark"))
            vars(held)["values"] = values
            for row in run:
                try:
                    clean = self._lined_up(held._clean(row))
                except InputError as error:
                    yield InputError(str(error))  # without the traceback, which holds the rows
                else:
                    yield replace(clean, notes=(guess, *clean.notes)) if guess else clean

    def _kind_of_values(self) -> tuple[str, str | None]:
        """Judged once, or an empty row might be taken for another kind of value than the rest."""
        stack = self.stack
        if stack.values != "auto" or stack.flat is not None or stack.dark is not None:
            return stack.values, None
        clean = stack._usable_row(None)[1]
        return clean.values, clean.guess

    def _with_remarks(self, cone: Cone, row: int, clean: CleanRow) -> CleanRow:
        notes = [*clean.notes, cone_note(cone, row, assumed=self.stack.source_row is None)]
        doubts = (*clean.doubts, *filter(None, [cone_doubt(cone, row)]))
        field = layout_of(self.geometry(row, clean), cone.columns).field_radius
        if (seen := clean.seen_radius) < field:
            notes.append(unseen_note(seen))
        seen = seen if seen < field else np.inf
        return replace(clean, notes=tuple(notes), doubts=doubts, seen_radius=seen)


def rows_needed(stack: "Stack", row: int) -> range:
    """The rows of the data from which `stack.sinogram(row)` is made."""
    if (cone := Slicer(stack).cone) is None:
        return _averaged(stack, row)
    bands = [rows_of_slice(cone, other) for other in _averaged(stack, row)]
    return range(min(band.start for band in bands), max(band.stop for band in bands))


def slice_rows(stack: "Stack") -> range:
    """The rows whose slices are seen widely enough to be tested: all, but in a cone beam."""
    rows = range(len(stack))
    if (cone := Slicer(stack).cone) is None:
        return rows
    least = min(_LEAST_FIELD, cone.radius / 2)
    seen = [row for row in rows if min(map(cone.seen_radius, _averaged(stack, row))) >= least]
    return range(seen[0], seen[-1] + 1) if seen else range(0)


def row_axis(stack: "Stack", name: str) -> int | None:
    """Along which axis one of the stack's `ARRAYS` runs over the detector's rows, if it does."""
    if name in ("flat", "dark"):
        axes = stack._frame_axes(name)
    else:
        array = getattr(stack, name)
        axes = stack.axes * (array is not None and tuple(array.shape) == tuple(stack.data.shape))
    return axes.index("r") if "r" in axes else None


def holding(stack: "Stack", rows: Sequence[int], names: Iterable[str] = ARRAYS) -> "Stack":
    """`stack` with the ascending `rows` of the named arrays in memory. It can load no others."""
    Slicer(stack).motion()  # from a row that may not be among these. The copy shares the result.
    held = copy(stack)
    for name in names:
        array, axis = getattr(stack, name), row_axis(stack, name)
        if axis is not None and not isinstance(array, HeldRows):
            vars(held)[name] = HeldRows(array, axis, rows)
        elif axis is None and array is not None:
            vars(held)[name] = np.asanyarray(array[...])
    return held


def _averaged(stack: "Stack", row: int) -> range:
    return rows_about(row, stack.thickness, len(stack))
