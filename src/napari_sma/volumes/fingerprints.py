"""What a volume and each of its slices were made from."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..prepare.stack import Stack, rows_needed

ARRAYS = ("data", "flat", "dark", "variance")


def digest(array: Array | None) -> str:
    """A fingerprint of an array's shape and values, whatever their type."""
    return _hashed(None if array is None else array.shape, [] if array is None else [array])


def sample_digest(array: Any) -> str:
    """As `digest`, but of a 3D array it reads only two planes through the middle.

    They hold something of every view and every row, which tells another scan at once.
    """
    if array is None or len(array.shape) != 3:
        return digest(None if array is None else np.asarray(array[...]))
    return _hashed(array.shape, (_take(array, axis, array.shape[axis] // 2) for axis in (0, 1)))


def slice_digest(stack: Stack, row: int) -> str:
    """A fingerprint of every value from which `stack.sinogram(row)` is made."""
    parts = []
    for name in ARRAYS:
        array, axis = getattr(stack, name), _row_axis(stack, name)
        if axis is not None:
            parts += [_take(array, axis, needed) for needed in rows_needed(stack, row)]
        elif array is not None:
            parts.append(array[...])
    return _hashed((len(parts),), parts)


def in_memory(stack: Stack, rows: range) -> Stack:
    """`stack` with all that `rows` need read once: their fingerprints are then of what was used."""
    needed = sorted({other for row in rows for other in rows_needed(stack, row)})
    held: dict[str, Any] = {}
    for name in ARRAYS:
        array, axis = getattr(stack, name), _row_axis(stack, name)
        if axis is not None:
            held[name] = _Rows(array, axis, needed)
        elif array is not None:
            held[name] = np.asanyarray(array[...])
    return replace(stack, **held)


class _Rows:
    """Stands in for an array, of which it holds `rows` along `axis` in memory."""

    def __init__(self, array: Any, axis: int, rows: list[int]) -> None:
        self.shape, self.dtype, self._axis = array.shape, array.dtype, axis
        # One strided read: files of projections give up several rows as fast as one.
        step = int(np.gcd.reduce(np.diff(rows))) if len(rows) > 1 else 1
        self._rows = range(rows[0], rows[-1] + 1, step)
        self._values = np.asanyarray(_take(array, axis, slice(rows[0], rows[-1] + 1, step)))

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        return self._values.take(self._rows.index(key[self._axis]), self._axis)


def _row_axis(stack: Stack, name: str) -> int | None:
    """Along which axis one of the stack's arrays runs over the detector's rows, if it does."""
    if name in ("flat", "dark"):
        axes = stack._frame_axes(name)
    else:
        array = getattr(stack, name)
        axes = stack.axes * (array is not None and tuple(array.shape) == tuple(stack.data.shape))
    return axes.index("r") if "r" in axes else None


def _take(array: Any, axis: int, part: int | slice) -> Any:
    return array[(*[slice(None)] * axis, part)]


def _hashed(shape: Iterable[int] | None, parts: Iterable[Any]) -> str:
    total = hashlib.sha256(repr(None if shape is None else tuple(map(int, shape))).encode())
    for part in parts:
        total.update(np.ascontiguousarray(part, "<f8").data)
        if np.ma.is_masked(part):
            total.update(np.ascontiguousarray(part.mask).data)
    return total.hexdigest()[:32]
