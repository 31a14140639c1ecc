"""The pixels inside an outline."""

import numpy as np

from ..base.arrays import Array


def filled(points: Array, size: int) -> tuple[tuple[slice, slice], Array]:
    """A box of the image, and the pixels in it whose centres a polygon holds: at least one.

    It counts crossings along each row. `skimage.draw.polygon` tries every pixel against every side,
    which takes minutes for the outline of a large sample.
    """
    low = np.floor(points.min(axis=0)).astype(int).clip(0, size - 1)
    high = np.ceil(points.max(axis=0)).astype(int).clip(0, size - 1) + 1
    height, width = high - low
    start = points - low
    end = np.roll(start, -1, axis=0)
    first, stop = np.ceil(np.sort([start[:, 0], end[:, 0]], axis=0)).astype(int).clip(0, height)
    side = np.repeat(np.arange(len(points)), stop - first)
    rows = first[side] + np.arange(len(side)) - np.searchsorted(side, side)
    step = (end - start)[side]
    cols = start[side, 1] + (rows - start[side, 0]) * step[:, 1] / step[:, 0]
    crossings = np.zeros((height, width + 1), np.uint8)
    np.add.at(crossings, (rows, np.ceil(cols).astype(int).clip(0, width)), 1)
    inside = np.cumsum(crossings[:, :-1], axis=1, dtype=np.uint8) % 2 == 1
    if not inside.any():
        inside[height // 2, width // 2] = True
    return (slice(low[0], high[0]), slice(low[1], high[1])), inside
