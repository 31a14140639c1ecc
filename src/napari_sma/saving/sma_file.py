"""The file of a saved analysis: its container and checksums. docs/saving.md describes it."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..base.arrays import Array, read_only
from ..base.atomic import replacing
from ..base.checks import InputError, collected
from ..base.limits import require_memory
from .analysis import Analysis, require_analysis
from .migrations import migrated
from .schema import VERSION, decode, encode
from .wider_image import widened

SUFFIX = ".sma"
FORMAT = "napari-sma analysis"

# Smaller arrays stand in the manifest: a dataset for each of thousands of curves would be slow.
_INLINE_VALUES = 256


def save(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write an analysis to one file, which napari opens if its name ends in ".sma".

    An existing file is replaced only once the new one is whole.
    """
    require_analysis(analysis)
    # From its format 1.10 on, HDF5 has checksums on its own structure too.
    with replacing(path) as scratch, h5py.File(scratch, "w", libver=("v110", "v110")) as file:
        group, written = file.create_group("arrays"), dict[int, Any]()

        def store(array: Array) -> Any:
            if id(array) not in written:  # results share their angles and masks
                written[id(array)] = _write_array(group, str(len(written)), array)
            return written[id(array)]

        manifest = json.dumps(encode(analysis, store)).encode()
        file["manifest"] = np.bytes_(manifest)
        checksum = np.bytes_(_checksum(VERSION, manifest))
        file.attrs.update(format=FORMAT, version=VERSION, checksum=checksum)


def load(path: str | os.PathLike[str]) -> Analysis:
    """Read a saved analysis. Its data and results are the saved numbers: nothing is redone."""
    if not (source := Path(path).expanduser()).is_file():
        raise InputError(f"There is no file {os.fspath(path)!r}. Check the name.")
    try:
        # What the data gave reason to warn of is in its notes.
        with h5py.File(source, "r") as file, collected():
            version, manifest = _read_manifest(file, source)
            datasets = {name: file["arrays"][name] for name in file["arrays"]}
            require_memory(2.0 * sum(array.nbytes for array in datasets.values()), str(source))
            loaded: dict[str, Array] = {}

            def fetch(entry: dict[str, Any]) -> Array:
                if "values" in entry:
                    values = np.array(entry["values"], entry["dtype"])
                    return read_only(values.reshape(entry["shape"]))
                if (name := entry["array"]) not in loaded:
                    loaded[name] = _read_array(datasets[name], entry)
                return loaded[name]

            analysis = decode(manifest, fetch)
            if not isinstance(analysis, Analysis):
                raise TypeError("its manifest holds something else")
            return widened(analysis) if version == 1 else analysis
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{source} cannot be opened: permission is denied.") from error
    except BlockingIOError as error:
        raise InputError(f"{source} is locked by another program. Close it there.") from error
    except (OSError, KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(f"{source} is damaged, cut off, or no saved analysis: {error}") from error


def _read_manifest(file: h5py.File, source: Path) -> tuple[int, Any]:
    """The version, and the manifest: checked, and in the form of the present version."""
    checksum = file.attrs.get("checksum")
    # The checksum covers the format's name. The attribute lies where HDF5 checks nothing.
    if checksum is None and file.attrs.get("format") != FORMAT:
        raise InputError(f"{source} is no saved analysis. To open a scan, use read.")
    if (version := int(file.attrs["version"])) > VERSION:
        raise InputError(
            f"{source} has format version {version}, and this napari-sma reads up to "
            f"version {VERSION}. Upgrade napari-sma to open the newer file."
        )
    if version < 1:
        raise InputError(f"{source} is damaged: it has format version {version}, which is below 1.")
    manifest = bytes(file["manifest"][()])
    if (version > 1 or checksum is not None) and checksum != _checksum(version, manifest):
        raise ValueError("its manifest does not match its checksum")
    return version, migrated(json.loads(manifest), version)


def _checksum(version: int, manifest: bytes) -> bytes:
    return hashlib.sha256(f"{FORMAT} {version}\n".encode() + manifest).hexdigest().encode()


def _write_array(group: h5py.Group, name: str, array: Array) -> dict[str, Any]:
    layout = {"dtype": array.dtype.str, "shape": array.shape}
    if array.size <= _INLINE_VALUES:
        return {"values": array.ravel().tolist(), **layout}
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    group.create_dataset(name, data=array, fletcher32=True, **packing)
    return {"array": name, **layout, "sha256": _digest(array)}


def _read_array(dataset: h5py.Dataset, entry: dict[str, Any]) -> Array:
    array = dataset[()]
    found = {"dtype": array.dtype.str, "shape": list(array.shape), "sha256": _digest(array)}
    # Version 1 states none of these.
    if any(entry.get(key, value) != value for key, value in found.items()):
        raise ValueError(f"its array {entry['array']} does not match its checksum")
    return read_only(array)


def _digest(array: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()
