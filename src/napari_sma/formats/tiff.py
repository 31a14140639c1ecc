"""TIFF files of one page or many."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.limits import require_memory
from .file_arrays import FileArray, Key, reading


class TiffArray(FileArray):
    """The image or the stack of pages in a TIFF file."""

    kind = "a TIFF file"

    def __init__(self, path: Path) -> None:
        with reading(path, self.kind), tifffile.TiffFile(path) as file:
            if _lacks_pages(file):
                raise InputError(
                    f"{path} is cut off: it ends after page {len(file.pages)}, but announces more. "
                    "Copy or export it again."
                )
            series = file.series[0]
            page: Any = series.keyframe
            if page.photometric in (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR):
                raise InputError(
                    f"{path} is an RGB image, of shape {series.shape}. Export the measured values "
                    "as grey levels instead."
                )
            shape, self.offset = tuple(series.shape), series.dataoffset
            if len(file.series) > 1 and all(s.shape == page.shape for s in file.series):
                shape, self.offset = (len(file.series), *shape), None  # written page by page
            # Programs pad the shape with axes of length 1, for time or channels.
            while len(shape) > 3 and 1 in shape[:-2]:
                shape = shape[: shape.index(1)] + shape[shape.index(1) + 1 :]
            super().__init__(path, shape, series.dtype)
            self.stored = self.dtype.newbyteorder(file.byteorder)
            self.page_shape = tuple(page.shape)
            ends = max(np.add(page.dataoffsets, page.databytecounts))
        if self.offset is not None:
            ends = self.offset + self.size * self.dtype.itemsize
        if ends > path.stat().st_size:
            raise InputError(
                f"{path} is cut off, or its header is wrong: an image of shape {shape} is too "
                f"large for its {path.stat().st_size} bytes. Copy or export it again."
            )

    def _read(self, key: Key) -> Array:
        if self.offset is not None:
            return np.array(np.memmap(self.path, self.stored, "r", self.offset, self.shape)[key])
        size = 2.0 * math.prod(self.page_shape) * self.dtype.itemsize
        require_memory(size, f"One page of {self.path}")
        with tifffile.TiffFile(self.path) as file:
            if self.size == math.prod(self.page_shape):
                return file.pages[0].asarray().reshape(self.shape)[key]
            # Each part is copied, or it would keep its whole page alive.
            pages = range(len(self))[key[0]]
            return np.stack([file.pages[page].asarray()[key[1:]].copy() for page in pages])


def _lacks_pages(file: tifffile.TiffFile) -> bool:
    """tifffile makes do with the pages that it finds, which would turn a stack into one image."""
    file.filehandle.seek(file.pages.next_page_offset or 0)
    if any(file.filehandle.read(file.tiff.offsetsize)):
        return True
    # ImageJ lists only the first page of a large stack.
    announced = (file.imagej_metadata or {}).get("images", 1)
    return bool(announced > 1 and file.series[0].size < announced * file.pages.first.size)
