"""What the boundaries predict for the readings: sums over all pairs of points within reach.

An image of flat regions is the sum of its boundaries, and Gauss' theorem turns each reading into a
short-ranged sum over them. That sum holds the pull of curvature and of neighbours, so that a fit
which makes it agree with the data is free of both.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import j0, j1

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from .chains import Chains
from .edge_noise import EdgeNoise
from .readings import COUNT, OFFSETS, REACH, SLOPES, SPACING, WIDTHS
from .runs import in_runs

_NODES = 96
_TABLE_ERROR = 3e-3  # of a correlation, from counting pairs by distance and only within reach
# The distances, in scales, at which a chain's own pairs are counted: closest where loops are least.
DISTANCES = REACH * np.linspace(0, 1, _NODES + 1) ** 1.5
_PLACES = np.cbrt(np.arange(4098) / 4096) ** 2 * _NODES  # the node of a share of the reach

SHIFT, JUMP, BLUR = range(3)

# A tile is a few points in a row, which the processor takes side by side in its vector registers.
# For that, all their numbers lie in one array, at offsets that the compiler knows.
_TILE = 8
_X, _Y, _NORMAL_X, _NORMAL_Y = (_TILE * row for row in range(4))
_READINGS, _OVERLAP, _RIVALS, _RESPONSES, _ROOM = (_TILE * row for row in (4, 9, 12, 13, 28))
_CELL = 2 * REACH  # pixels: the side of the squares into which the tiles are sorted
_F = np.float32


@dataclass(frozen=True, eq=False)
class Sums:
    """What the present boundaries predict.

    Attributes
    ----------
    readings : (5, points) array
    overlap : (3, points) array
        How much each Gaussian sees of other chains: 1 for one that runs through the point.
    rivals : (points,) array
        The middle one of those, with each chain counted by the size of its jump.
    shapes : (3, chains, distances) array
        Each chain's pairs with itself, in scales and by their distance: the sums of |a| |b|,
        |a| b·r and a·b for pieces a and b that are r apart. As the Gaussians are round, the noise
        of a chain's mean readings depends on its shape only through these.
    couples : (2, couples) array
        A chain, and one within its reach. The first couple of each chain is with itself.
    responses : (couples, 5, 3) array
        How the first one's readings, summed along it, answer to a shift of the second by a pixel,
        to its jump, and to its blur.
    """

    readings: Array
    overlap: Array
    rivals: Array
    shapes: Array
    couples: Array
    responses: Array


def sums_of(
    chains: Chains, places: Array, pieces: Array, weights: Array, shown: Array, own: Array
) -> Sums:
    """`own` has each chain's scale, jump and blur, and `shown` each point's share of the jump.

    The readings of a chain are summed with the `weights`.
    """
    columns = places.real, places.imag, pieces.real, pieces.imag, np.abs(pieces), shown, weights
    table, tiles = np.column_stack(columns), _tiles(chains, places)
    grid, firsts = _sorted(tiles[1]), np.searchsorted(tiles[0][:, 0], np.arange(len(own) + 1))
    readings, shapes = np.empty((len(places), 9)), np.zeros((len(own), _NODES + 1, 3))

    def run(first: int, last: int) -> tuple[Array, Array]:
        room, near = 64 * (last - first) + 64, np.empty(len(tiles[0]), np.intp)
        while True:
            couples, responses = np.empty((room, 2), np.intp), np.zeros((room, 3 * COUNT))
            out = readings, shapes, couples, responses
            scratch = np.full(len(own), -1), near, np.zeros(_ROOM, _F)
            count = _add_tiles(firsts[first], firsts[last], table, own, tiles, grid, out, scratch)
            if count >= 0:
                return couples[:count], responses[:count]
            room, shapes[first:last] = 4 * room, 0

    couples, responses = (
        np.concatenate(part) for part in zip(*in_runs(run, chains.counts), strict=True)
    )
    seen = readings[:, COUNT:].T * np.sqrt(2 * np.pi) * WIDTHS[[0, 1, 2, 1], None]
    return Sums(
        readings[:, :COUNT].T,
        seen[:3],
        seen[3],
        shapes.transpose(2, 0, 1),
        couples.T,
        responses.reshape(-1, 3, COUNT).swapaxes(1, 2),
    )


def _tiles(chains: Chains, places: Array) -> tuple[Array, Array]:
    """Each tile's chain, first point and end; and the x, y and radius of a circle round it."""
    opens = chains.index % _TILE == 0
    starts = np.flatnonzero(opens)
    ends = np.r_[starts[1:], len(places)]
    middles = (places[starts] + places[ends - 1]) / 2
    radii = np.maximum.reduceat(np.abs(places - np.repeat(middles, ends - starts)), starts)
    spans = np.column_stack([chains.owner[starts], starts, ends])
    return spans, np.column_stack([middles.real, middles.imag, radii])


def _sorted(circles: Array) -> tuple[Array, Array, Array, int]:
    """The tiles of each square that their circles touch, and each tile's first and last square."""
    low, high = circles[:, :2] - circles[:, 2:], circles[:, :2] + circles[:, 2:]
    boxes = ((np.hstack([low, high]) - np.tile(low.min(axis=0), 2)) / _CELL).astype(np.intp)
    (width, height), sides = boxes[:, 2:].max(axis=0) + 1, boxes[:, 2:] - boxes[:, :2] + 1
    counts = sides[:, 0] * sides[:, 1]
    tiles = np.repeat(np.arange(len(boxes)), counts)
    index = np.arange(len(tiles)) - (np.cumsum(counts) - counts)[tiles]
    up, right = np.divmod(index, sides[tiles, 0])
    keys = (boxes[tiles, 1] + up) * width + boxes[tiles, 0] + right
    firsts = np.r_[0, np.cumsum(np.bincount(keys, minlength=width * height))]
    return tiles[np.argsort(keys)], firsts, boxes, int(width)


@compiled_in_place
def _add_tiles(
    first: int,
    last: int,
    table: Array,
    own: Array,
    tiles: tuple[Array, Array],
    grid: tuple[Array, Array, Array, int],
    out: tuple[Array, Array, Array, Array],
    scratch: tuple[Array, Array, Array],
) -> int:
    """For the tiles from `first` to `last`. Gives the number of couples, or -1 if out of room."""
    (spans, circles), (readings, shapes, couples, responses) = tiles, out
    slots, near, work = scratch
    count = begin = 0
    for tile in range(first, last):
        chain, start, end = spans[tile, 0], spans[tile, 1], spans[tile, 2]
        if tile == first or chain != spans[tile - 1, 0]:
            begin = count
        unit = 1 / own[chain, 0]
        _load(work, table, start, end, unit)
        found = _near(tile, REACH / unit, circles, grid, near)
        for index in range(found):
            source = near[index]
            other = spans[source, 0]
            if slots[other] < begin:
                if count == len(couples):
                    return -1
                slots[other], couples[count, 0], couples[count, 1] = count, chain, other
                count += 1
            # Seen at a finer scale than its own, a chain is a row of dots unless it is blurred.
            blur = max(own[other, 2] * unit**2, (own[other, 0] * unit * SPACING / 1.5) ** 2 - 1)
            for j in range(spans[source, 1], spans[source, 2]):
                _add_piece(work, table, start, j, unit, blur, own[other, 1], other != chain)
            if other == chain and source >= tile:
                _count_pairs(shapes, chain, table, spans, tile, source, unit)
            if index + 1 == found or spans[near[index + 1], 0] != other:
                _collect(work, table, start, end, responses, slots[other], own[other, 1], unit)
        for i in range(start, end):
            for k in range(9):
                readings[i, k] = work[_READINGS + k * _TILE + i - start]
    return count


@compiled_in_place
def _load(work: Array, table: Array, start: int, end: int, unit: float) -> None:
    """The tile's places, in scales from its first point, and its normals. The sums start at 0."""
    for k in range(_RESPONSES):
        work[k] = 0
    for i in range(start, end):
        for axis in range(2):
            work[_X + axis * _TILE + i - start] = (table[i, axis] - table[start, axis]) * unit
            work[_NORMAL_X + axis * _TILE + i - start] = table[i, 2 + axis] / table[i, 4]


@compiled_in_place
def _near(
    tile: int, reach: float, circles: Array, grid: tuple[Array, Array, Array, int], near: Array
) -> int:
    """List the tiles within `reach` pixels of one, itself first, and count them."""
    tiles, firsts, boxes, width = grid
    span, count, near[0] = int(reach / _CELL) + 1, 1, tile
    left, right = max(boxes[tile, 0] - span, 0), min(boxes[tile, 2] + span + 1, width)
    low, high = max(boxes[tile, 1] - span, 0), min(boxes[tile, 3] + span + 1, len(firsts) // width)
    for row in range(low, high):
        for col in range(left, right):
            cell = row * width + col
            for k in range(firsts[cell], firsts[min(cell + 1, len(firsts) - 1)]):
                j = tiles[k]
                x, y = circles[j, 0] - circles[tile, 0], circles[j, 1] - circles[tile, 1]
                if x * x + y * y > (reach + circles[j, 2] + circles[tile, 2]) ** 2 or j == tile:
                    continue
                # One that touches several squares counts in the first of them.
                if col == max(boxes[j, 0], left) and row == max(boxes[j, 1], low):
                    near[count] = j
                    count += 1
    return count


@compiled_in_place
def _decay(x: Any) -> Any:
    """exp(-x) to a few parts in a million, by steps that vector registers can take."""
    y = min(x, _F(16)) * _F(1 / 16)
    tail = _F(1 / 6) - y * (_F(1 / 24) - y * (_F(1 / 120) - y * _F(1 / 760)))
    y = _F(1) - y * (_F(1) - y * (_F(1 / 2) - y * tail))
    y *= y
    y *= y
    y *= y
    return max(y * y - _F(1.2e-7), _F(0))  # exactly 0 from 16 on


@compiled_in_place
def _add_piece(
    work: Array,
    table: Array,
    start: int,
    j: int,
    unit: float,
    blur: float,
    jump: float,
    foreign: bool,
) -> None:
    """What the piece b of the point j does to a tile, at r from each place with the normal n.

    It gives the readings under the Gaussians g1, g2 and g4, and their derivatives.
    """
    x, y = _F((table[j, 0] - table[start, 0]) * unit), _F((table[j, 1] - table[start, 1]) * unit)
    size = unit / (2 * np.pi)
    b_x, b_y = _F(table[j, 2] * size * table[j, 5]), _F(table[j, 3] * size * table[j, 5])
    b, seen = _F(table[j, 4] * size * table[j, 5]), _F(table[j, 4] * size * foreign)
    v1, v2, v4 = _F(1 / (1 + blur)), _F(1 / (4 + blur)), _F(1 / (16 + blur))
    height, half, one, two, four = _F(jump), _F(0.5), _F(1), _F(2), _F(4)
    for i in range(_TILE):
        r_x, r_y = x - work[_X + i], y - work[_Y + i]
        square, r_b = (r_x * r_x + r_y * r_y) * half + _F(1e-6), (r_x * b_x + r_y * b_y) * half
        n_b = work[_NORMAL_X + i] * b_x + work[_NORMAL_Y + i] * b_y
        n_r = (work[_NORMAL_X + i] * r_x + work[_NORMAL_Y + i] * r_y) * b
        e1, e2, e4 = _decay(square * v1), _decay(square * v2), _decay(square * v4)
        g1, g2, g4 = e1 * v1, e2 * v2, e4 * v4
        fine, coarse = (e2 - e1) * (r_b / square), (e4 - e2) * (r_b / square)
        s1, s2, s4 = g1 * n_b, g2 * n_b * two, g4 * n_b * four

        at = _READINGS + i
        work[at] += fine * height
        work[at + _TILE] += coarse * height
        work[at + 2 * _TILE] += s1 * height
        work[at + 3 * _TILE] += s2 * height
        work[at + 4 * _TILE] += s4 * height
        at = _OVERLAP + i
        work[at] += g1 * seen
        work[at + _TILE] += g2 * seen
        work[at + 2 * _TILE] += g4 * seen
        work[_RIVALS + i] += g2 * seen * abs(height)
        at = _RESPONSES + SHIFT * COUNT * _TILE + i
        work[at] += (g1 - g2) * b
        work[at + _TILE] += (g2 - g4) * b
        work[at + 2 * _TILE] -= g1 * v1 * n_r
        work[at + 3 * _TILE] -= g2 * v2 * n_r * two
        work[at + 4 * _TILE] -= g4 * v4 * n_r * four
        at = _RESPONSES + JUMP * COUNT * _TILE + i
        work[at] += fine
        work[at + _TILE] += coarse
        work[at + 2 * _TILE] += s1
        work[at + 3 * _TILE] += s2
        work[at + 4 * _TILE] += s4
        at = _RESPONSES + BLUR * COUNT * _TILE + i
        work[at] += (g2 * v2 - g1 * v1) * r_b
        work[at + _TILE] += (g4 * v4 - g2 * v2) * r_b
        work[at + 2 * _TILE] += s1 * v1 * (square * v1 - one)
        work[at + 3 * _TILE] += s2 * v2 * (square * v2 - one)
        work[at + 4 * _TILE] += s4 * v4 * (square * v4 - one)


@compiled_in_place
def _collect(
    work: Array,
    table: Array,
    start: int,
    end: int,
    responses: Array,
    slot: int,
    jump: float,
    unit: float,
) -> None:
    """Move a tile's responses to one chain into their weighted sums."""
    for k in range(3 * COUNT):
        total = 0.0
        for i in range(end - start):
            total += work[_RESPONSES + k * _TILE + i] * table[start + i, 6]
        kind = k // COUNT
        responses[slot, k] += total * (
            1.0 if kind == JUMP else jump * unit * (1.0 if kind == SHIFT else unit)
        )
    for k in range(_RESPONSES, _ROOM):
        work[k] = 0


@compiled_in_place
def _count_pairs(
    shapes: Array, chain: int, table: Array, spans: Array, tile: int, source: int, unit: float
) -> None:
    """Add the pairs between two tiles of one chain to its `Sums.shapes`, in both orders."""
    for i in range(spans[tile, 1], spans[tile, 2]):
        for j in range(max(i, spans[source, 1]), spans[source, 2]):
            x, y = (table[j, 0] - table[i, 0]) * unit, (table[j, 1] - table[i, 1]) * unit
            if x * x + y * y >= REACH**2:
                continue
            place = _PLACES[int(np.sqrt(x * x + y * y) * (4096 / REACH) + 0.5)]
            node, both = min(int(place), _NODES - 1), (1.0 if i == j else 2.0) * unit * unit
            a, b = table[i, 4], table[j, 4]
            mixed = a * (x * table[j, 2] + y * table[j, 3]) - b * (
                x * table[i, 2] + y * table[i, 3]
            )
            a_b = table[i, 2] * table[j, 2] + table[i, 3] * table[j, 3]
            for k in range(2):
                share = abs(1 - k - (place - node)) * both
                shapes[chain, node + k, 0] += share * a * b
                shapes[chain, node + k, 1] += share * mixed / 2
                shapes[chain, node + k, 2] += share * a_b


def translation(shapes: Array, blurs: Array) -> Array:
    """(chains, 2): how the offset readings answer to a translation, weighted by the normal."""
    variances = (WIDTHS[:, None, None] ** 2 + blurs[:, None]).astype(_F)
    bells = np.exp((DISTANCES**2 / -2).astype(_F) / variances)
    sums = np.einsum("wcd,cd->wc", bells, shapes[2].astype(_F)) / (2 * np.pi * variances[..., 0])
    return np.asarray(-np.diff(sums, axis=0).T, float)


def noise_table(noise: EdgeNoise, scale: float) -> Array:
    """The (3, distances, 5, 5) factors that turn `Sums.shapes` into a covariance, at level 1."""
    phase = np.outer(np.maximum(DISTANCES, 1e-6), noise.frequency * scale)
    products = np.einsum("pk,qk,k->kpq", noise.gains, noise.gains, noise.power)
    alike = np.tensordot(j0(phase), products, 1)
    mixed = np.tensordot(j1(phase) / np.maximum(DISTANCES, 1e-6)[:, None], products, 1)
    table = np.zeros((3, *alike.shape))
    for kind, rows, cols, values in (
        (0, OFFSETS, OFFSETS, alike),
        (1, OFFSETS, SLOPES, mixed),
        (1, SLOPES, OFFSETS, mixed),
        (2, SLOPES, SLOPES, alike),
    ):
        table[kind, :, rows, cols] = values[:, rows, cols]
    return table


def covariances(shapes: Array, table: Array) -> tuple[Array, Array]:
    """At level 1, the covariances of the summed readings, and of those of a `translation`."""
    rows = shapes.transpose(1, 2, 0).reshape(shapes.shape[1], -1)
    whole = np.tensordot(rows, table.swapaxes(0, 1).reshape(-1, COUNT, COUNT), 1)
    moved = np.tensordot(shapes[2], table[0, :, OFFSETS, OFFSETS], 1)
    return _floored(whole), _floored(moved)


def _floored(matrices: Array) -> Array:
    """Raise the eigenvalues that the table's own error could have made, or made negative."""
    sizes = np.sqrt(np.abs(np.einsum("lpp->lp", matrices))) + 1e-30
    outer = sizes[:, :, None] * sizes[:, None, :]
    values, vectors = np.linalg.eigh(matrices / outer)
    raised = vectors * np.maximum(values, _TABLE_ERROR)[:, None]
    return np.asarray(raised @ vectors.swapaxes(1, 2) * outer)
