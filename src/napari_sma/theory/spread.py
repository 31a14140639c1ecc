"""How the estimated direction and magnitude scatter about the true jump vector.

`vector` and `covariance` have (row, col) components, as in `EdgeTest`. A single number for
`vector` is a jump towards +x, and one for `covariance` is the variance of both components.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.special import erfcx, ndtr

from ..base.arrays import Array, Number
from ..base.checks import InputError, probability, real_array
from .gaussian_vectors import mahalanobis, principal
from .power import plain


def direction_density(angle: ArrayLike, vector: ArrayLike, covariance: ArrayLike) -> Number:
    """The probability density, per degree, that the estimate points towards `angle` degrees."""
    mean, (xx, xy, yy) = _checked(vector, covariance)
    turn, determinant = np.radians(real_array("angle", angle)), xx * yy - xy * xy
    cos, sin = np.cos(turn), np.sin(turn)
    # Along the ray the exponent is -(a t^2 - 2 b t + c) / 2, whose integral is closed.
    a = (yy * cos**2 - 2 * xy * cos * sin + xx * sin**2) / determinant
    b = (
        cos * (yy * mean.real - xy * mean.imag) + sin * (xx * mean.imag - xy * mean.real)
    ) / determinant
    c = mahalanobis(np.array(mean.real), np.array(mean.imag), np.array([xx, xy, yy]))
    d = b / np.sqrt(a)
    ahead = np.sqrt(2 * np.pi) * ndtr(d) * np.exp(np.minimum(d * d - c, 0) / 2)
    behind = np.sqrt(np.pi / 2) * erfcx(np.abs(d) / np.sqrt(2)) * np.exp(-c / 2)
    ray = (np.exp(-c / 2) + d * np.where(d > 0, ahead, behind)) / a
    return plain(ray / (360 * np.sqrt(determinant)))


def magnitude_density(jump: ArrayLike, vector: ArrayLike, covariance: ArrayLike) -> Number:
    """The probability density that the estimate has the length `jump`."""
    mean, entries = _checked(vector, covariance)
    large, small, _ = principal(entries)
    length = np.maximum(real_array("jump", jump), 0)[..., None]
    # Far from the origin, only directions near the mean's matter.
    opening = min(np.pi, 14 * np.sqrt(large) / max(abs(mean), 1e-300))
    count = min(8192, int(256 * np.sqrt(large / small)))
    turn = np.angle(mean) + opening * ((np.arange(count) + 0.5) * 2 / count - 1)
    away = mahalanobis(
        length * np.cos(turn) - mean.real, length * np.sin(turn) - mean.imag, entries
    )
    ring = np.exp(-away / 2).mean(axis=-1) * length[..., 0] * opening / np.pi
    return plain(ring / np.sqrt(large * small))


def direction_spread(vector: ArrayLike, covariance: ArrayLike, alpha: float = 0.05) -> float:
    """The angle in degrees that the direction's error stays below with probability 1 - alpha."""
    mean, entries = _checked(vector, covariance)
    widest = min(np.pi, 14 * np.sqrt(principal(entries)[0]) / max(abs(mean), 1e-300))
    errors, true = np.degrees(np.linspace(0, widest, 4001)), np.degrees(np.angle(mean))
    sides = direction_density(true + np.array([errors, -errors]), vector, covariance)
    return _quantile(errors, np.sum(sides, axis=0), alpha)


def magnitude_spread(vector: ArrayLike, covariance: ArrayLike, alpha: float = 0.05) -> float:
    """The amount that the magnitude's error stays below with probability 1 - alpha."""
    mean, entries = _checked(vector, covariance)
    errors = np.linspace(0, 7 * np.sqrt(principal(entries)[0]), 1001)
    sides = magnitude_density(abs(mean) + np.array([errors, -errors]), vector, covariance)
    return _quantile(errors, np.sum(sides, axis=0), alpha)


def _quantile(errors: Array, density: Array, alpha: float) -> float:
    chance = cumulative_trapezoid(density, errors, initial=0)
    return float(np.interp(1 - probability("alpha", alpha), chance, errors))


def _checked(vector: ArrayLike, covariance: ArrayLike) -> tuple[complex, Array]:
    mean, matrix = real_array("vector", vector), real_array("covariance", covariance)
    mean = np.array([0, mean]) if mean.ndim == 0 else mean
    matrix = matrix * np.eye(2) if matrix.ndim == 0 else matrix
    if mean.shape != (2,) or matrix.shape != (2, 2):
        raise InputError(
            f"Expected a vector of shape (2,) and a covariance of shape (2, 2), but they are "
            f"{mean.shape} and {matrix.shape}."
        )
    if not (
        np.allclose(matrix, matrix.T, atol=0) and matrix[0, 0] > 0 and np.linalg.det(matrix) > 0
    ):
        raise InputError(f"covariance must be symmetric and positive definite: {matrix.tolist()}.")
    return complex(mean[1], -mean[0]), np.array([matrix[1, 1], -matrix[0, 1], matrix[0, 0]], float)
