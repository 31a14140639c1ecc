"""SkyScan's tables of how the source drifted during a scan.

A second, short scan measures the drift. NRecon undoes it if asked, either while it reconstructs or
in the images themselves. Only the latter leaves a line "TS modified" in the log.
"""

import re
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..shifts import out_of_line
from .sampling import attenuation, central_row
from .settings import Settings
from .shift_signs import (
    factor_of_jumps,
    powers_of,
    sign_of_drift_across,
    sign_of_drift_along,
    unlike_sinusoid,
)
from .tables import read_table
from .views import Views, file_beside

_TABLES = ("TS.crv", "TS.csv", "iif.crv", "iif.csv")
_TRANSFORMS = "2DTransform.csv"
_WHOLE_IMAGES, _LINES = 36, 360  # views that are looked at, for shifts along the axis and across
_HARMLESS = 0.5  # pixels over the whole scan. No sign shows below that.
_BLURRING = 1.0  # pixels


def add_drift(contents: Contents, settings: Settings, views: Views, prefixes: list[str]) -> None:
    """Give `contents` the shifts that are still to be applied, or a note on why not."""

    def table(*endings: str) -> Path | None:
        names = [start + gap + end for end in endings for start in prefixes for gap in ("_", "")]
        return file_beside([views.paths[0]], names)

    if not (path := table(*_TABLES) or table(_TRANSFORMS)):
        return
    modified = settings.text("Acquisition", "TS modified at")
    done = re.search(r"(\d+) of (\d+)", modified)
    if modified and (not done or done[1] == done[2]):
        contents.notes.append(
            f"The shifts in {path.name} are in the images already, as {settings.path.name} says "
            '("TS modified").'
        )
    elif (shifts := _listed_shifts(path, views.steps)) is None:
        contents.notes.append(f"{path.name} cannot be read, so any shifts in it are not applied.")
    else:
        shifts[views.steps < (int(done[1]) if done else 0)] = 0
        _apply(contents, path, shifts)
    if (transforms := table(_TRANSFORMS)) and transforms != path:
        contents.notes.append(f"{transforms.name} is not applied, as {path.name} is there too.")


def _listed_shifts(path: Path, steps: Array) -> Array | None:
    """The (rows, columns) of each view, interpolated where the table lists only some."""
    table = read_table(path).values
    table = table[:, np.isfinite(table).any(axis=0)]
    table = table[np.isfinite(table).all(axis=1)]
    if _is_transform(path):
        # After the line's number come the view, x and y. What the others mean is not published.
        table = table[:, 1:4] if table.shape[1] > 3 else table
    elif table.shape[1] == 2:
        table = np.column_stack([np.arange(len(table)), table])
    if table.shape[1] < 3 or not len(table) or (np.diff(table[:, 0]) <= 0).any():
        return None
    return np.column_stack([np.interp(steps, table[:, 0], table[:, i]) for i in (-1, -2)])


def _is_transform(path: Path) -> bool:
    return path.name.lower().endswith(_TRANSFORMS.lower())


def _apply(contents: Contents, path: Path, listed: Array) -> None:
    """Apply each direction's shifts in the sign that the images show."""
    assert contents.angles is not None
    spans = np.ptp(listed, axis=0)
    along = _sign_along(contents, listed[:, 0]) if spans[0] > _HARMLESS else 0.0
    rows = (along or 0.0) * listed[:, 0]
    across = _sign_across(contents, listed[:, 1], rows) if spans[1] > _HARMLESS else 0.0
    # Sideways shifts that swing once a turn only displace the object, and blur nothing.
    blur = np.ptp(unlike_sinusoid(listed[:, 1], contents.angles))
    if across is None and blur > _BLURRING and not _is_transform(path):
        raise InputError(
            f"{path.name} lists shifts of the views over {spans[1]:.1f} pixels, but the images do "
            "not show in which direction to apply them. To read the views as they are, with edges "
            "blurred by up to as much, move that file out of the folder."
        )
    shifts = np.column_stack([rows, (across or 0.0) * listed[:, 1]])
    contents.shifts = shifts if out_of_line(shifts) else None
    for sign, span, direction in zip((along, across), spans, ("vertical", "sideways"), strict=True):
        if not sign and (span > _HARMLESS or (span > 0 and _is_transform(path))):
            reason = "the images do not show in which direction to apply them"
            if sign is not None:
                reason = (
                    "the images are in line without them" if span > _HARMLESS else "they are small"
                )
            contents.notes.append(
                f"{path.name} lists {direction} shifts of the views over {span:.1f} pixels. They "
                f"are not applied, as {reason}."
            )


def _sign_along(contents: Contents, shifts: Array) -> float | None:
    assert contents.angles is not None
    views = np.arange(0, len(shifts), max(1, len(shifts) // _WHOLE_IMAGES))
    images = (attenuation(contents.data[view]) for view in views.tolist())
    sums = np.stack([powers_of(image).sum(axis=2) for image in images], axis=1)
    return sign_of_drift_along(sums, shifts[views], contents.angles[views])


def _sign_across(contents: Contents, shifts: Array, row_shifts: Array) -> float | None:
    """The sign on the source's row, which is followed through the `row_shifts`."""
    assert contents.angles is not None and contents.fan is not None
    every = max(1, len(shifts) // _LINES)
    rows = np.round(central_row(contents) - row_shifts[::every]).astype(np.intp)
    rows = np.clip(rows, 0, contents.data.shape[1] - 1)
    band = contents.data[::every, rows.min() : rows.max() + 1]
    row, table = band[np.arange(len(band)), rows - rows.min()], shifts[::every]
    distance = contents.fan[1] / contents.pixel_size
    sign = sign_of_drift_across(row, table, contents.angles[::every], distance)
    # An object that is wider than the detector has no centre of mass to follow.
    if sign is None and np.abs(np.diff(table, 2)).max(initial=0) > _HARMLESS:
        return factor_of_jumps(row, table, [0.0, 1.0, -1.0])
    return sign
