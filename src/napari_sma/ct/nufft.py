"""The real part of a 2D non-uniform FFT.

FINUFFT spreads the points onto a fine grid. The FFT is done here, because only the real part of the
middle of the grid is wanted, which takes a third of the time of the whole. For a real part, a point
may also be swapped for its conjugate at the opposite frequency, so half a grid holds them all.
"""

from functools import lru_cache

import finufft
import numpy as np
from scipy import fft

from ..base.arrays import Array, read_only
from ..base.threads import in_bands

_TOLERANCE = 1e-3
# A position in single precision is off by up to 2**-24 of the grid, and FINUFFT refuses a tolerance
# below that. It takes over from an image side of about 11,000.
_ROUNDING = 1.2 * 2.0**-24
_UPSAMPLING = 1.25
_MARGIN = 8  # nodes beside the half grid, which take what the kernel spreads past it


def grid_size(side: int) -> int:
    """The side of the fine grid for an image of `side` x `side`."""
    return 2 * int(fft.next_fast_len(max(16, int(np.ceil(side * _UPSAMPLING / 2))), real=True))


def half_grid(size: int) -> tuple[int, int]:
    """The shape of the half of a fine grid that is spread onto."""
    return size, size // 2 + 2 * _MARGIN


def onto_half(down: Array, right: Array, strengths: Array, size: int) -> None:
    """Move points, in place, to where `half_grid` holds them. Frequencies are in radians."""
    right -= np.float32(2 * np.pi) * np.rint(right * np.float32(0.5 / np.pi))
    side = np.copysign(np.float32(1), -right)
    down *= side
    strengths.imag *= side
    # FINUFFT lays -pi to pi over any grid. The half holds -pi to 0, between its margins.
    stretch = size / half_grid(size)[1]
    right *= side
    right *= np.float32(stretch)
    right += np.float32(np.pi * (stretch * (1 + 2 * _MARGIN / size) - 1))


def spreader(shape: tuple[int, ...], threads: int = 1, count: int = 1) -> finufft.Plan:
    """A plan that only spreads, `count` sets of strengths onto fine grids of this shape."""
    return finufft.Plan(
        1,
        shape,
        count,
        maxbatchsize=1,  # FINUFFT takes a spare grid for each set of a batch
        eps=max(_TOLERANCE, _ROUNDING * max(shape)),
        dtype="complex64",
        upsampfac=_UPSAMPLING,
        spreadinterponly=1,
        spread_max_sp_size=20_000,  # small pieces of the grid stay in the processor's cache
        nthreads=threads,
    )


def real_image(grids: list[Array], side: int, origin: int, threads: int) -> Array:
    """Finish the sum of spread half `grids`, which are used up.

    Element `origin` of each axis is position 0.
    """
    grid, size = grids[0], len(grids[0])
    half = size // 2 + 1

    def add(band: slice) -> None:
        for other in grids[1:]:
            grid[band] += other[band]

    in_bands(add, size, half)
    # The real part's spectrum is the grid plus its conjugate, mirrored through the origin. Only
    # the margins reach into the half that is wanted.
    opposite, spectrum = -np.arange(size), grid[:, _MARGIN : _MARGIN + half]
    low, high = grid[opposite, _MARGIN::-1].conj(), grid[opposite, : -_MARGIN - 1 : -1].conj()
    spectrum[:, : _MARGIN + 1] += low
    spectrum[:, -_MARGIN:] += high
    columns = fft.ifft(spectrum, axis=0, norm="forward", overwrite_x=True, workers=threads)
    correction, image = _correction(size, side, origin), np.empty((side, side), np.float32)

    def finish(band: slice) -> None:
        values = fft.irfft(columns[np.arange(side)[band] - origin], size, norm="forward")
        image[band, :origin], image[band, origin:] = (
            values[:, size - origin :],
            values[:, : side - origin],
        )
        image[band] *= correction * (correction[band, None] / 2)

    in_bands(finish, side, size)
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
