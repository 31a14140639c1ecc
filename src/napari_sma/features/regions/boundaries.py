"""The graph of neighbouring regions, with the evidence for each boundary.

A boundary is tested by the jump along it. Its *support* is the share of its length at which the
jump reaches the required number of standard deviations, with partial credit below that.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from ..evidence import TILE, Evidence, Maps, mean_noise_at, noise_at, step_at

# The sums that are kept for a boundary. The first two have the sign of the second region less
# the first. The last two are maxima: of the error, and of the score of a point.
SUPPORT, JUMP, WEIGHT, LENGTH, ERROR, SEED = range(6)
# And for a region. The last two are maxima: its scores as a dense spot, and as a pore.
AREA, PERIMETER, FLATNESS, VALUE, HILL, HOLLOW = range(6)

_RARE = 1.3  # what edges cause has longer tails than noise, so a seed must stand out by more
_UNSEEN = 0.15  # the weight of a side that cannot be tested: a boundary must be half seen
_SHADOW = np.pi / 4  # the mean length of a curve for each pixel side that it follows


class Rule(NamedTuple):
    """What a boundary needs to stay.

    Attributes
    ----------
    clarity, support
        So many standard deviations, along this share of its length.
    least
        A jump of this size.
    seed, spot
        A point with such a score as an edge, or a small region with such a score as a spot.
    exact
        Whether a boundary counts only where the Laplacian changes sign on it. Before boundaries
        are snapped, that keeps the blurred rim of a region from becoming one of its own.
    """

    clarity: float
    support: float
    least: float
    seed: float
    spot: float
    exact: bool


class Graph(NamedTuple):
    """The sums of the `regions`, the `pairs` that touch, and the sums of their `boundaries`."""

    regions: Array
    pairs: Array
    boundaries: Array


def graph_of(evidence: Evidence, labels: Array, count: int, known: Array, rule: Rule) -> Graph:
    """Only regions within the same `known` one are neighbours."""
    room = 3 * count + 8  # Euler's bound on the edges of a planar graph
    graph = Graph(np.zeros((count, 6)), np.empty((room, 2), np.int32), np.zeros((room, 6)))
    _add_nodes(evidence.maps, labels, evidence.active, evidence.scale.bending, graph.regions)
    lists = np.full(count, -1, np.int32), np.empty(room, np.int32)
    edges = _add_sides(evidence.maps, labels, known, rule, graph, *lists)
    return Graph(graph.regions, graph.pairs[:edges], graph.boundaries[:edges])


@compiled_in_place
def _add_nodes(maps: Maps, labels: Array, active: Array, bending: float, regions: Array) -> None:
    for row in range(len(labels)):
        for col in range(len(labels)):
            own = labels[row, col]
            share = 1
            if not active[row // TILE, col // TILE]:  # a quiet tile is only sampled
                share = 0 if row % 4 or col % 4 else 16
            if share:
                error = mean_noise_at(maps, row, col)
                error = max(error, maps.clutter[row, col], maps.echo[row, col])
                # A region's value is read where it is flat, away from its blurred rim.
                down, right = maps.down[row, col] / error, maps.right[row, col] / error
                flatness = share / (2 + down * down + right * right) ** 2
                regions[own, AREA] += share
                regions[own, FLATNESS] += flatness
                regions[own, VALUE] += flatness * maps.smooth[row, col]
                error = max(error, _RARE * maps.echo[row, col])
                spot = maps.bend[row, col] / (error * np.sqrt(bending))
                regions[own, HILL] = max(regions[own, HILL], -spot)
                regions[own, HOLLOW] = max(regions[own, HOLLOW], spot)


@compiled_in_place
def _add_sides(
    maps: Maps, labels: Array, known: Array, rule: Rule, graph: Graph, first: Array, later: Array
) -> int:
    """Add up each pair's pixel sides. Each region keeps a list of its earlier neighbours."""
    size, count = len(labels), 0
    regions, pairs, boundaries = graph
    for row in range(size):
        for col in range(size):
            for down in range(2):
                r, c = min(row + down, size - 1), min(col + 1 - down, size - 1)
                one, other = labels[row, col], labels[r, c]
                if one == other:
                    continue
                regions[one, PERIMETER] += 1
                regions[other, PERIMETER] += 1
                if known[r, c] != known[row, col] or not known[r, c]:
                    continue
                early, late = min(one, other), max(one, other)
                edge = first[late]
                while edge >= 0 and pairs[edge, 0] != early:
                    edge = later[edge]
                if edge < 0:
                    edge, later[count], first[late] = count, first[late], count
                    pairs[edge, 0], pairs[edge, 1] = early, late
                    count += 1
                _add_side(maps, row, col, r, c, 1 if one < other else -1, rule, boundaries[edge])
    return count


@compiled_in_place
def _add_side(
    maps: Maps, row: int, col: int, r: int, c: int, sign: int, rule: Rule, sums: Array
) -> None:
    """Add the side between the nodes (row, col) and (r, c) to a boundary's sums."""
    sums[LENGTH] += 1
    if maps.inflation[row, col] == np.inf:
        sums[WEIGHT] += _UNSEEN * _SHADOW
        return
    jump, down, right = step_at(maps, (row + r) / 2, (col + c) / 2)
    noise = max(noise_at(maps, row, col, down, right), maps.clutter[row, col])
    error = max(noise, maps.echo[row, col])
    across = down if r > row else right
    crossing = maps.bend[row, col] * across >= 0 and maps.bend[r, c] * across <= 0
    jump = max(jump, 0.0) if crossing or not rule.exact else 0.0
    support = min(jump / max(rule.clarity * error, rule.least / rule.support), 1.0)
    # Where a stronger edge hides a faint jump, the side says little.
    weight = max((noise / error) ** 2, support**4, _UNSEEN)
    sums[SUPPORT] += weight * across * sign * support
    sums[JUMP] += weight * across * sign * jump
    sums[SEED] = max(sums[SEED], jump / max(error, _RARE * maps.echo[row, col]))
    # Sides are counted as their shadow on the edge, so that a staircase is as long as its slope.
    sums[WEIGHT] += weight * max(abs(across), _SHADOW * (1 - support))
    sums[ERROR] = max(sums[ERROR], error)
