"""Some rows of one TIFF page, without loading the rest where its layout allows."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from ...base.arrays import Array
from ...base.limits import require_memory
from ..file_arrays import Key, grey_levels

# The tags that decide where a page's values lie and what they mean: width, length, bits,
# compression, photometric, fill order, strip offsets, samples, predictor, tile offsets, format.
_LAYOUT_TAGS = (256, 257, 258, 259, 262, 266, 273, 277, 317, 324, 339)


def is_coloured(page: Any) -> bool:
    """Whether the samples of a pixel are channels. Otherwise tifffile keeps frames in them."""
    colours = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)
    return page.photometric in colours or (page.axes == "YXS" and page.samplesperpixel == 2)


def page_shape(page: Any) -> tuple[int, ...]:
    """The shape of a page's grey levels."""
    return (page.imagelength, page.imagewidth) if is_coloured(page) else tuple(page.shape)


def read_page(page: Any, key: Key) -> Array:
    """The part `key` of a page's grey levels."""
    handle = page.parent.filehandle
    if len(page.shape) == 2 and page.is_final:
        stored = page.dtype.newbyteorder(page.parent.byteorder)
        return _plain_rows(handle, page.dataoffsets[0], stored, page.shape, key)
    if len(page.shape) == 2 and len(page.dataoffsets) > 1:
        return _decoded_rows(page, key)
    require_memory(2.0 * page.nbytes, f"One page of {handle.path}")
    values = page.asarray()
    if is_coloured(page):
        values = grey_levels(Path(handle.path), np.moveaxis(values, page.axes.index("S"), -1))
    return np.array(values[key])  # a copy, or the part would keep its whole page alive


def _plain_rows(file: Any, offset: int, dtype: Any, shape: tuple[int, ...], key: Key) -> Array:
    rows, width = range(shape[0])[key[0]], shape[1] * dtype.itemsize
    parts = []
    for row, count in [(rows[0], len(rows))] if rows.step == 1 else [(row, 1) for row in rows]:
        file.seek(offset + row * width)
        parts.append(file.read(count * width))
    return np.frombuffer(b"".join(parts), dtype).reshape(len(rows), shape[1])[:, key[1]]


def _decoded_rows(page: Any, key: Key) -> Array:
    """Decode only the strips or tiles that hold the rows."""
    rows, handle = np.arange(page.imagelength)[key[0]], page.parent.filehandle
    (height, width), across = page.chunks, page.chunked[1]
    require_memory(2.0 * height * width * page.dtype.itemsize, f"One strip of {handle.path}")
    result = np.zeros((len(rows), across * width), page.dtype)
    for band in np.unique(rows // height).tolist():
        wanted = rows // height == band
        for column in range(across):
            index = band * across + column
            if not page.databytecounts[index]:  # a writer may leave out a tile of zeros
                continue
            handle.seek(page.dataoffsets[index])
            raw = handle.read(page.databytecounts[index])
            part = page.decode(raw, index, jpegtables=page.jpegtables)[0][0, :, :, 0]
            left = column * width
            result[wanted, left : left + part.shape[1]] = part[rows[wanted] - band * height]
    return result[:, : page.imagewidth][:, key[1]]


@dataclass(frozen=True)
class PlainLayout:
    """Where an uncompressed file of one page keeps its values.

    A scanner writes all its files alike, and comparing a few bytes is far quicker than parsing.
    """

    size: int
    marks: tuple[tuple[int, int, int, int], ...]  # offset, length, the bits that matter, those bits
    offset: int
    dtype: Any
    shape: tuple[int, ...]

    @classmethod
    def of(cls, page: Any) -> "PlainLayout | None":
        """The layout of the file whose only page this is, if it is plain."""
        if len(page.shape) != 2 or not page.is_final:
            return None
        form, handle = page.parent.tiff, page.parent.filehandle
        # Of the page's directory: each tag's code, the layout's tags, and the link that ends it.
        entries = [b"\xff" * form.tagnosize]
        places = [(0, b"\xff" * 2 * form.offsetsize)]
        for tag in sorted(page.tags.values(), key=lambda tag: tag.offset):
            matters = tag.code in _LAYOUT_TAGS
            entries.append((b"\xff" * (form.tagsize if matters else 2)).ljust(form.tagsize, b"\0"))
            if matters and tag.valuebytecount > form.offsetsize:
                places.append((tag.valueoffset, b"\xff" * tag.valuebytecount))
        places.append((page.offset, b"".join(entries) + b"\xff" * form.offsetsize))
        marks = tuple(
            (at, len(mask), bits := int.from_bytes(mask), _bits(handle, at, len(mask)) & bits)
            for at, mask in places
        )
        stored = page.dtype.newbyteorder(page.parent.byteorder)
        if page.dataoffsets[0] + math.prod(page.shape) * stored.itemsize > handle.size:
            return None
        return cls(handle.size, marks, page.dataoffsets[0], stored, page.shape)

    def read(self, file: BinaryIO, key: Key) -> Array | None:
        """The part `key` of another file's image, or None if that is laid out otherwise."""
        if os.fstat(file.fileno()).st_size != self.size or any(
            _bits(file, at, length) & mask != bits for at, length, mask, bits in self.marks
        ):
            return None
        return _plain_rows(file, self.offset, self.dtype, self.shape, key)


def _bits(file: Any, offset: int, length: int) -> int:
    file.seek(offset)
    return int.from_bytes(file.read(length))
