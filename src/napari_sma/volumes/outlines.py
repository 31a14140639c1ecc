"""The outlines of one slice as an image of labels: how they nest, touch and overlap others."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.compiled import compiled

Line = dict[str, Any]  # an outline's row of the table of features, with its "points"


@dataclass(frozen=True, eq=False)
class Outlines:
    """One slice's outlines, numbered from 1 in their order. Entry 0 of the arrays is for none.

    Attributes
    ----------
    lines : list
    labels : (n, n) array
        The innermost outline about each pixel. An outline's pixels here are its region.
    parents : array
        The outline right around each one.
    pixels : array
        How many pixels it holds, with those of what nests in it.
    """

    lines: list[Line]
    labels: Array
    parents: Array
    pixels: Array

    @classmethod
    def of(cls, lines: list[Line], size: int) -> "Outlines":
        """Paint outlines that have "points" and an "area"."""
        labels = np.zeros((size, size), np.int32)
        parents, pixels = np.zeros((2, len(lines) + 1), np.int64)
        if lines:
            points = np.concatenate([line["points"] for line in lines], dtype=float)
            ends = np.cumsum([0, *(len(line["points"]) for line in lines)])
            order = np.argsort([-line["area"] for line in lines], kind="stable") + 1
            _paint(points, ends, order, labels, parents, pixels)
        return cls(lines, labels, parents, pixels)

    def column(self, name: str) -> Array:
        """One of the lines' numbers, by label."""
        return np.array([0, *(line[name] for line in self.lines)], float)

    @cached_property
    def around(self) -> list[tuple[int, ...]]:
        """Each outline's own number, and those of all that hold it."""
        around, parents = [tuple[int, ...]()] * len(self.parents), self.parents.tolist()
        for number in (np.argsort(-self.column("area")[1:], kind="stable") + 1).tolist():
            around[number] = (number, *around[parents[number]])
        return around

    @cached_property
    def holders(self) -> sparse.csr_array:
        """`around` as a matrix, with a row for each label."""
        starts = np.cumsum([0, *map(len, self.around)])
        numbers = np.array([number for own in self.around for number in own], int)
        return sparse.csr_array((np.ones(len(numbers)), numbers, starts), (len(self.around),) * 2)

    def beside(self, one: int, other: int) -> bool:
        """Whether neither of two outlines lies right inside the other."""
        return bool(self.parents[one] != other and self.parents[other] != one)

    def means(self, image: Array) -> Array:
        """The mean of `image` in each region. NaN if it has no pixel."""
        labels, count = self.labels.ravel(), len(self.pixels)
        sums, pixels = np.bincount(labels, image.ravel(), count), np.bincount(labels, None, count)
        return np.asarray(np.divide(sums, pixels, out=np.full(count, np.nan), where=pixels > 0))

    def overlaps(self, other: "Outlines") -> sparse.csr_array:
        """The pixels that each region, and the label 0, shares with each one of another slice."""
        own, others = self.labels.ravel(), other.labels.ravel()
        starts = np.flatnonzero(np.r_[True, (own[1:] != own[:-1]) | (others[1:] != others[:-1])])
        entries = np.diff(starts, append=len(own)), (own[starts], others[starts])
        return sparse.csr_array(entries, (len(self.pixels), len(other.pixels)))

    def neighbours(self, reach: int) -> Array:
        """(2, k): the pairs of labels, the lower first, that lie `reach` pixels from each other."""
        labels, count, slant = self.labels, len(self.pixels), round(reach / np.sqrt(2))
        codes = []
        for one, other in (
            (labels[reach:], labels[:-reach]),
            (labels[:, reach:], labels[:, :-reach]),
            (labels[slant:, slant:], labels[:-slant, :-slant]),
            (labels[slant:, :-slant], labels[:-slant, slant:]),
        ):
            differ = one != other
            one, other = one[differ].astype(np.int64), other[differ]
            code = np.minimum(one, other) * count + np.maximum(one, other)
            codes.append(code[np.diff(code, prepend=-1) != 0])
        return np.array(np.divmod(np.unique(np.concatenate(codes)), count))


@compiled
def _paint(
    points: Array, ends: Array, order: Array, labels: Array, parents: Array, pixels: Array
) -> None:
    """Fill the polygons in their `order`. Each gets the pixels whose centres it holds, or one."""
    size = len(labels)
    # Where a polygon's sides cross the rows, the pixels change between outside and inside.
    crossings = np.zeros((size, size + 1), np.bool_)
    for number in order:
        top, bottom, left, right = size, 0, size, 0
        first, count = ends[number - 1], ends[number] - ends[number - 1]
        for side in range(count):
            y0, x0 = points[first + side, 0], points[first + side, 1]
            y1, x1 = points[first + (side + 1) % count, 0], points[first + (side + 1) % count, 1]
            for row in range(
                max(int(np.ceil(min(y0, y1))), 0), min(int(np.ceil(max(y0, y1))), size)
            ):
                col = min(max(int(np.ceil(x0 + (row - y0) * (x1 - x0) / (y1 - y0))), 0), size)
                crossings[row, col] = not crossings[row, col]
                top, bottom = min(top, row), max(bottom, row + 1)
                left, right = min(left, col), max(right, col + 1)
        lead = 0  # of the label that most of its pixels had, by Boyer and Moore's vote
        for row in range(top, bottom):
            inside = False
            for col in range(left, right):
                inside, crossings[row, col] = inside != crossings[row, col], False
                if inside:
                    if lead == 0:
                        parents[number] = labels[row, col]
                    lead += 1 if parents[number] == labels[row, col] else -1
                    labels[row, col] = number
                    pixels[number] += 1
        if pixels[number] == 0:
            row = min(max(int(points[first, 0] + 0.5), 0), size - 1)
            col = min(max(int(points[first, 1] + 0.5), 0), size - 1)
            parents[number], pixels[number], labels[row, col] = labels[row, col], 1, number
