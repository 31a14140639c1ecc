"""What a volume and each of its slices were made from."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..prepare.held_rows import along
from ..prepare.slicer import ARRAYS, Slicer, holding, row_axis, rows_needed
from ..prepare.stack import Stack
from .read_ahead import ReadAhead


def digest(array: Array | None) -> str:
    """A fingerprint of an array's shape and values, whatever their type."""
    return _hashed(None if array is None else array.shape, [] if array is None else [array])


def sample_digest(array: Any) -> str:
    """As `digest`, but of a 3D array it reads only two planes through the middle.

    They hold something of every view and every row, which tells another scan at once.
    """
    if array is None or len(array.shape) != 3:
        return digest(None if array is None else np.asarray(array[...]))
    return _hashed(array.shape, (along(array, axis, array.shape[axis] // 2) for axis in (0, 1)))


def slice_digest(stack: Stack, row: int) -> str:
    """A fingerprint of every value from which `stack.sinogram(row)` is made."""
    parts: list[Any] = [motion[0]] if (motion := Slicer(stack).motion()) else []
    for name in ARRAYS:
        array, axis, rows = getattr(stack, name), row_axis(stack, name), rows_needed(stack, row)
        if isinstance(array, ReadAhead):
            parts.append(list(bytes.fromhex("".join(map(array.digest, rows)))))
        elif axis is not None:
            parts += [along(array, axis, needed) for needed in rows]
        elif array is not None:
            parts.append(array[...])
    return _hashed((len(parts),), parts)


def in_memory(stack: Stack, rows: range) -> Stack:
    """`stack` with all that `rows` need read once: their fingerprints are then of what was used."""
    return holding(stack, sorted({other for row in rows for other in rows_needed(stack, row)}))


def reading_ahead(stack: Stack) -> Stack:
    """`stack` for going through its slices in order, with fingerprints of what was used."""
    arrays: dict[str, Any] = {}
    for name in ARRAYS:
        if (axis := row_axis(stack, name)) is not None:
            arrays[name] = ReadAhead(getattr(stack, name), axis, digest)
    return replace(stack, **arrays)


def _hashed(shape: Iterable[int] | None, parts: Iterable[Any]) -> str:
    total = hashlib.sha256(repr(None if shape is None else tuple(map(int, shape))).encode())
    for part in parts:
        total.update(np.ascontiguousarray(part, "<f8").data)
        if np.ma.is_masked(part):
            total.update(np.ascontiguousarray(part.mask).data)
    return total.hexdigest()[:32]
