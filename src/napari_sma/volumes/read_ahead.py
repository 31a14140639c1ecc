"""The input of a cone beam's volume, whose neighbouring slices share most of their rows."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..prepare.held_rows import along

_RUN_BYTES, _RUN_ROWS = 128e6, 16
_KEPT_RUNS = 3


class ReadAhead:
    """Stands in for an array whose rows along `axis` are asked for in about ascending order.

    It reads them in runs, and keeps the last few. Of every row it keeps the `fingerprint` that it
    had when it was last read, so no row is read just to be hashed for each slice.
    """

    def __init__(self, array: Any, axis: int, fingerprint: Callable[[Array], str]) -> None:
        self.shape, self.dtype, self.path = array.shape, array.dtype, getattr(array, "path", None)
        self._array, self._axis, self._fingerprint = array, axis, fingerprint
        row_bytes = np.prod(self.shape, dtype=float) / self.shape[axis] * self.dtype.itemsize
        self._run = int(np.clip(_RUN_BYTES // row_bytes, 1, _RUN_ROWS))
        self._rows: dict[int, Array] = {}
        self._digests: dict[int, str] = {}
        self._lock = threading.Lock()

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        """Whole rows: one, or a slice of them."""
        if not isinstance(rows := key[self._axis], slice):
            return self._row(rows)
        parts = [self._row(row) for row in range(self.shape[self._axis])[rows]]
        return (np.ma.stack if np.ma.isMaskedArray(parts[0]) else np.stack)(parts, self._axis)

    def digest(self, row: int) -> str:
        """The fingerprint of a row."""
        if row not in self._digests:
            self._row(row)
        return self._digests[row]

    def _row(self, row: int) -> Array:
        with self._lock:
            if row not in self._rows:
                try:
                    self._read(row, min(row + self._run, self.shape[self._axis]))
                except InputError:  # the fault may be another row's
                    self._read(row, row + 1)
            return self._rows[row]

    def _read(self, start: int, stop: int) -> None:
        values = np.asanyarray(along(self._array, self._axis, slice(start, stop)))
        for row in range(start, stop):
            self._rows.pop(row, None)
            self._rows[row] = values.take(row - start, self._axis)
            self._digests[row] = self._fingerprint(self._rows[row])
        while len(self._rows) > _KEPT_RUNS * self._run:
            del self._rows[next(iter(self._rows))]
