"""Cracks and thin walls: one line in place of two flanks that the window does not resolve."""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from .curves import Curve, gathered, pairs_of, scattered

_SHORTEST = 4.0  # sigmas from end to end: anything shorter is a spot, and gets an outline
_SAME = 0.8  # sigmas within which the middles of two flanks are one line
_CORNER = np.radians(45)  # of turn within `_CORNER_POINTS`, on top of the usual one
_CORNER_POINTS = 6  # about 4 sigmas
_SMOOTHING = 3  # points to either side


def split_off_lines(curves: list[Curve]) -> list[Curve]:
    """The stretches that remain edges, and then the lines."""
    edges, middles = [], []
    for curve in curves:
        flanks = np.zeros(len(curve.points), bool)
        for polarity in (1, -1):
            on_line = polarity * curve.points["across"] > 0
            if not on_line.any():
                continue
            on_line = curve.averaged(on_line.astype(float), _SMOOTHING) > 0.5
            for run in curve.runs(on_line):
                if _passes_smoothly(curve, run):
                    continue
                if (middle := _middle(run, polarity)) is not None:
                    middles.append(middle)
                    flanks |= np.isin(curve.points["at"], run.points["at"])
        edges += curve.runs(~flanks)
    return edges + _without_twins(middles)


def _passes_smoothly(curve: Curve, flank: Curve) -> bool:
    """Whether a boundary merely comes close to another. At a crack's mouth it has a corner."""
    points, count = curve.points, len(curve.points)
    first = int(np.argmax(points["at"] == flank.points["at"][0]))
    last = first + len(flank.points) - 1
    if len(flank.points) > count - 2 * _CORNER_POINTS:
        return False
    if not curve.closed and (first < _CORNER_POINTS or last >= count - _CORNER_POINTS):
        return False
    turns = np.angle(np.roll(points["normal"], -1) * points["normal"].conj())
    turns = curve.averaged(turns - np.median(turns), _CORNER_POINTS // 2) * (_CORNER_POINTS + 1)
    return bool(
        np.abs(turns.take(range(first - _CORNER_POINTS, last + _CORNER_POINTS), mode="wrap")).max()
        < _CORNER
    )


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
