"""Raw measurements, and the one way from them to a sinogram."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.cache import Cache
from ..base.checks import InputError, finite, one_of, positive, real_array, warn, whole
from ..base.limits import require_size
from ..ct.geometry import FanBeam, Geometry, ParallelBeam, axis_index
from ..ct.half_acquisition import half_acquisition_note, overlap_of
from ..ct.sinogram import MIN_DETECTORS, Sinogram
from .axes import checked_array, checked_axes, require_stack_size, spelled, take_row
from .cleaning.choices import checked_positions, checked_repairs, checked_skips, kept, skip_note
from .cleaning.clean_row import clean_row
from .cone import cone_smear
from .flat_field import VALUES
from .geometry_notes import still_true
from .rows import CleanRow, RawRow
from .slicer import Slicer
from .slicer import rows_needed as rows_needed
from .slicer import slice_rows as slice_rows
from .thickness import mean_row, rows_about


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
        vars(self)["_shared"] = Cache()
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

    @property
    def _cache(self) -> Cache:
        """What its slices share. A stack with another setting starts empty."""
        cache: Cache = vars(self)["_shared"]
        return cache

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

    def _load(self, row: int, make: Callable[[int], CleanRow] | None = None) -> CleanRow:
        """The mean of the cleaned detector rows about `row`, or of what `make` gives for them."""
        make = make or self._clean
        if self.thickness == 1:
            return make(row)
        rows = rows_about(row, self.thickness, len(self))
        shifts = [self._shift(other) - self._shift(row) for other in rows]
        return mean_row(map(make, rows), rows, shifts, self.thickness)

    def _usable_row(self, row: int | None) -> tuple[int, CleanRow]:
        errors = []
        others = (len(self) // 3, 2 * len(self) // 3) if row is None else ()
        for index in dict.fromkeys((self._row(row), *others)):
            try:
                return index, self._load(index)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _finish(self, row: int, loaded: CleanRow | None = None) -> Sinogram:
        """The sinogram of `row`. `loaded` is what `_load` gave for it, if that is at hand."""
        slicer = Slicer(self)
        clean = slicer.slice(row, loaded)
        geometry = slicer.geometry(row, clean)
        found = [skip_note(self.skip_views, self.skip_flats, self.skip_darks), *clean.notes]
        if overlap := overlap_of(geometry, self.size("d")):
            found.append(half_acquisition_note(overlap))
        return Sinogram(
            clean.data,
            geometry,
            slicer.variance(row, clean.views),
            notes=announced(self.notes, found),
            doubts=clean.doubts,
            seen_radius=clean.seen_radius if np.isfinite(clean.seen_radius) else None,
        )


def is_cone_beam(stack: Stack) -> bool:
    """Whether the rows of `stack` are tilted fans, from which its slices are rebinned."""
    return isinstance(stack.geometry, FanBeam) and len(stack) > 1


def probe(stack: Stack, row: int | None) -> tuple[Array, str, str | None]:
    """A row's line integrals, the kind of value, and a note if that was a guess."""
    _, clean = usable_row(stack, row)
    return clean.data, clean.values, clean.guess


def usable_row(stack: Stack, row: int | None) -> tuple[int, CleanRow]:
    """A row and its index. Without a `row`, an unusable default row gives way to others."""
    return stack._usable_row(row)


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
