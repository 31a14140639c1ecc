"""Smoothing of the coarse cells of a sinogram, several times faster than by `scipy.ndimage`."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..base.arrays import Array, read_only


def blurred(cells: Array, sigma: tuple[float, float]) -> Array:
    """A Gaussian blur of the last two axes, as a product with one matrix on each side."""
    rows, cols = (_gaussian(n, s, 0) for n, s in zip(cells.shape[-2:], sigma, strict=True))
    return np.asarray(rows.T @ cells @ cols)


def along_detector(cells: Array, sigma: float, order: int = 0) -> Array:
    """A Gaussian blur of the last axis, or its derivative of this order."""
    return np.asarray(cells @ _gaussian(cells.shape[-1], sigma, order))


def around(cells: Array) -> Array:
    """The mean of 3 x 3 cells."""
    padded = np.pad(cells, 1, mode="edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9)


@lru_cache(maxsize=32)
def _gaussian(length: int, sigma: float, order: int) -> Array:
    # A derivative needs its far tails, to give nothing on a constant.
    options = {"mode": "nearest"} if order else {"truncate": 3}
    unit = np.eye(length, dtype=np.float32)
    return read_only(gaussian_filter1d(unit, sigma, order=order, **options))
