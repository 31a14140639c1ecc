"""The real part of a 2D non-uniform FFT.

FINUFFT spreads the points onto a fine grid. The FFT is done here, because only the real part of the
middle of the grid is wanted, which takes a third of the time of the whole.
"""

from functools import lru_cache

import finufft
import numpy as np
from scipy import fft

from .arrays import Array, read_only

_TOLERANCE = 1e-3
_UPSAMPLING = 1.25


def grid_size(side: int) -> int:
    """The side of the fine grid for an image of `side` x `side`."""
    return 2 * int(fft.next_fast_len(max(16, int(np.ceil(side * _UPSAMPLING / 2))), real=True))


def spreader(shape: tuple[int, ...], threads: int = 1) -> finufft.Plan:
    """A plan that only spreads, onto a fine grid of this shape."""
    return finufft.Plan(
        1,
        shape,
        eps=_TOLERANCE,
        dtype="complex64",
        upsampfac=_UPSAMPLING,
        spreadinterponly=1,
        nthreads=threads,
    )


def real_image(grids: list[Array], side: int, origin: int, threads: int) -> Array:
    """Finish the sum of spread `grids`. Element `origin` of each axis is position 0."""
    size = len(grids[0])
    half = size // 2 + 1
    # The real part's spectrum is the grid plus its conjugate, mirrored through the origin.
    spectrum = np.zeros((size, half), np.complex64)
    for grid in grids:
        spectrum[1:, 1:] += grid[:0:-1, : half - 2 : -1]
        spectrum[0, 1:] += grid[0, : half - 2 : -1]
        spectrum[:, 0] += np.roll(grid[::-1, 0], 1)
    np.conjugate(spectrum, out=spectrum)
    for grid in grids:
        spectrum += grid[:, :half]
    columns = fft.ifft(spectrum, axis=0, norm="forward", overwrite_x=True, workers=threads)
    correction, image = _correction(size, side, origin), np.empty((side, side), np.float32)
    parts = (slice(size - origin, None), slice(origin)), (slice(side - origin), slice(origin, None))
    for rows, image_rows in parts:
        values = fft.irfft(columns[rows], size, norm="forward", workers=threads)
        for cols, image_cols in parts:
            np.multiply(values[:, cols], correction[image_cols], out=image[image_rows, image_cols])
    image *= correction[:, None] / 2
    return image


@lru_cache(maxsize=8)
def _correction(size: int, side: int, origin: int) -> Array:
    """One over the spreading kernel's spectrum, measured on points between two grid nodes."""
    plan, positions = spreader((size,)), np.arange(side) - origin
    shifts = (np.arange(8, dtype=np.float32) - 3.5) * np.float32(np.pi / 4 / size)
    total = np.zeros(side)
    for shift in shifts[:, None]:
        plan.setpts(shift)
        spectrum = fft.ifft(plan.execute(np.ones(1, np.complex64)), norm="forward")
        total += (spectrum[positions] * np.exp(-1j * shift * positions)).real
    return read_only((len(shifts) / total).astype(np.float32))
