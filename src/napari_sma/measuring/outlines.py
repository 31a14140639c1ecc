"""The sizes and jumps of outlines, with their intervals, from the fit of their boundaries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..base.arrays import Array, read_only
from ..ct.sinogram import Sinogram
from .boundaries import Boundaries
from .boundary_fit import BoundaryFit
from .chains import Chains
from .edge_noise import quantile
from .loops import Loop, Loops, along
from .readings import scale_for
from .smoothed import places_of

__all__ = ["Loop", "Rough", "Size", "along", "size_loops", "size_outlines"]

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Rough:
    """A closed outline that shares its boundary with no other.

    Attributes
    ----------
    points : (k, 2) array
        (row, col), in order, in either sense.
    radius : float
        Of the window that found it.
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
    area_margins: tuple[float, float, float]


def size_outlines(
    sinogram: Sinogram, outlines: Sequence[Rough], alpha: float, others: Iterable[Array] = ()
) -> list[Size]:
    """`size_loops` for outlines that are given one by one, and may overlap."""
    if not outlines:
        return []
    count, (radii, signs) = len(outlines), np.array([(o.radius, o.sign) for o in outlines]).T
    scales = scale_for(radii)
    polygons = [
        _polygon(places_of(o.points, sinogram.size), scale)
        for o, scale in zip(outlines, scales, strict=True)
    ]
    chains = Chains(np.array(list(map(len, polygons))), np.ones(count, bool))
    places, none = np.concatenate(polygons), np.zeros(count, bool)
    unit = sparse.eye_array(count, format="csr")
    rough = Boundaries(chains, places, scales, np.zeros((2, 0), int), unit, none)
    sizes = size_loops(sinogram, rough, [[i] for i in range(count)], alpha, others, apart=False)
    return [
        size if size.jump * sign > 0 else _unknown_jump(size)
        for size, sign in zip(sizes, signs, strict=True)
    ]


def _unknown_jump(size: Size) -> Size:
    """The fit has found the opposite of what the search saw, so only the search's sign is known."""
    return replace(
        size, jump=-size.jump, jump_interval=(0, np.inf) if size.jump < 0 else (-np.inf, 0)
    )


def size_loops(
    sinogram: Sinogram,
    rough: Boundaries,
    loops: Sequence[Loop],
    alpha: float,
    others: Iterable[Array] = (),
    *,
    apart: bool = True,
) -> list[Size]:
    """Fit all the boundaries together, so that none disturbs its neighbours, and size the loops.

    `others` are the (k, 2) points of the image's other curves, such as open edges and cracks.
    With `apart`, no boundary crosses another, as none of the `rough` ones does.
    """
    near = places_of(np.concatenate([np.zeros((0, 2)), *others]), sinogram.size)
    fit = BoundaryFit(sinogram, rough, near)
    sums, factor = Loops(fit, loops, apart), quantile(alpha, fit.dof)
    middle, pixel = sinogram.size // 2, sinogram.geometry.image_pixel_size
    areas = _areas(sums, factor)
    centers = np.array([middle - sums.centers.imag, middle + sums.centers.real])
    reach = factor * np.sqrt(sums.center_variances[::-1])
    boxes = np.array([centers - reach, centers + reach]).T
    columns = (
        _curves(sums.drawing.chains, sums.drawing.places, loops, middle),
        (sums.lengths * pixel).tolist(),
        sums.jumps.tolist(),
        map(tuple, _jump_intervals(sums, factor).tolist()),
        map(tuple, centers.T.tolist()),
        (tuple(map(tuple, box)) for box in boxes.tolist()),
        *_with_intervals(areas * pixel**2),
        *_with_intervals(2 * np.sqrt(areas / np.pi) * pixel),
        map(tuple, (_area_margins(sums) * factor * pixel**2).T.tolist()),
    )
    return [Size(*row) for row in zip(*columns, strict=True)]


def _curves(chains: Chains, places: Array, loops: Sequence[Loop], middle: int) -> list[Array]:
    """Each loop's points (row, col)."""
    signed = [chain for loop in loops for chain in loop]
    places = places[along(chains, signed)]
    points = read_only(np.column_stack([middle - places.imag, middle + places.real]))
    counts = chains.steps[np.maximum(signed, np.invert(signed))]
    ends = np.r_[0, np.cumsum(counts)][np.cumsum([0, *map(len, loops)])].tolist()
    return [points[first:last] for first, last in pairwise(ends)]


def _areas(sums: Loops, factor: float) -> Array:
    """(3, loops): the areas, and the ends of their intervals."""
    margin, shown = factor * np.linalg.norm(sums.area_errors, axis=0), sums.drawn
    areas = np.clip(sums.areas, shown - margin, shown + margin)
    return np.array([shown, np.clip(areas - margin, 0, shown), np.maximum(areas + margin, shown)])


def _area_margins(sums: Loops) -> Array:
    """`Feature.area_margins`, as deviations in pixels."""
    own, _, shared = sums.area_errors
    of_mass = np.sqrt(np.abs(sums.covariance[:, 1, 1])) / np.abs(sums.jumps)
    return np.array([own, shared, np.minimum(of_mass, np.hypot(own, shared))])


def _jump_intervals(sums: Loops, factor: float) -> Array:
    ranges = _ratio_interval(sums.masses, sums.areas, sums.covariance * factor**2, sums.jumps)
    ranges[sums.lost] = np.where(sums.jumps[sums.lost, None] > 0, (0, np.inf), (-np.inf, 0))
    return ranges


def _with_intervals(sizes: Array) -> tuple[list[float], Iterable[Interval]]:
    return sizes[0].tolist(), zip(sizes[1].tolist(), sizes[2].tolist(), strict=True)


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
