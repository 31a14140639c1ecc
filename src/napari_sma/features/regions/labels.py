"""Images of labels, in which each region is connected through the sides of its pixels."""

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled, compiled_in_place
from ..filters import widened


@compiled_in_place
def root(links: Array, node: int) -> int:
    """The first member of a node's set, in a forest of disjoint sets."""
    while links[node] != node:
        links[node] = links[links[node]]
        node = links[node]
    return node


@compiled_in_place
def join(links: Array, one: int, other: int) -> None:
    """Unite two sets."""
    one, other = root(links, one), root(links, other)
    links[max(one, other)] = min(one, other)


@compiled_in_place
def number(links: Array) -> int:
    """Replace each link by the number of its set, and count the sets."""
    count = 0
    for node in range(len(links)):  # a link always points to an earlier node
        if links[node] == node:
            links[node] = count
            count += 1
        else:
            links[node] = links[links[node]]
    return count


def components(labels: Array) -> tuple[Array, Array]:
    """The connected parts of all labels, numbered from 0, and the label that each had."""
    parts = np.empty(labels.shape, np.int32)
    starts = np.empty(labels.size, np.int32)
    runs = _runs(labels, parts, starts)
    links = np.arange(runs, dtype=np.int32)
    _join_runs(labels, parts, links)
    before = np.empty(number(links), labels.dtype)
    before[links] = labels.take(starts[:runs])
    return relabel(parts, links), before


@compiled_in_place
def _runs(labels: Array, parts: Array, starts: Array) -> int:
    count = 0
    for row in range(labels.shape[0]):
        for col in range(labels.shape[1]):
            if col == 0 or labels[row, col] != labels[row, col - 1]:
                starts[count] = row * labels.shape[1] + col
                count += 1
            parts[row, col] = count - 1
    return count


@compiled_in_place
def _join_runs(labels: Array, parts: Array, links: Array) -> None:
    for row in range(1, labels.shape[0]):
        for col in range(labels.shape[1]):
            here, above = parts[row, col], parts[row - 1, col]
            fresh = col == 0 or here != parts[row, col - 1] or above != parts[row - 1, col - 1]
            if fresh and labels[row, col] == labels[row - 1, col]:
                join(links, here, above)


def relabel(labels: Array, table: Array) -> Array:
    """Look each label up in `table`, in place."""
    _look_up(labels.reshape(-1), table.astype(np.int32))
    return labels


@compiled_in_place
def _look_up(labels: Array, table: Array) -> None:
    for index in range(len(labels)):
        labels[index] = table[labels[index]]


def united(labels: Array, one: Array, other: Array) -> Array:
    """Give each pair of labels the lowest label that is joined to them, in place."""
    links = np.arange(labels.max() + 1, dtype=np.int32)
    for pair in zip(one.tolist(), other.tolist(), strict=True):
        join(links, *pair)
    lowest = np.flatnonzero(links == np.arange(len(links)))
    number(links)
    return relabel(labels, lowest[links])


def regrown(labels: Array, before: Array, within: Array, crumb: float) -> tuple[Array, Array]:
    """Fill in the pixels that are -1, and the parts under `crumb` pixels that those have cut off.

    It gives the parts that were left, numbered anew, and the label that each had `before`.
    """
    parts, label = components(labels)
    touched = np.zeros(before.max() + 1, bool)
    touched[before[labels < 0]] = True
    gone = (label < 0) | ((areas(parts, len(label)) < crumb) & touched[label] & (label > 0))
    spread(relabel(parts, np.where(gone, -1, np.arange(len(label)))), within)
    lost = parts < 0  # a whole region of `within`, which then stays as it was
    parts[lost] = before[lost] + len(label)
    return parts, np.r_[label, np.arange(len(touched))]


def areas(labels: Array, count: int) -> Array:
    """The pixels of each label."""
    result = np.zeros(count, np.int64)
    _count(labels.reshape(-1), result)
    return result


@compiled_in_place
def _count(labels: Array, areas: Array) -> None:
    start = 0
    for index in range(1, len(labels) + 1):
        if index == len(labels) or labels[index] != labels[start]:
            areas[labels[start]] += index - start
            start = index


def sides(labels: Array) -> Array:
    """The (2, k) flat indices of the pixels on either side of every boundary."""
    width, flat = labels.shape[1], labels.reshape(-1)
    left = np.flatnonzero(flat[:-1] != flat[1:])
    left, above = left[left % width != width - 1], np.flatnonzero(flat[:-width] != flat[width:])
    return np.array([np.r_[left, above], np.r_[left + 1, above + width]])


def thin_pixels(labels: Array, reach: int) -> Array:
    """Those that no square of 2 `reach` + 1 pixels covers, which lies within their region."""
    beside = np.zeros(labels.shape, bool)
    pairs = sides(labels)
    along = np.where(pairs[1] - pairs[0] == 1, len(labels), 1)
    beside.flat[(pairs + np.multiply.outer([[-1], [0], [1]], along)).clip(0, labels.size - 1)] = (
        True
    )
    return ~widened(~widened(beside, reach - 1), reach)


def contacts(labels: Array) -> tuple[Array, Array]:
    """The (2, k) pairs of labels that touch, the smaller first, and along how many pixel sides."""
    low, high = np.sort(labels.take(sides(labels)), axis=0).astype(np.int64)
    codes, lengths = np.unique(low << 32 | high, return_counts=True)
    return np.array([codes >> 32, codes & 0xFFFFFFFF]), lengths


@compiled
def spread(labels: Array, within: Array) -> None:
    """Give each pixel that is -1 the nearest label that it can reach `within` its own region."""
    rows, cols = labels.shape
    queue, done, count = np.empty(2 * labels.size, np.int32), 0, 0
    for row in range(rows):
        for col in range(cols):
            if labels[row, col] < 0:
                for r, c in ((row, col - 1), (row - 1, col), (row, col + 1), (row + 1, col)):
                    inside = 0 <= r < rows and 0 <= c < cols
                    if inside and labels[r, c] >= 0 and within[r, c] == within[row, col]:
                        queue[count] = r * cols + c
                        count += 1
                        break
    while done < count:
        row, col = queue[done] // cols, queue[done] % cols
        done += 1
        for r, c in ((row, col - 1), (row - 1, col), (row, col + 1), (row + 1, col)):
            inside = 0 <= r < rows and 0 <= c < cols
            if inside and labels[r, c] < 0 and within[r, c] == within[row, col]:
                labels[r, c], queue[count] = labels[row, col], r * cols + c
                count += 1
