"""The paper's limit theory, for a detector step that tends to 0.

These functions use the paper's own terms: vectors are (x, y) with y up, offsets and radii are in
detector steps, the views span the full turn, and a sample's variance is ``sigma2`` times the angle
between views in radians. ``kappa`` is that angle over the detector step.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Number
from ..base.checks import InputError, finite, positive, real_array
from ..ct.kernels import get_kernel
from ..ct.windows import Window
from .power import plain

# The noise level: one number, or a function of the view's angle (radians) and the ray's position.
Level = float | Callable[[Array, Array], ArrayLike]

_ANGLES = (np.arange(720) + 0.5) * np.pi / 360
_UNITS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def gain(radius: float = 3, *, weight: str | None = None, kernel: str = "keys") -> float:
    """What F is on a unit jump: h for the disc, or H_u for a line with `weight`."""
    return Window(radius, kernel=kernel, weight=weight).gain


def noise_covariance(
    offset: ArrayLike,
    sigma2: Level,
    *,
    kappa: float = 2 * np.pi,
    point: ArrayLike = (0.0, 0.0),
    kernel: str = "keys",
) -> Number:
    """C: the covariance of the image's noise between points near `point` that are `offset` apart.

    `offset` has the shape (..., 2). `point` is in the unit in which `sigma2` takes positions.
    """
    phi, step = get_kernel(kernel), 1 / 256
    slope = np.diff(phi.values(np.arange(-phi.reach, phi.reach + step, step))) / step
    lags = np.arange(1 - len(slope), len(slope)) * step
    overlap = np.interp(_pairs("offset", offset) @ _UNITS, lags, np.correlate(slope, slope, "full"))
    return plain(overlap * step @ _view_weights(sigma2, kappa, point))


def limit_covariance(
    radius: float,
    sigma2: Level,
    *,
    kappa: float = 2 * np.pi,
    point: ArrayLike = (0.0, 0.0),
    kernel: str = "keys",
) -> Array:
    """The 2 x 2 covariance of F. Divide it by the squared `gain` for that of the jump."""
    energy = _energy(Window(radius, kernel=kernel), np.ones(1))
    return np.asarray(energy * (_UNITS * _view_weights(sigma2, kappa, point)) @ _UNITS.T)


def limit_variance_1d(
    radius: float,
    sigma2: Level,
    *,
    angle: float = 0.0,
    weight: str = "linear",
    kappa: float = 2 * np.pi,
    point: ArrayLike = (0.0, 0.0),
    kernel: str = "keys",
) -> float:
    """gamma^2: the variance of F_u along a line at `angle` degrees."""
    cosines = np.cos(_ANGLES - np.radians(finite("angle", angle)))
    energy = _energy(Window(radius, kernel=kernel, weight=weight), cosines)
    return float(energy @ _view_weights(sigma2, kappa, point))


def _energy(window: Window, cosines: Array) -> Array:
    """The integral of each view's squared filter, by Parseval's theorem."""
    count = 512 + int(64 * window.radius)
    frequency = (np.arange(count) + 0.5) * 8 * np.pi / count
    return np.asarray(8 * window.power(frequency, cosines[:, None]).mean(axis=1) * window.gain**2)


def _view_weights(sigma2: Level, kappa: float, point: ArrayLike) -> Array:
    level = sigma2(_ANGLES, _pairs("point", point) @ _UNITS) if callable(sigma2) else sigma2
    if not (real_array("sigma2", level) >= 0).all():
        raise InputError("sigma2 must be 0 or more for every ray.")
    factor = (positive("kappa", kappa) / (4 * np.pi)) ** 2 * 2 * np.pi / len(_ANGLES)
    return np.asarray(factor * np.broadcast_to(level, _ANGLES.shape))


def _pairs(name: str, value: ArrayLike) -> Array:
    pairs = real_array(name, value)
    if pairs.shape[-1:] != (2,):
        raise InputError(f"{name} must hold (x, y) pairs, but its shape is {pairs.shape}.")
    return pairs
