"""The outlines of one slice as an image of labels, and how they nest."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..features.filling import filled


@dataclass(frozen=True)
class Outlines:
    """One slice's outlines, numbered from 1 in their order. Entry 0 of the lists is for none.

    Attributes
    ----------
    labels : (n, n) array
        The innermost outline about each pixel.
    around : list of tuple
        Each outline's own number, and those of all that hold it.
    pixels, denser : lists
        How many pixels it holds, and whether it is denser than what is around it.
    """

    labels: Array
    around: list[tuple[int, ...]]
    pixels: list[int]
    denser: list[bool]

    @classmethod
    def of(cls, outlines: list[dict[str, Any]], size: int) -> "Outlines":
        """Paint outlines that have "points", an "area" and a "jump"."""
        labels, count = np.zeros((size, size), np.int32), len(outlines) + 1
        around, pixels = [tuple[int, ...]()] * count, [0] * count
        for number in sorted(range(1, count), key=lambda n: -outlines[n - 1]["area"]):
            box, inside = filled(outlines[number - 1]["points"], size)
            below, counts = np.unique(labels[box][inside], return_counts=True)
            around[number] = (number, *around[below[np.argmax(counts)]])
            pixels[number] = int(counts.sum())
            labels[box][inside] = number
        return cls(labels, around, pixels, [False, *(line["jump"] > 0 for line in outlines)])

    def means(self, image: Array) -> Array:
        """The mean of `image` within each outline, outside those that it holds. NaN if none is."""
        labels, count = self.labels.ravel(), len(self.pixels)
        sums, pixels = np.bincount(labels, image.ravel(), count), np.bincount(labels, None, count)
        return np.asarray(np.divide(sums, pixels, out=np.full(count, np.nan), where=pixels > 0))
