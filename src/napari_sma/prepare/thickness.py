"""The mean of neighbouring detector rows."""

import re
from collections.abc import Iterable
from functools import lru_cache, reduce

import numpy as np
from scipy.ndimage import shift

from ..base.doubts import Doubt
from .rows import CleanRow


def rows_about(row: int, thickness: int, count: int) -> range:
    """`thickness` of `count` rows, centred on `row`, without those beyond the detector."""
    first = row - thickness // 2
    return range(max(first, 0), min(first + thickness, count))


def mean_row(
    cleaned: Iterable[CleanRow], rows: range, shifts: list[float], thickness: int
) -> CleanRow:
    """Average rows, whose axes lie `shifts` columns from that of the result."""
    parts = list(cleaned)
    views = reduce(np.intersect1d, (part.views for part in parts))
    total = np.zeros((len(views), parts[0].data.shape[1]), parts[0].data.dtype)
    for part, offset in zip(parts, shifts, strict=True):
        data = part.data[np.isin(part.views, views)]
        total += shift(data, (0, -offset), mode="nearest") if offset else data
    fewer = f" (of {thickness} asked for: the detector ends there)" * (len(rows) < thickness)
    note = (
        f"This is the mean of the {len(rows)} detector rows {rows[0]} to {rows[-1]}{fewer}. That "
        "lowers the noise, and blurs along the axis."
    )
    notes = (*summed_up([part.notes for part in parts]), note)
    doubts = summed_up([part.doubts for part in parts])
    seen = min(part.seen_radius for part in parts)
    return CleanRow(total / len(rows), views, parts[0].values, parts[0].guess, notes, doubts, seen)


def summed_up(by_row: list[tuple[str, ...]]) -> tuple[str, ...]:
    """Say once what several rows say with other numbers."""
    kinds: dict[str, list[str]] = {}
    for notes in by_row:
        for note in notes:
            kinds.setdefault(_wording(note), []).append(note)
    return tuple(_for_all(alike, len(by_row)) for alike in kinds.values())


@lru_cache(maxsize=4096)
def _wording(note: str) -> str:
    return re.sub(r"\(.*?\)|[\d.]+|s\b", "", note)


def _for_all(alike: list[str], rows: int) -> str:
    first = alike[0]
    if len(alike) == rows and len(set(alike)) == 1:
        return first
    text = f"{first} That is one row's count: this happened in {len(alike)} of the {rows} rows."
    return Doubt(first.cause, text) if isinstance(first, Doubt) else text
