"""MRC stacks of projections, as MRC2014 and IMOD describe them."""

import math
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from mrcfile.dtypes import HEADER_DTYPE
from mrcfile.utils import data_dtype_from_header, data_shape_from_header
from scipy.ndimage import median_filter

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..failures import cut_off, reading
from ..file_arrays import FileArray, Key

_MODES = (0, 1, 2, 3, 4, 6, 12, 16, 101)
_IMOD_STAMP, _IMOD_FIELDS_AT = 1146047817, 152
_SIGNED_BYTES, _HALF_BYTES = 1, 16  # IMOD's flags
_MRC2014 = 20140  # from this version on, bytes are signed
_TILT_AXIS = re.compile(r"tilt ?axis ?(?:rotation )?angle *= *([-+]?\d+\.?\d*)", re.IGNORECASE)
_CLEARLY_NEGATIVE = 8  # standard deviations of the noise, which counts less a dark stay above


class MrcArray(FileArray):
    """The data block of an MRC file, plus `lift`."""

    kind = "an MRC file"

    def __init__(
        self, path: Path, shape: tuple[int, ...], stored: Any, offset: int, lift: int = 0
    ) -> None:
        super().__init__(path, shape, f"u{stored.itemsize}" if lift else stored)
        self.stored, self.offset, self.lift = stored, offset, lift

    def _read(self, key: Key) -> Array:
        values = np.array(np.memmap(self.path, self.stored, "r", self.offset, self.shape)[key])
        return values.astype(np.int32) + self.lift if self.lift else values


def read_mrc(path: Path, values: str) -> Contents:
    """The stack. `values` is the kind of value that the user gave."""
    with reading(path, MrcArray.kind), path.open("rb") as file:
        raw = file.read(HEADER_DTYPE.itemsize)
        header, order = _header(raw)
        stored = _stored_type(path, header, raw, order)
        offset = HEADER_DTYPE.itemsize + int(header.nsymbt)
        data = MrcArray(path, data_shape_from_header(header), stored, offset)
    if offset + data.size * data.dtype.itemsize > path.stat().st_size:
        raise cut_off(path, data.shape, path.stat().st_size)
    contents = Contents(data, "vrd" if data.ndim == 3 else None, in_doubt={"axes"})
    width, height, depth = (_nanometres(header, axis) for axis in "xyz")
    if width is not None:
        contents.pixel_size, contents.unit = width, "nm"
        contents.pixel_height, contents.pixel_depth = height, depth
    if data.ndim == 3:
        _turn_by_label(contents, [label.decode("latin-1") for label in header.label])
    if stored.kind == "i" and values != "line integrals" and _is_lowered(data, contents.axes):
        lift = -int(np.iinfo(stored).min)
        contents.data = MrcArray(path, data.shape, stored, offset, lift)
        contents.notes.append(
            f"The values are far below 0, so they are taken as counts less {lift}, as signed "
            "integers store them. That is added back. If they are line integrals, set values."
        )
    return contents


def _nanometres(header: Any, axis: str) -> float | None:
    """The spacing along "x", "y" or "z". Programs that do not know it write 0 or 1 angstrom."""
    angstroms = float(header.cella[axis]) / max(int(header[f"m{axis}"]), 1)
    return float(f"{angstroms / 10:.6g}") if 0 < angstroms < math.inf and angstroms != 1 else None


def _header(raw: bytes) -> tuple[Any, Any]:
    """The header, and its byte order. Older files have neither the "MAP " id nor a stamp for it."""
    headers: dict[str, Any] = {
        order: np.frombuffer(raw, HEADER_DTYPE.newbyteorder(order)).view(np.recarray)
        for order in "<>"
    }
    sizes = {
        order: math.prod(map(int, (header.nx, header.ny, header.nz)))
        for order, (header,) in headers.items()
        if header.mode in _MODES and min(header.nx, header.ny, header.nz, header.nsymbt + 1) > 0
    }
    if not sizes:
        raise ValueError("its header is not that of one")
    # Swapping the bytes of a small number gives a huge one.
    order = min(sizes, key=sizes.__getitem__)
    return headers[order].reshape(()), order


def _stored_type(path: Path, header: Any, raw: bytes, order: Any) -> Any:
    stamp, flags = struct.unpack_from(f"{order}ii", raw, _IMOD_FIELDS_AT)
    by_imod = stamp == _IMOD_STAMP
    if header.mode in (3, 16, 101) or (header.mode == 0 and by_imod and flags & _HALF_BYTES):
        held = {3: "complex numbers", 16: "RGB colours"}.get(int(header.mode), "4-bit values")
        raise InputError(f"{path} holds {held}, which are not supported. Export it as 16-bit grey.")
    if header.mode != 0:
        return data_dtype_from_header(header).newbyteorder(order)
    if by_imod:
        signed = bool(flags & _SIGNED_BYTES)
    elif header.dmin < header.dmax and (header.dmin < 0) != (header.dmax > 127):
        signed = header.dmin < 0
    else:
        signed = header.nversion >= _MRC2014
    return np.dtype("i1" if signed else "u1")


def _turn_by_label(contents: Contents, labels: list[str]) -> None:
    """SerialEM and others state the tilt axis's angle from the vertical."""
    angle = None
    for label in labels:
        if found := _TILT_AXIS.search(label):
            angle = float(found[1])
        elif "transformed" in label.lower():  # aligning sets the axis upright, and keeps the label
            angle = None
    if angle is None:
        return
    quarters = round(angle / 90)
    said = []
    if quarters % 2:
        contents.axes = "vdr"
        contents.in_doubt.discard("axes")
        said.append("so the images' columns are taken as the detector's rows")
    width = contents.data.shape[1 if quarters % 2 else 2]
    if (stray := width / 2 * abs(math.tan(math.radians(angle - 90 * quarters)))) > 1:
        said.append(
            f"so a row strays {stray:.0f} pixels at its ends from the plane of a slice. Align the "
            "series first"
        )
    if said:
        contents.guesses["axes"] = (
            f"The file's label gives a tilt axis angle of {angle:g} degrees, {', and '.join(said)}."
        )


def _is_lowered(data: MrcArray, axes: str | None) -> bool:
    """Whether signed integers are unsigned counts that were lowered to fit."""
    image = data[len(data) // 2] if data.ndim == 3 else data[...]
    lines = image.T if axes == "vdr" else image
    lines = lines[:: max(1, len(lines) // 64)].astype(np.float64)
    smooth = median_filter(lines, (1, 5), mode="mirror")
    low, high = np.percentile(smooth, [1, 99])
    noise = max(1.0, float(np.median(np.abs(np.diff(lines)))))
    if low > -max(_CLEARLY_NEGATIVE * noise, 0.01 * (high - low)):
        return False
    # Line integrals may be a little below 0 in air too. There the object is the brighter.
    ends = np.median(lines[:, [0, -1]])
    return bool(ends > lines.mean() or low < np.iinfo(data.dtype).min / 2)
