"""Parting the bodies that touch, in the slices in which `detect` gave them one outline.

Without this, one such slice would make one body of them, and of all that touch them in turn. So the
slices in which two bodies are in contact vote. Each that parts them earns a credit, and each that
does not spends one, and is then cut as the slice before it was. The stem of a true fork is longer
than the stretch over which its branches touch: it uses up the credit, and joins them.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from ..base.arrays import Array
from .matching import Match
from .outlines import Line, Outlines

_CONTACT = 4  # pixels from one body's rim to the other's, within which their blurs mingle
_SIZES = ("area", "area_low", "area_high")

Pair = tuple[int, int]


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
        credits, last, above, forks = Counter[Pair](), -2, None, False
        for index in indices:
            below = Outlines.of(self[index], self._size)
            if above is None or abs(index - last) > 1:
                credits.clear()
            else:
                match = Match.of(above, below)
                if self._cut(index, match, credits):
                    below = Outlines.of(self[index], self._size)
                    match = Match.of(above, below)
                forks |= len(pairs := match.pairs()) > len(dict(pairs))
                credits = _carried(credits, match)
            credits.update(_votes(below))
            last, above = index, below
        return forks

    def _cut(self, index: int, match: Match, credits: Counter[Pair]) -> bool:
        """Cut the outlines in which bodies with a credit meet. Returns whether there are any."""
        down, lines = match.down, match.below.lines
        meeting = {
            down[a] for (a, b), n in credits.items() if n > 0 and down.get(a) == down.get(b, 0)
        }
        if not meeting:
            return False
        seeds, boxes = defaultdict(list), ndimage.find_objects(match.below.labels, len(lines))
        for upper, lower in sorted(match.pairs()):
            seeds[lower].append(upper)
        replaced: dict[int, list[Line]] = {}
        for lower in meeting:
            if (box := boxes[lower - 1]) and len(
                pieces := _pieces(match, lower, seeds[lower], box)
            ) > 1:
                replaced[lower] = pieces
        sources = {lines[lower - 1]["source"]: list[Line]() for lower in replaced}
        for lower, line in enumerate(lines, 1):
            sources.get(line["source"], []).extend(replaced.get(lower, [line]))
        self._pieces[index] |= sources
        return bool(replaced)


def _votes(outlines: Outlines) -> dict[Pair, int]:
    """For each two outlines in contact: 1 if `detect` parted them, and -1 if it did not."""
    pairs, parents = outlines.neighbours(_CONTACT), outlines.parents
    pairs = pairs[:, (pairs[0] > 0) & (parents[pairs[0]] == parents[pairs[1]])]
    sources = outlines.column("source")[pairs]
    votes = np.where(sources[0] == sources[1], -1, 1).tolist()
    return dict(zip(map(tuple, pairs.T.tolist()), votes, strict=True))


def _carried(credits: Counter[Pair], match: Match) -> Counter[Pair]:
    """The credits, under the numbers that the bodies have in the next slice."""
    carried = Counter[Pair]()
    for (one, other), credit in credits.items():
        a, b = sorted((match.down.get(one, 0), match.down.get(other, 0)))
        if 0 < a < b:
            carried[a, b] = max(credit, carried.get((a, b), credit))
    return carried


def _pieces(match: Match, lower: int, seeds: list[int], box: tuple[slice, ...]) -> list[Line]:
    """Share out the region `lower` among the outlines `seeds` of the slice before."""
    region, before = match.below.labels[box] == lower, match.above.labels[box]
    if not (seeded := np.isin(before, seeds) & region).any():
        return []
    gaps, nearest = ndimage.distance_transform_edt(~seeded, return_indices=True)
    # What is far from all is new, and the largest body is the likeliest to have grown so much.
    largest = max(seeds, key=match.above.pixels.__getitem__)
    owners = np.where(gaps <= _CONTACT, before[*nearest], largest) * region
    line, corner, pieces = match.below.lines[lower - 1], [part.start for part in box], []
    for seed in seeds:
        parts = ndimage.label(owners == seed)[0]
        for part in np.unique(parts[seeded & (before == seed)]):
            pieces.append(_piece(line, parts == part, corner, match.below.pixels[lower]))
    return pieces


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
