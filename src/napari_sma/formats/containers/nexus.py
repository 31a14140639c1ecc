"""NeXus: NXtomo entries, and other files whose detector has an image key."""

from typing import Any

import h5py
import numpy as np

from ...base.checks import InputError
from ...base.limits import MAX_VIEWS, require_size
from ..contents import Contents
from .hdf5 import Hdf5Array, require_dataset, shapes_of, text, unit_of, vector
from .nexus_geometry import add_geometry
from .variables import choose_angles

_PROJECTION, _FLAT, _DARK = 0, 1, 2


def find_scans(items: dict[str, Any]) -> list[tuple[str, str]]:
    """The path of each scan's entry, and of its images."""
    scans = []
    for name, item in items.items():
        entry, _, last = name.rpartition("/")
        if last == "definition" and text(item) == "NXtomo":
            keyed = [n for n in _keyed_images(items) if n.startswith(f"{entry}/instrument/")]
            usual = [f"{entry}/instrument/detector/data", f"{entry}/data/data"]
            scans.append((entry, next((n for n in keyed + usual if n in items), usual[0])))
    if scans:
        return scans
    # A beamline copies the key into the group of every monitor, so detectors come first.
    keyed = [n for n in _keyed_images(items) if getattr(items[n], "ndim", 3) == 3]
    keyed = [name for name in keyed if "/instrument/" in name] or keyed
    keyed = [name for name in keyed if items[name] is not None] or keyed
    return [(name.rpartition("/instrument/")[0], name) for name in keyed]


def _keyed_images(items: dict[str, Any]) -> list[str]:
    names = (
        name.removesuffix("image_key") + "data" for name in items if name.endswith("/image_key")
    )
    return [name for name in names if name in items]


def read_nexus(file: h5py.File, items: dict[str, Any], entry: str, images: str) -> Contents:
    """One scan, with its frames sorted into projections, flats and darks."""
    shape, detector = require_dataset(file, images).shape, images.rpartition("/")[0]
    if len(shape) != 3:
        raise InputError(f"{images} must be 3D (frames, rows, columns), but has shape {shape}.")
    if shape[0] > 4 * MAX_VIEWS:
        require_size(shape[0], shape[2])
    names = (f"{detector}/image_key_control", f"{detector}/image_key", f"{entry}/data/image_key")
    key_name = next((name for name in names if name in items), None)
    if key_name is None:
        contents, kept = Contents(Hdf5Array(file, images), "vrd"), np.ones(shape[0], bool)
    else:
        key = vector(file, key_name)
        if len(key) != shape[0] or not (key == _PROJECTION).any():
            raise InputError(
                f"{key_name} must mark each of the {shape[0]} frames, and some as projections (0), "
                f"but has {len(key)} entries and {np.sum(key == _PROJECTION)} projections."
            )
        data, flat, dark = (
            Hdf5Array(file, images, frames) if len(frames := np.flatnonzero(key == kind)) else None
            for kind in (_PROJECTION, _FLAT, _DARK)
        )
        contents, kept = Contents(data, "vrd", flat=flat, dark=dark), key == _PROJECTION
        contents.flat_positions = None if flat is None else np.cumsum(kept)[key == _FLAT]

    names = (f"{entry}/sample/rotation_angle", f"{entry}/data/rotation_angle", "")
    if not (name := next(n for n in names if n in items or not n)):
        lists = shapes_of({n: item for n, item in items.items() if n.startswith(f"{entry}/")})
        found, contents.guesses["angles"] = choose_angles({**lists, images: shape}, images)
        name = found or ""
    if name:
        angles = vector(file, name)
        contents.angles = angles[kept] if len(angles) == shape[0] else angles
        contents.angle_unit = unit_of(file[name])
    add_geometry(contents, file, entry, detector, kept)
    return contents
