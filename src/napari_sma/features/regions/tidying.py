"""Making a partition fit to be drawn: no speck, and no region that touches itself in a corner."""

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from .labels import areas, contacts, relabel
from .partition import Partition

_SPECK = 4  # pixels: the finest window draws even a point larger than that


def tidied(partition: Partition) -> Partition:
    """Specks go to the neighbour with which they share the longest boundary."""
    while True:
        labels, changed = partition.labels.copy(), False
        small = areas(labels, len(partition.p_values)) < _SPECK
        if small[1:].any():
            (one, other), lengths = contacts(labels)
            order, table = np.argsort(lengths, kind="stable"), np.arange(len(small))
            one, other = one[order], other[order]
            # A speck among specks joins one with a lower label, so that no two swap places.
            table[other[small[other]]] = one[small[other]]
            table[one[small[one] & ~small[other]]] = other[small[one] & ~small[other]]
            table[0] = 0
            changed = bool((table != np.arange(len(small))).any())
            relabel(labels, table)
        while _unpinch(labels):
            changed = True
        if not changed:
            return partition
        partition = partition.redrawn(labels)


@compiled_in_place
def _unpinch(labels: Array) -> bool:
    """Where a region meets itself in a corner, lower a label. As none rises, this ends."""
    changed = False
    for row in range(1, len(labels)):
        for col in range(1, len(labels)):
            if labels[row, col] == labels[row, col - 1]:
                continue
            for lean in range(2):
                own, c, d = labels[row, col - lean], col - lean, col - 1 + lean
                if (
                    own == labels[row - 1, d]
                    and own != labels[row, d]
                    and own != labels[row - 1, c]
                ):
                    if own < labels[row, d]:
                        labels[row, d] = own
                    else:
                        labels[row, c] = labels[row, d]
                    changed = True
    return changed
