"""What the image does all around a place, whatever edge runs through it."""

import numpy as np

from ..base.arrays import Array
from .scale_space import Scale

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
    sampled = (slice(None, None, _SPACING),) * 2
    samples = np.where(scale.searched[sampled], scale.vectors[sampled], np.complex64(np.inf))
    xx, _, yy = scale.covariance[:, *sampled]
    squares, deviations = (
        np.lib.stride_tricks.sliding_window_view(
            np.pad(values, _SIDE // 2, constant_values=beyond), (_SIDE, _SIDE)
        )[::_STRIDE, ::_STRIDE]
        for values, beyond in ((samples, np.inf), (np.sqrt(np.maximum(xx + yy, 1e-37) / 2), 1))
    )
    nodes = scale.grid.nodes(places) / (_SPACING * _STRIDE)
    rows, cols = (np.minimum(np.rint(a), len(squares) - 1) for a in (nodes.imag, nodes.real))
    used, index = np.unique((rows * len(squares) + cols).astype(np.intp), return_inverse=True)
    around, deviation = (
        a[np.divmod(used, len(a))].reshape(-1, _SIDE**2) for a in (squares, deviations)
    )
    known = np.isfinite(around)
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
