"""Waygate (GE phoenix): a .pca file and a .pcp table, with flat-fielded views."""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..refusals import helical, tilt_notes
from ..shifts import fitting_factor
from .settings import Settings
from .tables import by_image, read_table
from .views import Views, cone_beam, find_views


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has("Geometry", "FOD", "FDD") and settings.has("CT")


def views_of(settings: Settings) -> Views:
    """The projections. The bright and dark images beside them were applied already."""
    count = int(settings.positive("CT", "NumberImages"))
    return find_views(settings, [settings.path.parent], settings.path.stem, 1, count)


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    if settings.optional("Trajectory", "Active"):
        raise helical(settings.path, "or follows another path: [Trajectory] is active")
    to_axis, to_detector, voxel = (
        settings.positive("Geometry", key) for key in ("FOD", "FDD", "VoxelSizeX")
    )
    step = settings.number("CT", "RotationSector") / settings.number("CT", "NumberImages")
    row, column = (settings.optional("Geometry", key) for key in ("cy", "cx"))
    rows, columns = (settings.optional("Image", key) for key in ("DimY", "DimX"))
    # The middle is what the scanner writes when it knows no better.
    is_stated = column and columns and abs(column - (columns - 1) / 2) > 0.5
    contents = cone_beam(
        settings,
        views,
        step * views.steps,
        (to_axis, to_detector),
        voxel * to_detector / to_axis,
        shape=(rows, columns),
        source_rows=(row,) if row else (),
        center=column if is_stated else None,
    )
    contents.flat = settings.optional("Image", "FreeRay") or None
    for key in ("Tilt", "DetectorRot"):
        tilt = settings.optional("Geometry", key) or 0.0
        contents.notes += tilt_notes(settings.path, key, tilt, contents.data.shape[2])
    tables = [settings.path.with_suffix(suffix) for suffix in (".pcp", ".PCP")]
    if table := next(filter(Path.is_file, tables), None):
        _add_table(contents, table, views)
    return contents


def _add_table(contents: Contents, path: Path, views: Views) -> None:
    names, table = read_table(path)
    if "imgnr" not in names or not len(table):
        contents.notes.append(f"{path.name} cannot be read, so any shifts in it are not applied.")
        return
    steps = table[:, names.index("imgnr")]
    steps = steps - min(1, np.nanmin(steps))
    for index, name in enumerate(names):
        column = by_image(steps, table[:, index], views.steps)
        known = table[np.isfinite(table[:, index]), index]
        if not len(known) or not np.ptp(known):
            continue
        if name == "rotpos" and column is not None:
            contents.angles = column
        elif "shift" in name:
            factor = _factor(contents, column) if name == "xdshift" and column is not None else None
            if factor is None or column is None:
                raise InputError(
                    f"{path} shifts the views against each other (its column "
                    f"{'XDShift' if name == 'xdshift' else name}), and the images do not show how "
                    "to undo that. Such shifts are not supported."
                )
            if factor:
                contents.shifts = np.outer(factor * (column - np.median(column)), [0, 1])


def _factor(contents: Contents, shifts: Array) -> float | None:
    """The table's sign and unit are not published, and the scanner may have undone the shifts."""
    rows, columns = contents.data.shape[1:]
    sizes = [1.0, 1 / contents.pixel_size]  # pixels, or millimetres
    sizes = [size for size in sizes if 0.5 < size * np.ptp(shifts) < columns / 4]
    if len(sizes) == 2 and abs(sizes[1] - 1) < 0.05:
        sizes.pop()
    if not sizes:
        return None
    level = rows // 2 if contents.source_row is None else np.floor(contents.source_row + 0.5)
    row = contents.data[:, int(np.clip(level, 0, rows - 1))]
    return fitting_factor(row, shifts, [0.0, *sizes, *(-size for size in sizes)])
