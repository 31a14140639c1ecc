"""What the numbers in file names tell: the order of the images, and maybe their angles."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ...base.arrays import Array

NUMBER = re.compile(r"((?:(?<=_)-)?\d+(?:\.\d+)?)")
# Names that may hold no point write 12.5 as 12p5 or 12,5, or as 012_500 with three decimals.
_DECIMAL_MARKS = (r"(?<=\d)[p,](?=\d)", r"(?<=[_-]\d{3})_(?=\d{3}_\d+\D*$)")
_LEAST_SPAN = 60  # degrees: a number that moves less over a scan is not its angle
_GOLDEN = 180 * (3 - np.sqrt(5))  # the golden angle of a full turn
_ROUNDING = 0.51  # degrees by which an angle in a name may be off: it may be a whole number
_BEFORE = re.compile(r"(?<![a-z])(before|pre|start)(?![a-z])", re.IGNORECASE)
_AFTER = re.compile(r"(?<![a-z])(after|post|end)(?![a-z])", re.IGNORECASE)


def by_number(name: str) -> list[float | str]:
    """A key that sorts the numbers in names by their value."""
    return [float(part) if i % 2 else part for i, part in enumerate(NUMBER.split(name.lower()))]


def main_series(paths: list[Path]) -> tuple[str, list[Path]]:
    """The pattern that most names follow, with # for each number, and the paths that do."""
    patterns = [NUMBER.sub("#", path.name) for path in paths]
    usual, _ = Counter(patterns).most_common(1)[0]
    return usual, [path for path, pattern in zip(paths, patterns, strict=True) if pattern == usual]


def in_order(series: list[Path]) -> tuple[list[Path], Array, Array | None]:
    """The images in the order of acquisition, their numbers, and the angles that they name."""
    names = [path.name for path in series]
    for mark in _DECIMAL_MARKS:
        if all(re.search(mark, name) for name in names):
            names = [re.sub(mark, ".", name) for name in names]
    table = np.array([NUMBER.findall(name) for name in names], float).T
    columns = [column for column in table if np.ptp(column) > 0]
    # An angle in whole degrees may count up too. The index is then the one that comes last.
    counters = [i for i, column in enumerate(columns) if _counts(column)]
    index = columns.pop(counters[-1]) if counters else None
    order = np.arange(len(series)) if index is None else np.argsort(index)
    angles = [column[order] for column in columns if _is_angle(column[order], index is not None)]
    numbers = index[order] if index is not None else columns[0] if columns else order
    return [series[i] for i in order], numbers, angles[0] if len(angles) == 1 else None


def _counts(column: Array) -> bool:
    """Whether each image has its own whole number, mostly the one after another's."""
    steps = np.diff(np.sort(column))
    return bool((column % 1 == 0).all() and steps.min() > 0 and np.median(steps) == 1)


def _is_angle(column: Array, beside_index: bool) -> bool:
    # Whole numbers alone may be an index with gaps, and the parts of a time of day stay under 60.
    if np.ptp(column) < _LEAST_SPAN or (not beside_index and (column % 1 == 0).all()):
        return False
    if np.abs(column).max() <= 2 * 360:
        return True
    # More turns than that are believed of golden angles only, as a clock counts up as well.
    steps = np.abs(np.diff(column))
    golden = (_GOLDEN, _GOLDEN / 2, 360 - _GOLDEN, 180 - _GOLDEN / 2)
    return any(abs(np.median(steps) - step) < 2 * _ROUNDING for step in golden)


def matched(listed: Array, named: Array) -> Array | None:
    """The listed angles in the order of the named ones, if that is all in which they differ."""
    if listed.shape != named.shape or not np.isfinite(listed).all():
        return None
    for scale in (1.0, 180 / np.pi):
        for turn in (np.inf, 360.0, 180.0):  # names may wrap around where a list does not
            ours, theirs = (
                a if turn == np.inf else (a + _ROUNDING) % turn for a in (listed * scale, named)
            )
            if np.abs(ours - theirs).max() <= _ROUNDING:
                return None
            if np.abs(np.sort(ours) - np.sort(theirs)).max() <= _ROUNDING:
                result = np.empty_like(listed)
                result[np.argsort(theirs, kind="stable")] = listed[np.argsort(ours, kind="stable")]
                return result
    return None


def flat_positions(flats: list[str], numbers: Array) -> Array | None:
    """For each file of flats, how many of the views with these `numbers` came before it."""
    before, after = ([bool(word.search(name)) for name in flats] for word in (_BEFORE, _AFTER))
    if any(before) and any(after) and all(b != a for b, a in zip(before, after, strict=True)):
        return np.where(after, len(numbers), 0)
    found = [NUMBER.findall(Path(name).stem) for name in flats]
    if not all(found):
        return None
    # One counter ran through flats and views if they fill its range without meeting.
    own = np.array([row[-1] for row in found], float)
    every = np.sort(np.r_[own, numbers])
    if np.diff(every).min() < 1 or np.ptp(every) >= len(every) + len(own) * 2:
        return None
    return np.searchsorted(numbers, own)
