"""Raw measurements, and the one way from them to a sinogram."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.cache import Cache
from ..base.checks import InputError, finite, one_of, positive, real_array, warn, whole
from ..base.limits import require_size
from ..ct.cone import Cone
from ..ct.fourier_rebinning import kept_variance, rows_of_slice
from ..ct.geometry import FanBeam, Geometry, ParallelBeam, axis_index
from ..ct.half_acquisition import half_acquisition_note, overlap_of
from ..ct.rebin import layout_of
from ..ct.sinogram import MIN_DETECTORS, Sinogram
from .axes import checked_array, checked_axes, require_stack_size, spelled, take_row
from .band import Band
from .cleaning.choices import checked_positions, checked_repairs, checked_skips, kept, skip_note
from .cleaning.clean_row import clean_row
from .cleaning.motion import find_motion, fit_motion, shifted
from .cone import cone_doubt, cone_note, cone_smear, unseen_note
from .flat_field import VALUES
from .geometry_notes import still_true
from .held_rows import HeldRows, runs
from .rows import CleanRow, RawRow
from .thickness import mean_row, rows_about

T = TypeVar("T")

ARRAYS = ("data", "flat", "dark", "variance")

_READ_BYTES = 256e6  # of a band's rows, at once
_LEAST_FIELD = 16.0  # pixels from the axis: a smaller circle holds no window with its surroundings


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """A description of raw measurements, from which sinograms are made one slice at a time.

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
        What was assumed so far. Each sinogram carries these, without warning again. A note on
        how the geometry was found is dropped when that part of the geometry is replaced.
    repairs : bool or iterable of str
        Which faults are repaired where they are found: all, none, or some of "frames" (odd flats
        and darks), "spots", "beam" (views in which it failed), "drift" (of the flats), "borders",
        "tilt" and "motion" (of the views, as the default row shows it).
        It is kept as a tuple of these names.
    skip_views, skip_flats, skip_darks : iterable of int
        Frames to leave out, counting from 0. `geometry` still lists the angles of all views.
    thickness : int
        Each sinogram is the mean of so many cleaned rows, which blurs along the axis.
    flat_positions : iterable of float, optional
        For each flat, how many views were taken before it.
    white_level : float, optional
        The count at which the detector clips. Without it, clipping is found from the data.
    source_row : float, optional
        The row that is level with the source of a cone beam. It becomes the default row.
    tilt : float
        By how many columns the axis moves from one row to the next.
    center_row : float, optional
        The row in which the axis is at the geometry's centre. None stands for the default row.
    pixel_aspect : float
        The distance between the detector's rows over that between its columns: 2 for pixels that
        are twice as high as wide.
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
    repairs: Any = True
    skip_views: Any = ()
    skip_flats: Any = ()
    skip_darks: Any = ()
    thickness: int = 1
    flat_positions: Any = None
    white_level: float | None = None
    source_row: float | None = None
    tilt: float = 0.0
    center_row: float | None = None
    pixel_aspect: float = 1.0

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
        vars(self).update(data=data, axes=axes, notes=still_true(notes, self.geometry))
        vars(self)["_cache"] = Cache()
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
        self._check_cleaning()

    def _check_cleaning(self) -> None:
        flats, darks = self._frame_count("flat"), self._frame_count("dark")
        vars(self).update(
            repairs=checked_repairs(self.repairs),
            skip_views=checked_skips("views", self.skip_views, self.size("v"), keep=2),
            skip_flats=checked_skips("flats", self.skip_flats, flats),
            skip_darks=checked_skips("darks", self.skip_darks, darks),
            flat_positions=checked_positions(self.flat_positions, flats, self.size("v")),
            thickness=whole("thickness", self.thickness),
            tilt=finite("tilt", self.tilt),
            pixel_aspect=positive("pixel_aspect", self.pixel_aspect),
        )
        optional = {"white_level": positive, "source_row": finite, "center_row": finite}
        for name, check in optional.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = check(name, value)
        if self.thickness > len(self):
            rows = "1 row" if len(self) == 1 else f"{len(self)} rows"
            raise InputError(f"thickness is {self.thickness}, but the data has only {rows}.")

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
        repairs: bool | Iterable[str] = True,
        skip_views: Iterable[int] = (),
        skip_flats: Iterable[int] = (),
        skip_darks: Iterable[int] = (),
        thickness: int = 1,
        flat_positions: Iterable[float] | None = None,
        white_level: float | None = None,
        source_row: float | None = None,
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
        repairs, skip_views, skip_flats, skip_darks, thickness
            As for `Stack`.
        flat_positions, white_level, source_row
            As for `Stack`.
        """
        from .settle import settle  # which itself builds on this class

        return settle(
            data,
            angles,
            ParallelBeam,
            axes=axes,
            values=values,
            flat=flat,
            dark=dark,
            row=row,
            repairs=repairs,
            skip_views=skip_views,
            skip_flats=skip_flats,
            skip_darks=skip_darks,
            thickness=thickness,
            flat_positions=flat_positions,
            white_level=white_level,
            source_row=source_row,
        )

    def __len__(self) -> int:
        return self.size("r")

    @property
    def slice_spacing(self) -> float:
        """The distance between the slices of neighbouring rows, in the geometry's unit."""
        return self.geometry.image_pixel_size * self.pixel_aspect

    def size(self, axis: str) -> int:
        """The length of the axis "v", "r" or "d"."""
        one_of("axis", axis, ("v", "r", "d"))
        return int(self.data.shape[self.axes.index(axis)]) if axis in self.axes else 1

    def sinogram(self, row: int | None = None) -> Sinogram:
        """Load one slice as cleaned line integrals.

        Of parallel rays that is one detector row. Of a cone beam it is the slice at the height
        that `row` sees at the axis, rebinned from the band of rows that see it. The stack keeps
        that band for the slices beside it. The default is the row level with the source, or else
        the middle one.
        """
        return self._finish(self._row(row))

    def smear(self, row: int | None = None) -> float:
        """The range of heights, in pixels, that this row's rays cross within the field.

        `sinogram` undoes this.
        """
        height = (self._row(row) - self._level) * self.pixel_aspect
        return cone_smear(self.row_geometry(row), self.size("d"), height)

    def row_geometry(self, row: int | None = None) -> Geometry:
        """The geometry with this row's centre. It lists the angles of all views."""
        if not (shift := self._shift(self._row(row))):
            return self.geometry
        return replace(self.geometry, center=axis_index(self.geometry, self.size("d")) + shift)

    def __repr__(self) -> str:
        shape = f"{len(self)} rows x {self.size('v')} views x {self.size('d')} detectors"
        head = f"Stack of {shape}, holding {self.values}, {self.geometry}"
        return "\n".join([head, *(f"Note: {note}" for note in self.notes)])

    def _row(self, row: int | None) -> int:
        if row is None:
            return int(np.clip(np.floor(self._level + 0.5), 0, len(self) - 1))
        if (index := whole("row", row, 0)) >= len(self):
            raise InputError(f"row is {index}, but the rows run from 0 to {len(self) - 1}.")
        return index

    @property
    def _level(self) -> float:
        """The row level with the source."""
        return (len(self) - 1) / 2 if self.source_row is None else self.source_row

    def _kept(self, name: str, compute: Callable[[], T]) -> T:
        cache: Cache = vars(self)["_cache"]
        return cache.get(name, None, compute)

    @property
    def _cone(self) -> Cone | None:
        """The rays, unless each row is a slice as it is."""
        if not isinstance(geometry := self.geometry, FanBeam):
            return None
        shape = len(self), self.size("d")
        cone = self._kept("cone", lambda: Cone(geometry, *shape, self._level, self.pixel_aspect))
        return None if len(self) == 1 and cone.is_level(0) else cone

    def _smears(self) -> Array:
        """That of every row."""
        heights = np.abs(np.arange(len(self)) - self._level)
        return np.asarray(heights * cone_smear(self.geometry, self.size("d"), self.pixel_aspect))

    def _shift(self, row: int) -> float:
        """How far this row's axis is from the geometry's centre."""
        origin = self._row(None) if self.center_row is None else self.center_row
        return self.tilt * (row - origin) if "tilt" in self.repairs else 0.0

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

    def _frame_count(self, name: str) -> int:
        if "v" in (axes := self._frame_axes(name)):
            return int(getattr(self, name).shape[axes.index("v")])
        return 0 if getattr(self, name) is None else 1

    def _frames(self, name: str, row: int) -> Array | None:
        """One row of the flats or darks, as (frames, detectors)."""
        frames, axes = getattr(self, name), self._frame_axes(name)
        if frames is None:
            return None
        if "v" in axes:
            return take_row(frames, axes, row)
        line = frames[tuple(row if axis == "r" else slice(None) for axis in axes)]
        return np.broadcast_to(real_array(name, line), (1, self.size("d")))

    def _clean(self, row: int) -> CleanRow:
        raw = RawRow(
            take_row(self.data, self.axes, row),
            self._frames("flat", row),
            self._frames("dark", row),
            self.geometry,
            self.values,
            views=kept(self.size("v"), self.skip_views),
            flat_frames=kept(self._frame_count("flat"), self.skip_flats),
            dark_frames=kept(self._frame_count("dark"), self.skip_darks),
            flat_positions=self.flat_positions,
            white_level=self.white_level,
        )
        return clean_row(raw, self.repairs)

    def _motion(self, judged: CleanRow | None = None) -> tuple[Array, str] | None:
        """Each view's shift and a note, if they moved. One row is `judged`, once for all."""

        def find() -> tuple[Array, str] | None:
            try:
                clean = judged or usable_row(self, None)[1]
            except InputError:  # such a row says so itself, if it is ever asked for
                return None
            if (motion := find_motion(clean.data, self._geometry_of(None, clean))) is None:
                return None
            return np.interp(np.arange(self.size("v")), clean.views, motion.shifts), motion.note

        return self._kept("motion", find) if "motion" in self.repairs else None

    def _shows_motion(self, row: int, clean: CleanRow) -> bool:
        wanted = "motion" in self.repairs
        return wanted and fit_motion(clean.data, self._geometry_of(row, clean)) is not None

    def _geometry_of(self, row: int | None, clean: CleanRow) -> Geometry:
        """The geometry of the views that `clean` holds."""
        geometry = self.row_geometry(row)
        if len(clean.views) == self.size("v"):
            return geometry
        return replace(geometry, angles=geometry.angles[clean.views])

    def _lined_up(self, clean: CleanRow) -> CleanRow:
        if (motion := self._motion()) is None:
            return clean
        data = shifted(clean.data, motion[0][clean.views])
        return replace(clean, data=data, notes=(*clean.notes, motion[1]))

    def _clean_rows(self, rows: list[int]) -> Iterator[CleanRow | InputError]:
        """Clean many rows, which are read in runs. One that cannot be used gives the reason."""
        values, guess = self.values, None
        if values == "auto" and self.flat is None and self.dark is None and rows:
            # Judged once, or an empty row might be taken for another kind of value than the rest.
            values, guess = self._kept("values", lambda: probe(self, None)[1:])
        row_bytes = self.size("v") * self.size("d") * self.data.dtype.itemsize
        for run in runs(rows, max(1, int(_READ_BYTES // row_bytes))):
            held = holding(self, run, ("data", "flat", "dark"))
            vars(held)["values"] = values
            for row in run:
                try:
                    clean = self._lined_up(held._clean(row))
                except InputError as error:
                    yield InputError(str(error))  # without the traceback, which holds the rows
                else:
                    yield replace(clean, notes=(guess, *clean.notes)) if guess else clean

    def _slice(self, row: int) -> CleanRow:
        """The slice at the height of `row`."""
        if (cone := self._cone) is None or cone.is_level(row):
            return self._lined_up(self._clean(row))
        rows = range(len(self))
        band = self._kept("band", lambda: Band(cone, np.array([self._shift(r) for r in rows])))
        return band.slice(row, self._clean_rows)

    def _load(self, row: int, make: Callable[[int], CleanRow] | None = None) -> CleanRow:
        """The mean of the cleaned detector rows about `row`, or of what `make` gives for them."""
        make = make or self._clean
        if self.thickness == 1:
            return make(row)
        rows = rows_about(row, self.thickness, len(self))
        shifts = [self._shift(other) - self._shift(row) for other in rows]
        return mean_row(map(make, rows), rows, shifts, self.thickness)

    def _finish(self, row: int, clean: CleanRow | None = None) -> Sinogram:
        """The sinogram of `row`. `clean` is what `_load` gave for it, if that is at hand."""
        cone = self._cone
        if cone and not (cone.is_level(row) and self.thickness == 1):
            clean = self._load(row, self._slice)
        else:
            clean = clean or self._load(row)
            if row == self._row(None):
                self._motion(clean)  # so that this row is not loaded twice
            # Another row is loaded only if this one gives a reason.
            if row == self._row(None) or self._shows_motion(row, clean):
                clean = self._lined_up(clean)
        geometry, variance = self._geometry_of(row, clean), self._variance(row, clean.views)
        found = [skip_note(self.skip_views, self.skip_flats, self.skip_darks), *clean.notes]
        doubts, seen = list(clean.doubts), None
        if cone:
            found.append(cone_note(cone, row, assumed=self.source_row is None))
            doubts += filter(None, [cone_doubt(cone, row)])
            if clean.seen_radius < layout_of(geometry, self.size("d")).field_radius:
                found.append(unseen_note(seen := clean.seen_radius))
        if overlap := overlap_of(geometry, self.size("d")):
            found.append(half_acquisition_note(overlap))
        notes = announced(self.notes, found)
        return Sinogram(
            clean.data, geometry, variance, notes=notes, doubts=doubts, seen_radius=seen
        )

    def _variance(self, row: int, views: Array) -> Array | None:
        """The given variance, for some `views` of a slice. Rebinning keeps a share of its row's."""
        if (variance := self.variance) is None:
            return None
        rows = rows_about(row, self.thickness, len(self))
        if tuple(variance.shape) == tuple(self.data.shape):
            variance = np.mean([take_row(variance, self.axes, other) for other in rows], 0)
        cone = self._cone
        variance = np.asarray(variance) * (kept_variance(cone, rows) if cone else 1 / len(rows))
        per_view = variance.ndim == 2 and len(variance) == self.size("v")
        return np.asarray(variance[views] if per_view else variance)


def rows_needed(stack: Stack, row: int) -> range:
    """The rows of the data that `stack.sinogram(row)` loads."""
    rows = rows_about(row, stack.thickness, len(stack))
    if (cone := stack._cone) is None:
        return rows
    bands = [rows_of_slice(cone, other) for other in rows]
    return range(min(band.start for band in bands), max(band.stop for band in bands))


def slice_rows(stack: Stack) -> range:
    """The rows whose slices are seen widely enough to be tested: all, but in a cone beam."""
    if (cone := stack._cone) is None:
        return range(len(stack))
    least = min(_LEAST_FIELD, cone.radius / 2)
    seen = [
        row
        for row in range(len(stack))
        if min(map(cone.seen_radius, rows_about(row, stack.thickness, len(stack)))) >= least
    ]
    return range(seen[0], seen[-1] + 1) if seen else range(0)


def row_axis(stack: Stack, name: str) -> int | None:
    """Along which axis one of the stack's `ARRAYS` runs over the detector's rows, if it does."""
    if name in ("flat", "dark"):
        axes = stack._frame_axes(name)
    else:
        array = getattr(stack, name)
        axes = stack.axes * (array is not None and tuple(array.shape) == tuple(stack.data.shape))
    return axes.index("r") if "r" in axes else None


def holding(stack: Stack, rows: Sequence[int], names: Iterable[str] = ARRAYS) -> Stack:
    """`stack` with the ascending `rows` of the named arrays in memory. It can load no others."""
    stack._motion()  # from a row that may not be among these. The copy shares the result.
    held = copy(stack)
    for name in names:
        array, axis = getattr(stack, name), row_axis(stack, name)
        if axis is not None:
            vars(held)[name] = HeldRows(array, axis, rows)
        elif array is not None:
            vars(held)[name] = np.asanyarray(array[...])
    return held


def is_cone_beam(stack: Stack) -> bool:
    """Whether the rows of `stack` are tilted fans, from which its slices are rebinned."""
    return isinstance(stack.geometry, FanBeam) and len(stack) > 1


def probe(stack: Stack, row: int | None) -> tuple[Array, str, str | None]:
    """A row's line integrals, the kind of value, and a note if that was a guess."""
    _, clean = usable_row(stack, row)
    return clean.data, clean.values, clean.guess


def usable_row(stack: Stack, row: int | None) -> tuple[int, CleanRow]:
    """A row and its index. Without a `row`, an unusable default row gives way to others."""
    errors = []
    others = (len(stack) // 3, 2 * len(stack) // 3) if row is None else ()
    for index in dict.fromkeys((stack._row(row), *others)):
        try:
            return index, stack._load(index)
        except InputError as error:
            errors.append(error)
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
