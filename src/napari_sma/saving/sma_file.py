"""The file of a saved analysis. docs/saving.md describes the format.

The names of the fields of the classes in `_TYPES` are part of the format. To change one, raise
`VERSION` and convert the older manifest in `load`.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..base.arrays import read_only
from ..base.atomic import replacing
from ..base.checks import InputError, collected
from ..base.limits import require_memory
from ..ct.geometry import FanBeam, ParallelBeam
from ..ct.sinogram import Sinogram
from ..edges.line import LineTest
from ..edges.point import EdgeTest
from ..edges.region import RegionTest
from ..edges.scan import EdgeMap
from ..edges.shapes import Shape
from ..trust.check import TrustCheck
from .analysis import Analysis, require_analysis

SUFFIX = ".sma"
FORMAT = "napari-sma analysis"
VERSION = 1

_RESULTS = (EdgeTest, LineTest, RegionTest, EdgeMap, TrustCheck)
_TYPES: dict[str, Any] = {
    kind.__name__: kind for kind in (Analysis, Sinogram, ParallelBeam, FanBeam, Shape, *_RESULTS)
}


def save(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write an analysis to one file, which napari opens if its name ends in ".sma".

    An existing file is replaced only once the new one is whole.
    """
    require_analysis(analysis)
    with replacing(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, version=VERSION)
        manifest = _encode(analysis, file.create_group("arrays"), {})
        file["manifest"] = json.dumps(manifest)


def load(path: str | os.PathLike[str]) -> Analysis:
    """Read a saved analysis. Its results are the saved numbers: nothing is computed again."""
    if not (source := Path(path).expanduser()).is_file():
        raise InputError(f"There is no file {os.fspath(path)!r}. Check the name.")
    try:
        # What the data gave reason to warn of is in its notes.
        with h5py.File(source, "r") as file, collected():
            if file.attrs.get("format") != FORMAT:
                raise InputError(f"{source} is no saved analysis. To open a scan, use read.")
            if (version := int(file.attrs["version"])) > VERSION:
                raise InputError(
                    f"{source} has format version {version}, and this napari-sma reads up to "
                    f"version {VERSION}. Upgrade napari-sma to open the newer file."
                )
            arrays = {name: file["arrays"][name] for name in file["arrays"]}
            require_memory(2.0 * sum(array.nbytes for array in arrays.values()), str(source))
            loaded = {name: read_only(array[()]) for name, array in arrays.items()}
            analysis = _decode(json.loads(file["manifest"][()]), loaded)
            if not isinstance(analysis, Analysis):
                raise TypeError("its manifest holds something else")
            return analysis
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{source} is damaged, cut off, or no saved analysis: {error}") from error


def _encode(value: Any, group: h5py.Group, written: dict[int, str]) -> Any:
    if isinstance(value, np.ndarray):
        if id(value) not in written:
            written[id(value)] = name = str(len(written))
            packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
            group.create_dataset(name, data=value, fletcher32=True, **packing)
        return {"array": written[id(value)]}
    if type(value) in _TYPES.values():
        parts = {f.name: _encode(getattr(value, f.name), group, written) for f in fields(value)}
        return {"type": type(value).__name__, "fields": parts}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, group, written) for key, item in value.items()}}
    if isinstance(value, tuple):
        return [_encode(item, group, written) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: dict[str, Any]) -> Any:
    match value:
        case {"array": name}:
            return arrays[name]
        case {"type": name, "fields": parts}:
            return _TYPES[name](**{key: _decode(item, arrays) for key, item in parts.items()})
        case {"mapping": parts}:
            return {key: _decode(item, arrays) for key, item in parts.items()}
        case list():
            return tuple(_decode(item, arrays) for item in value)
    return value
