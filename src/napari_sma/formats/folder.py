"""Projections as one file each, and the flats, darks and angles that lie beside images."""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from .contents import Contents
from .file_arrays import FileArray, Key
from .npy import NpyArray
from .tiff import TiffArray
from .variables import DARK, FLAT

IMAGE_SUFFIXES = (".tif", ".tiff", ".npy")
_LIST_SUFFIXES = (".tlt", ".rawtlt", ".txt", ".csv", ".npy")
_LIST_NAME = re.compile(r"angle|theta|tilt", re.IGNORECASE)
_NUMBER = re.compile(r"((?:(?<=_)-)?\d+(?:\.\d+)?)")


def open_image(path: Path) -> FileArray:
    """The array in one TIFF or NPY file."""
    return NpyArray(path) if path.suffix.lower() == ".npy" else TiffArray(path)


class FileSeries(FileArray):
    """The frames of several files, one after the other."""

    kind = "a series of images"

    def __init__(self, paths: list[Path], *, several_each: bool = False) -> None:
        first = open_image(paths[0])
        self.counts = [_frame_count(open_image(p)) if several_each else 1 for p in paths]
        shape = first.shape[-2:] if several_each or first.shape[0] == 1 else first.shape
        if len(shape) > 2:
            raise InputError(
                f"{paths[0]} has shape {first.shape}, but a folder must hold one view per file. "
                "Open one of its files instead."
            )
        folder = Path(os.path.commonpath([path.absolute().parent for path in paths]))
        # Files may differ in type, so none is cast to the first one's integers.
        dtype = np.result_type(first.dtype, np.float32)
        super().__init__(folder, (sum(self.counts), *shape), dtype)
        self.names = [str(path.absolute().relative_to(folder)) for path in paths]

    def _read(self, key: Key) -> Array:
        frames = [
            (n, i) for n, count in zip(self.names, self.counts, strict=True) for i in range(count)
        ]
        parts = []
        for name, index in frames[key[0]]:
            image = open_image(self.path / name)
            if image.shape[1 - self.ndim :] != self.shape[1:] or (
                _frame_count(image) != 1 and max(self.counts) == 1
            ):
                raise InputError(
                    f"{image.path} has shape {image.shape}, but the images before it have "
                    f"{self.shape[1:]}. Move it out of the folder."
                )
            parts.append(image[(index, *key[1:])] if image.ndim == self.ndim else image[key[1:]])
        return np.stack(parts)


def _frame_count(image: FileArray) -> int:
    return len(image) if image.ndim == 3 else 1


def read_folder(folder: Path) -> tuple[Contents, list[Path]]:
    """The scan in a folder or its one subfolder of projections, and where its other parts lie."""
    places = [folder]
    if not (paths := _projections(folder)):
        inner = [p for p in _listed(folder) if p.is_dir() and not _role(p) and _projections(p)]
        if len(inner) != 1:
            found = (
                f"several folders of images ({inner[0].name}, ...)" if inner else "no projections"
            )
            raise InputError(f"{folder} holds {found}. Open a folder of TIFF or NPY projections.")
        paths, places = _projections(inner[0]), [inner[0], folder]
    else:
        places.append(folder.absolute().parent)
    pattern, _ = Counter(_NUMBER.sub("#", path.name) for path in paths).most_common(1)[0]
    series = [path for path in paths if _NUMBER.sub("#", path.name) == pattern]
    contents = Contents(open_image(series[0]) if len(series) == 1 else FileSeries(series))
    if others := sorted(set(paths) - set(series)):
        if len(series) == 1:
            raise InputError(f"{folder} holds no numbered series of images. Open one of its files.")
        contents.notes.append(
            f"{len(others)} images, such as {others[0].name}, are left out, as their names do not "
            f"follow the pattern {pattern} of the others."
        )
    if len(series) > 2:
        contents.notes.extend(_gap_notes(series))
    return contents, places


def _gap_notes(series: list[Path]) -> list[str]:
    numbers = np.array([_NUMBER.findall(path.name) for path in series], float)
    steps = np.diff(numbers[:, np.argmax(np.ptp(numbers, axis=0) > 0)])
    if np.median(steps) != 1 or steps.max() == 1:
        return []
    last = series[int(np.argmax(steps > 1))].name
    return [f"The numbers of the images skip after {last}. If one is lost, even angles are wrong."]


def frames_beside(places: list[Path], data: FileArray, role: str) -> FileArray | None:
    """The "flat" or "dark" images in the first of `places` that has any."""
    for place in places:
        paths = [path for path in _listed(place) if _role(path) == role]
        files = [file for path in paths for file in (_images(path) if path.is_dir() else [path])]
        if files := [file for file in files if _is_image(file) and file.absolute() != data.path]:
            return FileSeries(files, several_each=True)
    return None


def open_frames(path: Path) -> FileArray:
    """The flats or darks in a file or a folder that the user names."""
    if path.is_dir() and (files := _images(path)):
        return FileSeries(files, several_each=True)
    if not _is_image(path):
        raise InputError(f"{path} is not a TIFF or NPY file, nor a folder of them.")
    return open_image(path)


def angles_beside(path: Path, places: list[Path]) -> Path | None:
    """The angle list that has the scan's name or, in one of `places`, a name such as "angles"."""
    for suffix in _LIST_SUFFIXES[:-1]:
        if (own := path.absolute().parent / (path.stem + suffix)).is_file():
            return own
    for place in places:
        lists = [p for p in _listed(place) if _role(p) == "angles" and p.is_file() and p != path]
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
    numbered = suffix == ".npy" and _NUMBER.search(path.stem)
    if suffix in _LIST_SUFFIXES[:2] or (
        suffix in _LIST_SUFFIXES and _LIST_NAME.search(path.stem) and not numbered
    ):
        return "angles"
    for role, pattern in (("dark", DARK), ("flat", FLAT)):
        if pattern.search(path.stem):
            # A folder whose name says more than this is likely to be another scan.
            rest = re.sub(r"before|after|pre|post|[\W\d_]", "", pattern.sub("", path.name.lower()))
            return None if rest and path.is_dir() else role
    return None


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and path.is_file()


def _images(folder: Path) -> list[Path]:
    return [path for path in _listed(folder) if _is_image(path)]


def _projections(folder: Path) -> list[Path]:
    return [path for path in _images(folder) if not _role(path)]


def _listed(folder: Path) -> list[Path]:
    """The folder's entries, with numbers in their names sorted by value."""

    def by_number(path: Path) -> list[float | str]:
        return [float(p) if i % 2 else p for i, p in enumerate(_NUMBER.split(path.name.lower()))]

    try:
        # macOS leaves a hidden "._" file beside each file on a shared drive.
        return sorted((p for p in folder.iterdir() if p.name[0] != "."), key=by_number)
    except PermissionError:
        return []
