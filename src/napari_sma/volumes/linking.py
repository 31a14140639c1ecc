"""Following outlines through all slices, and numbering the bodies that they form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array
from .ends import BLUR
from .matching import Match, unlikeness
from .outlines import Line, Outlines

# Slices in a row in which a body's outline may be missed. Beyond, its old shape says too little.
_MOST_MISSED = 2
# Of the difference that one material may show. A change of material takes fewer steps of this
# size than the slices over which a flat surface is spread.
_STEADY = 1 / BLUR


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
    pairs, facts = [np.zeros((0, 2), int)], [np.zeros((0, 5))]
    bridges: dict[tuple[int, int], Line] = {}
    count, before = 0, None
    for index, lines, image in slices:
        nodes[index] = range(count, count := count + len(lines))
        here, painted = list(map(_Open, nodes[index], lines)), Outlines.of(lines, len(image))
        columns = map(painted.column, ("area", "value", "jump", "is_pore"))
        facts.append(np.column_stack([np.full(len(lines) + 1, index), *columns])[1:])
        if before is not None and index - 1 in nodes:
            earlier, above, image_above = before
            linked = Match.of(above, painted).pairs()
            ends = [(earlier[a - 1], here[b - 1]) for a, b in linked]
            pairs.append(np.array([(a.node, b.node) for a, b in ends], int).reshape(-1, 2))
            bridges |= {(missed, a.node): a.line for a, _ in ends for missed in a.missed}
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
    body_of = _bodies(np.concatenate(pairs).T, *np.concatenate(facts).T).tolist()
    stand_ins: dict[int, list[tuple[int, Line]]] = {index: [] for index in nodes}
    for (index, node), line in bridges.items():
        stand_ins[index].append((body_of[node], line | {"stands_in": True}))
    return Links({index: body_of[own.start : own.stop] for index, own in nodes.items()}, stand_ins)


def _bodies(
    pairs: Array, slices: Array, areas: Array, values: Array, jumps: Array, pores: Array
) -> Array:
    """The body of each outline. A body ends where another material takes its place.

    One step cannot tell that from a cap, whose value changes too. So stretches of a steady value
    come first, and those that are thicker than a cap join only if they are of one material.
    """
    steps = unlikeness(values[pairs], jumps[pairs]) * ~pores[pairs].all(axis=0)
    steady = steps <= _STEADY
    graph = coo_array((np.ones(steady.sum(), bool), tuple(pairs[:, steady])), (len(areas),) * 2)
    count, stretches = connected_components(graph, directed=False)
    sums = np.array([np.bincount(stretches, areas * each, count) for each in (1, values, jumps)]).T
    first, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first, stretches, slices)
    np.maximum.at(last, stretches, slices)
    roots = list(range(count))

    def root(stretch: int) -> int:
        while roots[stretch] != stretch:
            roots[stretch] = roots[roots[stretch]]
            stretch = roots[stretch]
        return stretch

    for ends in stretches[pairs[:, ~steady][:, np.argsort(steps[~steady])]].T.tolist():
        a, b = both = sorted(map(root, ends))
        thick = min(last[a] - first[a], last[b] - first[b]) >= BLUR
        if a != b and not (thick and unlikeness(*(sums[both, 1:] / sums[both, :1]).T) > 1):
            roots[b], first[a], last[a] = a, min(first[both]), max(last[both])
            sums[a] += sums[b]
    return np.asarray(
        np.unique(list(map(root, range(count))), return_inverse=True)[1][stretches] + 1
    )
