"""Interpolation kernels (the paper's phi), in space and in frequency."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import one_of


@dataclass(frozen=True)
class Kernel:
    """A kernel that is zero beyond `reach` detector steps. Its spectrum takes radians per step."""

    values: Callable[[ArrayLike], Array]
    spectrum: Callable[[Array], Array]
    reach: float


def keys(t: ArrayLike) -> Array:
    """Keys' cubic with a = -1/2."""
    t = np.minimum(np.abs(t), 2.0)
    return np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, ((2.5 - 0.5 * t) * t - 4) * t + 2)


def _keys_spectrum(frequency: Array) -> Array:
    box = np.sinc(frequency / (2 * np.pi))
    return np.asarray(box**3 * (3 * box - 2 * np.cos(frequency / 2)))


def _quartic(t: ArrayLike) -> Array:
    inward = 2.5 - np.abs(t)
    terms = (c * np.maximum(inward - i, 0) ** 4 for i, c in enumerate((1, -5, 10)))
    return np.asarray(sum(terms) / 24)


KERNELS = {
    "keys": Kernel(keys, _keys_spectrum, 2.0),
    "bspline": Kernel(_quartic, lambda frequency: np.sinc(frequency / (2 * np.pi)) ** 5, 2.5),
}


def get_kernel(name: str) -> Kernel:
    """Look a kernel up by its public name."""
    return KERNELS[one_of("kernel", name, KERNELS)]
