"""What ring removal leaves behind, so that the tests can go on allowing for it.

The tests judge broad rings by the fine ones, which removal takes away. So it hands on a table of
(bands, detectors). Band i holds the offsets that a blur of 2**i columns removes and half that blur
does not, and the last band holds all broader ones. Each entry is the variance that independent
offsets would need, to be as strong in that band as what is left.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, block_mean, read_only
from ..base.checks import InputError, real_array
from .windows import Window

FREQUENCIES = (np.arange(1024) + 0.5) * np.pi / 1024


def narrower_than(width: float) -> Array:
    """The response at `FREQUENCIES` of taking a Gaussian blur out twice."""
    return np.asarray((1 - np.exp(-0.5 * (width * FREQUENCIES) ** 2)) ** 2)


def leftover_level(table: Array, window: Window) -> Array:
    """Per column, the variance of independent offsets that draw as strong rings in `window`."""
    rings = window.sampled_power(FREQUENCIES) / FREQUENCIES
    broader = [(1 - narrower_than(2.0**band)) ** 2 @ rings for band in range(len(table) - 1)]
    return np.asarray(-np.diff([rings.sum(), *broader, 0]) @ table / rings.sum())


def binned_table(table: Array, factor: int) -> Array:
    """The table for columns that are `factor` times as wide."""
    merged = min(int(np.ceil(np.log2(factor))), len(table) - 1)
    bands = np.vstack([table[: merged + 1].max(axis=0), table[merged + 1 :]])
    return block_mean(bands, factor, 1)[:, : table.shape[1] // factor] / factor


def checked_table(table: ArrayLike | None, detectors: int) -> Array | None:
    """A read-only copy."""
    if table is None:
        return None
    values = real_array("leftover_rings", table).astype(np.float64)
    usable = np.isfinite(values).all() and (values >= 0).all()
    if values.shape[1:] != (detectors,) or not len(values) or not usable:
        raise InputError(
            f"leftover_rings must hold variances of shape (bands, {detectors}), but its shape is "
            f"{values.shape}. Pass on what remove_rings gave, or None."
        )
    return read_only(values)
