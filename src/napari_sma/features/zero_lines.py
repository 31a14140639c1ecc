"""Marching squares on a few nodes of a large grid.

The libraries' versions visit every cell, and would take longer than all the rest of the search.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..base.arrays import Array


def zero_lines(index: Array, values: Array, width: int) -> tuple[Array, Array, Array]:
    """Where values cross zero, with the negative ones on the side of i times the way of travel.

    Parameters
    ----------
    index : array
        The ascending, flat indices of the nodes that have `values`. None is in the last column.
    width : int
        Of the grid.

    Returns
    -------
    places : complex array
        Col + i row, line after line.
    starts : array
        Of each line among the places.
    closed : bool array
    """
    corners = index + np.array([0, 1, width + 1, width])[:, None]  # clockwise as displayed
    here, below = np.arange(len(index)), np.searchsorted(index, index + width)
    found = np.minimum([here, here + 1, below + 1, below], len(index) - 1)
    around, whole = values[found], (index[found] == corners).all(axis=0)
    negative = around < 0
    crossed = whole & (negative.any(axis=0) != negative.all(axis=0))
    corners, around, negative = corners[:, crossed], around[:, crossed], negative[:, crossed]

    # A side is named by its first node, and by whether it runs down from there.
    sides = 2 * corners[[0, 1, 3, 0]] + np.array([0, 1, 0, 1])[:, None]
    following = np.roll(negative, -1, axis=0)
    side, cell = np.nonzero(negative & ~following)  # where a line comes in
    out = ~negative & following
    # In a saddle there are two ways out, and the cell's middle decides.
    way = np.where(around.sum(axis=0)[cell] < 0, 1, -1)
    leaving = (side + way) % 4
    for _ in range(2):
        leaving = np.where(out[leaving, cell], leaving, (leaving + way) % 4)
    names, ends = np.unique([sides[side, cell], sides[leaving, cell]], return_inverse=True)
    tails, heads = ends.reshape(2, -1)
    order, starts, closed = _in_order(tails, heads, len(names))

    first, down = np.divmod(names[order], 2)
    a, b = (values[np.searchsorted(index, i)] for i in (first, first + np.where(down, width, 1)))
    places = first % width + 1j * (first // width) + a / (a - b) * np.where(down, 1j, 1)
    return places, starts, closed


def _in_order(tails: Array, heads: Array, count: int) -> tuple[Array, Array, Array]:
    """Follow the steps from tails to heads: from each loose end, and round each loop."""
    _, lines = csgraph.connected_components(_graph(tails, heads, count), directed=False)
    loose = np.ones(count, bool)
    loose[heads] = False
    firsts = np.unique(lines, return_index=True)[1]
    firsts[lines[loose]] = np.flatnonzero(loose)
    # From a root that leads to each first point, every line is met in its order.
    graph = _graph(
        np.append(tails, np.full(len(firsts), count)), np.append(heads, firsts), count + 1
    )
    met = csgraph.breadth_first_order(graph, count, return_predecessors=False)[1:]
    order = met[np.argsort(lines[met], kind="stable")]
    return order, np.searchsorted(lines[order], np.arange(len(firsts))), ~loose[firsts]


def _graph(tails: Array, heads: Array, count: int) -> sparse.csr_array:
    steps = (tails.astype(np.int32), heads.astype(np.int32))
    return sparse.csr_array((np.ones(len(tails)), steps), shape=(count, count))
