"""What the image does all around a place, whatever edge runs through it."""

import numpy as np

from ...base.arrays import Array
from .scale import Scale

_SPACING = 3  # nodes between samples: about 2 sigmas, over which the noise changes
_SIDE = 11  # samples: about 22 sigmas, of which one edge fills a fifth
_STRIDE = 2  # samples by which neighbouring squares are shifted
_FEWEST = 25  # samples, for a quantile to within 25%
_QUIET = 0.35  # the quantile of the jump's length that edges hardly move
_UNEVEN = 1.5  # the factor by which the noise itself may differ within a square
_CHANCE = 1.3  # the factor by which that quantile exceeds its true value in plain noise, at most


def surroundings(scale: Scale, places: Array) -> tuple[Array, Array]:
    """The jump vector that a smooth slope adds at each place, and the clutter there.

    The clutter is the factor, 1 or more, by which the image there is livelier than its noise.
    """
    if not len(places):
        return places, places.real
    count, stride = scale.grid.count, _SPACING * _STRIDE
    nodes = np.rint(scale.grid.nodes(places) / stride)
    used, index = np.unique((nodes.imag * count + nodes.real).astype(np.intp), return_inverse=True)
    offsets = _SPACING * (np.arange(_SIDE) - _SIDE // 2)
    rows, cols = (
        np.clip(stride * a[:, None] + offsets, 0, count - 1) for a in np.divmod(used, count)
    )
    samples = (rows[:, :, None] * count + cols[:, None]).reshape(len(used), -1)
    around, known = scale.vectors.take(samples), scale.searched.take(samples)
    half = np.minimum([rows // 2, cols // 2], scale.noise_grid.count - 1)
    xx, _, yy = scale.covariance
    halves = (half[0, :, :, None] * len(xx) + half[1, :, None]).reshape(len(used), -1)
    variance = (xx.take(halves) + yy.take(halves)) / 2
    if scale.error is not None:
        variance += scale.error.take(samples)
    deviation = np.sqrt(np.maximum(variance, 1e-37))
    slope = _quantile(around.real, known, 0.5) + 1j * _quantile(around.imag, known, 0.5)
    # Where the echo of a strong edge has been taken out, the deviation is only a safe guess.
    known &= deviation < _UNEVEN * _quantile(deviation, known, _QUIET)[:, None]
    quiet = _quantile(np.abs(around - slope[:, None]) / deviation, known, _QUIET)
    return slope[index], np.maximum(quiet[index] / np.sqrt(-2 * np.log(1 - _QUIET)) / _CHANCE, 1)


def _quantile(values: Array, known: Array, share: float) -> Array:
    """Of each row's known values. A row that is mostly unknown, as in a small mask, gives 0."""
    ordered, counts = np.sort(np.where(known, values, np.inf), axis=1), known.sum(axis=1)
    chosen = ordered[np.arange(len(values)), (share * counts).astype(np.intp)]
    return np.asarray(np.where(counts > _FEWEST, chosen, 0))
