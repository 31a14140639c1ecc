"""The regions that are known so far, and how a window's findings divide them further."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from ..evidence import Evidence
from ..filters import widened
from ..scales import Scale
from .basins import basins
from .boundaries import AREA, LENGTH, SEED, Graph, Rule, graph_of
from .labels import areas, components, contacts, join, number, relabel, sides, spread, united
from .merging import SPOT_AREA, merge, spot_score
from .snapping import snap

# Standard deviations. Merging picks the strongest of the curves that noise offers, and these reach
# about 2 all along.
CLARITY = 4.0
SUPPORT = 0.7
_ROUGH_SUPPORT = 0.5  # before a boundary has been snapped to its edge
_BAND = 6  # pixels
CONTACT = 128  # added to `Partition.steps` where a boundary was drawn through a neck or a crack


@dataclass(frozen=True, eq=False)
class Partition:
    """Connected regions, numbered from 1. The label 0 is for all that is not searched.

    Attributes
    ----------
    labels : (n, n) int32 array
    steps : (n, n) uint8 array
        Beside each boundary: the `Scale.step` that found it, as its binary logarithm.
    p_values : array
        For each label.
    """

    labels: Array
    steps: Array
    p_values: Array

    @classmethod
    def whole(cls, searched: Array) -> "Partition":
        """With nothing found yet."""
        labels = searched.astype(np.int32)
        return cls(labels, np.zeros(labels.shape, np.uint8), np.ones(2)).redrawn(labels)

    def redrawn(self, labels: Array) -> "Partition":
        """The connected parts of other `labels`, whose numbers are those of these regions."""
        labels, before = components(labels)
        relabel(labels, np.cumsum(before > 0) * (before > 0))
        return Partition(labels, self.steps, np.r_[1.0, self.p_values[before[before > 0]]])

    def divided(self, pieces: Array, p_values: Array, step: int = 0) -> "Partition":
        """The connected parts of `pieces`, each of which lies in one of these regions.

        The largest part of a region keeps its p-value. The others take that of their piece.
        `step` is that of the window which found the new boundaries, if one did.
        """
        labels, piece = components(pieces)
        parents = np.zeros(len(piece), np.intp)
        _parents(labels.reshape(-1), self.labels.reshape(-1), parents)
        inherited = self.p_values[parents]
        largest = _largest(parents, areas(labels, len(piece)))
        kept = (largest & (inherited < 1)) | (p_values[piece] == 1)
        inherited = np.where(kept, inherited, p_values[piece])
        relabel(labels, np.cumsum(parents > 0) * (parents > 0))
        steps = self.steps
        if step > 1 or (step and steps.any()):
            # A band is marked, as later corrections may move the boundary a little.
            beside, band = sides(labels), np.zeros(labels.shape, bool)
            new = np.equal(*self.labels.take(beside))
            band.flat[beside[:, new]] = True
            steps = np.where(widened(band, min(2 * step, _BAND)), np.uint8(np.log2(step)), steps)
            steps.flat[beside[:, ~new]] = self.steps.take(beside[:, ~new])
        return Partition(labels, steps, np.r_[1.0, inherited[parents > 0]])


def refined(partition: Partition, evidence: Evidence, min_jump: float) -> Partition:
    """With the further boundaries that pass in this `evidence`. If none does, the same object."""
    if not evidence.active.any():
        return partition
    scale, known = evidence.scale, evidence.scale.on_nodes(partition.labels)
    rule = Rule(CLARITY, _ROUGH_SUPPORT, min_jump * _ROUGH_SUPPORT, *evidence.thresholds, True)
    labels, count = basins(evidence, known)
    graph = graph_of(evidence, labels, count, known, rule)
    relabel(labels, merge(graph, rule))
    if not graph.boundaries[:, LENGTH].any():
        return partition

    snap(labels, evidence.maps.smooth, known)
    labels, before = components(labels)
    rule = rule._replace(support=SUPPORT, least=min_jump, exact=False)
    graph = graph_of(evidence, labels, len(before), known, rule)
    relabel(labels, merge(graph, rule))
    if not graph.boundaries[:, LENGTH].any():
        return partition
    p_values = _p_values(graph, scale)
    if scale.step > 1:
        labels = _on_pixels(labels, graph, known, scale, partition.labels)
        p_values = np.r_[p_values, partition.p_values]
        labels = _clear_of_boundaries(labels, graph, partition.labels)
    return partition.divided(labels, p_values, scale.step)


def _clear_of_boundaries(labels: Array, graph: Graph, regions: Array) -> Array:
    """A spot does not reach the known boundaries merely because nothing is seen beside them."""
    pairs = graph.pairs[graph.boundaries[:, LENGTH] > 0]
    pairs = np.where(np.diff(graph.regions[pairs, AREA]) > 0, pairs, pairs[:, ::-1])
    spots = pairs[
        (graph.regions[pairs[:, 0], AREA] < SPOT_AREA)
        & (np.bincount(pairs.ravel())[pairs[:, 0]] == 1)
    ]
    table, band = (
        np.arange(len(graph.regions) + regions.max() + 1, dtype=np.int32),
        sides(regions).ravel(),
    )
    table[spots[:, 0]] = spots[:, 1]
    band = (
        band + np.add.outer([-1, 0, 1], np.array([-1, 0, 1]) * len(labels)).reshape(-1, 1)
    ).clip(0, labels.size - 1)
    labels.flat[band] = table[labels.take(band)]
    return labels


def _p_values(graph: Graph, scale: Scale) -> Array:
    """For each region, the least of its boundaries."""
    edges, significance = np.flatnonzero(graph.boundaries[:, LENGTH]), scale.significance
    spots = np.array([spot_score(graph, edge) for edge in edges.tolist()])
    own = np.minimum(
        significance.p_value(graph.boundaries[edges, SEED]), significance.spot_p_value(spots)
    )
    p_values = np.ones(len(graph.regions))
    np.minimum.at(p_values, graph.pairs[edges], own[:, None])
    return p_values


def _on_pixels(coarse: Array, graph: Graph, known: Array, scale: Scale, regions: Array) -> Array:
    """Divide the `regions` as their nodes are divided. Undivided ones are numbered after those."""
    count, pairs = len(graph.regions), graph.pairs[graph.boundaries[:, LENGTH] > 0]
    divided = np.zeros(regions.max() + 1, bool)
    divided[known[bounded := np.isin(coarse, pairs)]] = True
    labels = np.empty_like(regions)
    voters = np.where(bounded, coarse, -1).astype(np.int32)
    _vote(voters, known, scale.origin, scale.step, regions, divided, count, labels)
    parts, label = components(labels)
    main = _largest(label + 1, areas(parts, len(label))) | (label >= count)
    spread(labels := relabel(parts, np.where(main, label, -1)), regions)

    # The grid does not show narrow necks. Pieces that meet only through those are one.
    groups, links = (np.arange(count + len(divided), dtype=np.int32) for _ in range(2))
    for one, other in pairs.tolist():
        join(groups, one, other)
    number(groups)
    parent = np.full(len(links), -1)
    parent[coarse[bounded]] = known[bounded]
    (one, other), _ = contacts(labels := relabel(labels + 1, np.r_[count, links]))
    necks = (parent[one] == parent[other]) & (parent[one] >= 0) & (groups[one] != groups[other])
    return united(labels, one[necks], other[necks]) if necks.any() else labels


def _largest(groups: Array, sizes: Array) -> Array:
    """Which entries are the largest of their group."""
    order = np.lexsort((sizes, groups))
    chosen = np.zeros(len(groups), bool)
    chosen[order[np.diff(groups[order], append=-1) != 0]] = True
    return chosen


@compiled_in_place
def _parents(labels: Array, before: Array, parents: Array) -> None:
    for index in range(len(labels)):
        if index == 0 or labels[index] != labels[index - 1]:
            parents[labels[index]] = before[index]


@compiled_in_place
def _vote(
    coarse: Array,
    known: Array,
    origin: int,
    step: int,
    regions: Array,
    divided: Array,
    count: int,
    labels: Array,
) -> None:
    """Each pixel takes the label with the most weight among the four nodes round it, or -1."""
    last = len(coarse) - 2
    for row in range(len(labels)):
        top = min(max((row - origin) // step, 0), last)
        down = (row - origin) / step - top
        for col in range(len(labels)):
            own = regions[row, col]
            if not divided[own]:
                labels[row, col] = count + own
                continue
            left = min(max(int((col - origin) / step), 0), last)
            right, best, most = (col - origin) / step - left, -1, -1.0
            for i in range(4):
                label, weight = coarse[top + i // 2, left + i % 2], 0.0
                if label != best and label >= 0 and known[top + i // 2, left + i % 2] == own:
                    for j in range(4):
                        if coarse[top + j // 2, left + j % 2] == label:
                            weight += abs((1 - j // 2 - down) * (1 - j % 2 - right))
                    if weight > most:
                        best, most = label, weight
            labels[row, col] = best
