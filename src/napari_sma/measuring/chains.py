"""Many smooth curves in one array, so that thousands cost no more calls than one.

A *chain* is a closed curve, or an open one from junction to junction. Its normal points to its
right, which is outwards on a closed curve that runs anticlockwise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..base.arrays import Array, dot
from ..base.compiled import compiled_in_place

_FEWEST_CLOSED, _FEWEST_OPEN = 12, 2  # steps along a chain

Gains = Callable[[Array, Array, Array], Array]


class Chains:
    """The bookkeeping for values at the points of all chains, which lie chain after chain.

    Attributes
    ----------
    closed, counts, starts : (chains,) arrays
        An open chain has a point at either end.
    owner : (points,) array
        The chain of each point.
    ends : (2, open chains) array
        The first and the last point of each open chain.
    """

    def __init__(self, counts: Array, closed: Array) -> None:
        self.counts, self.closed = counts.astype(np.intp), closed
        self.steps = self.counts - ~closed
        self.starts = np.cumsum(self.counts) - self.counts
        self.owner = np.repeat(np.arange(len(counts)), self.counts)
        self.ends = np.array([self.starts, self.starts + self.counts - 1])[:, ~closed]
        self.index = np.arange(len(self.owner)) - self.starts[self.owner]
        self._beside: dict[int, Array] = {}

    @classmethod
    def with_steps(cls, wanted: Array, closed: Array) -> "Chains":
        """Each chain gets at least the `wanted` number of steps."""
        wanted = np.maximum(wanted, np.where(closed, _FEWEST_CLOSED, _FEWEST_OPEN))
        # Few different counts, as all chains of one count go through one FFT.
        octave = 2 ** np.maximum(np.floor(np.log2(wanted)) - 2, 0)
        return cls(np.ceil(wanted / octave) * octave + ~closed, closed)

    def sum(self, values: Array) -> Array:
        """Over each chain, along the last axis."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1))

    def mean(self, values: Array) -> Array:
        """Over each chain's points."""
        return np.asarray(self.sum(values) / self.counts)

    def beside(self, offset: int | Array) -> Array:
        """The point that is `offset` further on than each. Open chains stop at their ends."""
        if isinstance(offset, int) and offset in self._beside:
            return self._beside[offset]
        counts, index = self.counts[self.owner], self.index + offset
        index = np.where(self.closed[self.owner], index % counts, np.clip(index, 0, counts - 1))
        index += self.starts[self.owner]
        if isinstance(offset, int):
            self._beside[offset] = index
        return np.asarray(index)

    @cached_property
    def inward(self) -> Array:
        """How many steps lie between each point and the nearest end: infinity on a closed chain."""
        steps = np.minimum(self.index, self.steps[self.owner] - self.index)
        return np.where(self.closed[self.owner], np.inf, steps)

    @cached_property
    def batches(self) -> list["Batch"]:
        """The chains, grouped so that each group goes through one FFT."""
        kinds = self.counts * 2 + self.closed
        groups = (np.flatnonzero(kinds == kind) for kind in np.unique(kinds))
        return [
            Batch(own, self.starts[own, None] + np.arange(self.counts[own[0]]), self.closed[own[0]])
            for own in groups
        ]

    def fractions(self, points: Array) -> tuple[Array, Array]:
        """How far along its chain each point is, from 0 to 1, and each chain's length."""
        steps = np.abs(points[self.beside(1)] - points)
        along, lengths = np.cumsum(steps) - steps, self.sum(steps) + 1e-9
        return (along - along[self.starts][self.owner]) / lengths[self.owner], lengths

    def evenly(self, points: Array, other: "Chains") -> Array:
        """The polygons through `points`, at equal distances, on the points of `other` chains."""
        keys = np.r_[
            2 * self.owner + self.fractions(points)[0], 2 * np.flatnonzero(self.closed) + 1
        ]
        order = np.argsort(keys, kind="stable")
        wanted = 2 * other.owner + np.minimum(other.index / other.steps[other.owner], 1 - 1e-9)
        values = np.r_[points, points[self.starts[self.closed]]]
        return np.asarray(np.interp(wanted, keys[order], values[order]))

    def at(self, points: Array, owner: Array, fractions: Array) -> Array:
        """The curves through evenly spaced `points` at some `fractions`, by cubic interpolation."""
        place = fractions * self.steps[owner]
        index = np.minimum(place.astype(np.intp), self.steps[owner] - 1)
        t, index = place - index, index + self.starts[owner]
        before, after = self.beside(-1), self.beside(1)
        b, c = points[index], points[after[index]]
        a = np.where(before[index] == index, 2 * b - c, points[before[index]])
        d = np.where(after[after[index]] == after[index], 2 * c - b, points[after[after[index]]])
        ends = t * (t - 1) / 6 * ((2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d))
        return np.asarray(b + t * (c - b) + ends)

    def filtered(self, values: Array, gains: Gains) -> Array:
        """Multiply the Fourier series of real values by ``gains(series, turns, chains)``."""
        result = np.empty(len(values))
        for batch in self.batches:
            series = fft.rfft(batch.continued(values[batch.points]), norm="forward")
            turns = np.abs(batch.turns[: series.shape[1]])
            series *= gains(series, turns, batch.chains[:, None])
            whole = fft.irfft(series, len(batch.turns), norm="forward")
            result[batch.points] = whole[:, : batch.points.shape[1]]
        return result

    def lowpassed(self, values: Array, cutoffs: Array) -> Array:
        """Without the waves that go through more than `cutoffs` radians along their chain."""
        return self.filtered(values, lambda _, turns, own: lowpass(turns, cutoffs[own]))

    def pieces(self, points: Array) -> Array:
        """Each point's normal times its share of the length."""
        pieces = np.empty(len(points), complex)
        _differentiate(points, self.beside(-1), self.beside(1), self.inward, pieces)
        return pieces

    def areas(self, points: Array, pieces: Array) -> Array:
        """Between each chain and the origin. For a closed chain, that is the area inside it."""
        return self.sum(dot(points, pieces)) / 2


@dataclass(frozen=True, eq=False)
class Batch:
    """Some `chains` with one number of `points`, which is their (chains, count) indices."""

    chains: Array
    points: Array
    closed: bool

    @cached_property
    def turns(self) -> Array:
        """For each term of the Fourier series: the radians that it goes through along a chain."""
        count = self.points.shape[1] if self.closed else 2 * self.points.shape[1] - 2
        return np.asarray(fft.fftfreq(count) * count * np.pi * (1 + self.closed))

    def continued(self, values: Array, sign: int = 1) -> Array:
        """One period of the values. An open chain goes on with its mirror image, times `sign`."""
        return values if self.closed else np.concatenate([values, sign * values[..., -2:0:-1]], -1)


def lowpass(turns: Array, cutoffs: Array) -> Array:
    """Butterworth's gains. They are so flat that arcs of circles hardly shrink."""
    ratios = (turns / cutoffs) ** 2
    return np.asarray(1 / (1 + ratios * ratios * ratios))


@compiled_in_place
def _differentiate(points: Array, before: Array, after: Array, inward: Array, out: Array) -> None:
    """Differences of the sixth order, but of the second near the ends, turned to the right."""
    for i in range(len(points)):
        back, ahead = before[i], after[i]
        tangent = (points[ahead] - points[back]) * 0.5
        if inward[i] > 2:
            back, ahead = before[back], after[ahead]
            tangent = 1.5 * tangent - 0.15 * (points[ahead] - points[back])
            tangent += (points[after[ahead]] - points[before[back]]) * (1 / 60)
        out[i] = complex(tangent.imag + 1e-9, -tangent.real)  # even a cusp has a direction


def evenly(polygon: Array, count: int) -> Array:
    """`count` points at equal distances round a closed polygon."""
    closed = np.concatenate([polygon, polygon[:1]])
    along = np.zeros(len(closed))
    np.cumsum(np.abs(closed[1:] - closed[:-1]), out=along[1:])
    return np.asarray(np.interp(np.arange(count) * (along[-1] / count), along, closed))
