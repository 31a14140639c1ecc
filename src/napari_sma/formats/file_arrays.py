"""Arrays that stay in their files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.limits import require_memory
from .failures import reading as reading

Key = tuple[slice, ...]


class FileArray:
    """An array that opens its file for each read. So it pickles small, and suits threads."""

    kind = "an array"

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: Any) -> None:
        self.path = path.absolute()
        self.shape = tuple(int(length) for length in shape)
        self.dtype = np.dtype(dtype).newbyteorder("=")

    def _read(self, key: Key) -> Array:
        """Load one ascending, non-empty slice per axis."""
        raise NotImplementedError

    def _load(self, key: Key) -> Array:
        """`_read`, with its failures explained.

        An array that reports progress overrides this instead, so that cancelling is no failure.
        """
        with reading(self.path, self.kind):
            return self._read(key)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Array:
        parts = list(key) if isinstance(key, tuple) else [key]
        if not any(part is Ellipsis for part in parts):
            parts.append(Ellipsis)
        at = next(i for i, part in enumerate(parts) if part is Ellipsis)
        parts[at : at + 1] = [slice(None)] * (self.ndim - len(parts) + 1)
        picks = [range(length)[part] for length, part in zip(self.shape, parts, strict=True)]
        shape = [len(pick) for pick in picks if isinstance(pick, range)]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        require_memory(2.0 * math.prod(shape) * self.dtype.itemsize, f"The array in {self.path}")
        runs = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        ascending = tuple(slice(min(r[0], r[-1]), max(r[0], r[-1]) + 1, abs(r.step)) for r in runs)
        values = np.array(self._load(ascending), self.dtype)
        return values[tuple(slice(None, None, np.sign(run.step)) for run in runs)].reshape(shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...], dtype)

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape} in {self.path}>"


class Flipped(FileArray):
    """Another array, with the order along some of its last axes reversed."""

    def __init__(self, array: FileArray, axes: tuple[int, ...]) -> None:
        super().__init__(array.path, array.shape, array.dtype)
        self.array, self.axes = array, axes

    def _load(self, key: Key) -> Array:
        mirrored = list(key)
        for axis in self.axes:
            picks = range(self.shape[axis])[::-1][key[axis]]
            mirrored[axis] = slice(picks[-1], picks[0] + 1, -picks.step)
        return np.flip(self.array[tuple(mirrored)], self.axes)


def picked_shape(shape: tuple[int, ...], key: Key) -> tuple[int, ...]:
    """The shape of what `key` picks from an array of `shape`."""
    return tuple(len(range(length)[part]) for length, part in zip(shape, key, strict=True))


def grey_levels(path: Path, channels: Array) -> Array:
    """The one channel of a grey image that was saved with several, along the last axis."""
    colours = channels[..., : 3 if channels.shape[-1] > 2 else 1]  # without the opacity
    if (colours != colours[..., :1]).any():
        raise InputError(
            f"{path} is an RGB image in colour. Export the measured values as grey levels instead."
        )
    return colours[..., 0]
