"""MATLAB files: the structs of the Helsinki data sets, or any variables."""

import functools
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat, whosmat

from ...base.arrays import Array, read_only
from ...base.checks import InputError, positive
from ...base.limits import MAX_VIEWS, require_memory
from ...prepare.axes import checked_axes
from ..contents import Contents
from ..curved import CURVED, curved_note
from ..failures import reading
from ..file_arrays import FileArray, Key
from ..units import length_unit
from . import hdf5
from .variables import DARK, FLAT, Shapes, choose_angles, choose_frames, choose_scan, likely_scans

_KIND = "a MATLAB file"
_COMPRESSED = 15  # the type of a variable's tag in versions 5 to 7


class MatArray(FileArray):
    """A variable of a file before version 7.3, which can only be loaded whole."""

    kind = _KIND

    def __init__(self, path: Path, name: str, values: Array) -> None:
        super().__init__(path, values.shape, values.dtype)
        self.name = name

    def _read(self, key: Key) -> Array:
        return _variables(self.path)[self.name][key]


def holds_scan(path: Path) -> bool:
    """Whether the names and shapes in the file are those of a scan."""
    if h5py.is_hdf5(path):
        return bool(likely_scans(_shapes(_arrays(path))))
    with reading(path, _KIND):
        listed = whosmat(str(path))
    if any(name.startswith("CtData") for name, _, _ in listed):
        return True
    # Fields are not listed, and only a small file is worth loading to see them.
    if any(kind == "struct" for _, _, kind in listed) and _unpacked_size(path) < 50e6:
        return bool(likely_scans(_shapes(_arrays(path))))
    return bool(likely_scans({name: shape for name, shape, _ in listed}))


def read_matlab(path: Path, dataset: str | None) -> Contents:
    """The scan in the variable `dataset`, which may be a field such as "scan.sinogram"."""
    arrays = _arrays(path)
    shapes = _shapes(arrays)
    if dataset is not None:
        dataset = dataset.replace(".", "/").strip("/")
        dataset = f"{dataset}/sinogram" if f"{dataset}/sinogram" in shapes else dataset
    scan = choose_scan(path, shapes, dataset, any_name=True)
    prefix = scan.removesuffix("sinogram") + "parameters/"
    if f"{prefix}distanceSourceOrigin" in arrays and f"{prefix}angles" in arrays:
        parameters = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
        return _helsinki(arrays[scan], parameters)
    contents = Contents(arrays[scan], in_doubt={"beam"})
    flat, dark = (choose_frames(shapes, scan, pattern) for pattern in (FLAT, DARK))
    contents.flat, contents.dark = (_frames(arrays[n]) if n else None for n in (flat, dark))
    angles, contents.guesses["angles"] = choose_angles(shapes, scan)
    contents.angles = _list(arrays[angles]) if angles else None
    return contents


def _helsinki(data: FileArray, parameters: dict[str, Any]) -> Contents:
    def number(*names: str) -> float:
        for name in names:
            if name in parameters and not isinstance(parameters[name], str):
                return positive(name, _list(parameters[name])[0])
        raise InputError(f"The scan's parameters lack {names[0]}. Add it to the file.")

    angles = _list(parameters["angles"])
    checked_axes(data.shape, None if data.ndim != 3 else "dvr")
    # "Cone" is written for single slices too, so only a third axis makes a cone beam.
    orders = ("vd", "dv") if data.ndim == 2 else ("dvr", "vrd", "rdv")
    axes = next((o for o in orders if data.shape[o.index("v")] == len(angles)), orders[0])
    unit = parameters.get("distanceUnit", "mm")  # the older files name none, and use millimetres
    contents = Contents(
        data,
        axes,
        "line integrals",
        angles=angles,
        pixel_size=number("pixelSizePost", "pixelSize"),
        unit=length_unit(unit) if isinstance(unit, str) else None,
        fan=(number("distanceSourceOrigin"), number("distanceSourceDetector")),
        nominal_center=(data.shape[axes.index("d")] - 1) / 2,
    )
    for name in ("detectorType", "detectorShape", "geometryType"):
        if isinstance(said := parameters.get(name), str) and CURVED.search(said):
            contents.curved = True
            contents.notes = [curved_note(f"{name} is {said[:60]!r}")]
    return contents


def _frames(frames: FileArray) -> Any:
    """MATLAB has no 1D arrays: one line of the detector is a row or a column."""
    return _list(frames) if max(frames.shape) == frames.size else frames


def _list(values: FileArray) -> Array:
    if values.size > MAX_VIEWS:
        raise InputError(
            f"The scan is too large: a list has {values.size} entries, and the limit is "
            f"{MAX_VIEWS}. Bin or crop it first."
        )
    return np.ravel(values[...])


def _shapes(arrays: dict[str, Any]) -> Shapes:
    return {name: value.shape for name, value in arrays.items() if not isinstance(value, str)}


def _arrays(path: Path) -> dict[str, Any]:
    """Each array of numbers, unloaded, and each string. Fields are named as "struct/field"."""
    if not h5py.is_hdf5(path):
        with reading(path, _KIND):
            return {
                name: str(value[0]) if value.dtype.kind == "U" else MatArray(path, name, value)
                for name, value in _variables(path.absolute()).items()
            }
    arrays: dict[str, Any] = {}
    with hdf5.opened(path) as file:
        for name, shape in hdf5.shapes_of(hdf5.walk(file)).items():
            if file[name].attrs.get("MATLAB_empty"):  # [] is stored as the list of its sizes
                continue
            if hdf5.text(file[name].attrs.get("MATLAB_class")) != "char":
                arrays[name[1:]] = hdf5.Hdf5Array(file, name, reverse=True)
            elif np.prod(shape, dtype=float) < 1000:
                arrays[name[1:]] = "".join(map(chr, np.ravel(file[name][()])))
    return arrays


def _variables(path: Path) -> dict[str, Array]:
    status = path.stat()
    return _load(path, status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=1)
def _load(path: Path, *stamp: int) -> dict[str, Array]:
    """The `stamp` keeps a file that has changed from being served out of the cache."""
    size = _unpacked_size(path)
    for name, shape, kind in whosmat(str(path)):
        if kind != "sparse":
            require_memory(8 * float(np.prod(shape, dtype=float)), f"The variable {name} {shape}")
    require_memory(3.0 * size, str(path))
    return dict(_flattened("", loadmat(str(path))))


def _flattened(prefix: str, variables: dict[str, Any]) -> Iterator[tuple[str, Array]]:
    for name, value in variables.items():
        if not isinstance(value, np.ndarray) or name.startswith("__") or not value.size:
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _flattened(f"{prefix}{name}/", fields)
        elif value.dtype.kind in "iufcU":
            yield prefix + name, read_only(value)


def _unpacked_size(path: Path) -> int:
    """The bytes that the variables declare, read from their tags alone."""
    total = 0
    with path.open("rb") as file:
        if (mark := file.read(128)[126:]) not in (b"IM", b"MI"):
            return path.stat().st_size  # version 4 has neither tags nor compression
        tag = struct.Struct("<II" if mark == b"IM" else ">II")
        while len(head := file.read(8)) == 8:
            kind, size = tag.unpack(head)
            following = file.tell() + size
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), 8))
            total += size
            file.seek(following)
    return total
