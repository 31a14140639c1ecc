"""Cracks and thin walls: one line in place of two flanks that the window hardly resolves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Array, dot
from ..curves import Curve, gathered, nearest, pairs_of, scattered

_THIN = 1.7  # sigmas from flank to middle: 1 for a line of no width, and more with blur
_THIN_SHARE = 0.2  # of a line, which may be wider in the rest
_APART = (2.4, 4.2)  # sigmas at which the other flank is looked for, each within one sigma
_FACING = -0.8  # the cosine between the two flanks' normals
_BALANCE = 2.0  # the largest factor between their jumps
_RESOLVED = 1.3  # sigmas from flank to middle, from which a tube has two outlines
_SHORTEST = 4.0  # sigmas from end to end: anything shorter is a spot, and gets an outline
_SAME = 0.8  # sigmas within which the middles of two flanks are one line
_ROUND = 0.8  # rounder than half a disc, so no piece of something that cracked in two
_CORNER = np.radians(50)  # between the chords over `_ARM` to either side
_ARM = 6  # points, about 4 sigmas
_SMOOTHING = 3  # points to either side


class _Flank(NamedTuple):
    curve: Curve
    run: Curve
    middle: Curve


def split_off_lines(curves: list[Curve]) -> list[Curve]:
    """The stretches that remain edges, and then the lines."""
    curves = _paired(curves)
    flanks = [flank for curve in curves for flank in _flanks(curve)]
    # Where an outline only comes close to another curve, both stay what they are.
    faces = gathered([flank.middle for flank in flanks if _is_a_face(flank)])
    middles = [flank.middle for flank in flanks]
    points = gathered(middles)
    shared = scattered(
        np.isfinite(nearest(points["at"], faces["at"], _SAME * points["sigma"])[0]), middles
    )
    lines = [flank for flank, on_face in zip(flanks, shared, strict=True) if on_face.mean() < 0.5]
    used = np.isin(gathered(curves)["at"], gathered([flank.run for flank in lines])["at"])
    pairs = zip(curves, scattered(used, curves), strict=True)
    edges = [run for curve, on_line in pairs for run in curve.runs(~on_line)]
    return edges + _without_twins([flank.middle for flank in lines])


def _paired(curves: list[Curve]) -> list[Curve]:
    """Also mark the points that face another curve: a wide line's, or one traced at two scales."""
    points = gathered(curves)
    at, normal = points["at"], points["normal"]
    offsets = [side * apart for apart in _APART for side in (1, -1)]
    guesses = at + np.outer(offsets, points["sigma"] * normal)
    reach = np.tile(points["sigma"], len(offsets))
    met = np.reshape(nearest(guesses.ravel(), at, reach), (2, *guesses.shape))
    for offset, distance, index in zip(offsets, met[0], met[1].astype(np.intp), strict=True):
        other = points.take(index)
        sigma, gap = np.minimum(other["sigma"], points["sigma"]), dot(other["at"] - at, normal)
        facing = (points["across"] == 0) & (dot(other["normal"], normal) < _FACING)
        facing &= (distance < sigma) & (np.abs(gap) < (abs(offset) + 1) * sigma)
        facing &= np.abs(np.log(other["jump"] / points["jump"])) < np.log(_BALANCE)
        points["across"][facing] = gap[facing] / 2
    return [Curve(own, c.closed) for c, own in zip(curves, scattered(points, curves), strict=True)]


def _flanks(curve: Curve) -> Iterator[_Flank]:
    """The stretches of a curve that run along a line."""
    for polarity in (1, -1):
        if not (on_line := polarity * curve.points["across"] > 0).any():
            continue
        for run in curve.runs(curve.averaged(on_line.astype(float), _SMOOTHING) > 0.5):
            points = run.points[polarity * run.points["across"] > 0]
            thin = np.abs(points["across"]) < _THIN * points["sigma"]
            if len(points) < 2 or thin.mean() < _THIN_SHARE:
                continue
            points["at"] += points["across"] * points["normal"]
            middle = Curve(points, run.closed, polarity)
            points["at"] = (points["at"] + middle.averaged(points["at"], 1)) / 2
            if 2 * np.abs(points["at"] - points["at"].mean()).max() > _SHORTEST * run.sigma:
                yield _Flank(curve, run, middle)


def _is_a_face(flank: _Flank) -> bool:
    """Whether a flank is part of an outline. At a crack's mouth or tip, a curve has a corner."""
    curve, run, _ = flank
    if not curve.closed:
        return False
    if len(run.points) > len(curve.points) - 2 * _ARM:
        # A tube's face has an inside. The loop round a crack has none but the crack itself.
        across = curve.typical(np.abs(curve.points["across"]))
        return across > _RESOLVED * curve.sigma and abs(curve.area) > across * curve.length
    turns_back = abs(run.points["normal"].mean()) < 0.5
    if curve.roundness > _ROUND and not turns_back:
        return True
    first = int(np.argmax(curve.points["at"] == run.points["at"][0]))
    around = range(first - _ARM, first + len(run.points) + _ARM)
    return bool(curve.corners(_ARM).take(around, mode="wrap").max() < _CORNER)


def _without_twins(middles: list[Curve]) -> list[Curve]:
    """Both flanks give the same line, and so does one flank that runs round a line's end."""
    middles = [part for middle in middles for part in middle.runs(~_turning_back(middle))]
    middles.sort(key=lambda middle: -middle.length)
    points = gathered(middles)
    tree, taken = KDTree(pairs_of(points["at"])), np.zeros(len(points), bool)
    lines = []
    for middle, own in zip(middles, scattered(np.arange(len(points)), middles), strict=True):
        for run in middle.runs(~taken[own]):
            if run.length < run.sigma:
                continue
            near = tree.query_ball_point(pairs_of(run.points["at"]), _SAME * run.points["sigma"])
            run.points["p_value"] = [points["p_value"][group].min() for group in near]
            taken[np.concatenate(near)] = True
            lines.append(run)
    return lines


def _turning_back(middle: Curve) -> Array:
    """Where the flank swings round a line's end, while its middle stands still."""
    normal, index = middle.points["normal"], np.arange(len(middle.points))
    ahead, behind = (
        normal.take(index + i, mode="wrap" if middle.closed else "clip") for i in (2, -2)
    )
    return dot(ahead, behind) < 0
