"""The features that edits make: one of two, and a believed outline of an artefact.

No boundary is fitted for them. Their sizes come from the curves as they are drawn.
"""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..base.checks import InputError
from .feature import Feature

_UNFITTED = 0.5  # pixels: how far off a boundary may be that no fit has placed
_LONGEST_ARCS = 3  # of each outline, among which the outer side of their union is sought


def as_believed(artefact: Feature, outside: float | None, pixel: float) -> Feature:
    """An outline that was set aside, with the sizes that a believed one has.

    `outside` is the value of what encloses it, or None in the open air.
    """
    area, center = abs(_signed_area(artefact.points)) * pixel**2, _centroid(artefact.points)
    margin, value = _UNFITTED * pixel * artefact.length, (outside or 0.0) + artefact.jump
    is_pore = outside is not None and abs(value) < abs(artefact.jump)
    sizes = _sizes(area, margin, margin)
    return replace(artefact, center=center, value=value, is_pore=is_pore, **sizes)


def merged(first: Feature, second: Feature, nested: bool, pixel: float) -> Feature:
    """One feature of two. If they are `nested`, the first is round the second."""
    if first.kind != second.kind:
        raise InputError(
            f"Only features of one kind can be merged, not {first.kind} and {second.kind}."
        )
    sizes = [feature.area or feature.length for feature in (first, second)]
    weights = [max(sizes[0] - sizes[1], 0), sizes[1]] if nested else sizes
    changes = _mean("value", first, second, weights)
    if nested:
        return replace(first, edit="merged", **changes)
    closed = first.kind == "outline"
    points = _evenly_spaced((_union if closed else _joined)(first, second), closed)
    changes |= _mean("jump", first, second, weights)
    changes["length"] = _distances(points, closed)[-1] * pixel
    if closed:
        drawn = [abs(_signed_area(p)) * pixel**2 for p in (points, first.points, second.points)]
        bridge = drawn[0] - drawn[1] - drawn[2]
        ends = np.add(first.area_interval or sizes[0], second.area_interval or sizes[1]) * np.ones(
            2
        )
        below, above = sum(sizes) - ends[0], ends[1] - sum(sizes)
        changes |= _sizes(sum(sizes) + bridge, below, above)
        changes |= {"center": _centroid(points), "center_interval": None}
    larger = first if sizes[0] >= sizes[1] else second
    p_value = max(first.p_value, second.p_value)
    return replace(larger, points=points, p_value=p_value, edit="merged", **changes)


def _mean(name: str, first: Feature, second: Feature, weights: list[float]) -> dict[str, Any]:
    """The weighted mean of a number, and of the ends of its interval."""
    means: dict[str, Any] = {}
    for key in (name, f"{name}_interval"):
        values = [getattr(first, key), getattr(second, key)]
        mean = None if None in values else np.average(values, axis=0, weights=weights).tolist()
        means[key] = tuple(mean) if isinstance(mean, list) else mean
    return means


def _sizes(area: float, below: float, above: float) -> dict[str, Any]:
    areas = [float(value) for value in (area, max(area - below, 0), area + above)]
    diameters = [2 * math.sqrt(value / math.pi) for value in areas]
    return {
        "area": areas[0],
        "area_interval": tuple(areas[1:]),
        "diameter": diameters[0],
        "diameter_interval": tuple(diameters[1:]),
    }


def _union(first: Feature, second: Feature) -> Array:
    """The outer boundary of two outlines: each without the part that faces the other."""
    a, b = (f.points if _signed_area(f.points) > 0 else f.points[::-1] for f in (first, second))
    gaps = KDTree(b).query(a)[0], KDTree(a).query(b)[0]
    # A wall that is thicker than the window which found it is no matter of opinion.
    if (gap := gaps[0].min()) > 2 * max(first.radius, second.radius):
        raise InputError(f"These outlines are {gap:.1f} pixels apart. Merge two that touch.")
    arcs = _arcs(a, gaps[0], gap + 1), _arcs(b, gaps[1], gap + 1)
    return max((np.vstack(pair) for pair in itertools.product(*arcs)), key=_signed_area)


def _arcs(points: Array, gaps: Array, reach: float) -> list[Array]:
    """The longest stretches of a closed curve whose gaps are beyond `reach`."""
    start = int(np.argmin(gaps))
    points, far = np.roll(points, -start, axis=0), np.roll(gaps >= min(reach, gaps.max()), -start)
    ends = np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2)
    return sorted((points[low:high] for low, high in ends), key=len)[-_LONGEST_ARCS:]


def _joined(first: Feature, second: Feature) -> Array:
    """Two open curves, joined at their nearest ends."""
    ways = itertools.product(*((f.points, f.points[::-1]) for f in (first, second)))
    return np.vstack(min(ways, key=lambda pair: math.dist(pair[0][-1], pair[1][0])))


def _distances(points: Array, closed: bool) -> Array:
    """Along a curve, to each point, and if it is `closed` also back to the first."""
    steps = np.diff(np.vstack([points, points[: int(closed)]]), axis=0)
    return np.asarray(np.r_[0, np.cumsum(np.hypot(*steps.T))])


def _evenly_spaced(points: Array, closed: bool) -> Array:
    along, corners = _distances(points, closed), np.vstack([points, points[: int(closed)]])
    places = np.linspace(0, along[-1], max(math.ceil(along[-1]), len(points)), endpoint=not closed)
    return np.column_stack([np.interp(places, along, axis) for axis in corners.T])


def _crosses(points: Array) -> Array:
    following = np.roll(points, -1, axis=0)
    return np.asarray(points[:, 0] * following[:, 1] - points[:, 1] * following[:, 0], float)


def _signed_area(points: Array) -> float:
    return float(_crosses(points).sum() / 2)


def _centroid(points: Array) -> tuple[float, float]:
    crosses = _crosses(points)
    if not crosses.sum():
        return tuple(points.mean(axis=0).tolist())
    return tuple((crosses @ (points + np.roll(points, -1, axis=0)) / 3 / crosses.sum()).tolist())
