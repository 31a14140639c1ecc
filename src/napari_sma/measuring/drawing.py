"""The fitted boundaries as polygons, which never cross.

The fit's own curves can, where a wall is too thin to resolve. There they are drawn back towards the
rough boundaries.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from .boundaries import Boundaries
from .chains import Chains

_FEWEST_CLOSED, _FEWEST_OPEN = 12, 2  # sides
# A point retreats in so many steps to the smoothed rough boundary, and in one more to its pixels.
_RETREATS = 6
_SMALLEST = 0.4  # pixels²: half of the smallest loop that the fit means to give

Members: TypeAlias = sparse.csr_array  # (loops, chains): 1 along a loop, and -1 against it


@dataclass(frozen=True, eq=False)
class Drawing:
    """Polygons through points about a pixel apart. Some `chains` were `moved` off the fit."""

    chains: Chains
    places: Array
    moved: Array


def drawn(chains: Chains, places: Array, rough: Boundaries, loops: Members | None) -> Drawing:
    """With the `loops` that they form, no chain crosses another and no loop is inside out."""
    dense = Chains(2 * chains.steps + ~chains.closed, chains.closed)
    curves = chains.at(places, dense.owner, dense.index / dense.steps[dense.owner])
    lengths = np.maximum(dense.fractions(curves)[1], 0.75 * rough.chains.fractions(rough.places)[1])
    steps = np.maximum(np.rint(lengths), np.where(chains.closed, _FEWEST_CLOSED, _FEWEST_OPEN))
    drawing = Chains(steps + ~chains.closed, chains.closed)
    fine = dense.evenly(curves, drawing)
    fine[drawing.ends] = places[chains.ends]
    if loops is None:
        return Drawing(drawing, fine, np.zeros(len(steps), bool))
    before = rough.chains.evenly(rough.places, drawing)
    before[drawing.ends] = rough.places[rough.chains.ends]
    apart = untangled(drawing, before, fine, loops)
    return Drawing(drawing, apart, drawing.sum(np.abs(apart - fine)) > 0)


def untangled(chains: Chains, before: Array, after: Array, loops: Members) -> Array:
    """`after`, drawn back towards `before` where it is tangled. `before` is not."""
    following, retreats = chains.beside(1), np.zeros(len(before), np.intp)
    smooth, places = _without_stairs(chains, before), after.copy()
    junctions = np.unique(before[chains.ends.ravel()], return_inverse=True)[1]
    suspects, links = np.arange(len(before)), np.empty(len(before), np.int32)
    squares = np.empty((4 + 2 * int(np.sqrt(len(before))),) * 2, np.int32)
    while True:
        crossing = np.zeros(len(before), bool)
        _mark_crossing(places, following, suspects, squares, links, crossing)
        ends = np.union1d(np.flatnonzero(crossing), following[crossing])
        if not len(ends := ends[retreats[ends] <= _RETREATS]):
            areas = loops @ chains.sum((places.conj() * places[following]).imag) / 2
            collapsed = (abs(loops).T @ (areas < _SMALLEST) > 0)[chains.owner]
            if not len(ends := np.flatnonzero(collapsed & (retreats <= _RETREATS))):
                return places
        earlier = retreats.copy()
        retreats[ends] += 1
        _spread(retreats, ends, chains, junctions)
        moved = np.flatnonzero(retreats != earlier)
        blend = after[moved] + (smooth[moved] - after[moved]) * retreats[moved] / _RETREATS
        places[moved] = np.where(retreats[moved] > _RETREATS, before[moved], blend)
        suspects = np.union1d(moved, chains.beside(-1)[moved])


def _without_stairs(chains: Chains, places: Array) -> Array:
    for _ in range(2):
        around = places[chains.beside(-1)] + places[chains.beside(1)]
        places = np.where(chains.inward > 0, places / 2 + around / 4, places)
    return places


def _spread(retreats: Array, points: Array, chains: Chains, junctions: Array) -> None:
    """Neighbours retreat by at most one step less, so no kink forms. Junctions stay joined."""
    ends = chains.ends.ravel()
    while len(points):
        most = np.zeros(len(ends), np.intp)
        np.maximum.at(most, junctions, retreats[ends])
        raised = [ends[most[junctions] > retreats[ends]]]
        retreats[ends] = most[junctions]
        for beside in (chains.beside(-1)[points], chains.beside(1)[points]):
            wanted = retreats[points] - 1
            raised.append(beside[retreats[beside] < wanted])
            np.maximum.at(retreats, beside, wanted)
        points = np.unique(np.concatenate(raised))


@compiled_in_place
def _mark_crossing(
    places: Array, following: Array, suspects: Array, squares: Array, links: Array, crossing: Array
) -> None:
    """Mark the sides that cross one of the `suspects`, and those. A side starts at its point.

    `squares` and `links` are room for a list of the sides in each square of a grid.
    """
    left = low = np.inf
    longest = extent = 1e-9
    for i in range(len(places)):
        left, low = min(left, places[i].real), min(low, places[i].imag)
    for i in range(len(places)):
        way = places[following[i]] - places[i]
        longest = max(longest, abs(way.real), abs(way.imag))
        extent = max(extent, places[i].real - left, places[i].imag - low)
    size, corner = max(longest, extent / (len(squares) - 3)), complex(left, low)
    for row in range(len(squares)):
        for col in range(len(squares)):
            squares[row, col] = -1
    for i in range(len(places)):
        middle = ((places[i] + places[following[i]]) * 0.5 - corner) * (1 / size)
        row, col = int(middle.imag) + 1, int(middle.real) + 1
        links[i], squares[row, col] = squares[row, col], i
    for i in suspects:
        a, b = places[i], places[following[i]]
        middle = ((a + b) * 0.5 - corner) * (1 / size)
        for k in range(9):
            j = squares[int(middle.imag) + k // 3, int(middle.real) + k % 3]
            while j >= 0:
                c, d = places[j], places[following[j]]
                if _parts(a, b, c, d) and _parts(c, d, a, b):
                    crossing[i] = crossing[j] = True
                j = links[j]


@compiled_in_place
def _parts(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether c and d lie on opposite sides of the line through a and b."""
    way = (b - a).conjugate()
    return ((c - a) * way).imag * ((d - a) * way).imag < -1e-12
