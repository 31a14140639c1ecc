"""Sums over all pairs of outline points that lie within reach of each other."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import j0, j1

from ..base.arrays import Array
from ..base.threads import together
from .edge_noise import EdgeNoise
from .loops import Loops
from .readings import COUNT, OFFSETS, REACH, SLOPES, SPACING, WIDTHS, Kernels

_RUN = 2048  # points whose pairs are worked on at once. With fewer, a second thread gains nothing
_NODES = 96
_TABLE_ERROR = 3e-3  # of a correlation, from counting pairs by distance and only within reach
# The distances, in scales, at which a loop's own pairs are counted: closest where loops are least.
DISTANCES = REACH * np.linspace(0, 1, _NODES + 1) ** 1.5


@dataclass(frozen=True, eq=False)
class Sums:
    """What the present outlines predict.

    Attributes
    ----------
    readings : (5, points) array
    overlap : (3, points) array
        How much each Gaussian sees of other outlines: 1 for one that runs through the point.
    shapes : (3, loops, distances) array
        Each loop's pairs with itself, in scales and by their distance: the sums of |a| |b|,
        |a| b·r and a·b for pieces a and b that are r apart. As the Gaussians are round, the mean
        readings of a loop depend on its shape only through these, and so does their noise.
    """

    readings: Array
    overlap: Array
    shapes: Array


class Pairs:
    """The pairs, which are found once: a fit moves the points by little."""

    def __init__(self, loops: Loops, points: Array, scales: Array) -> None:
        """`scales` has one value for each point."""
        self._loops, self._scales = loops, scales.astype(np.float32)
        plane = np.column_stack([points.real, points.imag])
        tree, self._runs = KDTree(plane), []
        for scale in np.unique(scales):
            members = np.flatnonzero(scales == scale)
            for run in np.array_split(members, -(-len(members) // _RUN)):
                near = KDTree(plane[run]).sparse_distance_matrix(
                    tree, REACH * scale, output_type="ndarray"
                )
                # As 16-bit numbers they are sorted in linear time.
                order = np.argsort(near["i"].astype(np.uint16), kind="stable")
                counts = np.bincount(near["i"], minlength=len(run))
                self._runs.append((run, counts, near["j"][order].astype(np.int32)))

    def sums(self, points: Array, pieces: Array, jumps: Array, blurs: Array) -> Sums:
        """For outlines with these `jumps` and variances of the blur, at each of their points."""
        loops, lengths = self._loops, np.abs(pieces).astype(np.float32)
        readings, overlap = np.empty((COUNT, len(points))), np.empty((len(WIDTHS), len(points)))
        # All that a pair takes from its second point, which one gather then fetches.
        table = np.array(
            [pieces.real, pieces.imag, lengths, jumps, blurs, self._scales], np.float32
        )
        table = np.ascontiguousarray(table.T)

        def add(run: Array, counts: Array, others: Array, shapes: Array) -> None:
            scale, starts = self._scales[run[0]], np.cumsum(counts) - counts
            j, units = others.astype(np.intp), np.array([1, 1, 1, 0, 2, 1], np.float32)[:, None]
            b_x, b_y, length, jump, blur, coarseness = np.multiply(
                table.take(j, axis=0).T, scale**-units, order="C"
            )
            a_x, a_y, own_length = np.repeat(table[run, :3].T / scale, counts, axis=1)
            r = points.take(j) - np.repeat(points[run], counts)
            r_x, r_y = (part.astype(np.float32) / scale for part in (r.real, r.imag))
            squares, r_b, a_b = r_x * r_x + r_y * r_y, r_x * b_x + r_y * b_y, a_x * b_x + a_y * b_y
            # Seen at a finer scale than its own, a loop is a row of dots unless it is blurred.
            kernels = Kernels(squares, np.maximum(blur, (coarseness * (SPACING / 1.5)) ** 2 - 1))
            terms = kernels.of_jump(r_b * jump, a_b * jump / own_length)
            readings[:, run] = np.add.reduceat(terms, starts, axis=1)

            owners = loops.owner[run]
            own = np.repeat(owners, counts) == loops.owner.take(j)
            beside = np.add.reduceat(kernels.gaussians * (length * ~own), starts, axis=1)
            overlap[:, run] = beside * np.sqrt(2 * np.pi) * WIDTHS[:, None]
            place = np.minimum(np.cbrt(squares / REACH**2) * _NODES, _NODES - 1e-3)
            first, span = owners[0] * (_NODES + 1), (np.ptp(owners) + 1) * (_NODES + 1)
            node = place.astype(np.int32)
            share = place - node.astype(np.float32)
            node += np.repeat((owners * (_NODES + 1) - first).astype(np.int32), counts)
            weights = np.empty((len(j), 3), np.float32)
            for column, weight in enumerate((own_length * length, own_length * r_b, a_b)):
                np.multiply(weight, own, out=weights[:, column])
            columns = np.arange(len(j) + 1, dtype=np.int32)
            for offset, part in enumerate((1 - share, share)):
                binning = sparse.csc_array((part, node + offset, columns), (span, len(j)))
                shapes[:, first : first + span] += (binning @ weights).T

        def lane(first: int) -> Array:
            shapes = np.zeros((3, len(loops.counts) * (_NODES + 1)))
            for run, counts, others in self._runs[first::2]:
                add(run, counts, others, shapes)
            return shapes

        even, odd = together([partial(lane, 0), partial(lane, 1)], parallel=len(points) > _RUN)
        return Sums(readings, overlap, (even + odd).reshape(3, len(loops.counts), -1))


def responses(shapes: Array, blurs: Array) -> tuple[Array, Array]:
    """How each loop's readings, integrated along it, answer to its parameters. All is in scales.

    Returns
    -------
    (loops, 5, 3) array
        For a unit jump: to an outward shift, to the jump, and to the blur's variance.
    (loops, 2) array
        The offset readings' answer to a translation, along the normal and weighted by it.
    """
    used = slice(0, np.flatnonzero(shapes[0].any(axis=0))[-1] + 1)
    lengths, r_a, a_a = shapes[..., used].astype(np.float32)
    squares = (DISTANCES[None, used] ** 2).astype(np.float32)
    kernels = Kernels(squares, blurs[:, None].astype(np.float32))
    parts = kernels.of_shift(lengths, -r_a), kernels.of_jump(r_a, a_a), kernels.of_blur(r_a, a_a)
    moved = -np.diff(kernels.gaussians, axis=0) * a_a
    whole = np.array([part.sum(axis=-1, dtype=np.float64) for part in parts]).T
    return whole, moved.sum(axis=-1, dtype=np.float64).T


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
    """At level 1, the covariances of the readings whose `responses` are given."""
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
