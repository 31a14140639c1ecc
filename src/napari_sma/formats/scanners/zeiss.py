"""Zeiss Xradia: a .txrm file, which holds the views, their reference and the settings."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import olefile

from ...base.arrays import Array
from ...base.checks import InputError
from ...base.limits import require_size
from ..contents import Contents
from ..failures import reading
from ..refusals import helical, require_steady
from ..shifts import out_of_line
from .ole import OleImages

_TYPES = {3: "u1", 5: "<u2", 10: "<f4"}
_CONE = 1  # of XrayGeometry. The others image through optics, and their distances are dummies.
_PER_STORAGE = 100  # images
_DATE_BYTES = 40


def read_txrm(path: Path) -> Contents:
    """The scan."""
    with reading(path, OleImages.kind), olefile.OleFileIO(str(path)) as file:
        if not file.exists("ImageInfo/ImageWidth"):
            raise ValueError("it has no ImageInfo")
        if _first(file, "ImageInfo/AcquisitionMode", "<i4") or path.suffix.lower() == ".txm":
            raise InputError(
                f"{path} is not a tomography, but a reconstruction, a mosaic or another series of "
                "images. Open the .txrm file of the projections."
            )
        count = int(_required(file, path, "NoOfImages", "<u4")[0])
        taken = int(_first(file, "ImageInfo/ImagesTaken", "<u4") or count)
        rows, columns = (
            int(_required(file, path, f"Image{n}", "<u4")[0]) for n in ("Height", "Width")
        )
        require_size(views := min(count, taken), columns)
        streams = [f"ImageData{i // _PER_STORAGE + 1}/Image{i + 1}" for i in range(views)]
        # Exposures may vary with the angle, and the reference has its own.
        times = _per_view(file, "ImageInfo/ExpTimes", views)
        times = times if times is not None and times.min() > 0 else None
        gains = np.ones(views) if times is None else np.median(times) / times
        data = OleImages(
            path, file, streams, (rows, columns), _type(file, path, "ImageInfo"), gains
        )
        angles = _required(file, path, "Angles", "<f4")[:views]
        contents = Contents(data, "vrd", angles=angles, angle_unit="degrees", unit="mm")
        contents.nominal_center = (columns - 1) / 2
        _add_reference(contents, file, path, None if times is None else float(np.median(times)))
        _add_geometry(contents, file, path)
        if views < count:
            contents.notes.append(f"The scan was stopped after {views} of its {count} views.")
        return contents


def _values(file: Any, stream: str, dtype: str) -> Array:
    raw = file.openstream(stream).read() if file.exists(stream) else b""
    return np.frombuffer(raw, dtype, len(raw) // np.dtype(dtype).itemsize).astype(np.float64)


def _first(file: Any, stream: str, dtype: str) -> float | None:
    values = _values(file, stream, dtype)
    return float(values[0]) if len(values) else None


def _per_view(file: Any, stream: str, views: int) -> Array | None:
    values = _values(file, stream, "<f4")[:views]
    if len(values) not in (1, views) or not np.isfinite(values).all():
        return None
    return np.broadcast_to(values, views)


def _required(file: Any, path: Path, name: str, dtype: str) -> Array:
    if not len(values := _values(file, f"ImageInfo/{name}", dtype)):
        raise InputError(f"{path} lacks ImageInfo/{name}, so it cannot be read as a scan.")
    return values


def _type(file: Any, path: Path, storage: str) -> str:
    code = _first(file, f"{storage}/DataType", "<u4")
    code = code or _first(file, f"{storage}/ImageInfo/DataType", "<u4")
    code = code or _first(file, "ImageInfo/DataType", "<u4")
    if code not in _TYPES:
        raise InputError(f"{path} holds images of the data type {code}, which is not supported.")
    return _TYPES[int(code)]


def _add_reference(contents: Contents, file: Any, path: Path, exposure: float | None) -> None:
    data = contents.data
    if _first(file, "ImageInfo/OriginalDataRefCorrected", "<i4"):
        return
    storage = "MultiReferenceData"
    count = int(_first(file, f"{storage}/TotalRefImages", "<u4") or 0)
    streams = [f"{storage}/Image{i + 1}" for i in range(min(count, len(data)))]
    if not streams or not all(map(file.exists, streams)):
        storage, streams = "ReferenceData", ["ReferenceData/Image"]
    if data.stored.kind == "u":
        contents.values = "counts"
    if not file.exists(streams[0]):
        return
    names = ("ImageInfo/ExpTimes", "ImageInfo/ExpTime", "ExpTime")
    own = next(filter(None, (_first(file, f"{storage}/{name}", "<f4") for name in names)), None)
    gains = np.full(len(streams), exposure / own if exposure and own and own > 0 else 1.0)
    contents.flat = OleImages(
        path, file, streams, data.shape[1:], _type(file, path, storage), gains
    )
    contents.values = "counts"
    views, flats = _dates(file, "ImageInfo/Date"), _dates(file, f"{storage}/ImageInfo/Date")
    if len(streams) > 1 and len(flats) == len(streams) and len(views) >= len(data):
        contents.flat_positions = np.searchsorted(views[: len(data)], flats)


def _dates(file: Any, stream: str) -> Array:
    """When each image was taken, to the second, or nothing if that is written in another way."""
    raw = file.openstream(stream).read() if file.exists(stream) else b""
    texts = [raw[at : at + 19].decode("latin-1") for at in range(0, len(raw), _DATE_BYTES)]
    try:
        return np.array([datetime.strptime(t, "%m/%d/%Y %H:%M:%S") for t in texts if t[0] != "\0"])
    except ValueError:
        return np.array([])


def _add_geometry(contents: Contents, file: Any, path: Path) -> None:
    views, rows, _ = contents.data.shape
    micrometres = float(f"{_required(file, path, 'PixelSize', '<f4')[0]:.7g}")
    if not micrometres > 0:
        raise InputError(f"{path} gives its PixelSize as {micrometres:g}, but it must be above 0.")
    contents.pixel_size = micrometres / 1000
    moves = [_per_view(file, f"Alignment/{axis}-Shifts", views) for axis in "YX"]
    shifts = np.column_stack([np.zeros(views) if move is None else move for move in moves])
    contents.shifts = shifts if out_of_line(shifts) else None
    # The stage also dithers, by as much as the shifts undo.
    if (heights := _per_view(file, "ImageInfo/YPosition", views)) is not None:
        climb = float(np.ptp(heights)) / micrometres
        if climb > 2 * np.ptp(shifts[:, 0]) + max(2, rows / 10):
            raise helical(path, f"the stage climbs by {climb:.0f} pixels")
    kind = _first(file, "ImageInfo/XrayGeometry", "<i4")
    if kind not in (_CONE, None):
        return
    before, behind = (_per_view(file, f"ImageInfo/{end}toRADistance", views) for end in "SD")
    if before is None or behind is None or not before.all():
        raise InputError(f"{path} lacks StoRADistance or DtoRADistance, so its cone is not known.")
    to_axis = float(np.median(np.abs(before)))
    to_detector = to_axis + float(np.median(np.abs(behind)))
    require_steady(path, "source", np.abs(before), to_axis)
    require_steady(path, "detector", np.abs(behind), to_detector)
    contents.fan, contents.in_doubt = (to_axis, to_detector), {"sense", "axes"}
    contents.pixel_size *= to_detector / to_axis
    contents.source_row = (rows - 1) / 2
