"""Which outlines of neighbouring slices belong to one body.

Outlines nest: a pore lies in a block, and overlaps it in the next slice too. So overlap alone does
not tell. Each outline continues in the one that is most like it, and a body may fork.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array
from .outlines import Outlines

# Of the smaller outline. A channel that moves by its own radius per slice still shares 39%.
_LEAST_SHARED = 0.25
# Overlap over union, from which two outlines are one whatever lies inside them.
_ALIKE = 0.5
# In area, from one slice to the next. Only a sphere's last fiftieth of a slice is a smaller cap.
_MOST_GROWTH = 50
# Slices in a row in which a body's outline may be missed. Beyond, its old shape says too little.
_MOST_MISSED = 2

Line = dict[str, Any]  # an outline's row of the table of features, with its "points"


@dataclass(frozen=True)
class Links:
    """By slice: the body of each outline, and the outlines that stand in where one was missed."""

    bodies: dict[int, list[int]]
    stand_ins: dict[int, list[tuple[int, Line]]]


@dataclass(frozen=True)
class _Open:
    """The outline `node` of all, as it is carried through the slices in which it was `missed`."""

    node: int
    line: Line
    missed: tuple[int, ...] = ()


def link(slices: Iterable[tuple[int, list[Line], Array]]) -> Links:
    """Number the bodies from 1, as they appear in `slices`: (index, outlines, image), ascending.

    A faint or crowded outline may fail to close in a slice. Its body goes on there if the image
    inside stays as it was, and an outline continues it afterwards.
    """
    nodes: dict[int, range] = {}
    pairs: list[tuple[int, int]] = []
    bridges: dict[tuple[int, int], Line] = {}
    count, before = 0, None
    for index, lines, image in slices:
        nodes[index] = range(count, count := count + len(lines))
        here, painted = list(map(_Open, nodes[index], lines)), Outlines.of(lines, len(image))
        if before is not None and index - 1 in nodes:
            earlier, above, image_above = before
            linked = continued(above, painted)
            for upper, lower in ((earlier[a - 1], here[b - 1]) for a, b in linked):
                pairs.append((upper.node, lower.node))
                bridges |= {(missed, upper.node): upper.line for missed in upper.missed}
            change, ended = np.abs(above.means(image - image_above)), dict(linked)
            here += [
                replace(upper, missed=(*upper.missed, index))
                for a, upper in enumerate(earlier, 1)
                if a not in ended and len(upper.missed) < _MOST_MISSED
                if change[a] < abs(upper.line["jump"]) / 2
            ]
            if len(here) > len(lines):
                painted = Outlines.of([outline.line for outline in here], len(image))
        before = here, painted, image
    ends = np.array(pairs, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(pairs), bool), tuple(ends)), (count, count))
    body_of = (connected_components(graph, directed=False)[1] + 1).tolist()
    stand_ins: dict[int, list[tuple[int, Line]]] = {index: [] for index in nodes}
    for (index, node), line in bridges.items():
        stand_ins[index].append((body_of[node], line))
    return Links({index: body_of[own.start : own.stop] for index, own in nodes.items()}, stand_ins)


def continued(above: Outlines, below: Outlines) -> set[tuple[int, int]]:
    """The pairs of outlines, of two neighbouring slices, that belong together."""
    likeness = _likeness(above, below)
    down: dict[int, int] = {}
    up: dict[int, int] = {}
    for a, b in sorted(likeness, key=likeness.__getitem__):
        down[a], up[b] = b, a

    def beside(outlines: Outlines, one: int, other: int) -> bool:
        nested = one in outlines.around[other] or other in outlines.around[one]
        return one == other or not nested

    # Two that choose the same partner are a fork if they lie side by side, but not if they nest.
    pairs = {(a, b) for a, b in down.items() if beside(above, a, up[b])}
    return pairs | {(a, b) for b, a in up.items() if beside(below, b, down[a])}


def _likeness(above: Outlines, below: Outlines) -> dict[tuple[int, int], float]:
    """Overlap over union, of the pairs that may be one body."""
    both, base = (above.labels > 0) & (below.labels > 0), len(below.pixels)
    codes = above.labels[both].astype(np.int64) * base + below.labels[both]
    touching = {
        divmod(int(code), base): int(count)
        for code, count in zip(*np.unique(codes, return_counts=True), strict=True)
    }
    shared: Counter[tuple[int, int]] = Counter()
    for (a, b), count in touching.items():
        shared.update({(x, y): count for x in above.around[a] for y in below.around[b]})
    likeness = {}
    for (a, b), count in shared.items():
        small, large = sorted((above.pixels[a], below.pixels[b]))
        share = count / (small + large - count)
        near = count >= _LEAST_SHARED * small and large <= _MOST_GROWTH * small
        # A bead in a can lies within the can's outer outline, but touches none of its wall.
        if above.denser[a] == below.denser[b] and (
            share >= _ALIKE or (near and (a, b) in touching)
        ):
            likeness[a, b] = share
    return likeness
