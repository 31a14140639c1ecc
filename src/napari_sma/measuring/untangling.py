"""Keeping fitted boundaries from crossing, as those of a wall that is too thin to resolve can."""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from .chains import Chains

_RETREATS = (0.8, 0.6, 0.4, 0.2, 0.0)  # the shares of its move that a point keeps, in turn
_SPREAD = 2  # points to either side that retreat with it, which keeps the curve smooth


def untangled(chains: Chains, before: Array, after: Array) -> Array:
    """`after`, drawn back towards `before` where its sides cross. Those of `before` do not."""
    following, retreats = chains.beside(1), np.zeros(len(before), np.intp)
    around = [chains.beside(offset) for offset in range(-_SPREAD, _SPREAD + 2)]
    junction = np.unique(before[chains.ends.ravel()], return_inverse=True)[1]
    shares, places = np.r_[1.0, _RETREATS], after
    sides = np.flatnonzero(following != np.arange(len(before)))
    # No side strays farther from its place than this, so the pairs are looked for once.
    longest = np.maximum(np.abs(after[following] - after), np.abs(before[following] - before))
    suspects = sides
    while len(crossing := _crossing(places, following, sides, suspects, longest)):
        moved = np.unique([index[crossing] for index in around])
        if retreats[moved].min() == len(_RETREATS):
            break
        retreats[moved] = np.minimum(retreats[moved] + 1, len(_RETREATS))
        most = np.zeros(len(junction), np.intp)
        np.maximum.at(most, junction, retreats[chains.ends.ravel()])
        retreats[chains.ends.ravel()] = most[junction]
        earlier, places = places, before + (after - before) * shares[retreats]
        changed = earlier != places
        suspects = sides[changed[sides] | changed[following[sides]]]
    return places


def _crossing(
    places: Array, following: Array, sides: Array, suspects: Array, longest: Array
) -> Array:
    """The sides that cross one of the `suspects`, and those."""
    middles = (places + places[following]) / 2
    plane, reach = np.column_stack([middles.real, middles.imag]), float(longest.max())
    if len(suspects) < len(sides):  # only the sides in the squares round the suspects
        cells = np.floor(plane / reach).astype(np.int64) @ (1, 1 << 24)
        near = cells[suspects, None] + np.add.outer([-1, 0, 1], np.array([-1, 0, 1]) << 24).ravel()
        sides = sides[np.isin(cells[sides], near)]
    tree = KDTree(plane[sides], balanced_tree=False, compact_nodes=False)
    one, other = sides[tree.query_pairs(reach, output_type="ndarray").T]
    apart = (following[one] != other) & (following[other] != one)
    one, other = one[apart], other[apart]

    def parts(line: Array, ends: Array) -> Array:
        way = (places[following[line]] - places[line]).conj()
        left, right = (((places[end] - places[line]) * way).imag for end in (ends, following[ends]))
        return np.asarray(left * right < -1e-14)

    crossed = parts(one, other) & parts(other, one)
    return np.concatenate([one[crossed], other[crossed]])
