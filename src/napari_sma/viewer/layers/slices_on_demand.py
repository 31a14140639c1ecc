"""A stack of slices that are computed when they are asked for."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Array


class LazySlices:
    """An array whose slices come from `compute`.

    napari reads slices on the main thread, where computing would freeze the window. So napari gets
    a blank slice while `pending` says that a worker will deliver it. Any other reader, such as a
    script or a writer, always gets the real values.
    """

    ndim = 3

    def __init__(
        self,
        shape: tuple[int, int, int],
        dtype: DTypeLike,
        compute: Callable[[int], Array],
        pending: Callable[[int], bool] = lambda index: False,
    ) -> None:
        self.shape, self.dtype, self.size = shape, np.dtype(dtype), int(np.prod(shape))
        self._compute, self._pending = compute, pending

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Array:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if first is Ellipsis:
            first, rest = slice(None), [Ellipsis, *rest]
        for_display = sys._getframe(1).f_globals.get("__name__", "").startswith("napari.layers")
        blank = np.broadcast_to(
            np.array(np.nan if self.dtype.kind == "f" else 0, self.dtype), self.shape[1:]
        )
        indices = np.arange(len(self))[first]
        result = np.empty((indices.size, *blank[tuple(rest)].shape), self.dtype)
        for i, index in enumerate(indices.ravel().tolist()):
            values = blank if for_display and self._pending(index) else self._compute(index)
            result[i] = values[tuple(rest)]
        return result.reshape(indices.shape + result.shape[1:])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)
