"""The true place, size and jump of rough outlines, with their intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, read_only
from ..ct.sinogram import Sinogram
from .edge_noise import quantile
from .outline_fit import OutlineFit
from .readings import scale_for
from .smoothed import places_of

Interval = tuple[float, float]

_SHARED_DOUBT = 0.3  # scales: where two outlines touch, the data hardly says whose a shift is


@dataclass(frozen=True, eq=False)
class Rough:
    """A closed outline as a search traced it.

    Attributes
    ----------
    points : (k, 2) array
        (row, col), in order, in either sense.
    radius : float
        Of the window that traced it.
    sign : float
        Positive if the inside is denser.
    """

    points: Array
    radius: float
    sign: float


@dataclass(frozen=True, eq=False)
class Size:
    """An outline's part of a `Feature`, under the same names and in the same units."""

    points: Array
    length: float
    jump: float
    jump_interval: Interval
    center: tuple[float, float]
    center_interval: tuple[Interval, Interval]
    area: float
    area_interval: Interval
    diameter: float
    diameter_interval: Interval


def size_outlines(
    sinogram: Sinogram, outlines: Sequence[Rough], alpha: float, others: Iterable[Array] = ()
) -> list[Size]:
    """Measure all the outlines of an image together, so that none disturbs its neighbours.

    `others` are the (k, 2) points of its other curves, such as open edges and cracks.
    """
    if not outlines:
        return []
    middle, pixel = sinogram.size // 2, sinogram.geometry.image_pixel_size
    radii, signs = np.array([(outline.radius, outline.sign) for outline in outlines]).T
    scales = scale_for(radii)
    polygons = [
        _polygon(places_of(o.points, sinogram.size), scale)
        for o, scale in zip(outlines, scales, strict=True)
    ]
    near = places_of(np.concatenate([np.zeros((0, 2)), *others]), sinogram.size)
    fit = OutlineFit(sinogram, polygons, scales, near)
    covariance, wander = fit.errors()
    loops, points, areas = fit.loops, fit.points, fit.areas

    # A fit that left the traced edge has found something else, and all that is known is the trace.
    strayed = loops.mean(np.abs(points - fit.traced)) > radii
    lost = strayed | (fit.jumps * signs < 0)
    points = np.where(lost[loops.owner], fit.traced, points)
    pieces = loops.pieces(points)
    lengths, drawn = loops.sum(np.abs(pieces)), loops.areas(points, pieces)
    areas = np.where(lost, drawn, areas)
    # Where no edge shows, as with a limited range of views, it lies within the window's radius,
    # and its jump is anything up to twice the rest's.
    blind = np.where(lost, 1, fit.unseen) * radii / 2
    blind += _SHARED_DOUBT * scales * fit.shared
    covariance[:, 0, 0] += (blind * lengths) ** 2
    covariance[:, 1, 1] += (blind * lengths * fit.jumps) ** 2 + (fit.unseen * fit.masses / 2) ** 2
    covariance[:, [0, 1], [1, 0]] += ((blind * lengths) ** 2 * fit.jumps)[:, None]

    factor = quantile(alpha, fit.dof)
    margin = factor * np.sqrt(covariance[:, 0, 0])
    sizes = np.array([drawn, np.clip(areas - margin, 0, drawn), np.maximum(areas + margin, drawn)])
    jumps = np.where(lost, np.copysign(fit.jumps, signs), fit.jumps)
    ranges = _ratio_interval(fit.masses, areas, covariance * factor**2, jumps)
    ranges[lost] = np.where(jumps[lost, None] > 0, (0, np.inf), (-np.inf, 0))
    centers = loops.centers(points, pieces)
    centers = np.array([middle - centers.imag, middle + centers.real])
    reach = factor * np.sqrt(wander[::-1] + blind**2)
    boxes = np.array([centers - reach, centers + reach]).T
    return [
        Size(
            read_only(np.column_stack([middle - curve.imag, middle + curve.real])),
            length,
            jump,
            tuple(jump_range),
            tuple(center),
            (tuple(box[0]), tuple(box[1])),
            area[0],
            tuple(area[1:]),
            diameter[0],
            tuple(diameter[1:]),
        )
        for curve, length, jump, jump_range, center, box, area, diameter in zip(
            loops.refined(points, lengths),
            (lengths * pixel).tolist(),
            jumps.tolist(),
            ranges.tolist(),
            centers.T.tolist(),
            boxes.tolist(),
            (sizes.T * pixel**2).tolist(),
            (2 * np.sqrt(sizes.T / np.pi) * pixel).tolist(),
            strict=True,
        )
    ]


def _polygon(places: Array, scale: float) -> Array:
    """The outline anticlockwise, or a small circle for one that encloses next to nothing."""
    center = places.mean()
    arms = places - center
    area = np.vdot(arms, np.concatenate([arms[1:], arms[:1]])).imag / 2
    if abs(area) < scale**2:
        return np.asarray(center + scale * np.exp(2j * np.pi * np.arange(12) / 12))
    return places if area > 0 else places[::-1]


def _ratio_interval(masses: Array, areas: Array, spread: Array, jumps: Array) -> Array:
    """Fieller's interval of mass over area. If the area may be 0, the jump has no upper limit."""
    sign = np.sign(jumps)
    masses, mixed = masses * sign, spread[:, 0, 1] * sign
    a, b, c = areas**2 - spread[:, 0, 0], masses * areas - mixed, masses**2 - spread[:, 1, 1]
    root = np.sqrt(np.maximum(b * b - a * c, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        low = np.where((c > 0) & (b + root > 0), c / (b + root), 0)
        high = np.where((a > 0) & (areas > 0), (b + root) / a, np.inf)
    ends = np.array([np.minimum(low, np.abs(jumps)), np.maximum(high, np.abs(jumps))])
    return np.sort(ends * sign, axis=0).T
