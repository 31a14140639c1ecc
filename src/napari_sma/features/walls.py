"""The thinnest wall: the closest approach of two voids, which are pores or the outside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..edges.results import Result
from ..measuring.span import Span
from .porosity import margins_of

if TYPE_CHECKING:
    from .feature import Feature

_TOUCHING = 0.05  # pixels: voids that are closer share their boundary, and are one
_RESOLVED = 1.5  # pixels: a thinner wall shows only its width times its value
_STRETCH = 8.0  # pixels of an outline, over which the fit averages the noise in its shape
_WOBBLE = 0.3  # pixels: at the least, the margin of a place on an outline that is hardly smoothed


def thinnest_wall(result: Result, features: Sequence[Feature], labels: Array) -> Span | None:
    """For the `features` of a result, and their `labels`."""
    curves, owners = _voids(result, features, labels)
    if not any(feature.is_pore for feature in features) or len(curves) < 2:
        return None
    points, curve = np.vstack(curves), np.repeat(np.arange(len(curves)), list(map(len, curves)))
    voids = np.array([index if features[index].is_pore else -1 for index in owners])[curve] + 1
    one, other = voids[KDTree(points).query_pairs(_TOUCHING, output_type="ndarray").T]
    graph = sparse.coo_array((np.ones(len(one)), (one, other)), (len(features) + 1,) * 2)
    if (pair := _closest(points, connected_components(graph, directed=False)[1][voids])) is None:
        return None
    outlines = [features[owners[curve[i]]] for i in pair]
    ends, pixel = _between_points(outlines, points[pair]), result.geometry.image_pixel_size
    way = ends[1] - ends[0]
    length = max(float(np.hypot(*way)), 1e-9)
    margin = float(np.linalg.norm([_margin(outline, pixel) for outline in outlines]))
    low, high = max(length - margin, 0.0), length + margin
    common = {field.name: getattr(result, field.name) for field in fields(Result)}
    if length < _RESOLVED:
        low, high = 0.0, max(high, _RESOLVED)
        common["notes"] += ("The thinnest wall is too thin to resolve, and may be open.",)
    first, last, start, end = (
        (float(row), float(col)) for row, col in (*ends, *(ends + np.outer([-3, 3], way / length)))
    )
    return Span(
        **common,
        start=start,
        end=end,
        length=length * pixel,
        interval=(low * pixel, high * pixel),
        ends=(first, last),
    )


def _voids(
    result: Result, features: Sequence[Feature], labels: Array
) -> tuple[list[Array], list[int]]:
    """The points of each pore and of the sample's surface, and the index of their features."""
    curves, owners = [], []
    in_matrix = getattr(result, "matrix_area", 0) > 0
    for index, feature in enumerate(features):
        if feature.is_pore:
            curves.append(feature.points)
        elif feature.kind == "outline" and not feature.inside and not in_matrix:
            curves.append(feature.points[_on_surface(feature, labels, result)])
        else:
            continue
        owners.append(index)
    return curves, owners


def _on_surface(outline: Feature, labels: Array, result: Result) -> Array:
    """Which points have air beside them, and not another outline or the end of the search."""
    points, mask = outline.points, getattr(result, "mask", None)
    normals = (np.roll(points, -1, 0) - np.roll(points, 1, 0))[:, ::-1] * (-1, 1)
    normals /= np.hypot(*normals.T)[:, None] + 1e-9
    free = np.zeros(len(points), bool)
    for side in (-1.5, 1.5):
        pixels = tuple(np.rint(points + side * normals).astype(int).clip(0, len(labels) - 1).T)
        free |= (labels[pixels] == 0) & (True if mask is None else mask[pixels])
    inner = (
        np.hypot(*(points - result.size // 2).T) < result._layout.field_radius - 1.5 * result.radius
    )
    return np.asarray(free & inner)


def _closest(points: Array, groups: Array) -> Array | None:
    """The indices of the two nearest points of different groups."""
    best, least = None, np.inf
    # Two groups differ in some bit of their numbers, so a search for each bit meets every pair.
    numbers = np.unique(groups, return_inverse=True)[1]
    for bit in range(int(numbers.max()).bit_length()):
        one, other = (np.flatnonzero((numbers >> bit & 1) == side) for side in (0, 1))
        tree = KDTree(points[one], balanced_tree=False, compact_nodes=False)
        distances, nearest = tree.query(points[other], distance_upper_bound=least)
        if distances.min() < least:
            index = np.argmin(distances)
            best, least = np.array([one[nearest[index]], other[index]]), distances[index]
    return best


def _between_points(outlines: list[Feature], nearest: Array) -> Array:
    """The closest approach of two curves, on the parabolas through their `nearest` points."""
    steps, curves = np.linspace(-1, 1, 21)[:, None], []
    for outline, point in zip(outlines, nearest, strict=True):
        index = np.argmin(np.abs(outline.points - point).sum(axis=1))
        a, b, c = outline.points.take(index + np.arange(-1, 2), axis=0, mode="wrap")
        curves.append(b + steps * (c - a) / 2 + steps**2 * (a - 2 * b + c) / 2)
    one, other = divmod(int(cdist(*curves).argmin()), len(steps))
    return np.array([curves[0][one], curves[1][other]])


def _margin(outline: Feature, pixel: float) -> float:
    """Of the place of a point on an outline, in pixels. A mean over all its length is surer."""
    length = outline.length / pixel
    own, shared = (abs(margin) / pixel**2 / length for margin in margins_of(outline))
    return float(np.hypot(max(own, min(own * np.sqrt(length / _STRETCH), _WOBBLE)), shared))
