"""Many smooth curves in one array, so that thousands cost no more calls than one.

A *chain* is a closed curve, or an open one from junction to junction. Its normal points to its
right, which is outwards on a closed curve that runs anticlockwise.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..base.arrays import Array, dot

_FEWEST_CLOSED, _FEWEST_OPEN = 12, 2  # steps along a chain

Change = Callable[[Array, Array, Array], Array]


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

    def beside(self, offset: int) -> Array:
        """The point that is `offset` further on than each. Open chains stop at their ends."""
        counts, index = self.counts[self.owner], self.index + offset
        index = np.where(self.closed[self.owner], index % counts, np.clip(index, 0, counts - 1))
        return np.asarray(index + self.starts[self.owner])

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

    def filtered(self, values: Array, change: Change, *, places: bool = False) -> Array:
        """Apply ``change(coefficients, frequencies, chains)`` to the chains' Fourier series.

        Frequencies are in radians for the length of the chain. An open chain is continued by its
        mirror image. With `places` it is mirrored through its ends, which then stay where they are.
        """
        result = np.empty(len(values), complex)
        kinds = self.counts * 2 + self.closed
        for members in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
            count, closed = self.counts[members[0]], self.closed[members[0]]
            index = self.starts[members, None] + np.arange(count)
            own, chord = values[index], 0.0
            if not closed:
                if places:
                    chord = own[:, :1] + (own[:, -1:] - own[:, :1]) * np.linspace(0, 1, count)
                own = own - chord
                own = np.hstack([own, own[:, -2:0:-1] * (-1 if places else 1)])
            waves = fft.fftfreq(own.shape[1]) * own.shape[1] * np.pi * (1 + closed)
            series = change(fft.fft(own, norm="forward"), waves, members[:, None])
            result[index] = fft.ifft(series, norm="forward")[:, :count] + chord
        return result

    def lowpassed(self, values: Array, turns: Array, *, places: bool = False) -> Array:
        """Without the waves that go through more than `turns` radians along their chain."""
        passed = np.maximum(turns, np.pi * np.where(self.closed, 3, 1.5))
        kept = np.pi * np.where(self.closed, 2.01, 0)

        def smooth(series: Array, waves: Array, own: Array) -> Array:
            ratios = (np.abs(waves) > kept[own]) * (waves / passed[own]) ** 2
            return np.asarray(series / (1 + ratios * ratios * ratios))

        return self.filtered(values, smooth, places=places)

    def pieces(self, points: Array) -> Array:
        """Each point's normal times its share of the length."""
        near, far, farther = (points[self.beside(i)] - points[self.beside(-i)] for i in (1, 2, 3))
        inner = self.closed[self.owner] | (
            np.minimum(self.index, self.steps[self.owner] - self.index) > 2
        )
        tangents = np.where(inner, (45 * near - 9 * far + farther) / 60, near / 2)
        return np.asarray(-1j * tangents + 1e-9)  # even a cusp has a direction

    def areas(self, points: Array, pieces: Array) -> Array:
        """Between each chain and the origin. For a closed chain, that is the area inside it."""
        return self.sum(dot(points, pieces)) / 2


def evenly(polygon: Array, count: int) -> Array:
    """`count` points at equal distances round a closed polygon."""
    closed = np.concatenate([polygon, polygon[:1]])
    along = np.zeros(len(closed))
    np.cumsum(np.abs(closed[1:] - closed[:-1]), out=along[1:])
    return np.asarray(np.interp(np.arange(count) * (along[-1] / count), along, closed))
