"""A cap on the random noise, where the object's texture has inflated its estimate.

A porous wall moves so fast from view to view that it passes for noise in the differences, on every
ray through it. Its streaks need not reach the pixels behind it. Structure only adds to the jump
vectors, so their scatter over a neighbourhood of the image bounds the noise there from above.

The cap errs upwards in three ways: it takes the direction with the most scatter, adds a margin for
its own error, and is nowhere below what the nearest tile shows alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter, uniform_filter

from ..base.arrays import Array
from .covariance import dyads, refine

_PER_TILE = 100  # independent vectors. A cap rests on 3 x 3 tiles, and is good to 4%
_MARGIN = 2.0  # standard errors. Taking the largest of the directions adds about one more
_CLIPPED = 4.0  # variances: an edge counts for no more, and noise loses 8% of its variance
_KEPT = 0.9205
_SCATTER = 1.25  # of one clipped square, over its mean
_LOWEST = 0.05  # keeps a patch without any noise from making a test infinitely sharp
_DIRECTIONS = np.radians([0, 45, 90, 135])

DOF = 2 * 9 * _PER_TILE / _SCATTER**2


@dataclass(frozen=True, eq=False)
class Cap:
    """Factors of at most 1 on the random noise's covariance, at `nodes` from the axis."""

    nodes: Array
    factors: Array

    def on_grid(self, rows: Array, cols: Array) -> Array:
        """The factors on a grid, whose rows and columns are counted from the axis."""
        return np.asarray(refine(self.factors[None], self.nodes, rows, cols)[0])


def texture_cap(
    x: Array, y: Array, covariance: Array, tested: Array, pixels: Array, grain: float
) -> Cap | None:
    """Compare maps of the jump vector with its estimated covariance. None if nothing is lower.

    The maps hold the evenly spaced `pixels`, and `grain` pixels are worth one independent vector.
    """
    step = int(pixels[1] - pixels[0])
    per_sample = min(1.0, step**2 / grain)
    side = round(np.sqrt(_PER_TILE / per_sample))
    starts = np.arange(0, len(pixels), side)
    if len(starts) < 3:
        return None

    def sums(values: Array) -> Array:
        return np.asarray(np.add.reduceat(np.add.reduceat(values, starts, -1), starts, -2), float)

    def pooled(values: Array) -> Array:
        return np.asarray(9 * uniform_filter(values, 3, mode="constant", axes=(-2, -1)))

    cos, sin = (f(_DIRECTIONS).astype(np.float32)[:, None, None] for f in (np.cos, np.sin))
    expected = np.tensordot((dyads(_DIRECTIONS).T * (1, 2, 1)).astype(np.float32), covariance, 1)
    tested = tested & (expected > 0).all(axis=0)
    squares = np.where(tested, (x * cos + y * sin) ** 2 / np.where(tested, expected, 1), 0)
    count = sums(tested.astype(np.float32))
    around = np.maximum(pooled(count), 1e-9)

    factors, tile = np.ones(count.shape), np.arange(len(pixels)) // side
    for _ in range(2):  # a lower cap clips the edges harder
        limit = (_CLIPPED * factors).astype(np.float32)[tile][:, tile]
        seen = sums(np.minimum(squares, limit)) / _KEPT
        bound = pooled(seen).max(axis=0) / around
        bound *= 1 + _MARGIN * _SCATTER / np.sqrt(around * per_sample)
        # Of the neighbourhoods that hold a tile, the one with the least structure tells most.
        bound = minimum_filter(np.where(around * per_sample < 2 * _PER_TILE, 1, bound), 3)
        factors = np.clip(np.maximum(bound, seen.mean(axis=0) / np.maximum(count, 1)), _LOWEST, 1)
        factors[count * per_sample < _PER_TILE / 2] = 1
    if factors.min() == 1:
        return None
    return Cap(pixels[0] + (starts + (side - 1) / 2) * step, factors)
