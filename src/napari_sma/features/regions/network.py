"""The boundaries of a label image as chains from junction to junction, and the loops they form."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from ...measuring.chains import Chains
from ...measuring.outlines import Loop
from .labels import sides

# From a corner of the pixels, in the order east, north, west, south: the step in rows and columns,
# and the pixel on the left of that step. The pixel on the right is that on the left of the last.
_DOWN, _RIGHT = np.array([0, -1, 0, 1]), np.array([1, 0, -1, 0])
_LEFT_ROW, _LEFT_COL = np.array([-1, -1, 0, 0]), np.array([0, -1, -1, 0])


@dataclass(frozen=True, eq=False)
class Network:
    """Every boundary once. Places are x + iy from the axis, with y up.

    Attributes
    ----------
    chains, places
        Through the middles of the pixels' sides.
    pixels : (2, points) array
        The flat indices of the pixels on the left and on the right of each point.
    regions : (2, chains) array
        The labels on the left and on the right.
    junctions : (2, open chains) array
        A number for each end.
    loops, owners, outer
        Each loop has its `owner` on its left. It is the `outer` one of that region, or a hole's.
    parents : array
        For each label: that of the region in whose hole it lies, or 0.
    """

    chains: Chains
    places: Array
    pixels: Array
    regions: Array
    junctions: Array
    loops: list[Loop]
    owners: Array
    outer: Array
    parents: Array

    @classmethod
    def of(cls, labels: Array) -> "Network":
        """For connected regions that do not touch themselves in a corner, and a border of 0."""
        size, beside = len(labels), sides(labels)
        room = 3 * beside.shape[1] + 1
        points, chains = np.empty((room, 4), np.int32), np.empty((room // 3, 4), np.int32)
        count = _walk(labels, beside[1], np.zeros(labels.shape, np.uint8), points, chains)
        counts, closed, ends = chains[:count, 0], chains[:count, 1] > 0, chains[:count, 2:].T
        points, lines = points[: counts.sum()].astype(np.intp), Chains(counts, closed)
        places = (points[:, 1] - 1) / 2 - size // 2 + 1j * (size // 2 - (points[:, 0] - 1) / 2)
        regions = labels.take(points[lines.starts, 2:].T)
        loops, owners = _loops(regions, ends, closed)
        areas = lines.sum((places.conj() * places[lines.beside(1)]).imag) / 2
        both = np.r_[areas, -areas[::-1]]  # so that ~chain indexes the reverse
        outer = np.array([both[loop].sum() > 0 for loop in loops], bool)
        parents = _parents(loops, owners, outer, count, labels.max() + 1)
        return cls(
            lines, places, points[:, 2:].T, regions, ends[:, ~closed], loops, owners, outer, parents
        )


def _loops(regions: Array, ends: Array, closed: Array) -> tuple[list[Loop], Array]:
    """Follow each region's chains, in the sense that keeps it on the left."""
    loops: list[Loop] = []
    owners: list[int] = []
    onward: dict[tuple[int, int], tuple[int, int]] = {}
    rows = zip(*regions.tolist(), *ends.tolist(), closed.tolist(), strict=True)
    for chain, (left, right, start, end, alone) in enumerate(rows):
        if alone:
            loops += [[chain], [~chain]]
            owners += [left, right]
        else:
            onward[left, start], onward[right, end] = (chain, end), (~chain, start)
    while onward:
        (owner, _), (chain, junction) = onward.popitem()
        loops.append([chain])
        owners.append(owner)
        while (owner, junction) in onward:
            chain, junction = onward.pop((owner, junction))
            loops[-1].append(chain)
    return loops, np.array(owners, np.intp)


def _parents(loops: list[Loop], owners: Array, outer: Array, chains: int, labels: int) -> Array:
    """Boundaries that hang together fill one hole, whose owner is the parent of all within."""
    rows = np.repeat(np.arange(len(loops)), list(map(len, loops)))
    cols = np.array([max(chain, ~chain) for loop in loops for chain in loop], np.intp) + len(loops)
    graph = sparse.coo_array((np.ones(len(rows)), (rows, cols)), (len(loops) + chains,) * 2)
    count, groups = connected_components(graph, directed=False)
    holders, parents = np.zeros(count, np.intp), np.zeros(labels, np.intp)
    holders[groups[: len(loops)][~outer]] = owners[~outer]
    parents[owners[outer]] = holders[groups[: len(loops)][outer]]
    parents[0] = 0
    return parents


@compiled_in_place
def _left(labels: Array, row: int, col: int, way: int) -> int:
    """The flat index of the pixel on the left of a step from a pixel's top left corner."""
    return int((row + _LEFT_ROW[way % 4]) * len(labels) + col + _LEFT_COL[way % 4])


@compiled_in_place
def _is_side(labels: Array, flat: Array, row: int, col: int, way: int) -> bool:
    return bool(flat[_left(labels, row, col, way)] != flat[_left(labels, row, col, way + 3)])


@compiled_in_place
def _ways(labels: Array, flat: Array, row: int, col: int) -> int:
    count = 0
    for way in range(4):
        count += _is_side(labels, flat, row, col, way)
    return count


def _walk(labels: Array, pixels: Array, walked: Array, points: Array, chains: Array) -> int:
    """Fill in `points` and `chains`, and count the chains."""
    # Every junction is the top left corner of such a pixel, or of the one to its right or below.
    corners = np.concatenate([pixels, pixels + 1, pixels + len(labels)])
    corners = corners[corners < labels.size]
    corners = corners[(corners >= len(labels)) & (corners % len(labels) > 0)]
    return _follow(labels, labels.reshape(-1), corners, walked, points, chains)


@compiled_in_place
def _follow(
    labels: Array, flat: Array, corners: Array, walked: Array, points: Array, chains: Array
) -> int:
    """A point is twice its row and column, plus 1, and its two pixels. First from the junctions."""
    size, count, used = len(labels), 0, 0
    for closed in range(2):
        for corner in corners:
            for first_way in range(4):
                row, col, way = corner // size, corner % size, first_way
                if walked[row, col] >> way & 1 or not _is_side(labels, flat, row, col, way):
                    continue
                if not closed and _ways(labels, flat, row, col) < 3:
                    break
                begin, used = used, used + 1 - closed
                while True:
                    points[used, 0], points[used, 1] = 2 * row + _DOWN[way], 2 * col + _RIGHT[way]
                    points[used, 2] = _left(labels, row, col, way)
                    points[used, 3] = _left(labels, row, col, way + 3)
                    walked[row, col] |= 1 << way
                    row, col, used = row + _DOWN[way], col + _RIGHT[way], used + 1
                    walked[row, col] |= 1 << (way + 2) % 4
                    if row * size + col == corner or _ways(labels, flat, row, col) > 2:
                        break
                    way += 3
                    while not _is_side(labels, flat, row, col, way):
                        way += 1
                    way %= 4
                if not closed:
                    for k in range(2, 4):
                        points[begin, k], points[used, k] = (
                            points[begin + 1, k],
                            points[used - 1, k],
                        )
                    points[begin, 0], points[begin, 1] = 2 * (corner // size), 2 * (corner % size)
                    points[used, 0], points[used, 1], used = 2 * row, 2 * col, used + 1
                chains[count, 0], chains[count, 1] = used - begin, closed
                chains[count, 2], chains[count, 3], count = corner, row * size + col, count + 1
    return count
