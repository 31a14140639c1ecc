"""Images in the streams of an OLE2 file, of which olefile can only load whole ones."""

from pathlib import Path
from typing import Any

import numpy as np
import olefile

from ...base.arrays import Array
from ..failures import reading
from ..file_arrays import FileArray, Key, picked_shape
from ..progress import counted


class OleImages(FileArray):
    """One image from each of `streams`, each multiplied by its gain."""

    kind = "a Zeiss file"

    def __init__(
        self,
        path: Path,
        file: Any,
        streams: list[str],
        shape: tuple[int, int],
        dtype: str,
        gains: Array,
    ) -> None:
        self.stored, self.streams = np.dtype(dtype), streams
        self.gains = None if np.allclose(gains, 1, atol=1e-3) else gains
        super().__init__(path, (len(streams), *shape), dtype if self.gains is None else np.float32)
        size = shape[0] * shape[1] * self.stored.itemsize
        entries = _entries(file, streams)
        if any(entry.size != size for entry in entries):
            raise ValueError(f"its images do not have the size {shape} that it states")
        # Small streams lie inside another, and are quick to load whole.
        self.extents = None if size < file.minisectorcutoff else _extents(file, entries)
        if self.extents and max(e.sum(axis=1).max() for e in self.extents) > path.stat().st_size:
            raise ValueError("its images reach beyond its end")

    def _load(self, key: Key) -> Array:
        frames, rows = range(len(self))[key[0]], range(self.shape[1])[key[1]]
        width = self.shape[2] * self.stored.itemsize
        start, stop = rows[0] * width, (rows[-1] + 1) * width
        result = np.empty(picked_shape(self.shape, key), self.dtype)
        with reading(self.path, self.kind):
            file: Any = self.path.open("rb") if self.extents else olefile.OleFileIO(str(self.path))
        with file:
            for step in counted(len(frames)):
                with reading(self.path, self.kind):
                    raw = self._bytes(file, frames[step], start, stop)
                    band = np.frombuffer(raw, self.stored).reshape(-1, self.shape[2])
                    result[step] = band[:: rows.step, key[2]]
        if self.gains is not None:
            result *= self.gains[key[0], None, None]
        return result

    def _bytes(self, file: Any, frame: int, start: int, stop: int) -> bytes:
        if not self.extents:
            return bytes(file.openstream(self.streams[frame]).read()[start:stop])
        parts = []
        for offset, length in self.extents[frame].tolist():
            if start < length and stop > 0:
                file.seek(offset + max(start, 0))
                parts.append(file.read(min(stop, length) - max(start, 0)))
            start, stop = start - length, stop - length
        return b"".join(parts)


def _entries(file: Any, streams: list[str]) -> list[Any]:
    entries = []
    for stream in streams:
        entry = file.root
        for name in stream.lower().split("/"):
            entry = entry.kids_dict[name]
        entries.append(entry)
    return entries


def _extents(file: Any, entries: list[Any]) -> list[Array]:
    """For each stream, the offset and length of each run of sectors that holds it."""
    following, sector_size = np.asarray(file.fat, np.int64), int(file.sectorsize)
    run_ends = np.flatnonzero(following != np.arange(1, len(following) + 1))
    extents = []
    for entry in entries:
        runs, sector, left = [], int(entry.isectStart), int(entry.size)
        while left > 0:
            last = int(run_ends[np.searchsorted(run_ends, sector)])
            runs.append(((sector + 1) * sector_size, min(left, (last - sector + 1) * sector_size)))
            sector, left = int(following[last]), left - runs[-1][1]
        extents.append(np.array(runs))
    return extents
