"""NeXus: NXtomo entries, and other files whose detector has an image key."""

from typing import Any

import h5py
import numpy as np

from ...base.arrays import Array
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
    if key_name := next((name for name in names if name in items), None):
        contents, is_view = _sorted_frames(file, images, key_name, shape[0])
    else:
        contents, is_view = Contents(Hdf5Array(file, images), "vrd"), np.ones(shape[0], bool)
    name, contents.guesses["angles"] = _angles_name(items, entry, images, shape)
    if name:
        angles = vector(file, name)
        contents.angles = angles[is_view] if len(angles) == shape[0] else angles
        contents.angle_unit = unit_of(file[name])
    add_geometry(contents, file, entry, detector, is_view)
    return contents


def _sorted_frames(
    file: h5py.File, images: str, key_name: str, count: int
) -> tuple[Contents, Array]:
    """The projections, flats and darks as the image key marks them, and which frames are views."""
    key = vector(file, key_name)
    is_view = key == _PROJECTION
    if len(key) != count or not is_view.any():
        raise InputError(
            f"{key_name} must mark each of the {count} frames, and some as projections (0), "
            f"but has {len(key)} entries and {is_view.sum()} projections."
        )
    data, flat, dark = (
        Hdf5Array(file, images, frames) if len(frames := np.flatnonzero(key == kind)) else None
        for kind in (_PROJECTION, _FLAT, _DARK)
    )
    contents = Contents(data, "vrd", flat=flat, dark=dark)
    contents.flat_positions = None if flat is None else np.cumsum(is_view)[key == _FLAT]
    return contents, is_view


def _angles_name(
    items: dict[str, Any], entry: str, images: str, shape: tuple[int, ...]
) -> tuple[str | None, str | None]:
    """Where the angles are, and a note if there was a choice."""
    for name in (f"{entry}/sample/rotation_angle", f"{entry}/data/rotation_angle"):
        if name in items:
            return name, None
    lists = shapes_of({name: item for name, item in items.items() if name.startswith(f"{entry}/")})
    return choose_angles({**lists, images: shape}, images)
