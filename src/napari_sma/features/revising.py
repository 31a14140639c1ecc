"""Checking the regions against their values, which are known only once all have been found."""

import numpy as np

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from .artefacts.rings import Rings
from .filters import widened
from .materials import region_sums
from .regions.labels import areas, components, contacts, relabel, sides, spread, united
from .regions.partition import CLARITY, Partition
from .regions.slivers import without_slivers
from .residuals import Residual
from .scales import SIGMA

_SAME = 1.0  # standard deviations of a jump, which is a third of what a boundary needs
_APART = 0.15  # of the typical value: shading makes less of a difference between two neighbours
_SURE = 4.0  # standard deviations of a wide window's jump, which are about 9 of a core's mean
_RING = 0.2  # of a body's value: a faulty column makes no larger step within it
_VOID = 0.3  # of the value of its walls, which scatter can give to air
_CORE = 16  # nodes, which that window covers


def revised(found: Residual, rings: Rings, min_jump: float) -> Residual:
    """Make each correction in turn."""
    searched = len(found.image.scales)
    found = found.after(with_hidden_spots(found, min_jump), searched)
    found = found.after(without_slivers(found.partition, found.values), searched)
    found = found.after(without_bridges(found, min_jump), searched)
    return found.after(without_twins(found, rings), searched)


def without_twins(found: Residual, rings: Rings) -> Partition:
    """Join neighbours of one value, as two windows can each find a part of one body.

    Those that only a ring or the scatter in a void divides are joined too.
    """
    partition, values, pixels = found.partition, found.values, sides(found.partition.labels)
    low, high = np.sort(partition.labels.take(pixels), axis=0)
    codes, pair, lengths = np.unique(
        low.astype(np.int64) << 32 | high, return_inverse=True, return_counts=True
    )
    one, other, steps = codes >> 32, codes & 0xFFFFFFFF, partition.steps.take(pixels).max(axis=0)
    points, noise = np.mean(np.divmod(pixels, len(partition.labels)), axis=1).T, np.zeros(len(low))
    for index, scale in enumerate(found.image.scales):
        noise[steps == index] = np.sqrt(scale.variance_at(*points[steps == index].T))
    jumps, noise = np.abs(values[one] - values[other]), np.bincount(pair, noise) / lengths
    twins = jumps < np.minimum(_SAME * noise, _APART * found.image.typical)
    twins |= jumps < _cupping(found)[[one, other]].min(axis=0)
    twins |= _one_void(found, one, other, lengths)

    slight = (jumps < _RING * np.abs(values[one])) & (lengths > _CORE)
    in_air = np.abs(values[[one, other]]).min(axis=0) < _RING * jumps
    in_air &= (np.abs(values[other]) > np.abs(values[one])) & (np.bincount(pair, steps) > 0)
    suspects = np.flatnonzero((slight | in_air) & ~twins).tolist()
    own = np.split(np.argsort(pair, kind="stable"), np.cumsum(lengths)) if suspects else []
    for index in suspects:
        curve, sigma = points[own[index]], SIGMA * 2 ** np.median(steps[own[index]])
        ring = slight[index] and rings.hold(curve, sigma, jumps[index], thin=False)
        twins[index] = ring or rings.is_spot(curve, sigma)
    if not (twins := twins & (one > 0)).any():
        return partition
    return partition.redrawn(united(partition.labels.copy(), one[twins], other[twins]))


def _cupping(found: Residual) -> Array:
    """The standard deviation of the predicted hardening in each region. It may be as far off."""
    if (predicted := found.image.hardening) is None:
        return np.zeros(len(found.values))
    counts, predicted = areas(found.labels, len(found.values)) + 1e-9, predicted.astype(float)
    means, squares = (region_sums(found.labels, predicted**k, len(counts)) / counts for k in (1, 2))
    return np.asarray(np.sqrt(np.maximum(squares - means**2, 0)))


def _one_void(found: Residual, one: Array, other: Array, lengths: Array) -> Array:
    """Which pairs are air within the sample, and differ only by the scatter from their walls."""
    values, count = np.abs(found.values), len(found.values)
    ends, beyond, lengths = np.r_[one, other], np.r_[other, one], np.r_[lengths, lengths]
    perimeters = np.bincount(ends, lengths, count) + 1e-9
    walls = np.bincount(ends, lengths * values[beyond], count) / perimeters
    void = values < _VOID * np.minimum(walls, found.image.typical)
    void[0] = void[other[one == 0]] = False
    return np.asarray(void[one] & void[other])


def with_hidden_spots(found: Residual, min_jump: float) -> Partition:
    """Cut out what is far lighter or denser than its region and than everything beside it.

    A pore in a thin layer lies wholly beside known boundaries, where no window looks again.
    """
    image, partition, values = found.image, found.partition, found.values
    scale, labels = image.scales[0], partition.labels
    solid = np.bincount(found.labels[found.clear], minlength=len(values)) > 0
    least = max(image.major, CLARITY * image.most_clutter, min_jump)
    excess = np.zeros(labels.shape, np.float32)
    _beyond_neighbours(image.smooth, labels, values, solid, least, 3 * 2**image.base, excess)
    index = np.flatnonzero(excess)
    noise = np.sqrt(scale.variance_at(*np.divmod(index, len(labels))))
    scores = np.abs(excess.take(index)) / np.maximum(noise, image.fringes.take(index))
    if not (seeds := scores > scale.significance.threshold(image.alpha)).any():
        return partition
    # A spot reaches as far as the image is halfway from its region's value to its peak.
    index, rest = index[seeds], image.smooth - values[labels]
    halves = np.zeros((2, len(values)))
    np.maximum.at(
        halves, ((rest.take(index) > 0) * 1, labels.take(index)), np.abs(rest.take(index)) / 2
    )
    halves[halves == 0] = np.inf
    near = widened(excess != 0, 2 * 2**image.base)
    classes = (near & (rest < -halves[0][labels])) + 2 * (near & (rest > halves[1][labels]))
    pieces, before = components((3 * labels + classes).astype(np.int32))
    p_values = np.ones(len(before))
    np.minimum.at(p_values, pieces.take(index), scale.significance.p_value(scores[seeds]))
    spots = (p_values < 1) & (before % 3 > 0)
    table = np.where(spots, len(values) + np.arange(len(before)), before // 3)
    return partition.divided(relabel(pieces, table), np.r_[np.ones(len(values)), p_values], 1)


@compiled_in_place
def _beyond_neighbours(
    image: Array,
    labels: Array,
    values: Array,
    solid: Array,
    least: float,
    reach: int,
    excess: Array,
) -> None:
    """By how much each pixel lies outside the values of all regions near it, if by `least`."""
    size = len(labels)
    for row in range(size):
        for col in range(size):
            value, own = image[row, col], values[labels[row, col]]
            # A thin wall's thick parts are denser than its mean, and a thin pore's are lighter.
            trusted = solid[labels[row, col]] or abs(own) > max(abs(value), 1.25 * least)
            if abs(value - own) > least and trusted and labels[row, col]:
                side, gap = np.sign(value - own), np.inf
                for r in range(max(row - reach, 0), min(row + reach + 1, size)):
                    for c in range(max(col - reach, 0), min(col + reach + 1, size)):
                        apart = side * (value - values[labels[r, c]])
                        gap = min(gap, apart) if apart > least else 0.0
                    if not gap:
                        break
                excess[row, col] = side * gap


def without_bridges(found: Residual, min_jump: float) -> Partition:
    """Part the cores of a region that differ in value and meet only in a corner.

    The boundary there is too short to be seen between the edges that end on it.
    """
    image, partition = found.image, found.partition
    scale = image.scales[min(image.base + 1, len(image.scales) - 1)]
    cores, regions = components(found.labels * ~widened(~found.clear, 1))
    sizes = areas(cores, len(regions))
    large = (regions > 0) & (sizes >= _CORE * 4**image.base)
    several = large & (np.bincount(regions, large)[regions] > 1)
    if not several.any():
        return partition
    means = region_sums(cores, image.halved(image.smooth), len(regions)) / sizes
    least = max(_APART * image.typical, _SURE * scale.usual_noise, min_jump)
    highest, lowest = np.full((2, len(found.values)), -np.inf)
    np.maximum.at(highest, regions[several], means[several])
    np.maximum.at(lowest, regions[several], -means[several])
    if not (divided := highest + lowest > least).any():
        return partition

    labels = np.where(divided[partition.labels], -1, partition.labels + len(regions))
    nodes = (slice(image.scales[0].odd, None, 2),) * 2
    np.copyto(labels[nodes], cores, where=(several & divided[regions])[cores])
    spread(labels, partition.labels)
    (one, other), lengths = contacts(labels)
    cored = other < len(regions)
    one, other, lengths = one[cored], other[cored], lengths[cored]
    corner = (np.abs(means[one] - means[other]) > least) & (lengths < _CORE * 2**image.base)
    joined = (regions[one] == regions[other]) & ~corner
    return partition.divided(united(labels, one[joined], other[joined]), np.ones(labels.max() + 1))
