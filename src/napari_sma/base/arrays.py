"""Array types and helpers that every module shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Precision is chosen at run time (single for whole images, double for points).
Array: TypeAlias = NDArray[Any]
Number: TypeAlias = Array | float


def read_only(array: Array) -> Array:
    """Lock an array that a frozen object or a cache hands out, and return it."""
    array.flags.writeable = False
    return array


def smoothstep(x: Array) -> Array:
    """Rise from 0 at ``x <= 0`` to 1 at ``x >= 1`` along a raised cosine."""
    return np.asarray(np.sin(0.5 * np.pi * np.clip(x, 0.0, 1.0)) ** 2)


def block_mean(array: Array, size: int, axis: int) -> Array:
    """Average runs of `size` rows or columns of a 2D array. The last run may be shorter."""
    if size == 1:
        return array
    rows = array if axis == 0 else array.T
    total = rows[::size].copy(order="K")
    count = np.ones((len(total), 1), total.dtype)
    for offset in range(1, size):
        part = rows[offset::size]
        total[: len(part)] += part
        count[: len(part)] += 1
    total /= count
    return total if axis == 0 else total.T


def dot(a: Array, b: Array) -> Array:
    """The scalar product of vectors that are kept as complex numbers."""
    return np.asarray(a.real * b.real + a.imag * b.imag)
