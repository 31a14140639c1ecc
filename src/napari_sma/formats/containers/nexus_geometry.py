"""An NXtomo entry's lengths, flips and motions, with the conventions of ESRF's tomoscan."""

import h5py
import numpy as np

from ...base.arrays import Array
from ...base.limits import MAX_VIEWS
from ..contents import Contents
from ..curved import CURVED, curved_note
from ..file_arrays import Flipped
from ..refusals import helical, require_steady
from ..units import converted, labelled
from .hdf5 import get, length, number, numbers, pixel_aspect, text, unit_of


def add_geometry(
    contents: Contents, file: h5py.File, entry: str, detector: str, views: Array
) -> None:
    """Complete `contents`. `views` tells which of the file's frames are projections."""
    upright = _vertical_axis(file[entry or "/"])
    _add_lengths(contents, file, entry, detector, views)
    sides = [f"{place}/{{}}_pixel_size" for place in (f"{entry}/sample", detector)]
    if aspect := pixel_aspect(file, sides, "um"):
        contents.pixel_height = aspect * contents.pixel_size
    _add_curvature(contents, file[detector])
    _undo_flips(contents, file[detector], upright)
    _add_center(contents, file[detector])
    if contents.unit:
        _check_motion(contents, file, entry, views, upright)


def _vertical_axis(entry: h5py.Group) -> int:
    """Which of x, y and z points up. ESRF's files had z before they took NeXus's y."""
    system = text(entry.attrs.get("NeXus_Coordinate_System"))
    if system is not None:
        return 2 if system.lower() == "esrf" else 1
    try:
        return 2 if float(np.ravel(entry.attrs["version"])[0]) < 2 else 1
    except (KeyError, ValueError, IndexError):
        return 1


def _per_view(
    file: h5py.File, name: str, views: Array, to: str, default: str | None
) -> Array | None:
    """A length that is stated once or for each frame, in the unit `to`."""
    values = numbers(file, name, 4 * MAX_VIEWS)
    if values is None:
        return None
    scale, unit = labelled(1.0, unit_of(file[name]) or default)
    values = values[views] if len(values) == len(views) else values
    if unit is None or not np.isfinite(values).all():
        return None
    return values * converted(scale, unit, to)


def _add_lengths(
    contents: Contents, file: h5py.File, entry: str, detector: str, views: Array
) -> None:
    at_sample = length(file, f"{entry}/sample/x_pixel_size", default="um")
    pitch = length(file, f"{detector}/x_pixel_size", default="um")
    contents.pixel_size, contents.unit = at_sample or pitch or (1.0, None)
    if contents.unit is None:
        return
    before, behind = (
        _per_view(file, f"{place}/distance", views, contents.unit, "mm")
        for place in (f"{entry}/instrument/source", detector)
    )
    if before is None or behind is None or not before.all():
        return
    to_axis = float(np.median(np.abs(before)))
    to_detector = to_axis + float(np.median(np.abs(behind)))
    seen = contents.pixel_size * (1 if at_sample else to_axis / to_detector)
    # Synchrotrons state their source too. Rays count as parallel while they stray under a pixel.
    if (contents.data.shape[2] / 2) ** 2 * seen / to_axis <= 1:
        contents.pixel_size = seen
        return
    require_steady(file.filename, "source", np.abs(before), to_axis)
    require_steady(file.filename, "detector", np.abs(behind), to_detector)
    contents.fan = to_axis, to_detector
    if at_sample:
        contents.pixel_size = seen * to_detector / to_axis


def _add_curvature(contents: Contents, detector: h5py.Group) -> None:
    """NeXus has no field for a detector's curvature, so files say it in words."""
    for name in ("type", "layout", "description") if contents.fan else ():
        if CURVED.search(said := text(get(detector, name)) or ""):
            contents.curved = True
            contents.notes.append(curved_note(f"its {name} is {said[:60]!r}"))
            return


def _undo_flips(contents: Contents, detector: h5py.Group, upright: int) -> None:
    # Half a turn about the vertical swaps left and right, and about the other axis in the
    # detector's plane (x, or y where z is up) top and bottom.
    turned = [False] * 3
    steps = get(detector, "transformations")
    for name in steps if isinstance(steps, h5py.Group) else ():
        angle, step = number(steps, name), get(steps, name)
        if angle is None or text(step.attrs.get("transformation_type")) != "rotation":
            continue
        degrees = np.degrees(angle) if (unit_of(step) or "").startswith("rad") else angle
        direction = np.ravel(step.attrs.get("vector", ()))
        if (
            np.isclose(degrees % 360, 180)
            and len(direction) == 3
            and np.count_nonzero(direction) == 1
        ):
            turned[int(np.flatnonzero(direction)[0])] ^= True
    about_beam = turned[2 if upright == 1 else 0]
    flips = {
        -1: bool(number(detector, "x_flipped")) or turned[upright] != about_beam,
        -2: bool(number(detector, "y_flipped")) or turned[upright - 1] != about_beam,
    }
    if axes := tuple(axis for axis, flipped in flips.items() if flipped):
        for part in ("data", "flat", "dark"):
            if (frames := getattr(contents, part)) is not None:
                setattr(contents, part, Flipped(frames, axes))


def _add_center(contents: Contents, detector: h5py.Group) -> None:
    stated = number(detector, "x_rotation_axis_pixel_position")
    if stated is None:
        stated = number(detector, "estimated_cor_from_motor")
    columns = contents.data.shape[2]
    if stated is None or not -columns / 2 < stated < columns:
        return
    # tomoscan counts from the middle, but nxtomo's manual from the first column. The first reading
    # stands unless it leaves no overlap, or puts the axis of half a turn far to one side.
    full_turn = contents.angles is not None and np.ptp(contents.angles) > 270
    from_middle = stated < columns * (0.45 if full_turn else 0.25)
    contents.stated_center = stated + (columns - 1) / 2 if from_middle else stated


def _check_motion(
    contents: Contents, file: h5py.File, entry: str, views: Array, upright: int
) -> None:
    to_axis, to_detector = contents.fan or (1.0, 1.0)
    pixel = contents.pixel_size * to_axis / to_detector
    for axis, letter in enumerate("xyz"):
        name = f"{entry}/sample/{letter}_translation"
        places = _per_view(file, name, views, contents.unit or "", None)
        if places is None or (moved := float(np.ptp(places)) / pixel) < 2:
            continue
        if axis == upright and abs(np.corrcoef(places, np.arange(len(places)))[0, 1]) > 0.99:
            raise helical(file.filename, f"{name} climbs by {moved:.0f} pixels")
        contents.notes.append(
            f"{name} moves by {moved:.0f} pixels between views, which is not corrected. Unless the "
            "images were aligned, edges are blurred."
        )
