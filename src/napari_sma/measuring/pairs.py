"""What the boundaries predict for the readings: sums over all pairs of points within reach.

An image of flat regions is the sum of its boundaries, and Gauss' theorem turns each reading into a
short-ranged sum over them. That sum holds the pull of curvature and of neighbours, so that a fit
which makes it agree with the data is free of both.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import j0, j1

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from ..base.threads import cores, together
from .chains import Chains
from .edge_noise import EdgeNoise
from .readings import COUNT, OFFSETS, REACH, SLOPES, SPACING, WIDTHS

_RUN = 2048  # points, below which a second thread gains nothing
_NODES = 96
_TABLE_ERROR = 3e-3  # of a correlation, from counting pairs by distance and only within reach
# The distances, in scales, at which a chain's own pairs are counted: closest where loops are least.
DISTANCES = REACH * np.linspace(0, 1, _NODES + 1) ** 1.5
_CELL = REACH / 2  # pixels: the side of the squares into which the points are sorted
_STEPS, _FLOOR = 128, 12  # of the table of exp(-x): its entries for each unit, and its end
_DECAY = np.exp(-np.arange(_STEPS * _FLOOR + 2) / _STEPS) * np.r_[np.ones(_STEPS * _FLOOR), 0, 0]
_PLACES = np.cbrt(np.arange(4098) / 4096) ** 2 * _NODES  # the node of a share of the reach

SHIFT, JUMP, BLUR = range(3)


@dataclass(frozen=True, eq=False)
class Sums:
    """What the present boundaries predict.

    Attributes
    ----------
    readings : (5, points) array
    overlap : (3, points) array
        How much each Gaussian sees of other chains: 1 for one that runs through the point.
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
    shapes: Array
    couples: Array
    responses: Array


def sums_of(
    chains: Chains, places: Array, pieces: Array, weights: Array, shown: Array, own: Array
) -> Sums:
    """`own` has each chain's scale, jump and blur, and `shown` each point's share of the jump.

    The readings of a chain are summed with the `weights`.
    """
    table = np.column_stack([places.real, places.imag, pieces.real, pieces.imag, shown, weights])
    cells = np.maximum((table[:, :2] - table[:, :2].min(axis=0)) // _CELL, 0).astype(np.intp)
    width = int(cells[:, 0].max()) + 1
    order = np.argsort(keys := cells[:, 1] * width + cells[:, 0], kind="stable")
    firsts = np.searchsorted(keys[order], np.arange(width * (cells[:, 1].max() + 1) + 1))
    sources = table[order], chains.owner[order], firsts, width
    readings, shapes = np.zeros((len(places), 8)), np.zeros((len(chains.counts), _NODES + 1, 3))

    def lane(first: int, last: int) -> tuple[Array, Array]:
        room, slots = 16 * (last - first) + 64, np.full(len(chains.counts), -1)
        span = chains.starts[first], chains.starts[last - 1] + chains.counts[last - 1]
        while True:
            couples, responses = np.empty((room, 2), np.intp), np.zeros((room, 3, COUNT))
            out = readings, shapes, couples, responses, slots
            if (count := _add_pairs(*span, table, cells, chains.owner, own, sources, out)) >= 0:
                return couples[:count], responses[:count]
            room, shapes[first:last], slots[:] = 4 * room, 0, -1

    shares = np.linspace(0, len(places), 1 + min(cores(), 1 + len(places) // _RUN))
    bounds = np.unique(np.searchsorted(chains.starts, shares)).tolist()
    parts = together([partial(lane, *pair) for pair in pairwise(bounds)])
    couples, responses = (np.concatenate(part) for part in zip(*parts, strict=True))
    overlap = readings[:, COUNT:].T * np.sqrt(2 * np.pi) * WIDTHS[:, None]
    return Sums(
        readings[:, :COUNT].T,
        overlap,
        shapes.transpose(2, 0, 1),
        couples.T,
        responses.swapaxes(1, 2),
    )


@compiled_in_place
def _add_pairs(
    first: int,
    last: int,
    table: Array,
    cells: Array,
    owner: Array,
    own: Array,
    sources: tuple[Array, Array, Array, int],
    out: tuple[Array, Array, Array, Array, Array],
) -> int:
    """For the points from `first` to `last`. Gives the number of couples, or -1 if out of room."""
    (others, owners, firsts, width), (readings, shapes, couples, responses, slots) = sources, out
    count = begin = 0
    for i in range(first, last):
        chain = owner[i]
        if i == first or chain != owner[i - 1]:
            if count == len(couples):
                return -1
            begin = slots[chain] = count
            couples[count, 0] = couples[count, 1] = chain
            count += 1
        unit, span = 1 / own[chain, 0], int(np.ceil(REACH * own[chain, 0] / _CELL))
        for k in range(8):
            readings[i, k] = 0
        for row in range(
            max(cells[i, 1] - span, 0), min(cells[i, 1] + span + 1, len(firsts) // width)
        ):
            left, right = max(cells[i, 0] - span, 0), min(cells[i, 0] + span + 1, width)
            for j in range(
                firsts[row * width + left], firsts[min(row * width + right, len(firsts) - 1)]
            ):
                x, y = (others[j, 0] - table[i, 0]) * unit, (others[j, 1] - table[i, 1]) * unit
                if x * x + y * y >= REACH**2:
                    continue
                other = owners[j]
                if slots[other] < begin:
                    if count == len(couples):
                        return -1
                    slots[other], couples[count, 0], couples[count, 1] = count, chain, other
                    count += 1
                _add_pair(
                    x,
                    y,
                    unit,
                    table,
                    i,
                    others,
                    j,
                    own,
                    other,
                    other == chain,
                    readings,
                    responses,
                    slots[other],
                    shapes,
                )
    return count


@compiled_in_place
def _add_pair(
    x: float,
    y: float,
    unit: float,
    table: Array,
    i: int,
    others: Array,
    j: int,
    own: Array,
    other: int,
    same: bool,
    readings: Array,
    responses: Array,
    slot: int,
    shapes: Array,
) -> None:
    """What the piece b of the point j does to the readings at the point i, which is (x, y) away."""
    a_x, a_y, b_x, b_y = (
        table[i, 2] * unit,
        table[i, 3] * unit,
        others[j, 2] * unit,
        others[j, 3] * unit,
    )
    a, b = np.sqrt(a_x * a_x + a_y * a_y), np.sqrt(b_x * b_x + b_y * b_y)
    square, r_b = x * x + y * y + 1e-12, x * b_x + y * b_y
    n_b, n_r = (a_x * b_x + a_y * b_y) / a, (a_x * x + a_y * y) / a
    # Seen at a finer scale than its own, a chain is a row of dots unless it is blurred.
    blur = max(own[other, 2] * unit**2, (own[other, 0] * unit * SPACING / 1.5) ** 2 - 1)
    per_jump = others[j, 4] * table[i, 5]
    jump, weight = others[j, 4] * own[other, 1], per_jump * own[other, 1]
    last_bell = last_gaussian = last_steep = 0.0
    for k in range(3):
        inverse = 1 / (WIDTHS[k] ** 2 + blur)
        place = min(square * inverse / 2, _FLOOR) * _STEPS
        node = int(place)
        bell = (_DECAY[node] + (_DECAY[node + 1] - _DECAY[node]) * (place - node)) / (2 * np.pi)
        gaussian, steep = bell * inverse, bell * inverse * inverse
        slope = gaussian * WIDTHS[k] * n_b
        readings[i, 2 + k] += slope * jump
        readings[i, COUNT + k] += 0.0 if same else gaussian * b
        responses[slot, SHIFT, 2 + k] -= steep * WIDTHS[k] * n_r * b * weight * unit
        responses[slot, JUMP, 2 + k] += slope * per_jump
        responses[slot, BLUR, 2 + k] += (
            slope * inverse * (square * inverse / 2 - 1) * weight * unit**2
        )
        if k:
            offset = (bell - last_bell) * r_b / square
            readings[i, k - 1] += offset * jump
            responses[slot, SHIFT, k - 1] -= (gaussian - last_gaussian) * b * weight * unit
            responses[slot, JUMP, k - 1] += offset * per_jump
            responses[slot, BLUR, k - 1] += (steep - last_steep) * r_b / 2 * weight * unit**2
        last_bell, last_gaussian, last_steep = bell, gaussian, steep
    if same:
        place = min(_PLACES[int(np.sqrt(square) * (4096 / REACH) + 0.5)], _NODES - 1e-3)
        node = int(place)
        for k in range(2):
            share = abs(1 - k - (place - node))
            shapes[other, node + k, 0] += share * a * b
            shapes[other, node + k, 1] += share * a * r_b
            shapes[other, node + k, 2] += share * a * n_b


def translation(shapes: Array, blurs: Array) -> Array:
    """(chains, 2): how the offset readings answer to a translation, weighted by the normal."""
    variances = WIDTHS[:, None, None] ** 2 + blurs[:, None].astype(np.float32)
    gaussians = np.exp((DISTANCES**2 / -2).astype(np.float32) / variances) / (2 * np.pi * variances)
    return np.asarray(-np.einsum("wcd,cd->cw", np.diff(gaussians, axis=0), shapes[2]))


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
    whole = np.tensordot(shapes, table, ([0, 2], [0, 1]))
    moved = np.tensordot(shapes[2], table[0, :, OFFSETS, OFFSETS], 1)
    return _floored(whole), _floored(moved)


def _floored(matrices: Array) -> Array:
    """Raise the eigenvalues that the table's own error could have made, or made negative."""
    sizes = np.sqrt(np.abs(np.einsum("lpp->lp", matrices))) + 1e-30
    outer = sizes[:, :, None] * sizes[:, None, :]
    values, vectors = np.linalg.eigh(matrices / outer)
    raised = vectors * np.maximum(values, _TABLE_ERROR)[:, None]
    return np.asarray(raised @ vectors.swapaxes(1, 2) * outer)
