"""Curves as the search passes them on: arrays of points, each with what was measured there.

Places and directions are complex numbers, col + i row, in image pixels.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array, Number

POINT = np.dtype(
    [
        ("at", complex),
        ("normal", complex),  # of unit length, towards the denser side: i times the way of travel
        ("background", float),  # the jump along the normal that a smooth slope gives all around
        ("jump", float),  # along the normal, on top of that
        ("deviation", float),  # of that jump
        ("clutter", float),  # the same for all that is around it, artefacts included
        ("slope", float),  # the share of the jump that is also found well to either side
        ("sigma", float),  # of the window that traced the point
        ("step", float),  # the length of curve that the point stands for
        ("across", float),  # to the middle of a line whose flank this is, along the normal; or 0
        ("p_value", float),  # corrected for the whole search
    ]
)


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in order. A `polarity` of 1 or -1 makes it a line: a wall, or a crack."""

    points: Array
    closed: bool = False
    polarity: int = 0

    @cached_property
    def length(self) -> float:
        """In pixels, from the first point to the last, and back to the first if it is closed."""
        at = self.points["at"]
        return float(np.abs(at[1:] - at[:-1]).sum() + self.closed * abs(at[-1] - at[0]))

    @cached_property
    def sigma(self) -> float:
        """That of the window which traced most of it."""
        return self.typical(self.points["sigma"])

    @cached_property
    def jump(self) -> float:
        """The jump along most of it."""
        return self.typical(self.points["jump"])

    @cached_property
    def clarity(self) -> float:
        """That jump, over the clutter."""
        return self.typical(self.points["jump"] / self.points["clutter"])

    @cached_property
    def area(self) -> float:
        """Positive if the denser side is inside."""
        at = self.points["at"]
        return float((at.conj() * np.roll(at, -1)).imag.sum() / 2)

    @property
    def roundness(self) -> float:
        """Its area over that of a circle of the same length."""
        return 4 * np.pi * abs(self.area) / self.length**2

    @property
    def flanks(self) -> Array:
        """Where its jumps were measured: beside a line, and on any other curve."""
        points = self.points
        return np.asarray(points["at"] - bool(self.polarity) * points["across"] * points["normal"])

    def corners(self, arm: int) -> Array:
        """The angle between the chords over `arm` points ahead and behind.

        A loop's usual angle is taken off, so that a small circle has no corners.
        """
        at = self.points["at"]
        turn = np.angle((np.roll(at, -arm) - at) * (at - np.roll(at, arm)).conj())
        if self.closed:
            return np.asarray(np.abs(turn - np.median(turn)))
        turn[:arm] = turn[-arm:] = 0
        return np.asarray(np.abs(turn))

    def typical(self, values: Array) -> float:
        """The median over the curve's length of one value for each point."""
        order = np.argsort(values)
        running = np.cumsum(self.points["step"][order])
        return float(values[order[np.searchsorted(running, running[-1] / 2)]])

    def share(self, chosen: Array) -> float:
        """The share of its length that the chosen points stand for."""
        return float(self.points["step"] @ chosen / self.points["step"].sum())

    def averaged(self, values: Array, count: int) -> Array:
        """The running mean of `values` over `count` points to either side."""
        if len(values) <= (count + 1) * (1 + self.closed):
            return np.full(len(values), values.mean())
        if self.closed:
            running = np.cumsum(np.concatenate([values[-count - 1 :], values, values[:count]]))
            return np.asarray((running[2 * count + 1 :] - running[: len(values)]) / (2 * count + 1))
        running, index = np.concatenate([[0], np.cumsum(values)]), np.arange(len(values))
        low, high = np.maximum(index - count, 0), np.minimum(index + count + 1, len(values))
        return np.asarray((running[high] - running[low]) / (high - low))

    def runs(self, chosen: Array) -> list["Curve"]:
        """The unbroken stretches of chosen points, of two points or more."""
        if chosen.all():
            return [self]
        points = self.points
        if self.closed and chosen[0] and chosen[-1]:
            first = int(np.argmin(chosen))
            points, chosen = np.roll(points, -first), np.roll(chosen, -first)
        padded = np.concatenate([[False], chosen, [False]])
        ends = np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2).tolist()
        return [Curve(points[a:b], False, self.polarity) for a, b in ends if b - a > 1]


def gathered(curves: list[Curve]) -> Array:
    """The points of all curves in one array."""
    # As bytes, because NumPy would compare the fields of every part's type.
    raw = np.dtype((np.void, POINT.itemsize))
    parts = [curve.points.view(raw) for curve in curves]
    return np.concatenate([np.empty(0, raw), *parts]).view(POINT)


def scattered(values: Array, curves: list[Curve]) -> list[Array]:
    """One value for each of the `gathered` points, split up by curve again."""
    bounds = accumulate((len(curve.points) for curve in curves), initial=0)
    return [values[start:stop] for start, stop in pairwise(bounds)]


def chained(pieces: list[Curve], joins: dict[int, int]) -> list[Curve]:
    """Follow the joins between ends. Piece i starts at end 2 i, and stops at end 2 i + 1."""
    partners = joins | {b: a for a, b in joins.items()}
    chains, used = [], set()
    loose = [end for end in range(2 * len(pieces)) if end not in partners]
    # Edges run from a first point to a last one, so those ends go first.
    for start in (*sorted(loose, key=lambda end: end % 2), *range(0, 2 * len(pieces), 2)):
        end: int | None = start
        parts = []
        while end is not None and end // 2 not in used:
            used.add(end // 2)
            piece = pieces[end // 2]
            parts.append(Curve(piece.points[::-1].copy()) if end % 2 else piece)
            end = partners.get(end ^ 1)
        if len(parts) == 1 and end is None:
            chains.append(pieces[start // 2])
        elif parts:
            chains.append(Curve(gathered(parts), end == start, pieces[start // 2].polarity))
    return chains


def close_pairs(places: Array, reach: Array) -> tuple[Array, Array]:
    """The indices of each two places of which the second is within the first one's reach."""
    near = KDTree(pairs_of(places)).query_ball_point(pairs_of(places), reach)
    first, second = np.repeat(np.arange(len(places)), list(map(len, near))), np.concatenate(near)
    return first[first != second], second[first != second]


def between_first_and_last(chosen: Array) -> Array:
    """The chosen points, and all between them."""
    return np.asarray(np.maximum.accumulate(chosen) & np.maximum.accumulate(chosen[::-1])[::-1])


def pairs_of(places: Array) -> Array:
    """Complex places as (col, row) pairs."""
    return np.column_stack([places.real, places.imag])


def nearest(places: Array, others: Array, reach: Number = np.inf) -> tuple[Array, Array]:
    """The distance to the nearest of `others`, infinite beyond `reach`, and its index."""
    if not len(others):
        return np.full(len(places), np.inf), np.zeros(len(places), int)
    tree = KDTree(pairs_of(others), balanced_tree=False, compact_nodes=False)
    distance, index = np.empty(len(places)), np.empty(len(places), np.intp)
    # A short reach makes a search quick, but the tree takes one for all. So they go by octaves.
    reach = np.broadcast_to(reach, len(places))
    bounds = 2 ** np.ceil(np.log2(reach))
    for bound in np.unique(bounds):
        own = bounds == bound
        distance[own], index[own] = tree.query(pairs_of(places[own]), distance_upper_bound=bound)
    distance[distance >= reach] = np.inf
    return distance, np.minimum(index, len(others) - 1)
