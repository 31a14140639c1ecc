"""Cracks and lone thin walls: parts of regions that are too thin to resolve, and become lines.

Only their contrast times their width shows, so they have no area and no value of their own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from skimage.measure import euler_number
from skimage.morphology import skeletonize

from ..base.arrays import Array
from .artefacts.rings import Rings
from .curves import Curve, as_ring, evenly_spaced
from .filters import widened
from .regions.labels import areas, components, regrown, relabel, sides, thin_pixels, united
from .regions.partition import CONTACT, Partition
from .residuals import Residual
from .scales import SIGMA

# Pixels. Two edges that are closer than 2.5 look like those of a thinner, stronger line. A wall
# keeps its outline down to less, as it may enclose something.
_CRACK, _WALL = 2.5, 1.8
_READING = 0.25  # square pixels of blur, from reading between pixels along a noisy path
_EQUIVALENT = np.sqrt(np.pi / (4 * np.log(2)))  # a Gaussian's area over its height and full width
_SHORTEST = 4.5  # widths: anything shorter is a spot, and keeps its outline
_CRUMB = 40  # nodes: what is left of a line at a fork or a bulge goes with it
_MOSTLY = 0.9  # of a region
_OPEN = 0.65  # of the way to air: a dark line that gets so far is a resolved gap
_ALIKE = 0.2  # of a line's contrast: if its two sides differ by less, they are one region
_EMPTY = 0.05  # of a closed wall's contrast: if its inside differs by more, it holds something
_ACROSS = np.linspace(-1.25, 1.25, 11)  # widths from a line's middle, out to where it has faded


@dataclass(frozen=True, eq=False)
class _Line:
    """The `inside` of a `box` of the image, and its middle lines."""

    box: tuple[slice, slice]
    inside: Array
    curves: list[Curve]
    parts_cells: bool


def without_lines(found: Residual, rings: Rings) -> tuple[Partition, list[Curve]]:
    """The partition with each line's pixels given to its sides, and the lines."""
    partition, image = found.partition, found.image
    drawn = _apparent_width(SIGMA * 2**image.base, image.blur, _CRACK)
    pieces, regions = _thin_parts(found, drawn)
    lines = []
    for index, box in enumerate(ndimage.find_objects(pieces)):
        p_value = partition.p_values[regions[index]]
        if line := _line(found, rings, box, pieces[box] == index + 1, p_value):
            lines.append(line)
    if not lines:
        return partition, []
    return _closed_over(found, lines), [curve for line in lines for curve in line.curves]


def _apparent_width(sigma: float, blur: float, width: float) -> float:
    """At half the depth of a line of this true `width`, under a Gaussian and the scanner's blur."""
    return float(np.sqrt(8 * np.log(2) * (sigma**2 + blur + _READING + width**2 / 12)))


def _thin_parts(found: Residual, width: float) -> tuple[Array, Array]:
    """The parts that may be lines, numbered from 1, and a region that each lies in.

    A crack may run through several regions, or be the tail of a pore. A dense part must be a whole
    region: as a wall of a larger body it stays with that body.
    """
    labels, smooth, reach = found.partition.labels, found.image.smooth, int(np.ceil(width / 2))
    thin = thin_pixels(labels, reach) & (labels > 0)
    if thin.any():  # the air between a sample and the end of the search is no crack
        thin &= ~widened(labels == 0, 2 * reach)
    index = np.flatnonzero(thin)
    pieces, region = components(labels * thin)
    own, shifts = pieces.take(index), 2 * reach * np.array([[-1, 1, -len(labels), len(labels)]]).T
    around = np.abs(smooth.take(index + shifts, mode="clip")).mean(axis=0)
    dark = np.bincount(own, np.abs(smooth.take(index)) - around, len(region)) < 0
    wholes = areas(labels, len(found.values))[region]
    alone = np.bincount(own, minlength=len(region)) > _MOSTLY * wholes
    pieces, kinds = components(relabel(pieces, np.where(dark, -1, region * alone)))
    own = pieces.take(index)
    sizes, regions = np.bincount(own, minlength=len(kinds)), np.zeros(len(kinds), np.intp)
    regions[own] = labels.take(index)
    chosen = (kinds != 0) & (sizes > _SHORTEST * width * width / 2)
    return relabel(pieces, np.cumsum(chosen) * chosen), regions[chosen]


def _line(
    found: Residual, rings: Rings, box: tuple[slice, slice], inside: Array, p_value: float
) -> _Line | None:
    """A thin part as a line, unless it is short, or wide or deep enough to be resolved."""
    image, corner = found.image, np.array([box[0].start, box[1].start])
    width = _apparent_width(SIGMA, image.blur, _CRACK)
    shortest = _SHORTEST * _apparent_width(SIGMA * 2**image.base, image.blur, _CRACK)
    if np.hypot(*inside.shape) < shortest:
        return None
    paths = _paths(skeletonize(inside), shortest / 2)  # type: ignore[no-untyped-call]
    lines = [_centred(image.smooth, path + corner, closed, width) for path, closed in paths]
    if sum(len(points) for points, _ in lines) < shortest:
        return None
    radius, curves = image.scales[image.base].radius, []
    for (points, profile), (_, closed) in zip(lines, paths, strict=True):
        jump = float(np.mean(profile[len(_ACROSS) // 2] - profile[[0, -1]]))
        curves.append(as_ring(Curve("line", points, jump, p_value, radius, closed), rings))
    holes = 1 - euler_number(inside, connectivity=1)  # type: ignore[no-untyped-call]
    profiles = np.hstack([profile for _, profile in lines])
    if np.median(np.prod(profiles[[0, -1]] - profiles[len(_ACROSS) // 2], axis=0)) <= 0:
        return None  # a step, and no line
    ring = all(curve.doubt and abs(curve.jump) < image.major for curve in curves)
    return (
        _Line(box, inside, curves, holes > 1)
        if ring or _is_line(profiles, holes, image.blur)
        else None
    )


def _is_line(profiles: Array, holes: int, blur: float) -> bool:
    """Whether the (offsets, points) profiles across a thin part show something unresolved."""
    middle, flanks = profiles[len(_ACROSS) // 2], profiles[[0, -1]]
    # Each side's mean profile falls from 1 to 0, and its area is half the line's width.
    halves = np.array([profiles[len(_ACROSS) // 2 :: side].mean(axis=1) for side in (-1, 1)])
    halves = (halves - halves[:, -1:]) / (halves[:, :1] - halves[:, -1:] + 1e-300)
    widest = _apparent_width(SIGMA, blur, _CRACK)
    width = (
        np.trapezoid(halves.clip(0, 1), _ACROSS[len(_ACROSS) // 2 :] * widest).sum() / _EQUIVALENT
    )
    level, lower = np.abs(middle).mean(), np.abs(flanks).min(axis=0).mean()
    if level < lower:
        return bool(width < widest and level > (1 - _OPEN) * lower)
    filled = holes and np.ptp(flanks.mean(axis=1)) > _EMPTY * (level - lower)
    return bool(holes <= 1 and not filled and width < _apparent_width(SIGMA, blur, _WALL))


def _paths(skeleton: Array, shortest: float) -> list[tuple[Array, bool]]:
    """A skeleton's longest path, then the longest of what is left, and so on. Are they closed?"""
    width = skeleton.shape[1] + 2
    left, paths = set(np.flatnonzero(np.pad(skeleton, 1)).tolist()), []
    while left:
        tip = [*_reached(left, min(left), width)][-1]
        before = _reached(left, tip, width)
        path = [[*before][-1]]
        while path[-1] != tip:
            path.append(before[path[-1]])
        left.difference_update(path if len(path) >= shortest else before)
        if len(path) >= shortest:
            paths.append(np.column_stack(np.divmod(path, width)) - 1.0)
    # The two halves of a loop are each a longest path, and end where the other does.
    if len(paths) == 2:
        for other in (paths[1], paths[1][::-1]):
            if np.hypot(*(paths[0][[-1, 0]] - other[[0, -1]]).T).max() < shortest / 2:
                return [(np.vstack([paths[0], other]), True)]
    return [(path, False) for path in paths]


def _reached(pixels: set[int], start: int, width: int) -> dict[int, int]:
    """The pixels that hang together with `start`, the nearest first, and the one before each."""
    steps = (-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1)
    before, queue = {start: start}, [start]
    for pixel in queue:
        for step in steps:
            if (near := pixel + step) in pixels and near not in before:
                before[near] = pixel
                queue.append(near)
    return before


def _centred(smooth: Array, path: Array, closed: bool, width: float) -> tuple[Array, Array]:
    """The points on a line's ridge, and the image across it at each."""
    mode = "wrap" if closed else "nearest"
    points = evenly_spaced(ndimage.gaussian_filter1d(path, 1.5, axis=0, mode=mode), closed)
    normals = np.gradient(points, axis=0)[:, ::-1] * (1, -1)
    normals /= np.hypot(*normals.T)[:, None] + 1e-9

    def across(*offsets: float) -> Array:
        places = points + np.multiply.outer(offsets, normals)
        return np.asarray(
            ndimage.map_coordinates(smooth, places.transpose(2, 0, 1), order=1), float
        )

    before, here, after = ndimage.gaussian_filter1d(across(-width / 3, 0, width / 3), 2, mode=mode)
    shifts = (before - after) / (2 * (before - 2 * here + after) + 1e-300)
    points = points + np.clip(shifts, -0.7, 0.7)[:, None] * width / 3 * normals
    return points, across(*_ACROSS * width)


def _closed_over(found: Residual, lines: list[_Line]) -> Partition:
    """Give the lines' pixels to their sides, and make one region of sides that are alike."""
    partition, values = found.partition, found.values
    labels, tolerances = partition.labels.copy(), np.zeros(partition.labels.shape, np.float32)
    for line in lines:
        labels[line.box][line.inside] = -1
        if not line.parts_cells:
            tolerances[line.box][line.inside] = _ALIKE * abs(line.curves[0].jump)
    partition = replace(partition, steps=partition.steps | (labels < 0) * np.uint8(CONTACT))
    searched, crumb = (partition.labels > 0).astype(np.int32), _CRUMB * 4**found.image.base
    pairs = sides(labels := relabel(*regrown(labels, partition.labels, searched, crumb)))
    one, other = labels.take(pairs)
    alike = (
        (np.abs(values[one] - values[other]) < tolerances.take(pairs).max(axis=0))
        & (one > 0)
        & (other > 0)
    )
    return partition.redrawn(united(labels, *np.unique([one[alike], other[alike]], axis=1)))
