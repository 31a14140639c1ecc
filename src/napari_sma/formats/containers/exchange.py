"""The Data Exchange format of synchrotron beamlines."""

import h5py
import numpy as np

from ...base.arrays import Array
from ...base.limits import MAX_VIEWS
from ..contents import Contents
from .hdf5 import Hdf5Array, get, length, number, pixel_aspect, text, unit_of, vector

_AXES = {"theta": "v", "y": "r", "x": "d"}
_DETECTOR = "/measurement/instrument/detector"
# The size at the sample. A plain pixel_size is the camera's, before its lens.
_PIXEL_SIZES = (
    f"{_DETECTOR}/actual_pixel_size_x",
    f"{_DETECTOR}/x_actual_pixel_size",
    "/measurement/instrument/objective/resolution",
    "/measurement/instrument/detection_system/objective/resolution",
)
# The names of a pixel's width and height, with {} for "x" or "y".
_PIXEL_SIDES = ("actual_pixel_size_{}", "{}_actual_pixel_size", "pixel_size_{}", "{}_pixel_size")
_LARGEST_PIXEL = 0.01  # metres
_ACQUISITION = "/process/acquisition"


def find_group(file: h5py.File, dataset: str | None = None) -> str | None:
    """The group that holds the scan, if this is a Data Exchange file."""
    name = (dataset or "/exchange").removesuffix("/data")
    group = get(file, name)
    if name.startswith("/exchange") and isinstance(group, h5py.Group) and "data" in list(group):
        return name
    return None


def read_exchange(file: h5py.File, group: str) -> Contents:
    """The scan in `group`. Its labels do not tell counts from transmission, so they are ignored."""
    data = Hdf5Array(file, f"{group}/data")
    labels = (text(file[group]["data"].attrs.get("axes")) or "").split(":")
    axes = "".join(_AXES.get(label, "?") for label in labels)
    if sorted(axes) != sorted("vrd" if data.ndim == 3 else "vd"):
        axes = "vrd" if data.ndim == 3 else ""
    contents = Contents(data, axes or None, in_doubt={"axes"})
    at = axes.index("v") if axes else 0
    _add_frames(contents, file, group, at)
    _add_angles(contents, file, group, data.shape[at] if data.shape else 0)
    if isinstance(contents.flat, Hdf5Array) and contents.flat.ndim == data.ndim:
        contents.flat_positions = _flat_positions(contents, file, group, at)
    _add_pixel_size(contents, file)
    return contents


def _add_pixel_size(contents: Contents, file: h5py.File) -> None:
    size, unit = length(file, *_PIXEL_SIZES, default="m") or (1.0, None)
    contents.pixel_size, contents.unit = size, unit
    # A lens does not change a pixel's shape, so the camera's own sizes tell it too.
    aspect = pixel_aspect(file, [f"{_DETECTOR}/{name}" for name in _PIXEL_SIDES], "m")
    if aspect and contents.data.ndim == 3 and contents.axes:
        sizes = [size * aspect if axis == "r" else size for axis in contents.axes]
        contents.pixel_depth, contents.pixel_height, contents.pixel_size = sizes
    if unit == "m" and size > _LARGEST_PIXEL:
        contents.notes.append(
            f"The pixel size is taken as {size:g} metres, the format's unit. If the file means "
            "another, replace the geometry's unit."
        )


def _add_frames(contents: Contents, file: h5py.File, group: str, at: int) -> None:
    """A beamline that takes no flats or darks writes one of zeros, and a constant elsewhere."""
    for part, name in (("flat", "data_white"), ("dark", "data_dark")):
        frames = Hdf5Array(file, f"{group}/{name}") if name in list(file[group]) else None
        if frames is not None and not frames.size:
            frames = None
        setattr(contents, part, frames)
        constant = number(file, f"{_ACQUISITION}/{part}_fields/{part}_field_value")
        if constant is not None and constant > 0 and _is_blank(frames, contents.data.ndim, at):
            setattr(contents, part, constant)
            contents.guesses[part] = (
                f"The file holds no {part} image, so {part}_field_value of {constant:g} is used."
            )


def _is_blank(frames: Hdf5Array | None, ndim: int, at: int) -> bool:
    if frames is None:
        return True
    return (frames.ndim < ndim or frames.shape[at] == 1) and not frames[...].any()


def _add_angles(contents: Contents, file: h5py.File, group: str, views: int) -> None:
    if "theta" in list(file[group]) and len(angles := vector(file, f"{group}/theta")):
        contents.angles, contents.angle_unit = angles, unit_of(file[group]["theta"])
        return
    for prefix in (f"{_ACQUISITION}/rotation/rotation_", f"{_ACQUISITION}/rotation/"):
        start, step = number(file, f"{prefix}start"), number(file, f"{prefix}step")
        if start is None or not step or views > MAX_VIEWS:
            continue
        contents.angles = start + step * np.arange(views)
        contents.angle_unit = unit_of(file[f"{prefix}step"]) or "degrees"
        if (planned := number(file, f"{_ACQUISITION}/rotation/num_angles")) not in (None, views):
            contents.guesses["angles"] = (
                f"The file holds {views} of the {planned:g} views that were planned. The angles "
                "follow from its start and step, which is wrong if views were lost on the way."
            )
        return


def _flat_positions(contents: Contents, file: h5py.File, group: str, at: int) -> Array | None:
    """For each flat, how many views came before it, if the file tells."""
    flats, views = contents.flat.shape[at], contents.data.shape[at]
    # EPICS lists where it put each frame, in the order in which they came.
    places = get(file, "/defaults/HDF5FrameLocation")
    if isinstance(places, h5py.Dataset) and places.ndim == 1 and places.size <= 4 * MAX_VIEWS:
        names = np.array([text(place) or "" for place in places[()]])
        is_view, is_flat = names == f"{group}/data", names == f"{group}/data_white"
        if is_view.sum() == views and is_flat.sum() == flats:
            return np.asarray(np.cumsum(is_view)[is_flat])
    angles, listed = contents.angles, get(file, f"{group}/theta_white")
    if isinstance(listed, h5py.Dataset) and angles is not None and len(angles) == views > 1:
        taken = vector(file, f"{group}/theta_white")
        rising = np.sign(angles[-1] - angles[0])
        if len(taken) == flats and np.ptp(taken) > 0 and (rising * np.diff(angles) > 0).all():
            positions = np.searchsorted(rising * angles, rising * taken)
            return np.asarray(np.where(positions >= views - 1, views, positions))
    mode = text(get(file, f"{_ACQUISITION}/flat_fields/flat_field_mode")) or ""
    if mode.lower() == "both" and flats == 2 * (
        number(file, f"{_ACQUISITION}/flat_fields/num_flat_fields") or flats // 2
    ):
        return np.repeat([0, views], flats // 2)
    return None
