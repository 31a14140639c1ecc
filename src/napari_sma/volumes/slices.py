"""The work on a volume's slices, as it runs in a thread or on a cluster's worker."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError, collected
from ..ct.reconstruction import reconstruct
from ..edges.scan import scan
from ..prepare.stack import Stack
from .store import stored_settings, write_failure, write_slice

_BLOCK_BYTES = 128e6
_BLOCK_ROWS = 8


@dataclass(frozen=True)
class Job:
    """Scanning `rows` of `stack` with the arguments `options`, into the volume at `out`.

    `settings` are those that the volume records.
    """

    stack: Stack
    rows: range
    options: dict[str, Any]
    out: Path
    settings: dict[str, Any]

    def compute(self, index: int) -> tuple[list[Array], Array, list[str]]:
        """One slice's channels, its significant pixels, and the notes that are its own."""
        # Slices repeat each other's notes, so these are recorded, and said once at the end.
        with collected():
            sinogram = self.stack.sinogram(self.rows[index])
            edges = scan(sinogram, **self.options)
        image = reconstruct(sinogram, kernel=edges.kernel)
        notes = [note for note in edges.notes if note not in self.stack.notes]
        return [image, edges.jump, edges.angle, edges.p_value], edges.significant, notes

    def run(self, block: range) -> int:
        """Scan and store the slices in `block`, and return their number. Safe to repeat."""
        job = self
        # If the rows cannot be read together, each one is tried alone and has its own error.
        with suppress(InputError):
            if len(block) > 1:
                rows = _Rows(self.stack, self.rows[block.start : block.stop])
                job = replace(self, stack=replace(self.stack, data=rows))
        for index in block:
            job._store(index)
        return len(block)

    def _store(self, index: int) -> None:
        write: Callable[[Path, int], None]
        try:
            channels, significant, notes = self.compute(index)
            write = partial(write_slice, channels=channels, significant=significant, notes=notes)
        except InputError as error:
            write = partial(write_failure, reason=str(error))
        # A worker goes on after its run is stopped, and by now another run may own the folder.
        if stored_settings(self.out) != self.settings:
            raise InputError(
                f"{self.out} no longer holds this run's volume. Let one run write it at a time. On "
                "a cluster, each worker must see it at this path."
            )
        write(self.out, index)

    def blocks(self, indices: list[int]) -> list[range]:
        """Runs of neighbouring slices. Files of projections give up several rows as fast as one."""
        row_bytes = self.stack.size("v") * self.stack.size("d") * self.stack.data.dtype.itemsize
        # Small jobs get short blocks, so that all workers have some.
        most = max(1, min(_BLOCK_ROWS, len(indices) // 16, int(_BLOCK_BYTES // row_bytes)))
        blocks: list[range] = []
        for index in indices:
            if blocks and blocks[-1].stop == index and len(blocks[-1]) < most:
                blocks[-1] = range(blocks[-1].start, index + 1)
            else:
                blocks.append(range(index, index + 1))
        return blocks


class _Rows:
    """Stands in for a stack's data, of which it holds `rows` in memory."""

    def __init__(self, stack: Stack, rows: range) -> None:
        self.shape, self.dtype = stack.data.shape, stack.data.dtype
        self._rows, self._axis = rows, stack.axes.index("r")
        part = slice(rows[0], rows[-1] + 1, rows.step)
        self._values = np.asanyarray(stack.data[(*[slice(None)] * self._axis, part)])

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        return self._values.take(self._rows.index(key[self._axis]), self._axis)


def digest(*arrays: Any) -> str:
    """A fingerprint of arrays, or of None. Of 3D arrays it takes two planes through the middle.

    Reading all of a scan would take as long as a good part of the run. These planes hold something
    of every view and every row.
    """
    total = hashlib.sha256()
    for array in arrays:
        total.update(repr(None if array is None else tuple(map(int, array.shape))).encode())
        if array is None:
            continue
        keys: list[Any] = [...]
        if len(array.shape) == 3:
            keys = [(*[slice(None)] * axis, array.shape[axis] // 2) for axis in (0, 1)]
        for key in keys:
            total.update(np.ascontiguousarray(array[key], "<f8").data)
    return total.hexdigest()[:32]
