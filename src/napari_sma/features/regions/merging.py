"""Merging neighbouring regions, the weakest boundary first, until every boundary passes its test.

A boundary needs enough support. It must also hold one point that is significant over the whole
search, which gives the guarantee.
"""

import heapq

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled, compiled_in_place
from .boundaries import (
    AREA,
    ERROR,
    FLATNESS,
    HILL,
    HOLLOW,
    JUMP,
    LENGTH,
    PERIMETER,
    SEED,
    SUPPORT,
    VALUE,
    WEIGHT,
    Graph,
    Rule,
)
from .labels import root

SPOT_AREA = 60  # nodes: a disc of 3.6 sigmas, beyond which the Laplacian no longer peaks inside
_SPOT_SUPPORT = 0.75
_THICK = 2.0  # area over perimeter, from which a region has nodes that no edge has blurred
_CONTACT = 8  # pixel sides: a shorter boundary is all within the blur of its two junctions
_SPECK = 4  # nodes: the window draws even a point wider than that
_SCEPTICISM = (
    1.0  # nodes without support that every boundary starts with, as short ones can be lucky
)
_LAST = 1e6  # the cost of a boundary that lacks only a seed: it may yet be joined to one
_STALE = 0.02  # the rise in cost from which a boundary is queued again


@compiled_in_place
def spot_score(graph: Graph, edge: int) -> float:
    """The score of a boundary's smaller region as a spot, if it is small enough to be one."""
    one, other = graph.regions[graph.pairs[edge, 0]], graph.regions[graph.pairs[edge, 1]]
    rising = graph.boundaries[edge, JUMP] > 0
    spot, dense = (one, not rising) if one[AREA] < other[AREA] else (other, rising)
    round_it = spot[AREA] < SPOT_AREA and graph.boundaries[edge, LENGTH] > spot[PERIMETER] / 2
    return float(spot[HILL if dense else HOLLOW]) if round_it else 0.0


@compiled_in_place
def _cost(graph: Graph, edge: int, rule: Rule) -> float:
    """The order of merging. It is infinite for a boundary that passes, or exists no longer."""
    one, other = graph.regions[graph.pairs[edge, 0]], graph.regions[graph.pairs[edge, 1]]
    sums = graph.boundaries[edge]
    if not sums[LENGTH]:
        return np.inf
    support = abs(sums[SUPPORT]) / (sums[WEIGHT] + _SCEPTICISM)
    if min(one[AREA], other[AREA]) >= _SPECK:
        # A spot's score tests its whole rim at once, so each part of the rim need show less.
        rim = (
            support >= _SPOT_SUPPORT * rule.support and abs(sums[JUMP]) >= rule.least * sums[WEIGHT]
        )
        if rim and spot_score(graph, edge) > rule.spot:
            return np.inf
        if support >= rule.support:
            return np.inf if sums[SEED] > rule.seed else _LAST + support
    apart = other[VALUE] / (other[FLATNESS] + 1e-300) - one[VALUE] / (one[FLATNESS] + 1e-300)
    apart = abs(apart) / max(rule.clarity * sums[ERROR], rule.least, 1e-300)
    # Two bodies that meet in a corner have too little boundary to test, and are told by value.
    thick = min(one[AREA] / one[PERIMETER], other[AREA] / other[PERIMETER]) > _THICK
    if (
        thick
        and (sums[LENGTH] <= _CONTACT or rule.exact)
        and apart > rule.seed / rule.clarity
        and sums[ERROR]
    ):
        return np.inf
    return float(support + min(apart, _LAST / 2))


@compiled
def merge(graph: Graph, rule: Rule) -> Array:
    """The region into which each has been merged. The graph is updated in place.

    A boundary that no longer exists has the length 0.
    """
    count, pairs = len(graph.regions), graph.pairs
    links = np.empty(count, np.int32)
    # Each region has a list of the ends of its boundaries. End 2 e + i is that at pairs[e, i].
    first, degree = np.empty(count, np.int32), np.empty(count, np.int32)
    later = np.empty(2 * len(pairs), np.int32)
    for region in range(count):
        links[region], first[region], degree[region] = region, -1, 0
    for end in range(2 * len(pairs)):
        region = pairs[end // 2, end % 2]
        later[end], first[region] = first[region], end
        degree[region] += 1

    merged = True
    while merged:  # a boundary that passed may fail once its regions have grown
        heap = [(_cost(graph, edge, rule), edge) for edge in range(len(pairs))]
        heapq.heapify(heap)
        merged = False
        while len(heap) and heap[0][0] < np.inf:
            listed, edge = heapq.heappop(heap)
            cost = _cost(graph, edge, rule)
            if cost > listed + _STALE:
                if cost < np.inf:
                    heapq.heappush(heap, (cost, edge))
                continue
            kept, gone = pairs[edge, 0], pairs[edge, 1]
            if degree[kept] < degree[gone]:
                kept, gone = gone, kept
            links[gone], merged = kept, True
            _unite_regions(graph, edge, kept, gone)
            end = first[gone]
            while end >= 0:
                following = later[end]
                twin = _move_end(graph, end, kept, first, later, degree)
                if twin >= 0:
                    heapq.heappush(heap, (_cost(graph, twin, rule), twin))
                end = following
    for region in range(count):
        links[region] = root(links, region)
    return links


@compiled_in_place
def _unite_regions(graph: Graph, edge: int, kept: int, gone: int) -> None:
    own, other = graph.regions[kept], graph.regions[gone]
    for column in range(len(own)):
        own[column] = (
            own[column] + other[column] if column < HILL else max(own[column], other[column])
        )
    own[PERIMETER] -= 2 * graph.boundaries[edge, LENGTH]
    graph.boundaries[edge, LENGTH] = 0


@compiled_in_place
def _move_end(graph: Graph, end: int, kept: int, first: Array, later: Array, degree: Array) -> int:
    """Hand a boundary over to the region `kept`. If that has one like it, add them and give it."""
    edge, side, pairs, sums = end // 2, end % 2, graph.pairs, graph.boundaries
    if not sums[edge, LENGTH]:
        return -1
    neighbour = pairs[edge, 1 - side]
    searched, wanted = (kept, neighbour) if degree[kept] < degree[neighbour] else (neighbour, kept)
    before, other = -1, first[searched]
    while other >= 0 and not (
        sums[other // 2, LENGTH] and pairs[other // 2, 1 - other % 2] == wanted
    ):
        if sums[other // 2, LENGTH]:
            before = other
        elif before >= 0:  # drop what no longer exists from the list
            later[before] = later[other]
        other = later[other]
    if other < 0:
        pairs[edge, side], later[end], first[kept] = kept, first[kept], end
        degree[kept] += 1
        return -1
    twin = other // 2
    for column in range(ERROR):
        same_way = column > JUMP or pairs[twin, side] == kept
        sums[twin, column] += sums[edge, column] if same_way else -sums[edge, column]
    for column in (ERROR, SEED):
        sums[twin, column] = max(sums[twin, column], sums[edge, column])
    sums[edge, LENGTH] = 0
    degree[neighbour] -= 1
    return int(twin)
