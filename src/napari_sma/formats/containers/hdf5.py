"""What all formats on top of HDF5 share: links, lazy arrays, text and units."""

import math
import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401 (importing it registers the compression filters of detectors)
import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ...base.limits import MAX_VIEWS, require_memory
from ..contents import Contents
from ..failures import reading
from ..file_arrays import FileArray, Key
from ..units import Length, in_unit, labelled
from .variables import DARK, FLAT, Shapes, choose_angles, choose_frames, choose_scan

_MOST_ITEMS = 20_000  # a search for the scan gives up here, so that it stays quick
_DEEPEST_LINK = 8


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """The file, open for reading, with any failure reported as an `InputError`."""
    with reading(path, "HDF5"), h5py.File(path, "r") as file:
        yield file


class Hdf5Array(FileArray):
    """A dataset, or some `frames` of it. With `reverse`, its axes are in MATLAB's order."""

    kind = "HDF5"

    def __init__(
        self, file: h5py.File, name: str, frames: Array | None = None, *, reverse: bool = False
    ) -> None:
        dataset = require_dataset(file, name)
        shape = dataset.shape if frames is None else (len(frames), *dataset.shape[1:])
        super().__init__(Path(file.filename), shape[::-1] if reverse else shape, dataset.dtype)
        self.name, self.reverse = name, reverse
        self.runs = None if frames is None else _runs(frames)
        if dataset.chunks:
            size = 2.0 * math.prod(dataset.chunks) * dataset.dtype.itemsize
            require_memory(size, f"One chunk of {name}")

    def _read(self, key: Key) -> Array:
        with h5py.File(self.path, "r") as file:
            dataset = require_dataset(file, self.name)
            if self.runs is None:
                return np.asarray(dataset[key[::-1]].T if self.reverse else dataset[key])
            frames = np.concatenate([np.arange(*run) for run in self.runs])[key[0]]
            return np.concatenate([dataset[(slice(*run), *key[1:])] for run in _runs(frames)])


def _runs(frames: Array) -> list[tuple[int, int]]:
    runs = np.split(frames, np.flatnonzero(np.diff(frames) != 1) + 1)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs]


def require_dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """The dataset, or an error that names the file that it should be in."""
    dataset = get(file, name)
    if dataset is None:
        _raise_dead_link(file, name)
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        raise InputError(f"{file.filename} has no array {name!r}.")
    if dataset.is_virtual:
        _require_sources(dataset, depth=0)
    return dataset


def _require_sources(dataset: h5py.Dataset, depth: int) -> None:
    """HDF5 would read the parts of a virtual dataset whose source is missing as zeros."""
    file = dataset.file
    if depth > _DEEPEST_LINK:
        raise InputError(f"{file.filename} has a virtual dataset that refers to itself.")
    for target, name in dict.fromkeys(
        (s.file_name, s.dset_name) for s in dataset.virtual_sources()
    ):
        if "%b" in target + name:  # a pattern, which stands for as many sources as there are
            continue
        place = Path(file.filename) if target == "." else _located(file, target)
        if place is None:
            raise _missing(file, dataset.name, target)
        with nullcontext(file) if target == "." else opened(place) as other:
            source = get(other, name)
            if not isinstance(source, h5py.Dataset):
                _raise_dead_link(other, name)
                raise InputError(
                    f"{file.filename} takes {dataset.name} from the dataset {name} in "
                    f"{place.name}, which is missing there. Put the right file in place."
                )
            if source.is_virtual:
                _require_sources(source, depth + 1)


def _raise_dead_link(file: h5py.File, name: str) -> None:
    """If `name` is a link to another file, say why that fails."""
    link = file.get(name, getlink=True)
    for _ in range(_DEEPEST_LINK):
        if isinstance(link, h5py.SoftLink):
            name = posixpath.join(posixpath.dirname(name), link.path)
            link = file.get(name, getlink=True)
    if isinstance(link, h5py.ExternalLink):
        if place := _located(file, link.filename):
            with opened(place):  # which tells if it is locked or damaged
                pass
        raise _missing(file, name, link.filename)


def _located(file: h5py.File, target: str) -> Path | None:
    """The file that a link names, in the places where HDF5 looks."""
    folder = Path(file.filename).parent
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(folder))
    folders = [*map(Path, filter(None, prefixes.split(os.pathsep))), folder, Path()]
    name = Path(target).name if Path(target).is_absolute() else target
    places = [folder / target, *(other / name for other in folders)]
    return next((place for place in places if place.is_file()), None)


def _missing(file: h5py.File, name: str, target: str) -> InputError:
    return InputError(
        f"{file.filename} keeps {name} in the file {target}, which is missing or lacks it. "
        "Put that file in place, or beside this one."
    )


def get(group: h5py.Group, name: str) -> Any:
    """The item, or None if it is absent or its link leads nowhere."""
    try:
        return group.get(name)
    except (OSError, RuntimeError):  # a loop of links, or a link to a damaged file
        return None


def walk(file: h5py.File) -> dict[str, Any]:
    """Every item by its path, shallow ones first. Dead links are None."""
    items: dict[str, Any] = {}
    queue, seen = [("", file)], {file["/"].id}
    for folder, group in queue:
        for key in group:
            if len(items) >= _MOST_ITEMS:
                return items
            item = items[f"{folder}/{key}"] = get(group, key)
            # MATLAB keeps the insides of its cell arrays under names such as "#refs#".
            if isinstance(item, h5py.Group) and item.id not in seen and key[:1] != "#":
                seen.add(item.id)
                queue.append((f"{folder}/{key}", item))
    return items


def shapes_of(items: dict[str, Any]) -> Shapes:
    """The shapes of the arrays of numbers. An array with several names is listed once."""
    shapes, seen = {}, set()
    for name, item in items.items():
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "iufc" and item.id not in seen:
            shapes[name] = item.shape or ()
            seen.add(item.id)
    return shapes


def text(value: Any) -> str | None:
    """The string in an attribute or a small dataset, however it is stored."""
    if isinstance(value, h5py.Dataset):
        value = value[()] if value.size == 1 and value.dtype.itemsize < 10_000 else None
    if isinstance(value, np.ndarray):
        value = value.item() if value.size == 1 else None
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip() if isinstance(value, str) else None


def unit_of(dataset: h5py.Dataset) -> str | None:
    """The unit as the file spells it."""
    return text(dataset.attrs.get("units", dataset.attrs.get("unit")))


def vector(file: h5py.File, name: str) -> Array:
    """Load a list with one entry per frame."""
    dataset = require_dataset(file, name)
    if dataset.size > 4 * MAX_VIEWS:
        raise InputError(
            f"The scan is too large: {name} lists {dataset.size} frames, and the limit is "
            f"{MAX_VIEWS} views. Bin or crop it first."
        )
    return np.ravel(Hdf5Array(file, name)[...])


def numbers(group: h5py.Group, name: str, most: int) -> Array | None:
    """A short list of numbers, or None for anything else. Files hold junk in such places too."""
    item = get(group, name)
    if (
        isinstance(item, h5py.Dataset)
        and item.dtype.kind in "iufb"
        and 0 < (item.size or 0) <= most
    ):
        return np.ravel(item[()]).astype(np.float64)
    return None


def number(group: h5py.Group, name: str) -> float | None:
    """A finite number, which may be stated once or alike for each frame."""
    values = numbers(group, name, 4 * MAX_VIEWS)
    if values is None or not np.isfinite(values).all() or np.ptp(values) > 0:
        return None
    return float(values[0])


def length(group: h5py.Group, *names: str, default: str) -> Length | None:
    """The size and unit of the first of `names` that holds a length. Its unit has a `default`."""
    for name in names:
        if value := number(group, name):
            return labelled(abs(value), unit_of(group[name]) or default)
    return None


def pixel_aspect(group: h5py.Group, names: list[str], default: str) -> float | None:
    """A pixel's height over its width, from the first of `names` that is there for "x" and "y".

    Each name has {} in place of that letter. The sizes' unit has a `default`.
    """
    for name in names:
        width, height = (length(group, name.format(axis), default=default) for axis in "xy")
        if width and height:
            alike = height[0] if height[1] == width[1] else in_unit(height, width[1])
            return alike / width[0] if alike else None
    return None


def read_plain(file: h5py.File, items: dict[str, Any], dataset: str | None) -> Contents:
    """A file that follows no standard, by the names and shapes of its arrays."""
    shapes = shapes_of(items)
    if dataset is not None:
        shapes[dataset] = require_dataset(file, dataset).shape
    scan = choose_scan(Path(file.filename), shapes, dataset, any_name=False)
    contents = Contents(Hdf5Array(file, scan), in_doubt={"beam"})
    flat, dark = (choose_frames(shapes, scan, pattern) for pattern in (FLAT, DARK))
    contents.flat, contents.dark = (Hdf5Array(file, n) if n else None for n in (flat, dark))
    angles, contents.guesses["angles"] = choose_angles(shapes, scan)
    if angles:
        contents.angles, contents.angle_unit = vector(file, angles), unit_of(file[angles])
    return contents
