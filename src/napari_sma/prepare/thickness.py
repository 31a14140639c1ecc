"""The mean of neighbouring detector rows."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
from scipy.ndimage import shift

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
    notes = (*dict.fromkeys(note for part in parts for note in part.notes), note)
    doubts = tuple(dict.fromkeys(doubt for part in parts for doubt in part.doubts))
    return CleanRow(total / len(rows), views, parts[0].values, parts[0].guess, notes, doubts)
