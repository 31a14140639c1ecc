"""Which voids are closed in 3D, and the porosity that they make.

A slice calls a void a pore if it is enclosed there. In a volume it is one only if no slice leads
from it to the outside air. One that does open is outside air in all slices, as a notch is in one:
it is no part of the pores, nor of the sample. A void that is cut off by the first or last slice is
closed as far as the volume shows.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array
from ..features.porosity import Porosity
from .matching import LEAST_SHARED
from .outlines import Outlines

_STRAY = 0.05  # of the outlines' area. Less material without an outline does not surround them.


def is_hollow(value: Array, jump: Array) -> Array:
    """Whether a region is nearer to air than to what is around it."""
    return np.asarray((jump < 0) & (np.abs(value) < np.abs(jump)))


@dataclass(frozen=True)
class Section:
    """A slice's outlines: their `bodies`, the bodies around them, and their areas with margins."""

    bodies: Array
    holders: Array
    areas: Array
    margins: Array
    shared_margins: Array | float = 0.0
    matrix_area: float = 0.0

    def porosity(self, is_pore: Array, is_open: Array) -> Porosity:
        """Given, for the number 0 and each body, whether it is a closed or an open void."""
        pores, sample = is_pore * 1, ~is_open * (np.arange(len(is_open)) > 0) * 1
        in_pores, in_sample = (part[self.bodies] - part[self.holders] for part in (pores, sample))
        return Porosity.of_areas(
            self.areas, self.margins, in_pores, in_sample, self.matrix_area, self.shared_margins
        )


@dataclass
class Passages:
    """Where the air of one body meets that of another, or the outside air, which is body 0."""

    _pairs: list[Array] = field(default_factory=lambda: [np.zeros((2, 0), int)])
    _before: tuple[int, Outlines, Array, Array] | None = None

    def add(self, index: int, outlines: Outlines, bodies: Array, matrix_area: float) -> None:
        """Take the next slice. `bodies` has the body of each label."""
        pores = outlines.column("is_pore") > 0
        air = pores | is_hollow(outlines.column("value"), outlines.column("jump"))
        air[0] = matrix_area <= _STRAY * (outlines.column("area") @ (outlines.parents == 0))
        # A wall may be thinner than a pixel, so what the slice itself calls enclosed stays so.
        loose = air & (~pores | [False, *("stands_in" in line for line in outlines.lines)])
        if loose[1:].any():
            pairs = outlines.neighbours(1)
            self._pairs.append(bodies[pairs[:, loose[pairs].all(axis=0)]])
        if self._before and self._before[0] == index - 1:
            _, above, air_above, bodies_above = self._before
            shared = above.overlaps(outlines).tocoo()
            a, b = shared.row, shared.col
            smaller = np.minimum(shared.sum(axis=1)[a], shared.sum(axis=0)[b])
            meet = air_above[a] & air[b] & (shared.data >= LEAST_SHARED * smaller)
            meet &= bodies_above[a] != bodies[b]
            self._pairs.append(np.array([bodies_above[a[meet]], bodies[b[meet]]]))
        self._before = index, outlines, air, bodies

    def open(self, is_void: Array) -> Array:
        """Which of the bodies that are voids have a way to the outside. Entry 0 is for none."""
        pairs, air = np.concatenate(self._pairs, axis=1), np.r_[True, is_void[1:]]
        pairs = pairs[:, air[pairs].all(axis=0)]
        graph = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(air),) * 2)
        groups = connected_components(graph, directed=False)[1]
        return np.asarray(is_void & (groups == groups[0]))
