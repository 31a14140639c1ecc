"""Many smooth closed curves in one array, so that thousands cost no more calls than one."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from ..base.arrays import Array, dot

_FEWEST = 12  # points on a loop


class Loops:
    """The bookkeeping for values at the points of all loops, which lie loop after loop.

    Attributes
    ----------
    counts, starts : (loops,) arrays
    owner : (points,) array
        The loop of each point.
    """

    def __init__(self, wanted: Array) -> None:
        """Each loop gets at least the `wanted` number of points."""
        # Few different counts, as all loops of one count go through one FFT.
        octave = 2 ** np.floor(np.log2(np.maximum(wanted, _FEWEST)) - 2)
        self.counts = (np.ceil(np.maximum(wanted, _FEWEST) / octave) * octave).astype(np.intp)
        self.starts = np.cumsum(self.counts) - self.counts
        self.owner = np.repeat(np.arange(len(self.counts)), self.counts)
        members = [np.flatnonzero(self.counts == count) for count in np.unique(self.counts)]
        self._groups = [(m, self.starts[m, None] + np.arange(self.counts[m[0]])) for m in members]

    def along(self, polygons: Sequence[Array]) -> Array:
        """Evenly spaced points on closed polygons."""
        return np.concatenate(list(map(evenly, polygons, self.counts)))

    def sum(self, values: Array) -> Array:
        """Over each loop, along the last axis."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1))

    def mean(self, values: Array) -> Array:
        """Over each loop's points."""
        return np.asarray(self.sum(values) / self.counts)

    def filtered(self, values: Array, change: Callable[[Array, Array, Array], Array]) -> Array:
        """Apply ``change(coefficients, waves, loops)`` to the loops' Fourier series."""
        result = np.empty(len(values), complex)
        for members, index in self._groups:
            waves = np.rint(fft.fftfreq(index.shape[1]) * index.shape[1])
            series = fft.fft(values[index], norm="forward")
            result[index] = fft.ifft(change(series, waves, members[:, None]), norm="forward")
        return result

    def lowpassed(self, values: Array, turns: Array) -> Array:
        """Without the waves whose phase goes through more than `turns` radians round their loop."""
        passed = np.maximum(turns / (2 * np.pi), 1.5)

        def smooth(series: Array, waves: Array, own: Array) -> Array:
            return np.asarray(series / (1 + (np.abs(waves) > 1) * (waves / passed[own]) ** 6))

        return self.filtered(values, smooth)

    def pieces(self, points: Array) -> Array:
        """Each point's outward normal times its share of the length, if loops run anticlockwise."""
        pieces = self.filtered(points, lambda series, waves, _: series * waves / len(waves))
        return np.asarray(2 * np.pi * pieces + 1e-9)  # even a cusp has a direction

    def areas(self, points: Array, pieces: Array) -> Array:
        """Inside each loop."""
        return self.sum(dot(points, pieces)) / 2

    def centers(self, points: Array, pieces: Array) -> Array:
        """The centroid of each loop's inside."""
        middle = self.mean(points)
        arms = points - middle[self.owner]
        triangles = dot(arms, pieces)
        return np.asarray(middle + 2 / 3 * self.sum(arms * triangles) / self.sum(triangles))

    def refined(self, points: Array, lengths: Array) -> list[Array]:
        """Each loop through points about a pixel apart."""
        curves: list[Array] = [points] * len(self.counts)
        for members, index in self._groups:
            count = index.shape[1]
            dense = max(count, 4 * int(lengths[members].max()))
            series = np.zeros((len(members), dense), complex)
            waves = np.rint(fft.fftfreq(count) * count).astype(int)
            series[:, waves] = fft.fft(points[index], norm="forward")
            for member, curve in zip(members, fft.ifft(series, norm="forward"), strict=True):
                curves[member] = evenly(curve, max(_FEWEST, round(lengths[member])))
        return curves


def evenly(polygon: Array, count: int) -> Array:
    """`count` points at equal distances round a closed polygon."""
    closed = np.concatenate([polygon, polygon[:1]])
    along = np.zeros(len(closed))
    np.cumsum(np.abs(closed[1:] - closed[:-1]), out=along[1:])
    return np.asarray(np.interp(np.arange(count) * (along[-1] / count), along, closed))
