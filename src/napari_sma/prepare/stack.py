"""Raw measurements, and the one way from them to a sinogram."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError, one_of, warn, whole
from ..base.limits import require_size
from ..ct.geometry import FanBeam, Geometry, ParallelBeam
from ..ct.missing_samples import fill_bad, flaky_columns
from ..ct.sinogram import MIN_DETECTORS, Sinogram
from .angle_range import in_degrees, infer_angles
from .axes import checked_array, checked_axes, guess_axes, require_stack_size, spelled, take_row
from .center import locate_axis
from .flat_field import VALUES, guess_values, mean_frame, minus_log, open_beam


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """A description of raw measurements, from which sinograms are made one row at a time.

    Nothing is loaded until `sinogram` is called. `dataclasses.replace` changes a setting.

    Parameters
    ----------
    data : 2D or 3D array
        Anything with a shape, a dtype and slicing: numpy, h5py, Dask or Zarr.
    geometry : ParallelBeam or FanBeam
    axes : str, optional
        The order of the data's axes, from "v" (views), "r" (detector rows) and "d" (along the
        detector). The default is "vd" or "vrd".
    values : {"auto", "counts", "transmission", "line integrals"}
        With "auto" a flat or dark means counts. Otherwise each row is judged, with a warning.
    flat, dark : float or array, optional
        One frame, or several in place of the views, which are averaged.
    variance : float or array, optional
        Of the line integrals, as for `Sinogram`. An array of the data's shape has its axes too.
    notes : iterable of str
        What was assumed so far. Each sinogram carries these, without warning again.
    """

    data: Any
    geometry: Geometry
    _: KW_ONLY
    axes: str = ""
    values: str = "auto"
    flat: Any = None
    dark: Any = None
    variance: Any = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.geometry, ParallelBeam | FanBeam):
            raise InputError(
                f"geometry must be a ParallelBeam or a FanBeam, not {type(self.geometry).__name__}."
                " Stack.guess makes one from a list of angles, or from the data alone."
            )
        arrays = {name: getattr(self, name) for name in ("flat", "dark", "variance")}
        vars(self).update({k: checked_array(k, v) for k, v in arrays.items() if v is not None})
        data = checked_array("data", self.data)
        axes = checked_axes(tuple(data.shape), self.axes or None)
        notes = (self.notes,) if isinstance(self.notes, str) else tuple(self.notes)
        vars(self).update(data=data, axes=axes, notes=notes)
        require_stack_size(tuple(data.shape), axes)
        one_of("values", self.values, ("auto", *VALUES))
        if self.values == "line integrals" and (self.flat is not None or self.dark is not None):
            raise InputError(
                "A flat or dark applies to counts, but values is 'line integrals'. Drop one."
            )
        if (detectors := self.size("d")) < MIN_DETECTORS:
            raise InputError(f"The data has {detectors} detectors, and needs {MIN_DETECTORS}.")
        if len(self.geometry.angles) != self.size("v"):
            raise _miscounted(self.geometry.angles, tuple(data.shape), axes)
        for name in ("flat", "dark"):
            self._frame_axes(name)

    @classmethod
    def guess(
        cls,
        data: Any,
        angles: ArrayLike | None = None,
        *,
        axes: str | None = None,
        values: str = "auto",
        flat: Any = None,
        dark: Any = None,
        row: int | None = None,
    ) -> "Stack":
        """Describe a bare array as a parallel-beam scan, working out whatever is not given.

        The order of the axes, the kind of value and the range of angles are each a warning and a
        note when they are guessed. The centre is measured, and is one when it is in doubt.

        Parameters
        ----------
        data, axes, values, flat, dark
            As for `Stack`.
        angles : (views,) array_like, optional
            In degrees. Angles that span 2 pi or less are taken as radians, with a warning.
        row : int, optional
            The row to judge by. The default is the middle one.
        """
        return settle(
            data, angles, ParallelBeam, axes=axes, values=values, flat=flat, dark=dark, row=row
        )

    def __len__(self) -> int:
        return self.size("r")

    def size(self, axis: str) -> int:
        """The length of the axis "v", "r" or "d"."""
        one_of("axis", axis, ("v", "r", "d"))
        return int(self.data.shape[self.axes.index(axis)]) if axis in self.axes else 1

    def sinogram(self, row: int | None = None) -> Sinogram:
        """Load one detector row, by default the middle one, as corrected line integrals."""
        row = self._row(row)
        data, _, found = self._load(row)
        if is_cone_beam(self):
            found.append(
                "This is a cone-beam scan, of which one row is treated as a fan. That is exact "
                "only for the row level with the source: elsewhere, edges blur and may be false."
            )
        variance = self.variance
        if variance is not None and tuple(variance.shape) == tuple(self.data.shape):
            variance = take_row(variance, self.axes, row)
        return Sinogram(data, self.geometry, variance, notes=announced(self.notes, found))

    def __repr__(self) -> str:
        shape = f"{len(self)} rows x {self.size('v')} views x {self.size('d')} detectors"
        head = f"Stack of {shape}, holding {self.values}, {self.geometry}"
        return "\n".join([head, *(f"Note: {note}" for note in self.notes)])

    def _row(self, row: int | None) -> int:
        if row is None:
            return len(self) // 2
        if (index := whole("row", row, 0)) >= len(self):
            raise InputError(f"row is {index}, but the rows run from 0 to {len(self) - 1}.")
        return index

    def _frame_axes(self, name: str) -> str:
        """The order of the flat's or dark's own axes."""
        if (frames := getattr(self, name)) is None or not (shape := tuple(frames.shape)):
            return ""
        single = self.axes.replace("v", "")
        for axes in (single, self.axes, "v" + single):
            if len(axes) == len(shape) and all(
                length > 0 if axis == "v" else length == self.size(axis)
                for axis, length in zip(axes, shape, strict=True)
            ):
                if "v" in axes:
                    require_size(shape[axes.index("v")], self.size("d"))
                return axes
        raise InputError(
            f"{name} has shape {shape}, but a view has shape {tuple(map(self.size, single))}. "
            "Pass one number, one frame of that shape, or several such frames."
        )

    def _frame(self, name: str, row: int) -> Array | None:
        frames, axes = getattr(self, name), self._frame_axes(name)
        if "v" in axes:
            frames = take_row(frames, axes, row)
        elif axes:
            frames = frames[tuple(row if axis == "r" else slice(None) for axis in axes)]
        return mean_frame(name, frames, (self.size("d"),))

    def _load(self, row: int) -> tuple[Array, str, list[str | None]]:
        """One row's repaired line integrals, its kind of value, and what there is to say."""
        readings, values = take_row(self.data, self.axes, row), self.values
        flat, dark = self._frame("flat", row), self._frame("dark", row)
        notes: list[str | None] = []
        if values == "auto" and flat is None and dark is None:
            values, note = guess_values(readings)
            notes.append(note)
        elif values == "auto":
            values = "counts"
        if values == "counts" and flat is None:
            flat, note = open_beam(readings)
            notes.append(note)
        if values == "line integrals":
            data = readings.astype(np.result_type(readings.dtype, np.float32).newbyteorder("="))
        else:
            data = minus_log(readings, flat, dark)
        if (bad := ~np.isfinite(data)).any():
            count, flaky = np.count_nonzero(bad), flaky_columns(bad)
            bad[:, flaky] = True
            fill_bad(data, bad, self.geometry.angles)
            rest = f", and the rest of the columns that often fail {flaky[:8]}" if flaky else ""
            notes.append(
                f"Repaired {count} samples that hold no measurement (NaN, infinite, "
                f"or at or below the dark level){rest} from their neighbours."
            )
        return data, values, notes


def is_cone_beam(stack: Stack) -> bool:
    """Whether the rows of `stack` are tilted fans, and so are not slices of the object."""
    return isinstance(stack.geometry, FanBeam) and len(stack) > 1


def settle(
    data: Any,
    angles: ArrayLike | None,
    beam: Callable[[Array], Geometry],
    *,
    axes: str | None,
    values: str,
    flat: Any,
    dark: Any,
    row: int | None,
    angle_unit: str | None = None,
    notes: Iterable[str | None] = (),
    nominal_center: float | None = None,
) -> Stack:
    """Make a `Stack`, with whatever is None or "auto" worked out.

    `beam` makes the geometry from angles in degrees. `notes` have not been warned of yet.
    """
    data, found, geometry = checked_array("data", data), list(notes), None
    if angles is not None:
        degrees, note = in_degrees(angles, angle_unit)
        geometry = beam(degrees)
        found.append(note)
    if not axes:
        axes, note = guess_axes(data, None if geometry is None else len(geometry.angles))
        found.append(note)
    shape = tuple(data.shape)
    require_stack_size(shape, checked_axes(shape, axes))
    if (views := shape[axes.index("v")]) < 2:
        raise InputError(f"The data holds 1 view, as {spelled(axes)}. A scan needs many.")
    placeholder = geometry or ParallelBeam(np.arange(views) * 180 / views)
    stack = Stack(data, placeholder, axes=axes, values=values, flat=flat, dark=dark)
    integrals, values, note = probe(stack, row)
    found.append(note)
    if geometry is None:
        degrees, note = infer_angles(integrals)
        geometry = beam(degrees)
        found.append(note)
    if geometry.center is None:
        center, doubt = locate_axis(integrals, geometry, nominal_center)
        geometry = replace(geometry, center=center)
        found.append(doubt)
    return replace(stack, geometry=geometry, values=values, notes=announced((), found))


def probe(stack: Stack, row: int | None) -> tuple[Array, str, str | None]:
    """A row's line integrals, the kind of value, and a note if that was a guess.

    Without a `row`, an unusable middle row gives way to others.
    """
    errors = []
    others = (len(stack) // 3, 2 * len(stack) // 3) if row is None else ()
    for index in dict.fromkeys((stack._row(row), *others)):
        try:
            data, values, notes = stack._load(index)
        except InputError as error:
            errors.append(error)
        else:
            # The other notes concern this row alone, and are said when its sinogram is made.
            guessed = stack.values == "auto" and stack.flat is None and stack.dark is None
            return data, values, notes[0] if guessed else None
    raise errors[0]


class SurplusAngles(InputError):
    """Too many angles, of which `angles` are probably the views' own."""

    angles: Array


def _miscounted(angles: Array, shape: tuple[int, ...], axes: str) -> InputError:
    views = shape[axes.index("v")]
    found = (
        f"There are {len(angles)} angles, but {views} views in data of shape {shape}, "
        f"read as {spelled(axes)}."
    )
    if len(angles) in shape:
        return InputError(f"{found} It looks transposed: set axes.")
    # Lists often include the flats and darks, for which the sample stood still.
    moves = np.flatnonzero(np.abs(np.diff(angles)) > 1e-3)
    if len(moves) == 0 or moves[-1] - moves[0] + 2 != views:
        return InputError(f"{found} Pass angles with one value per view.")
    error = SurplusAngles(
        f"{found} The list repeats its first or last angle, perhaps for flats and darks. If so, "
        f"pass only the views' own as angles: [{moves[0]}:{moves[-1] + 2}], counting from 0."
    )
    error.angles = angles[moves[0] : moves[-1] + 2]
    return error


def announced(known: tuple[str, ...], found: Iterable[str | None]) -> tuple[str, ...]:
    """Warn of each note that is new, and return all."""
    new = [note for note in dict.fromkeys(found) if note and note not in known]
    for note in new:
        warn(note)
    return (*known, *new)
