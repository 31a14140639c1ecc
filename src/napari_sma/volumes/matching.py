"""Which outlines of two neighbouring slices continue each other.

Outlines nest: a pore lies in a block, and overlaps it in the next slice too. So overlap alone does
not tell. Each outline continues in the one that is most like it, and a body may fork.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .outlines import Outlines

# Of the smaller outline. A channel that moves by its own radius per slice still shares 39%.
LEAST_SHARED = 0.25
# Overlap over union, from which two outlines are one whatever lies inside them.
_ALIKE = 0.5
# In area, from one slice to the next. Only a sphere's last fiftieth of a slice is a smaller cap.
_MOST_GROWTH = 50
# Cupping and a blurred rim change a material's value by up to these shares of its jump, or, where
# neighbours of its own kind leave it no jump, of the value itself.
_OF_JUMP, _OF_VALUE = 0.25, 0.1


def unlikeness(values: Array, jumps: Array) -> Array:
    """How far the two rows of `values` differ. Up to 1, they may be of one material."""
    allowed = np.maximum(_OF_JUMP * np.abs(jumps), _OF_VALUE * np.abs(values)).max(axis=0)
    return np.asarray(np.abs(values[0] - values[1]) / (allowed + 1e-300))


@dataclass(frozen=True)
class Match:
    """For each outline that has one, its likeliest partner in the other slice."""

    above: Outlines
    below: Outlines
    down: dict[int, int]
    up: dict[int, int]
    _alike: Array

    @classmethod
    def of(cls, above: Outlines, below: Outlines) -> "Match":
        """Compare two slices' outlines, which have a "value" and a "jump"."""
        candidates, likeness = _candidates(above, below)
        uppers, lowers = candidates.tolist()
        down, up = zip(uppers, lowers, strict=True), zip(lowers, uppers, strict=True)
        return cls(above, below, dict(down), dict(up), candidates[:, likeness >= _ALIKE])

    def pairs(self) -> set[tuple[int, int]]:
        """The (upper, lower) outlines that belong together."""
        # Two that choose the same partner are a fork if they lie side by side, not if they nest.
        pairs = {(a, b) for a, b in self.down.items() if self.above.beside(a, self.up[b])}
        return pairs | {(a, b) for b, a in self.up.items() if self.below.beside(b, self.down[a])}

    def steady(self) -> Array:
        """(2, k): the pairs that choose each other, and have much the same shape."""
        mutual = [self.down[a] == b and self.up[b] == a for a, b in self._alike.T.tolist()]
        return self._alike[:, np.array(mutual, bool)]


def _candidates(above: Outlines, below: Outlines) -> tuple[Array, Array]:
    """The (2, k) pairs that may be one body, and their overlap over union, which ascends."""
    regions = above.overlaps(below)
    outlines = (above.holders.T @ regions @ below.holders).tocoo()
    a, b, shared = outlines.row, outlines.col, outlines.data
    if not len(shared):
        return np.zeros((2, 0), int), np.zeros(0)
    small, large = np.sort([above.pixels[a], below.pixels[b]], axis=0)
    likeness = shared / (small + large - shared)
    # A bead in a can lies within the can's outer outline, but shares no pixel with its wall.
    near = (shared >= LEAST_SHARED * small) & (large <= _MOST_GROWTH * small) & (regions[a, b] > 0)
    values, jumps = (np.array([above.column(n)[a], below.column(n)[b]]) for n in ("value", "jump"))
    # A slice through a body's cap has only a part of its jump, and so has another value.
    akin = (unlikeness(values, jumps) <= 1) | (jumps[0] * jumps[1] > 0)
    chosen = np.flatnonzero(akin & ((likeness >= _ALIKE) | near))
    chosen = chosen[np.argsort(likeness[chosen], kind="stable")]
    return np.array([a, b])[:, chosen], likeness[chosen]
