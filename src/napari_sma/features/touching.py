"""Bodies of one material that touch are found as one region. This parts them.

At a contact the outline has two cusps that face each other, and there is a plump body on either
side of the neck between them.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from skimage.draw import line

from ..base.arrays import Array, dot
from ..measuring.chains import Chains
from ..measuring.outlines import along
from .regions.labels import regrown
from .regions.network import Network
from .regions.partition import CONTACT, Partition

_ARM = 6  # steps of the window's grid: about 4 sigmas along the outline, on either side of a cusp
_CUSP = np.radians(80)  # between the two arms: a blurred right angle turns a little less
_FACING = np.cos(np.radians(40))  # between a cusp's point and the neck
_LONGEST = 4  # arms: a longer neck is no contact, as its bodies would have merged into one
# In lengths of the neck, from its middle: what two equal discs cover if they are 1.4 necks wide.
_BODY = np.ravel(
    [side * (0.55 + 0.5 * np.exp(2j * np.pi * np.arange(-4, 5) / 12)) for side in (1j, -1j)]
)
_COVERED = 0.75  # of those places, as a body may be hollow


def parted(partition: Partition, network: Network, values: Array) -> Partition:
    """Cut the necks of the regions that are denser than what is in their cusps."""
    labels, middle = partition.labels, len(partition.labels) // 2
    places, points, owners, arms = _cusps(partition, network, values)
    if len(places) < 2:
        return partition
    plane = np.column_stack([places.real, places.imag])
    one, other = KDTree(plane).query_pairs(_LONGEST * arms.max(), output_type="ndarray").T
    necks = places[other] - places[one]
    lengths = np.abs(necks) + 1e-9
    facing = np.minimum(dot(points[one], necks), -dot(points[other], necks)) > _FACING * lengths
    facing &= (owners[one] == owners[other]) & (
        lengths < _LONGEST * np.maximum(arms[one], arms[other])
    )
    one, other, necks = one[facing], other[facing], necks[facing]

    def held(where: Array) -> Array:
        rows, cols = np.rint([middle - where.imag, middle + where.real]).astype(np.intp)
        found = labels[rows.clip(0, len(labels) - 1), cols.clip(0, len(labels) - 1)]
        return np.asarray(
            (found == owners[one, None]) | (network.parents[found] == owners[one, None])
        )

    # A neck that is narrower than the blur tells nothing of the bodies' size.
    sizes = necks * np.maximum(1, arms[one] / (np.abs(necks) + 1e-9))
    bodies = held((places[one] + necks / 2)[:, None] + sizes[:, None] * _BODY)
    plump = bodies.reshape(len(one), 2, len(_BODY) // 2).mean(axis=2).min(axis=1) >= _COVERED
    plump &= held(places[one, None] + necks[:, None] * np.linspace(0.25, 0.75, 5)).all(axis=1)
    cuts, used = [], set[int]()
    for index in np.flatnonzero(plump)[np.argsort(np.abs(necks[plump]))].tolist():
        if used.isdisjoint(pair := (int(one[index]), int(other[index]))):
            used.update(pair)
            cuts.append((places[pair[0]], places[pair[1]], owners[pair[0]]))
    return _cut(partition, cuts) if cuts else partition


def _cusps(
    partition: Partition, network: Network, values: Array
) -> tuple[Array, Array, Array, Array]:
    """Each cusp's place, the way that it points, its region, and the length of its arms."""
    kept = [i for i, owner in enumerate(network.owners.tolist()) if owner]
    indices = [along(network.chains, network.loops[i]) for i in kept]
    if not indices:
        return (np.zeros(0),) * 4
    loops, index = (
        Chains(np.array(list(map(len, indices))), np.ones(len(kept), bool)),
        np.concatenate(indices),
    )
    places, owners, pixels = (
        network.places[index],
        network.owners[kept][loops.owner],
        network.pixels[:, index],
    )
    beside = partition.labels.take(pixels)
    other = np.where(beside[0] == owners, beside[1], beside[0])
    arms = _ARM * 2 ** (partition.steps.take(pixels) % CONTACT).max(axis=0).astype(np.intp)
    behind, ahead = (places[loops.beside(side * arms)] - places for side in (-1, 1))
    turns = -np.angle(-ahead * behind.conj())  # to the right, so into the region
    turns *= (values[owners] > values[other]) & (other > 0) & (loops.counts[loops.owner] > 3 * arms)
    peaks = turns > _CUSP
    for offset in range(1, _ARM + 1):
        index = np.flatnonzero(peaks)
        for side, fails in ((-1, np.less), (1, np.less_equal)):
            near = (
                loops.starts[loops.owner[index]]
                + (loops.index[index] + side * offset * arms[index] // _ARM)
                % loops.counts[loops.owner[index]]
            )
            peaks[index[fails(turns[index], turns[near])]] = False
    points = -(ahead[peaks] + behind[peaks])
    return places[peaks], points / (np.abs(points) + 1e-9), owners[peaks], arms[peaks]


def _cut(partition: Partition, cuts: list[tuple[complex, complex, int]]) -> Partition:
    labels, middle = partition.labels.copy(), len(partition.labels) // 2
    for start, end, owner in cuts:
        beyond = 1.5 * (end - start) / max(abs(end - start), 1e-9)
        ends = np.array([start - beyond, end + beyond])
        rows, cols = (
            np.rint([middle - ends.imag, middle + ends.real]).astype(int).clip(0, len(labels) - 1)
        )
        pixels = line(rows[0], cols[0], rows[1], cols[1])  # type: ignore[no-untyped-call]
        labels[pixels] = np.where(labels[pixels] == owner, -1, labels[pixels])
    partition = replace(partition, steps=partition.steps | (labels < 0) * np.uint8(CONTACT))
    parts, before = regrown(labels, partition.labels, partition.labels, _ARM**2)
    return partition.divided(parts, np.ones(len(before)))
