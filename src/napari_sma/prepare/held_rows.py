"""Reading several detector rows at once: files of projections give them up as fast as one."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class HeldRows:
    """Stands in for an array, of which it holds the ascending `rows` along `axis` in memory."""

    def __init__(self, array: Any, axis: int, rows: Sequence[int]) -> None:
        self.shape, self.dtype, self._axis = array.shape, array.dtype, axis
        step = int(np.gcd.reduce(np.diff(rows))) if len(rows) > 1 else 1
        self._rows = range(rows[0], rows[-1] + 1, step)
        self._values = np.asanyarray(along(array, axis, slice(rows[0], rows[-1] + 1, step)))

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        return self._values.take(self._rows.index(key[self._axis]), self._axis)


def along(array: Any, axis: int, part: int | slice) -> Any:
    """A `part` of an array along one axis."""
    return array[(*[slice(None)] * axis, part)]


def runs(indices: Sequence[int], longest: int) -> list[range]:
    """Split `indices` into runs of neighbours."""
    found: list[range] = []
    for index in indices:
        if found and found[-1].stop == index and len(found[-1]) < longest:
            found[-1] = range(found[-1].start, index + 1)
        else:
            found.append(range(index, index + 1))
    return found
