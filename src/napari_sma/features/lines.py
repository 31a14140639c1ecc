"""Cracks and thin walls: one line in place of two flanks that the window does not resolve."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from .curves import Curve, dot, gathered, nearest, pairs_of, scattered

_SHORTEST = 4.0  # sigmas from end to end: anything shorter is a spot, and gets an outline
_APART = 2.4  # sigmas between the flanks of a thin line, with some blur
_RESOLVED = 1.3  # sigmas from flank to middle, beyond what blur gives a wall of no width
_SAME = 0.8  # sigmas within which the middles of two flanks are one line
_CORNER = np.radians(50)  # between the chords over `_CORNER_POINTS` to either side
_CORNER_POINTS = 6  # about 4 sigmas
_SMOOTHING = 3  # points to either side


def split_off_lines(curves: list[Curve]) -> list[Curve]:
    """The stretches that remain edges, and then the lines."""
    curves = _paired(curves)
    flanks = [(curve, *flank) for curve in curves for flank in _flanks(curve)]
    # Where a boundary only comes close to another, both stay what they are.
    faces = gathered([run for curve, run, _ in flanks if _passes_smoothly(curve, run)])
    faces = faces["at"] + faces["across"] * faces["normal"]
    middles = gathered([middle for *_, middle in flanks])
    shared = nearest(middles["at"], faces, np.inf)[0] < _SAME * middles["sigma"]
    shares = scattered(shared, [middle for *_, middle in flanks])
    lines = [flank for flank, on_face in zip(flanks, shares, strict=True) if on_face.mean() < 0.5]
    used = np.isin(gathered(curves)["at"], gathered([run for _, run, _ in lines])["at"])
    pairs = zip(curves, scattered(used, curves), strict=True)
    edges = [run for curve, on_line in pairs for run in curve.runs(~on_line)]
    return edges + _without_twins([middle for *_, middle in lines])


def _flanks(curve: Curve) -> Iterator[tuple[Curve, Curve]]:
    """The stretches that run along a line, each with that line."""
    for polarity in (1, -1):
        if (on_line := polarity * curve.points["across"] > 0).any():
            for run in curve.runs(curve.averaged(on_line.astype(float), _SMOOTHING) > 0.5):
                if (middle := _middle(run, polarity)) is not None:
                    yield run, middle


def _paired(curves: list[Curve]) -> list[Curve]:
    """Also mark as flanks the points that face each other, having been traced at two scales."""
    points = gathered(curves)
    tree = KDTree(pairs_of(points["at"]))
    for side in (1, -1):
        guess = points["at"] + side * _APART * points["sigma"] * points["normal"]
        distance, index = tree.query(pairs_of(guess))
        other = points[index]
        ratio = other["jump"] / points["jump"]
        facing = (dot(other["normal"], points["normal"]) < -0.8) & (points["across"] == 0)
        facing &= (
            (distance < np.minimum(other["sigma"], points["sigma"])) & (ratio > 0.5) & (ratio < 2)
        )
        gap = dot(other["at"] - points["at"], points["normal"])
        facing &= np.abs(gap) < (_APART + 1) * np.minimum(other["sigma"], points["sigma"])
        points["across"][facing] = gap[facing] / 2
    return [Curve(own, c.closed) for c, own in zip(curves, scattered(points, curves), strict=True)]


def _passes_smoothly(curve: Curve, flank: Curve) -> bool:
    """Whether a boundary merely comes close to another. At a crack's mouth it has a corner."""
    points, count = curve.points, len(curve.points)
    first = int(np.argmax(points["at"] == flank.points["at"][0]))
    last = first + len(flank.points) - 1
    if len(flank.points) > count - 2 * _CORNER_POINTS:
        return curve.closed and _is_tube(curve)
    if not curve.closed and (first < _CORNER_POINTS or last >= count - _CORNER_POINTS):
        return False
    around = range(first - _CORNER_POINTS, last + _CORNER_POINTS)
    return bool(curve.corners(_CORNER_POINTS).take(around, mode="wrap").max() < _CORNER)


def _is_tube(curve: Curve) -> bool:
    """Whether a loop is one face of a wall whose width shows. A short crack's loop has no inside."""
    across = curve.typical(np.abs(curve.points["across"]))
    return across > _RESOLVED * curve.sigma and abs(curve.area) > across * curve.length


def _middle(flank: Curve, polarity: int) -> Curve | None:
    points = flank.points[polarity * flank.points["across"] > 0]
    if len(points) < 2:
        return None
    points["at"] += points["across"] * points["normal"]
    middle = Curve(points, flank.closed, polarity)
    points["at"] = (points["at"] + middle.averaged(points["at"], 1)) / 2
    extent = np.abs(points["at"] - points["at"].mean()).max()
    return middle if 2 * extent > _SHORTEST * flank.sigma else None


def _without_twins(middles: list[Curve]) -> list[Curve]:
    """Both flanks give the same line, and so does one flank that runs round a line's end."""
    middles = [part for middle in middles for part in middle.runs(~_turning_back(middle))]
    middles.sort(key=lambda middle: -middle.length)
    points = gathered(middles)
    tree = KDTree(pairs_of(points["at"]))
    taken = np.zeros(len(points), bool)
    evidence = points["p_value"].copy()
    lines = []
    for middle, own in zip(middles, scattered(np.arange(len(points)), middles), strict=True):
        for run in middle.runs(~taken[own]):
            if run.length < run.sigma:
                continue
            near = tree.query_ball_point(pairs_of(run.points["at"]), _SAME * run.points["sigma"])
            run.points["p_value"] = [evidence[group].min() for group in near]
            taken[np.concatenate(near)] = True
            lines.append(run)
    return lines


def _turning_back(middle: Curve) -> Array:
    """Where the flank swings round a line's end, while its middle stands still."""
    points = middle.points
    ahead, behind = np.roll(points, -2), np.roll(points, 2)
    swinging = (ahead["normal"] * behind["normal"].conj()).real < 0
    swinging[:2] &= middle.closed
    swinging[-2:] &= middle.closed
    return np.asarray(swinging)
