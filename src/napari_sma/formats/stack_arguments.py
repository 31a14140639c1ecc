"""From what a file holds to the arguments from which `settle` makes a `Stack`."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.checks import collected, whole
from ..ct.geometry import FanBeam, Geometry, ParallelBeam, axis_index
from ..prepare.axes import checked_array, checked_axes, guess_axes, require_stack_size
from ..prepare.cleaning.choices import checked_skips
from ..prepare.geometry_notes import about
from ..prepare.guessing.axis_direction import axis_direction
from ..prepare.settle import settle_row
from .contents import Contents, UprightNote
from .shifts import apply_shifts

Beam = Callable[[Array], Geometry]  # makes the geometry from the angles in degrees

_FROM_FILE = (
    *("angle_unit", "axes", "values", "flat", "dark", "flat_positions", "source_row"),
    *("nominal_center", "stated_center", "in_doubt"),
)
_SQUARE = 1e-6  # the share by which a pixel's sides may differ from rounding alone
# An axis offset is confirmed if the data shows the axis so near to where that offset puts it.
_NEAR_COLUMNS, _NEAR_SHARE = 3.0, 0.1


class Skips(NamedTuple):
    """The frames that the user leaves out."""

    views: Iterable[int]
    flats: Iterable[int]
    darks: Iterable[int]


def stack_arguments(
    contents: Contents,
    row: int | None,
    center: float | None,
    skips: Skips,
    thickness: int,
    repairs: bool | Iterable[str],
) -> tuple[Beam, dict[str, Any]]:
    """The beam and the options of `settle`, for `contents` and for what the user gave."""
    if contents.fan or not _is_cubic(contents):
        _fix_axes(contents)
    if contents.shifts is not None:
        apply_shifts(contents, skips.flats, skips.darks)
        skips = skips._replace(flats=(), darks=())
    if contents.unplaced_views:
        own = checked_skips("views", skips.views, len(contents.data))
        skips = skips._replace(views={*own, *contents.unplaced_views})
    pitch, row_pitch = _pitches(contents)
    options = {name: getattr(contents, name) for name in _FROM_FILE}
    options.update(row=row, pixel_aspect=row_pitch / pitch, **_tilt_options(contents, row))
    options.update(skip_views=skips.views, skip_flats=skips.flats, skip_darks=skips.darks)
    offset, note = _axis_offset(contents, center, options)
    notes = [*contents.notes, *contents.guesses.values(), note, _aspect_note(row_pitch / pitch)]
    options.update(notes=notes, thickness=thickness, repairs=repairs)
    return _beam(contents, center, offset), options


def _beam(contents: Contents, center: float | None, axis_offset: float) -> Beam:
    pitch, unit = _pitches(contents)[0], contents.unit

    def beam(degrees: Array) -> Geometry:
        if contents.fan is None:
            return ParallelBeam(degrees, center, pitch, unit=unit)
        shape: dict[str, Any] = {"curved": contents.curved, "axis_offset": axis_offset}
        return FanBeam(degrees, *contents.fan, center, pitch, unit=unit, **shape)

    return beam


def _spacings(contents: Contents) -> list[float | None]:
    """The spacing along each of the data's axes."""
    stated = [contents.pixel_depth, contents.pixel_height, contents.pixel_size]
    return stated[-len(contents.data.shape) :]


def _is_cubic(contents: Contents) -> bool:
    """Whether the stated spacings are all the same, so that the order of axes does not matter."""
    sizes = [size for size in _spacings(contents) if size]
    return max(sizes) - min(sizes) <= _SQUARE * max(sizes)


def _pitches(contents: Contents) -> tuple[float, float]:
    """The distances between the detector's columns and between its rows."""
    if _is_cubic(contents):
        return contents.pixel_size, contents.pixel_size
    sizes = dict(zip(contents.axes or "", _spacings(contents), strict=True))
    pitch = sizes["d"] or contents.pixel_size
    row_pitch = sizes.get("r") or pitch
    return pitch, pitch if abs(row_pitch - pitch) <= _SQUARE * pitch else row_pitch


def _aspect_note(aspect: float) -> str | None:
    if abs(aspect - 1) < 0.01:
        return None
    return (
        f"The detector's rows are {aspect:.3g} times as far apart as its columns, as the file "
        "says. Slices are spaced to match."
    )


def _fix_axes(contents: Contents) -> None:
    """Decide the order of the axes now, as the geometry that `settle` needs depends on it."""
    data, note = checked_array("data", contents.data), None
    may_turn = not contents.axes or "axes" in contents.in_doubt
    if not contents.axes:
        count = None if contents.angles is None else np.size(contents.angles)
        contents.axes, note = guess_axes(data, count)
    require_stack_size(data.shape, checked_axes(data.shape, contents.axes))
    if may_turn and contents.axes == "vrd":
        contents.axes, turned = axis_direction(data)
        note = turned if contents.axes == "vdr" else " ".join(filter(None, (note, turned)))
    contents.in_doubt.discard("axes")
    contents.notes.append(note)
    if contents.axes == "vdr" and contents.fan:
        _forget_places(contents)


def _forget_places(contents: Contents) -> None:
    """Drop what the file says of rows and columns, which have changed places."""
    contents.nominal_center = contents.stated_center = contents.source_row = None
    contents.tilt, contents.central_column = 0.0, (contents.data.shape[1] - 1) / 2
    contents.axis_offsets = (0.0, *contents.axis_offsets) if contents.axis_offsets else ()
    contents.notes = [note for note in contents.notes if not isinstance(note, UprightNote)]


def _tilt_options(contents: Contents, row: int | None) -> dict[str, Any]:
    """A stated tilt, with the centre moved to the row in which it is measured."""
    if not contents.tilt or contents.data.shape[1] == 1:
        return {}
    middle = (contents.data.shape[1] - 1) / 2
    level = middle if contents.source_row is None else contents.source_row
    default = int(np.clip(np.floor(level + 0.5), 0, 2 * middle))
    row = default if row is None else whole("row", row, 0)
    stated = contents.stated_center and contents.stated_center + contents.tilt * (row - middle)
    return {"tilt": contents.tilt, "center_row": row, "stated_center": stated}


def _axis_offset(
    contents: Contents, center: float | None, options: dict[str, Any]
) -> tuple[float, str | None]:
    """The possible offset that puts the axis where the data shows it, or else the likeliest."""
    if not contents.axis_offsets or contents.fan is None:
        return 0.0, None
    likeliest, offsets = contents.axis_offsets[0], np.array(contents.axis_offsets)
    columns = offsets * contents.fan[1] / contents.fan[0] / _pitches(contents)[0]
    offset = likeliest
    if contents.central_column is not None and np.abs(columns).max() > 1:
        with collected():  # the final reading gives the notes
            beam = _beam(contents, center, likeliest)
            trial = settle_row(contents.data, contents.angles, beam, **options)
        shown = axis_index(trial.geometry, trial.data.shape[1]) - contents.central_column
        nearest = int(np.argmin(np.abs(columns - shown)))
        if abs(columns[nearest] - shown) < _NEAR_COLUMNS + _NEAR_SHARE * abs(shown):
            offset = float(offsets[nearest])
    if abs(columns[offsets == offset][0]) <= 1:
        return offset, None
    reason = "the file says" if offset == likeliest else "the file and the data show together"
    return offset, about(
        f"The axis stands {abs(offset):.4g} {contents.unit} to the side of the central ray, as "
        f"{reason}.",
        "beam",
    )
