"""Parting the bodies that touch, in the slices in which `detect` gave them one outline.

Without this, one such slice would make one body of them, and of all that touch them in turn. So the
slices vote. A body earns a credit for each slice that parts it from a neighbour of its own
material. Where it then runs into another, it spends one a slice, and is cut out as it was in the
slice before. The stem of a true fork is longer than the stretch over which its branches touch: it
uses up their credit, and joins them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours, label

from ..base.arrays import Array
from .matching import Match, unlikeness
from .outlines import Line, Outlines

_CONTACT = 4  # pixels from one body's rim to the other's, within which their blurs mingle
_SIZES = ("area", "area_low", "area_high", "own_margin", "shared_margin")


class Parted:
    """The outlines of the slices `indices`, with pieces in place of those that hold several bodies.

    `load` gives a slice's outlines. Here each gets a "source": its place among those, which the
    pieces of one outline share.
    """

    def __init__(self, load: Callable[[int], list[Line]], indices: list[int], size: int) -> None:
        self._load, self._size = load, size
        self._pieces: defaultdict[int, dict[int, list[Line]]] = defaultdict(dict)
        if self._sweep(indices):
            self._sweep(reversed(indices))

    def __getitem__(self, index: int) -> list[Line]:
        return self.of(index, self._load(index))

    def of(self, index: int, lines: list[Line]) -> list[Line]:
        """The same as ``self[index]``, given the slice's outlines."""
        pieces = self._pieces[index]
        return [
            piece
            for source, line in enumerate(lines)
            for piece in pieces.get(source) or [line | {"source": source}]
        ]

    def _sweep(self, indices: Iterable[int]) -> bool:
        """Go through the slices one way. Returns whether any outline forks on the way."""
        last, above, forks = -2, None, False
        credits, steady = np.zeros(0, int), np.zeros(0, bool)
        for index in indices:
            below, kept = Outlines.of(self[index], self._size), np.zeros((2, 0), int)
            if above is not None and abs(index - last) == 1:
                match = Match.of(above, below)
                # What changes its shape from slice to slice gives no line to cut along.
                if self._cut(index, match, steady & (credits > 0)):
                    match = Match.of(above, below := Outlines.of(self[index], self._size))
                forks |= len(pairs := match.pairs()) > len(dict(pairs))
                kept = match.steady()
            earlier, credits = credits[kept[0]], _votes(below)
            credits[kept[1]] += earlier
            last, above, steady = index, below, np.isin(np.arange(len(credits)), kept[1])
        return forks

    def _cut(self, index: int, match: Match, known: Array) -> bool:
        """Cut the `known` bodies out of the outlines in which they meet others."""
        seeds, lines = defaultdict(list), match.below.lines
        for upper, lower in sorted(match.pairs()):
            seeds[lower].append(upper)
        if not (meeting := [b for b, own in seeds.items() if len(own) > 1 and known[own].any()]):
            return False
        boxes = ndimage.find_objects(match.below.labels, len(lines))
        replaced = {
            b: pieces
            for b in meeting
            if boxes[b - 1] and len(pieces := _pieces(match, b, seeds[b], known, boxes[b - 1])) > 1
        }
        sources = {lines[lower - 1]["source"]: list[Line]() for lower in replaced}
        for lower, line in enumerate(lines, 1):
            sources.get(line["source"], []).extend(replaced.get(lower, [line]))
        self._pieces[index] |= sources
        return bool(replaced)


def _votes(outlines: Outlines) -> Array:
    """By label: 1 if `detect` parted it from a neighbour of its material, -1 if it is a piece."""
    pairs, parents = outlines.neighbours(_CONTACT), outlines.parents
    values, jumps, pores = (outlines.column(name)[pairs] for name in ("value", "jump", "is_pore"))
    akin = (unlikeness(values, jumps) <= 1) | pores.all(axis=0)
    apart = (pairs[0] > 0) & (parents[pairs] != pairs[::-1]).all(axis=0)
    votes, sources = np.zeros(len(parents), int), outlines.column("source")[1:].astype(int)
    votes[pairs[:, akin & apart]] = 1
    votes[1:][np.bincount(sources)[sources] > 1] = -1
    return votes


def _pieces(
    match: Match, lower: int, seeds: list[int], known: Array, box: tuple[slice, ...]
) -> list[Line]:
    """Share out the region `lower` among the outlines `seeds` of the slice before."""
    region, before = match.below.labels[box] == lower, match.above.labels[box]
    if not (seeded := np.isin(before, seeds) & region).any():
        return []
    gaps, nearest = ndimage.distance_transform_edt(~seeded, return_indices=True)
    owners = before[*nearest]
    if not known[seeds].all():
        # The others stay together. As their shape is changing, all that is new is theirs too.
        owners = np.where(known[owners] & (gaps <= 1), owners, -1)
    line, corner = match.below.lines[lower - 1], [part.start for part in box]
    return [
        _piece(line, part, corner, match.below.pixels[lower])
        for part in _connected(owners * region)
    ]


def _connected(owners: Array) -> Iterator[Array]:
    """The connected parts of each owner's pixels. Slivers go to the part that is nearest."""
    parts: Array = label(owners, connectivity=1)  # type: ignore[no-untyped-call]
    sizes = np.bincount(parts.ravel())
    # A part stays if it is its owner's largest, or too wide to be the rim of a blurred outline.
    kept = set(np.unique(parts[ndimage.binary_erosion(owners == -1, iterations=_CONTACT // 2)]))
    for owner in np.unique(owners[owners != 0]):
        kept.add(max(np.unique(parts[owners == owner]), key=sizes.__getitem__))
    nearest = ndimage.distance_transform_edt(
        ~np.isin(parts, list(kept)), return_distances=False, return_indices=True
    )
    parts = parts[*nearest] * (owners != 0)
    return (parts == part for part in sorted(kept))


def _piece(line: Line, region: Array, corner: list[int], whole: int) -> Line:
    """A part of an outline that holds `whole` pixels, with its share of the area."""
    inside = ndimage.binary_fill_holes(region)
    contours: list[Array] = find_contours(np.pad(inside, 1), 0.5)  # type: ignore[no-untyped-call]
    places = np.argwhere(inside) + corner
    return (
        line
        | {name: line[name] * len(places) / whole for name in _SIZES if name in line}
        | dict(zip(("row_px", "col_px"), places.mean(axis=0).tolist(), strict=True))
        | {"points": max(contours, key=len)[:-1] + corner - 1}
    )
