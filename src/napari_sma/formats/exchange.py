"""The Data Exchange format of synchrotron beamlines."""

import h5py

from .contents import Contents
from .hdf5 import Hdf5Array, get, length, text, unit_of, vector

_AXES = {"theta": "v", "y": "r", "x": "d"}
# The size at the sample. A plain pixel_size is the camera's, before its lens.
_PIXEL_SIZES = (
    "/measurement/instrument/detector/actual_pixel_size_x",
    "/measurement/instrument/detector/x_actual_pixel_size",
    "/measurement/instrument/objective/resolution",
    "/measurement/instrument/detection_system/objective/resolution",
)


def find_group(file: h5py.File, dataset: str | None = None) -> str | None:
    """The group that holds the scan, if this is a Data Exchange file."""
    name = (dataset or "/exchange").removesuffix("/data")
    group = get(file, name)
    if name.startswith("/exchange") and isinstance(group, h5py.Group) and "data" in list(group):
        return name
    return None


def read_exchange(file: h5py.File, group: str) -> Contents:
    """The scan in `group`. Its labels do not tell counts from transmission, so they are ignored."""
    data, present = Hdf5Array(file, f"{group}/data"), list(file[group])
    labels = (text(file[group]["data"].attrs.get("axes")) or "").split(":")
    axes = "".join(_AXES.get(label, "?") for label in labels)
    if sorted(axes) != sorted("vrd" if data.ndim == 3 else "vd"):
        axes = "vrd" if data.ndim == 3 else ""
    contents = Contents(data, axes or None)
    contents.flat, contents.dark = (
        _frames(file, f"{group}/{name}") if name in present else None
        for name in ("data_white", "data_dark")
    )
    if "theta" in present:
        contents.angles = vector(file, f"{group}/theta")
        contents.angle_unit = unit_of(file[group]["theta"])
    contents.pixel_size, contents.unit = length(file, *_PIXEL_SIZES) or (1.0, None)
    return contents


def _frames(file: h5py.File, name: str) -> Hdf5Array | None:
    frames = Hdf5Array(file, name)
    return frames if frames.size else None
