"""Differences between neighbouring views, which cancel the object and keep the noise."""

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError

ORDER = 4

_SAMPLE = (400, 64)  # views and columns: enough to tell whether there is noise at all
# How much of the second differences' size is left in the eighth, if the data holds noise.
_FADING = 0.02
_FADING_BESIDE_CONSTANT_AIR = 0.7  # a simulation without noise has such air, and sharp edges
_HOW = "Give the variance of the samples instead, as Sinogram(data, geometry, variance=...)."
NO_NOISE = (
    "The sinogram shows no noise (it is constant, or simulated without any), so an edge has "
    f"nothing to be tested against. {_HOW}"
)


def stencil(angles: Array, order: int = ORDER) -> Array:
    """Divided differences of unit length: they cancel a smooth object at uneven angles too."""
    # Repeated angles are moved apart a little, and then give plain differences of the repeats.
    places = (angles - angles[0]) / np.ptp(angles) * len(angles) + 0.02 * np.arange(len(angles))
    runs = np.array([places[i : len(places) - order + i] for i in range(order + 1)])
    taps = 1 / (runs[:, None] - runs + np.eye(order + 1)[..., None]).prod(axis=1)
    return np.asarray(taps / np.linalg.norm(taps, axis=0)).T


def differences(views: Array, taps: Array) -> Array:
    """One difference per view. Those at the ends, which have none, take their neighbour's."""
    half = taps.shape[1] // 2
    runs = np.lib.stride_tricks.sliding_window_view(views, taps.shape[1], axis=0)
    result = np.empty(views.shape, views.dtype)
    np.einsum("kji,ki->kj", runs, taps.astype(views.dtype, order="C"), out=result[half:-half])
    result[:half], result[-half:] = result[half], result[-half - 1]
    return result


def has_noise(straight: Array, angles: Array) -> bool:
    """Whether differences between views show more than the object. Refuses too few views."""
    if len(straight) < 4 * ORDER:
        raise InputError(
            f"{len(straight)} views are too few to estimate the noise, which takes {4 * ORDER}. "
            + _HOW
        )
    run = slice(_SAMPLE[0] if angles[: _SAMPLE[0]].max() > angles[0] else None)
    sample = straight[run, :: max(1, straight.shape[1] // _SAMPLE[1])].astype(np.float64)
    # Noise is as large in eighth differences as in second ones, while an object fades.
    low, high = (np.abs(differences(sample, stencil(angles[run], order))) for order in (2, 8))
    changing = low > 1e-6 * np.abs(sample).max()
    if changing.mean() > 0.02:
        low, high = (np.sort(a[changing])[np.count_nonzero(changing) // 4] for a in (low, high))
        return bool(
            high / low > (_FADING if changing.mean() > 0.95 else _FADING_BESIDE_CONSTANT_AIR)
        )
    return False
