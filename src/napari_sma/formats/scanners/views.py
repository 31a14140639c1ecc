"""The numbered images that belong to a settings file, and the cone beam that they make."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..images.folder import listed
from ..images.series import FileSeries
from .settings import Settings
from .source_row import choose_source_row

_NUMBERED = re.compile(r"(.*?)(\d+)\.tiff?", re.IGNORECASE)


class NoViews(InputError):
    """A settings file whose images are not there."""


@dataclass
class Views:
    """The images in order, with each one's place in the scan from 0. A lost one leaves a gap."""

    paths: list[Path]
    steps: Array
    notes: list[str]


def numbered(folder: Path, prefix: str) -> dict[int, Path]:
    """The TIFF files that are named by `prefix` and a number."""
    pattern = re.compile(rf"^{re.escape(prefix)}(\d+)\.tiff?$", re.IGNORECASE)
    paths = listed(folder, pattern) if folder.is_dir() else []
    found: dict[int, Path] = {}
    # A longer number of the same value is another scan's, whose prefix ends in a zero.
    for path in sorted(paths, key=lambda path: len(path.name)):
        found.setdefault(int(path.name[len(prefix) :].partition(".")[0]), path)
    return found


def find_views(
    settings: Settings, folders: list[Path], prefix: str, first: int, count: int | None
) -> Views:
    """The `count` views, which the scanner numbers from `first`, in one of `folders`."""
    found = next(filter(None, (numbered(folder, prefix) for folder in folders)), {})
    notes = []
    if not found and count and (found := _renamed(folders[0], count)):
        first = min(found)
        notes.append(
            f"{settings.path.name} names the images {prefix}..., but there are none. Those from "
            f"{found[first].name} on are taken, as their number fits."
        )
    if found and (min(found) < first or len(found) >= (count or np.inf)):
        first = min(found)
    numbers = sorted(n for n in found if count is None or n - first < count)
    if len(numbers) < 2:
        raise NoViews(
            f"{settings.path} describes a scan, but its projections ({prefix}, a number, .tif) are "
            f"not in {folders[0]}. Put them beside it."
        )
    # Scanners may close the turn with one more image, and some count that one and some do not.
    if (surplus := len(found) - len(numbers)) > 1:
        notes.append(f"{surplus} images beyond the {count} in {settings.path.name} are left out.")
    steps = np.array(numbers) - first
    expected = max(int(steps[-1]) + 1, (count or 0) - 1)
    if len(steps) < expected:
        gap = np.setdiff1d(np.arange(len(steps) + 1), steps)[0] + first
        notes.append(
            f"{(count or expected) - len(steps)} of the {count or expected} images are missing, "
            f"the first being number {gap}. The others keep the angles of their numbers."
        )
    return Views([found[number] for number in numbers], steps, notes)


def _renamed(folder: Path, count: int) -> dict[int, Path]:
    series: dict[str, dict[int, Path]] = defaultdict(dict)
    for path in listed(folder, _NUMBERED) if folder.is_dir() else []:
        if (name := _NUMBERED.fullmatch(path.name)) and "_rec" not in name[1].lower():
            series[name[1]][int(name[2])] = path
    fitting = [found for found in series.values() if abs(len(found) - count) <= 1]
    return fitting[0] if len(fitting) == 1 else {}


def cone_beam(
    settings: Settings,
    views: Views,
    angles: Array,
    distances: tuple[float, float],
    pitch: float,
    *,
    shape: tuple[float | None, float | None] = (None, None),
    source_rows: tuple[float, ...] = (),
    center: float | None = None,
) -> Contents:
    """Counts in a cone beam whose sense of rotation is in doubt.

    Parameters
    ----------
    distances, pitch
        From the source to the axis and to the detector, and between columns, in millimetres.
    shape
        The rows and columns that the settings state. What follows refers to those.
    source_rows
        The row that is level with the source: the likelier reading first, if there are two.
    center
        The column of the axis, if it is stated.
    """
    data = FileSeries(views.paths)
    if data.ndim != 3:
        raise InputError(f"{views.paths[0]} is not an image.")
    if distances[1] < distances[0]:
        raise InputError(
            f"{settings.path} puts the detector ({distances[1]:g} mm from the source) before the "
            f"object ({distances[0]:g} mm). Correct the file."
        )
    contents = Contents(data, "vrd", "counts", angles=angles, angle_unit="degrees", unit="mm")
    contents.fan, contents.in_doubt, contents.notes = distances, {"sense"}, list(views.notes)
    (rows, columns), (stated_rows, stated_columns) = data.shape[1:], shape
    across, down = (stated_columns or columns) / columns, (stated_rows or rows) / rows
    size = f"The images have {rows} rows of {columns} pixels, unlike {settings.path.name} says"
    if across > 1 and across.is_integer() and (stated_rows or 0) // across == rows:
        contents.notes.append(f"{size}. They are taken as binned by {across:g}.")
        source_rows = tuple((row + 0.5) / across - 0.5 for row in source_rows)
        center, pitch = None if center is None else (center + 0.5) / across - 0.5, pitch * across
    elif across != 1:
        contents.notes.append(
            f"{size}. They are taken as cropped. If they were scaled, all lengths are wrong."
        )
        source_rows, center = (), None
    elif down != 1:
        source_rows = ()  # which of the rows were kept is not known
    contents.pixel_size, contents.stated_center = pitch, center
    contents.nominal_center = (columns - 1) / 2
    if source_rows and rows > 1:
        contents.source_row, note = choose_source_row(contents, source_rows)
        contents.notes += [note] if note else []
    return contents
