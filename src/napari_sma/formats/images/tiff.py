"""TIFF files of one page or many, and OME-TIFF over several files."""

import math
import re
from contextlib import ExitStack
from html import unescape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..failures import cut_off, reading
from ..file_arrays import FileArray, Key, picked_shape
from ..progress import counted
from .tiff_pages import is_coloured, page_shape, read_page
from .tiff_spacing import spacing_of


class Block(NamedTuple):
    """Frames that follow each other in a file. They have an offset if they are stored plainly."""

    name: str
    offset: int | None
    pages: range


class TiffArray(FileArray):
    """The image or the stack of pages in a TIFF file. With `alone`, it reaches no other file."""

    kind = "a TIFF file"

    def __init__(self, path: Path, *, alone: bool = False) -> None:
        with reading(path, self.kind), _opened(path, alone=alone) as file:
            _require_all_pages(file, path)
            _require_partners(file, path)
            page: Any = file.series[0].keyframe
            alike = [
                s for s in file.series if (s.keyframe.shape, s.dtype) == (page.shape, page.dtype)
            ]
            self.frame = page_shape(page)
            self.blocks = [block for series in alike for block in _blocks(series, path)]
            super().__init__(path, self._whole_shape(alike), page.dtype)
            self.stored = self.dtype.newbyteorder(file.byteorder)
            self.spacing = spacing_of(file, page)
            self.notes = [
                f"The file also holds {s.dtype} images of shape {s.shape}, which are left out."
                for s in file.series
                if s not in alike and not s.keyframe.is_reduced
            ][:1]
            self._require_all_bytes(page)

    def _whole_shape(self, series: list[Any]) -> tuple[int, ...]:
        if len(series) == 1 and not is_coloured(series[0].keyframe):
            return _without_padding(tuple(series[0].shape))
        frames = sum(len(block.pages) for block in self.blocks)
        return self.frame if frames == 1 else (frames, *self.frame)

    def _require_all_bytes(self, page: Any) -> None:
        frame_bytes = math.prod(self.frame) * self.dtype.itemsize
        ends = [b.offset + len(b.pages) * frame_bytes for b in self.blocks if b.offset is not None]
        ends += list(np.add(page.dataoffsets, page.databytecounts))
        if max(ends) > (size := page.parent.filehandle.size):
            raise cut_off(self.path, self.shape, size)

    def _load(self, key: Key) -> Array:
        frames = [(block, index) for block in self.blocks for index in range(len(block.pages))]
        if len(frames) == 1 or self.shape[1:] != self.frame:
            # The axes are not those of the pages, so the frames are put together first.
            if self.shape == self.frame:
                return np.asarray(self._frames(frames, key)[0])
            whole = tuple(slice(None) for _ in self.frame)
            if len(self.blocks) == 1 and self.blocks[0].offset is not None:
                with reading(self.path, self.kind):
                    return np.array(self._mapped(self.blocks[0]).reshape(self.shape)[key])
            return self._frames(frames, whole).reshape(self.shape)[key]
        return self._frames(frames[key[0]], key[1:])

    def _frames(self, frames: list[tuple[Block, int]], key: Key) -> Array:
        shape = picked_shape(self.frame, key)
        parts = []
        with ExitStack() as cleanup:
            current: object = None
            source: Any = None
            for step in counted(len(frames)):
                block, index = frames[step]
                name, offset, pages = block
                with reading(self.path.with_name(name), self.kind):
                    if current != (place := name if offset is None else block):
                        cleanup.close()
                        current, source = place, self._source(block, cleanup)
                    parts.append(
                        read_page(source.pages[pages[index]], key)
                        if offset is None
                        else np.array(source[index][key])
                    )
                    if parts[-1].shape != shape:
                        raise ValueError("its pages differ in shape")
        return np.stack(parts)

    def _source(self, block: Block, cleanup: ExitStack) -> Any:
        if block.offset is not None:
            return self._mapped(block)
        return cleanup.enter_context(_opened(self.path.with_name(block.name), alone=True))

    def _mapped(self, block: Block) -> Array:
        return np.memmap(
            self.path, self.stored, "r", block.offset or 0, (len(block.pages), *self.frame)
        )


def read_tiff(path: Path) -> Contents:
    """The images, with their pixel size."""
    data = TiffArray(path)
    contents = Contents(data, notes=list(data.notes))
    data.spacing.put_in(contents)
    return contents


def _opened(path: Path, *, alone: bool) -> tifffile.TiffFile:
    return tifffile.TiffFile(path, is_ome=False) if alone else tifffile.TiffFile(path)


def _blocks(series: Any, path: Path) -> list[Block]:
    page = series.keyframe
    if not (series.is_multifile or is_coloured(page)) and series.dataoffset is not None:
        return [Block(path.name, series.dataoffset, range(series.size // page.size))]
    blocks: list[Block] = []
    for frame in series.pages:
        if frame is None:
            raise InputError(f"{path} announces more frames than it holds. Export it again.")
        name = frame.parent.filehandle.name if series.is_multifile else path.name
        if blocks and blocks[-1].name == name and blocks[-1].pages.stop == frame.index:
            blocks[-1] = Block(name, None, range(blocks[-1].pages.start, frame.index + 1))
        else:
            blocks.append(Block(name, None, range(frame.index, frame.index + 1)))
    return blocks


def _without_padding(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Programs pad the shape with axes of length 1, for time or channels."""
    while len(shape) > 3 and 1 in shape[:-2]:
        shape = shape[: shape.index(1)] + shape[shape.index(1) + 1 :]
    return shape


def _require_all_pages(file: tifffile.TiffFile, path: Path) -> None:
    """tifffile makes do with the pages that it finds, which would turn a stack into one image."""
    file.filehandle.seek(file.pages.next_page_offset or 0)
    lacking = any(file.filehandle.read(file.tiff.offsetsize))
    # ImageJ lists only the first page of a large stack.
    announced = (file.imagej_metadata or {}).get("images", 1)
    if lacking or (announced > 1 and file.series[0].size < announced * file.pages.first.size):
        raise InputError(
            f"{path} is cut off: it ends after page {len(file.pages)}, but announces more. "
            "Copy or export it again."
        )


def _require_partners(file: tifffile.TiffFile, path: Path) -> None:
    """tifffile would read the frames in a missing file as zeros."""
    partners = re.findall(r'<(?:\w+:)?UUID[^>]*FileName="([^"]+)"[^>]*>([^<]*)', _ome(file))
    own = re.search(r'<(?:\w+:)?OME\b[^>]*\bUUID="([^"]+)"', _ome(file))
    for name, uuid in dict(partners).items():
        if not (own and own[1] == uuid.strip()) and not (path.parent / unescape(name)).exists():
            raise InputError(
                f"{path} keeps some of its frames in the file {unescape(name)}, which is missing. "
                "Put that file beside this one."
            )


def _ome(file: tifffile.TiffFile) -> str:
    return file.ome_metadata or ""
