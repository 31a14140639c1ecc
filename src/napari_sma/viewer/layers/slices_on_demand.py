"""A stack of slices that are computed when they are asked for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ...base.arrays import Array
from ...base.limits import require_memory


class LazySlices:
    """An array whose slices come from `compute`.

    napari reads slices on the main thread, where computing would freeze the window. So a slice is
    blank while `waits` says that it is being read for the screen, and that a worker will bring it.
    Until then a single slice shows the `stand_in`, if there is one.
    """

    ndim = 3

    def __init__(
        self,
        shape: tuple[int, int, int],
        dtype: DTypeLike,
        compute: Callable[[int], Array],
        waits: Callable[[int], bool] = lambda index: False,
        stand_in: Callable[[], Array | None] = lambda: None,
    ) -> None:
        self.shape, self.dtype, self.size = shape, np.dtype(dtype), int(np.prod(shape))
        self._compute, self._waits, self._stand_in = compute, waits, stand_in

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Array:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if first is Ellipsis:
            first, rest = slice(None), [Ellipsis, *rest]
        nothing, indices = blank(self.shape[1:], self.dtype), np.arange(len(self))[first]
        if indices.size == 1 and (stand_in := self._stand_in()) is not None:
            nothing = stand_in
        shape = nothing[tuple(rest)].shape
        require_memory(self.dtype.itemsize * indices.size * float(np.prod(shape)), "The stack")
        result = np.empty((indices.size, *shape), self.dtype)
        for i, index in enumerate(indices.ravel().tolist()):
            result[i] = (nothing if self._waits(index) else self._compute(index))[tuple(rest)]
        return result.reshape(indices.shape + shape)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __deepcopy__(self, memo: object) -> "LazySlices":
        """For a duplicate of its layer, to which no worker brings anything."""
        return LazySlices(self.shape, self.dtype, self._compute)

    def astype(self, dtype: DTypeLike) -> Array:
        """All slices, as napari's Convert to Labels asks for them. Untested pixels become 0."""
        return np.asarray(np.nan_to_num(self[:], copy=False).astype(dtype))


def blank(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An image that shows nothing, and takes no memory."""
    return np.broadcast_to(np.array(np.nan if np.dtype(dtype).kind == "f" else 0, dtype), shape)
