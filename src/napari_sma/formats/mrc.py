"""MRC stacks of projections, with their tilt angles beside them."""

import math
from pathlib import Path

import mrcfile
import numpy as np
from mrcfile.utils import data_dtype_from_header, data_shape_from_header

from ..base.arrays import Array
from ..base.checks import InputError
from .contents import Contents
from .file_arrays import FileArray, Key, reading

_HEADER_BYTES = 1024


class MrcArray(FileArray):
    """The data block of an MRC file."""

    kind = "an MRC file"

    def _read(self, key: Key) -> Array:
        with mrcfile.mmap(self.path, mode="r") as file:
            return np.array(file.data[key])


def read_mrc(path: Path) -> Contents:
    """The stack, as (views, rows, detector)."""
    with reading(path, MrcArray.kind), mrcfile.open(path, header_only=True) as file:
        header = file.header
        data = MrcArray(path, data_shape_from_header(header), data_dtype_from_header(header))
        angstroms = float(header.cella.x) / max(int(header.mx), 1)
    if _HEADER_BYTES + data.size * data.dtype.itemsize > path.stat().st_size:
        raise InputError(
            f"{path} is cut off, or its header is wrong: an array of shape {data.shape} is too "
            f"large for its {path.stat().st_size} bytes. Copy or export it again."
        )
    contents = Contents(data, "vrd" if data.ndim == 3 else None)
    # Programs that do not know the pixel size write 0 or 1.
    if 0 < angstroms < math.inf and angstroms != 1:
        contents.pixel_size, contents.unit = float(f"{angstroms / 10:.6g}"), "nm"
    return contents
