"""What the user has marked on the image."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...edges.glyphs import Test
from ...edges.line import LineTest
from ...edges.region import RegionTest
from ...edges.shapes import Shape
from ...measuring.span import Span
from .source import Source


@dataclass(frozen=True, eq=False)
class Mark:
    """Something to test, or a line to measure along, in the slice of the detector row `row`.

    Its place is in an image of this `size` and `binning`. A region that a script gave has a `mask`
    and no shape.
    """

    row: int | None
    shape: Shape | None
    size: int
    binning: int
    measures: bool = False
    mask: Array | None = None

    @classmethod
    def on(cls, source: Source, index: int, shape: Shape | None, measures: bool = False) -> "Mark":
        """A mark on a slice of `source`."""
        return cls(source.rows[index], shape, source.size, source.binning, measures)

    @classmethod
    def of(cls, source: Source, index: int, result: Test | Span) -> "Mark":
        """What one would draw to get this result."""
        if isinstance(result, Span):
            return cls.on(source, index, Shape("line", [result.start, result.end]), True)
        if isinstance(result, RegionTest):
            mask = None if result.shape else result.mask
            return replace(cls.on(source, index, result.shape), mask=mask)
        if isinstance(result, LineTest):
            turn = np.radians(result.angle)
            half = result.radius * np.array([-np.sin(turn), np.cos(turn)])
            return cls.on(source, index, Shape("line", [result.point - half, result.point + half]))
        return cls.on(source, index, Shape("point", result.point))

    @property
    def kind(self) -> str:
        """One of "point", "line", "region" and "measurement"."""
        if self.measures:
            return "measurement"
        return self.shape.kind if self.shape and self.shape.kind in ("point", "line") else "region"

    def fits(self, source: Source) -> bool:
        """Whether it has a place in the images of `source`, if their row is its own."""
        return bool(self.shape) or (self.size, self.binning) == (source.size, source.binning)

    def shape_in(self, source: Source) -> Shape | None:
        """The same place in the object, in an image that may have another size or binning."""
        if not self.shape or (self.size, self.binning) == (source.size, source.binning):
            return self.shape
        offsets = (np.array(self.shape.vertices) - self.size // 2) * self.binning / source.binning
        return Shape(self.shape.kind, offsets + source.size // 2)


class Grip(NamedTuple):
    """Where a shape is held: by one of its vertices, or by its outline if `vertex` is None."""

    mark: Mark
    shape: Shape
    vertex: int | None

    def dragged(self, by: Array) -> Shape:
        """The shape after the hand has moved. A box or an oval stays square to its sides."""
        vertices = np.array(self.shape.vertices)
        if self.vertex is None:
            vertices += by
        elif self.shape.kind in ("rectangle", "ellipse"):
            fixed = vertices[self.vertex - 2]
            for neighbour in (self.vertex - 1, self.vertex - 3):
                side = vertices[neighbour] - fixed
                vertices[[neighbour, self.vertex]] += side * (side @ by) / (side @ side or 1)
        else:
            vertices[self.vertex] += by
        return Shape(self.shape.kind, vertices)


def grip_at(shapes: Iterable[tuple[Mark, Shape]], point: Array, reach: float) -> Grip | None:
    """What a hand at `point` takes hold of: the nearest vertex, or else the nearest outline."""
    near: list[tuple[bool, float, Grip]] = []
    for mark, shape in shapes:
        gaps = np.hypot(*(np.array(shape.vertices) - point).T)
        if gaps.min() <= reach:
            near.append((False, gaps.min(), Grip(mark, shape, int(gaps.argmin()))))
        starts = shape.outline()
        sides = np.roll(starts, -1, axis=0) - starts
        along = ((point - starts) * sides).sum(1) / np.maximum((sides**2).sum(1), 1e-12)
        gap = np.hypot(*(starts + np.clip(along, 0, 1)[:, None] * sides - point).T).min()
        if gap <= reach:
            near.append((True, gap, Grip(mark, shape, None)))
    return min(near, key=lambda item: item[:2])[2] if near else None
