"""Moving boundaries to where the image is halfway between the values on their two sides."""

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from .labels import sides

_REACH = 4  # nodes, over which each side's value is averaged: little shading fits into that
_SWEEPS = 8  # each moves a boundary by a node, and no ragged one is farther from its edge
# Of the jump, for each of the eight neighbours that has the other label. It straightens what noise
# has bent, and moves a straight boundary not at all.
_TENSION = 0.04


def snap(labels: Array, image: Array, known: Array) -> None:
    """Change `labels` in place, within each `known` region. A label may fall into parts."""
    pairs = sides(labels)
    own = known.take(pairs)
    nodes = pairs[:, own[0] == own[1]]
    for _ in range(_SWEEPS):
        due = np.zeros(labels.size, bool)
        due[nodes] = True
        nodes = np.flatnonzero(due)
        before = labels.take(nodes)
        _sweep(labels, image, known, nodes)
        moved = nodes[labels.take(nodes) != before]
        nodes = np.clip(
            moved + np.array([[0, -1, 1, -len(labels), len(labels)]]).T, 0, due.size - 1
        )


@compiled_in_place
def _sweep(labels: Array, image: Array, known: Array, nodes: Array) -> None:
    size = len(labels)
    for node in nodes:
        row, col = node // size, node % size
        own = tried = labels[row, col]
        for r, c in ((row, col - 1), (row - 1, col), (row, col + 1), (row + 1, col)):
            if 0 <= r < size and 0 <= c < size and known[r, c] == known[row, col]:
                other = labels[r, c]
                if other != own and other != tried:
                    tried = other
                    if _prefers(labels, image, row, col, other):
                        own = labels[row, col] = other


@compiled_in_place
def _prefers(labels: Array, image: Array, row: int, col: int, other: int) -> bool:
    own, size = labels[row, col], len(labels)
    here = there = np.float32(0)
    ours = theirs = votes = 0
    for r in range(max(row - _REACH, 0), min(row + _REACH + 1, size)):
        for c in range(max(col - _REACH, 0), min(col + _REACH + 1, size)):
            same, across = labels[r, c] == own, labels[r, c] == other
            here, ours = here + same * image[r, c], ours + same
            there, theirs = there + across * image[r, c], theirs + across
    for r in range(max(row - 1, 0), min(row + 2, size)):
        for c in range(max(col - 1, 0), min(col + 2, size)):
            votes += (labels[r, c] == other) - (labels[r, c] == own)
    way = (image[row, col] - here / ours) / (there / theirs - here / ours)
    return bool(way + _TENSION * (votes + 1) > 0.5)
