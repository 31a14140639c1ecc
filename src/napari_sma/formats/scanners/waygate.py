"""Waygate (GE phoenix): a .pca file and a .pcp table, with flat-fielded views."""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..refusals import helical, tilt_notes
from ..text import plain
from .angle_logs import use_logged_angles
from .cone_beam import Detector, cone_beam
from .sampling import central_row
from .settings import Settings
from .shift_signs import factor_of_jumps
from .tables import by_image, read_table
from .views import Views, file_beside, find_views


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has("Geometry", "FOD", "FDD") and settings.has("CT")


def views_of(settings: Settings) -> Views:
    """The projections. The bright and dark images beside them were applied already."""
    count, name = settings.count("CT", "NumberImages"), plain(settings.path.stem)
    return find_views(settings, [settings.path.parent], [name], 1, count)


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    if settings.optional("Trajectory", "Active"):
        raise helical(settings.path, "[Trajectory] is active, so the source leaves its circle")
    to_axis, to_detector = (settings.positive("Geometry", key) for key in ("FOD", "FDD"))
    step = settings.number("CT", "RotationSector") / settings.number("CT", "NumberImages")
    detector = _detector(settings, to_detector / to_axis)
    contents = cone_beam(settings, views, step * views.steps, (to_axis, to_detector), detector)
    contents.flat = settings.optional("Image", "FreeRay") or None
    if value := settings.optional("Geometry", "CalibValue"):
        # The axis's measured offset. Its sign and unit are not published, so each may be meant,
        # or none: voxels, millimetres at the detector, or millimetres at the axis.
        units = (settings.positive("Geometry", "VoxelSizeX"), to_axis / to_detector, 1.0)
        contents.axis_offsets = (0.0, *(sign * value * unit for unit in units for sign in (1, -1)))
    for key in ("Tilt", "DetectorRot"):
        tilt = settings.optional("Geometry", key) or 0.0
        contents.notes += tilt_notes(settings.path, key, tilt, contents.data.shape[2])
    undone = _shifts_are_undone(settings)
    if table := file_beside([settings.path], [f"{settings.path.stem}.pcp"]):
        _add_table(contents, table, views, step, undone=undone)
    elif settings.optional("DetectorShift", "Enable") and not undone:
        contents.notes.append(
            f"{settings.path.name} says that the detector was shifted between views, but the .pcp "
            "file that lists the shifts is missing. Unless the scanner undid them, edges are "
            "blurred."
        )
    return contents


def _detector(settings: Settings, magnification: float) -> Detector:
    row, column = (settings.optional("Geometry", key) for key in ("cy", "cx"))
    rows, columns = (settings.optional("Image", key) for key in ("DimY", "DimX"))
    height = settings.optional("Geometry", "VoxelSizeY")
    # The middle is what the scanner writes when it knows no better.
    middle = (columns - 1) / 2 if columns else None
    is_stated = column and middle and abs(column - middle) > 0.5
    return Detector(
        settings.positive("Geometry", "VoxelSizeX") * magnification,
        abs(height) * magnification if height else None,
        rows,
        columns,
        source_rows=(row,) if row else (),
        center=column if is_stated else None,
        central_column=column or middle,
    )


def _shifts_are_undone(settings: Settings) -> bool:
    """Whether the images were cut from a window that is wider by the shifts to either side."""
    left, right, width = (settings.optional("Image", key) for key in ("Left", "Right", "DimX"))
    amplitude = settings.optional("DetectorShift", "Amplitude")
    if left is None or right is None or not width or not amplitude:
        return False
    return right - left + 1 - width == 2 * amplitude


def _add_table(contents: Contents, path: Path, views: Views, step: float, *, undone: bool) -> None:
    """Take the angles and the detector's shifts from the .pcp file."""
    table = read_table(path)
    if (numbers := table.column(r"^imgnr\b")) is None or not np.isfinite(numbers).any():
        contents.notes.append(f"{path.name} cannot be read, so any shifts in it are not applied.")
        return
    steps = numbers - min(1, np.nanmin(numbers))
    for name, values in zip(table.names, table.values.T, strict=False):
        if len(np.unique(values[np.isfinite(values)])) < 2:
            continue
        column = by_image(steps, values, views.steps)
        if name.startswith("rotpos") and np.isfinite(column).all():
            contents.angles = column
        elif name.startswith("rotpos"):
            use_logged_angles(contents, path, column, views.steps, step)
        elif "shift" in name:
            _add_shifts(contents, path, name, column, undone=undone)


def _add_shifts(contents: Contents, path: Path, name: str, shifts: Array, *, undone: bool) -> None:
    """Apply a column of shifts. If they seem `undone`, only clear evidence in the images does."""
    sideways = name.startswith("xdshift")
    factor = _factor(contents, shifts) if sideways and np.isfinite(shifts).all() else None
    if factor:
        contents.shifts = np.outer(factor * (shifts - np.median(shifts)), [0, 1])
    elif factor is None and sideways and undone:
        contents.notes.append(
            f"The detector's shifts in {path.name} are taken as undone by the scanner, as the "
            "images are narrower than its window by twice the largest shift."
        )
    elif factor is None:
        raise InputError(
            f"{path} shifts the views against each other (its column "
            f"{'XDShift' if sideways else name}), and the images do not show how to undo that. To "
            "read the views as they are, move that file out of the folder."
        )


def _factor(contents: Contents, shifts: Array) -> float | None:
    """The table's sign and unit are not published, and the scanner may have undone the shifts."""
    sizes = [1.0, 1 / contents.pixel_size]  # pixels, or millimetres
    sizes = [size for size in sizes if 0.5 < size * np.ptp(shifts) < contents.data.shape[2] / 4]
    if len(sizes) == 2 and abs(sizes[1] - 1) < 0.05:
        sizes.pop()
    if not sizes:
        return None
    row = contents.data[:, central_row(contents)]
    return factor_of_jumps(row, shifts, [0.0, *sizes, *(-size for size in sizes)])
