"""Checking the regions against their values, which are known only once all have been found."""

import numpy as np

from .filters import widened
from .materials import region_sums
from .regions.labels import areas, components, contacts, sides, spread, united
from .regions.partition import Partition
from .residuals import Residual

_SAME = 1.0  # standard deviations of a jump, which is a third of what a boundary needs
_APART = 0.15  # of the typical value: shading makes less of a difference between two neighbours
_SURE = 4.0  # standard deviations of a wide window's jump, which are about 9 of a core's mean
_CORE = 16  # nodes, which that window covers


def without_twins(found: Residual) -> Partition:
    """Join neighbours of one value, as two windows can each find a part of one body."""
    partition, values, pixels = found.partition, found.values, sides(found.partition.labels)
    (one, other), size = np.sort(partition.labels.take(pixels), axis=0), len(partition.labels)
    steps, noise = partition.steps.take(pixels).max(axis=0), np.zeros(len(one))
    for index, scale in enumerate(found.image.scales):
        noise[steps == index] = scale.variance_at(*np.divmod(pixels[0, steps == index], size))
    codes, pair = np.unique(one.astype(np.int64) << 32 | other, return_inverse=True)
    one, other, noise = codes >> 32, codes & 0xFFFFFFFF, np.bincount(pair, np.sqrt(noise)) / np.bincount(pair)
    twins = (np.abs(values[one] - values[other]) < np.minimum(_SAME * noise, _APART * found.image.typical)) & (one > 0)
    if not twins.any():
        return partition
    return partition.redrawn(united(partition.labels.copy(), one[twins], other[twins]))


def without_bridges(found: Residual) -> Partition:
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
    least = max(_APART * image.typical, _SURE * scale.usual_noise)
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
