"""The few nodes of a scale at which something stands out from the noise.

Nearly all of an image is noise, so each node is first held against a bound that costs one
comparison, and only those that pass are looked at closely.
"""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from .scale import Scale

_ROWS = 32  # at a time, which stay in the processor's cache and have much the same noise


class Sieve:
    """Holds squares against a `variance` on the scale's noise grid, and against its `error`."""

    def __init__(self, scale: Scale, variance: Array) -> None:
        grid, self._scale = scale.grid, scale
        # The least of the nodes around, so that no node is taken to be noisier than it is.
        least = np.pad(variance, 1, mode="edge")
        least = np.minimum(least[1:], least[:-1])
        self._least = np.minimum(least[:, 1:], least[:, :-1])
        self._least += np.float32(1e-37)
        shift = (grid.origin - scale.noise_grid.origin) // grid.step
        self._cells = (np.arange(grid.count) + shift) // 2 + 1

    def passes(self, index: Array, squares: Array, ratio: float) -> Array:
        """Which of these flat nodes are searched, with `squares` over `ratio` variances."""
        rows, cols = np.divmod(index, self._scale.grid.count)
        variance = self._least[self._cells[rows], self._cells[cols]]
        if self._scale.error is not None:
            variance += self._scale.error.take(index)
        return np.asarray((squares / variance > ratio) & self._scale.searched.take(index))

    def find(self, squares_in: Callable[[slice], Array], ratio: float) -> Array:
        """All nodes that pass, in ascending order. The first and the last row are not asked for."""
        count, found, values = self._scale.grid.count, [np.zeros(0, np.intp)], [np.zeros(0)]
        for start in range(1, count - 1, _ROWS):
            rows = slice(start, min(start + _ROWS, count - 1))
            least = self._least[self._cells[rows.start] : self._cells[rows.stop] + 1].min(axis=0)
            squares = squares_in(rows)
            index = np.flatnonzero(squares > (least * np.float32(ratio))[self._cells])
            found.append(index + start * count)
            values.append(squares.take(index))
        index = np.concatenate(found)
        return np.asarray(index[self.passes(index, np.concatenate(values), ratio)])
