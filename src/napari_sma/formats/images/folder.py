"""Projections as one file each, and the flats, darks and angles that lie beside images."""

import os
import re
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..angle_lists import read_angle_list
from ..containers.variables import DARK, FLAT
from ..contents import Contents
from ..failures import reading
from ..file_arrays import FileArray
from . import file_names as names
from .series import IMAGE_SUFFIXES, FileSeries, open_image
from .tiff import TiffArray, read_tiff

_LIST_SUFFIXES = (".tlt", ".rawtlt", ".txt", ".csv", ".npy")
_LIST_NAME = re.compile(r"angle|theta|tilt", re.IGNORECASE)
_LIST_HINT = re.compile(r"angle|theta|tilt|tlt$", re.IGNORECASE)
_MOMENT = r"before|after|pre|post|start|end"


def read_image(path: Path) -> Contents:
    """One TIFF, NPY or PNG file."""
    return (
        Contents(open_image(path)) if path.suffix.lower() in (".npy", ".png") else read_tiff(path)
    )


def find_projections(folder: Path) -> tuple[list[Path], list[Path]]:
    """The images in a folder or its one subfolder of projections, and where other parts may lie."""
    with reading(folder, "a folder"):
        next(folder.iterdir(), None)
    if paths := _projections(folder):
        return paths, [folder, folder.absolute().parent]
    inner = [p for p in listed(folder) if p.is_dir() and not _role(p) and _projections(p)]
    # Pictures of results often lie beside the measurements.
    inner = [p for p in inner if _projections(p)[0].suffix.lower() != ".png"] or inner
    if len(inner) != 1:
        found = f"several folders of images ({inner[0].name}, ...)" if inner else "no projections"
        raise InputError(f"{folder} holds {found}. Open a folder of TIFF, PNG or NPY projections.")
    return _projections(inner[0]), [inner[0], folder]


def read_projections(paths: list[Path], places: list[Path]) -> Contents:
    """The scan in the numbered series among `paths`, with its flats and darks."""
    pattern, series = names.main_series(paths)
    if len(series) == 1:
        if len(paths) > 1:
            raise InputError(
                f"{places[0]} holds no numbered series of images. Open one of its files."
            )
        contents = read_image(series[0])
        add_frames(contents, places)
        return contents
    series, numbers, angles = names.in_order(series)
    contents = Contents(data := FileSeries(series), named_angles=angles)
    if isinstance(data.first, TiffArray):
        data.first.spacing.put_in(contents)
    if others := sorted(set(paths) - set(series)) if len(paths) > len(series) else []:
        contents.notes.append(
            f"{len(others)} images, such as {others[0].name}, are left out, as their names do not "
            f"follow the pattern {pattern} of the others."
        )
    if angles is not None:
        contents.angles, contents.angle_unit = angles, "degrees"
        contents.guesses["angles"] = (
            f"The angles are taken from the images' names, such as {angles[1]:g} degrees from "
            f"{series[1].name}. If that is wrong, pass angles."
        )
    add_frames(contents, places, numbers)
    if angles is None and len(series) > 2:
        contents.notes.extend(_gap_notes(series, numbers, contents.flat_positions))
    return contents


def _gap_notes(series: list[Path], numbers: Array, flat_positions: Array | None) -> list[str]:
    steps = np.diff(numbers)
    if flat_positions is not None:  # flats that were taken on the way fill their gaps
        steps = steps - np.bincount(flat_positions, minlength=len(numbers) + 1)[1:-1]
    if np.median(steps) != 1 or steps.max() == 1:
        return []
    last = series[int(np.argmax(steps > 1))].name
    return [
        f"The numbers of the images skip after {last}. If an image is missing there, the views are "
        "not evenly spaced: pass their angles."
    ]


def add_frames(contents: Contents, places: list[Path], numbers: Array | None = None) -> None:
    """Add the flats and darks in the first of `places` that has any. `numbers` are the views'."""
    flat, contents.dark = (_frames_beside(places, contents.data, role) for role in ("flat", "dark"))
    contents.flat = flat
    if flat is not None and numbers is not None:
        positions = names.flat_positions(flat.names, numbers)
        contents.flat_positions = None if positions is None else np.repeat(positions, flat.counts)


def add_angles(contents: Contents, path: Path, places: list[Path]) -> Path | None:
    """Add the angles from the list beside the scan at `path`, and return that list."""
    if found := _angles_beside(path, places):
        contents.angles, contents.angle_unit, contents.guesses["angles"] = read_angle_list(found)
    return found


def _frames_beside(places: list[Path], data: FileArray, role: str) -> FileSeries | None:
    for place in places:
        paths = listed(place, FLAT if role == "flat" else DARK)
        paths = [path for path in paths if _role(path) == role]
        files = [file for path in paths for file in (_images(path) if path.is_dir() else [path])]
        files = [file for file in files if _is_image(file) and file.absolute() != data.path]
        # A PNG beside measurements of another format is a picture of them.
        if not getattr(data, "first", data).path.name.lower().endswith(".png"):
            files = [file for file in files if file.suffix.lower() != ".png"]
        if files:
            return FileSeries(files, several_each=True)
    return None


def open_frames(path: Path) -> FileArray:
    """The flats or darks in a file or a folder that the user names."""
    if path.is_dir() and (files := _images(path)):
        return FileSeries(files, several_each=True)
    if not _is_image(path):
        raise InputError(f"{path} is not a TIFF, PNG or NPY file, nor a folder of them.")
    return open_image(path)


def _angles_beside(path: Path, places: list[Path]) -> Path | None:
    """The angle list that has the scan's name or, in one of `places`, a name such as "angles"."""
    for suffix in _LIST_SUFFIXES[:-1]:
        if (own := path.absolute().parent / (path.stem + suffix)).is_file():
            return own
    for place in places:
        lists = [
            p
            for p in listed(place, _LIST_HINT)
            if _role(p) == "angles" and p.is_file() and p != path
        ]
        if len(lists) > 1:
            raise InputError(
                f"{place} holds several angle lists, {lists[0].name} and {lists[1].name}. "
                "Pass the right one as angles."
            )
        if lists:
            return lists[0]
    return None


def _role(path: Path) -> str | None:
    suffix = path.suffix.lower()
    numbered = suffix == ".npy" and names.NUMBER.search(path.stem)
    if suffix in _LIST_SUFFIXES[:2] or (
        suffix in _LIST_SUFFIXES and _LIST_NAME.search(path.stem) and not numbered
    ):
        return "angles"
    for role, pattern in (("dark", DARK), ("flat", FLAT)):
        if pattern.search(path.stem):
            # A folder whose name says more than this is likely to be another scan.
            rest = re.sub(rf"{_MOMENT}|[\W\d_]", "", pattern.sub("", path.name.lower()))
            return None if rest and path.is_dir() else role
    return None


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and path.is_file()


def _images(folder: Path) -> list[Path]:
    return [path for path in listed(folder) if _is_image(path)]


def _projections(folder: Path) -> list[Path]:
    paths = [path for path in _images(folder) if not _role(path)]
    # Previews and reconstructions are often PNG, and may outnumber the measurements.
    others = [path for path in paths if path.suffix.lower() != ".png"]
    return others if len(others) > 1 or (others and len(paths) == 2) else paths


def listed(folder: Path, having: re.Pattern[str] | None = None) -> list[Path]:
    """The folder's entries, or those `having` a pattern in their name, sorted by their numbers."""
    try:
        found = os.listdir(folder)  # noqa: PTH208 (a Path for each of thousands is slow)
    except PermissionError:
        return []
    # macOS leaves a hidden "._" file beside each file on a shared drive.
    found = [name for name in found if name[0] != "." and (having is None or having.search(name))]
    return [folder / name for name in sorted(found, key=names.by_number)]
