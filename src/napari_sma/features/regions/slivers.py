"""Slivers between a denser and a lighter region, which are partial volume and no material.

Where a faint boundary meets a strong one, the strong one's blurred rim has the value of the region
beyond the faint one. That region then seems to run on along the rim, and may join another.
"""

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from .labels import regrown, relabel, thin_pixels
from .partition import Partition

_WIDEST = 1  # the binary logarithm of the step beyond which a sliver could well be a thin layer


def without_slivers(partition: Partition, values: Array) -> Partition:
    """Let their neighbours grow over the slivers. A wider window draws wider ones."""
    labels, steps = partition.labels.copy(), partition.steps
    searched = (labels > 0).astype(np.int32)
    for step in range(min(steps.max(), _WIDEST), -1, -1):
        index = np.flatnonzero(thin_pixels(labels, reach := 2 * 2**step) & (labels > 0))
        chosen = np.zeros(len(index), bool)
        _between(labels, values, steps, step, index, reach, chosen)
        if chosen.any():
            erased = labels.copy()
            erased.flat[index[chosen]] = -1
            labels = relabel(*regrown(erased, labels, searched, (2 * reach + 1) ** 2 / 2))
    return partition if np.array_equal(labels, partition.labels) else partition.redrawn(labels)


@compiled_in_place
def _between(
    labels: Array, values: Array, steps: Array, step: int, index: Array, reach: int, chosen: Array
) -> None:
    """Choose the pixels that have a higher and a lower value within reach, on opposite sides."""
    size = len(labels)
    for i in range(len(index)):
        row, col = index[i] // size, index[i] % size
        own = labels[row, col]
        for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
            product, width, coarse = 1.0, 0, False
            for side in (-1, 1):
                r, c = row, col
                while (
                    min(r, c) > 0
                    and max(r, c) < size - 1
                    and labels[r, c] == own
                    and width <= 2 * reach + 1
                ):
                    r, c, width = r + side * down, c + side * right, width + 1
                product *= np.sign(values[labels[r, c]] - values[own]) * (labels[r, c] > 0)
                coarse |= steps[r, c] >= step
            chosen[i] |= product < 0 and coarse
