"""A Gaussian vector in the plane: its distance from the origin, and from a circle about it.

Vectors are (x, y), and covariances (xx, xy, yy).
"""

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Array

_FLAT = 60.0  # a circle of more standard deviations than this is a straight line to the noise


def principal(covariance: Array) -> tuple[Array, Array, Array]:
    """The larger and the smaller variance, and the direction of the larger one in radians."""
    xx, xy, yy = covariance
    mean, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return mean + half, np.maximum(mean - half, 1e-7 * mean), np.arctan2(2 * xy, xx - yy) / 2


def statistic_beyond(x: Array, y: Array, covariance: Array, radius: float) -> Array:
    """The squared Mahalanobis distance to the disc of `radius`, for vectors outside it."""
    large, small, turn = principal(covariance.astype(np.float64))
    own = (x + 1j * y.astype(np.float64)) * np.exp(-1j * turn)
    u2, v2 = own.real**2, own.imag**2
    # The nearest point is (u / (1 + m large), v / (1 + m small)) for some multiplier m.
    # One over its length is concave in m, so Newton's method climbs to it from below.
    m = np.zeros_like(u2)
    for _ in range(30):
        a, b = 1 / (1 + m * large), 1 / (1 + m * small)
        length2 = u2 * a * a + v2 * b * b
        excess = np.sqrt(length2) / radius - 1
        if excess.max(initial=0) < 1e-9:
            break
        m += excess * length2 / (u2 * large * a**3 + v2 * small * b**3)
    return np.asarray(m * m * (u2 * large * a * a + v2 * small * b * b))


def chance_beyond(
    mean: complex, covariance: Array, radius: float, distance: float
) -> tuple[float, float]:
    """The chances of landing over a Mahalanobis `distance` outside, and inside, the circle."""
    large, small, turn = map(float, principal(covariance))
    own = mean * np.exp(-1j * turn)
    # After whitening, the circle is an ellipse with these half-axes.
    a, b = radius / np.sqrt(large), radius / np.sqrt(small)
    if a > _FLAT * np.sqrt(large / small):
        deviation = np.sqrt(large * np.cos(np.angle(own)) ** 2 + small * np.sin(np.angle(own)) ** 2)
        out = (abs(own) - radius) / deviation
        return float(ndtr(out - distance)), float(ndtr(-out - distance))
    a, b = max(a, 1e-9), max(b, 1e-9)
    # Every point lies at some t along the normal at some angle. The integral over t is closed.
    count = int(min(100_000, 64 + 16 * (b * b / a + b / a + abs(own) / np.sqrt(small))))
    normal = np.exp(2j * np.pi * np.arange(count) / count)
    support = np.hypot(a * normal.real, b * normal.imag)
    foot = (a * a * normal.real + 1j * b * b * normal.imag) / support
    offset = (foot - complex(own.real / np.sqrt(large), own.imag / np.sqrt(small))) / normal
    curvature_radius = (a * b) ** 2 / support**3

    def past(t: Array | float) -> Array:
        z = t + offset.real
        return np.asarray((curvature_radius - offset.real) * ndtr(-z) + _density(z))

    weight = _density(offset.imag) * 2 * np.pi / count
    inside = past(-np.maximum(a * a / support, distance)) - past(-distance)
    return float(weight @ past(distance)), float(weight @ inside)


def _density(z: Array) -> Array:
    return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))


def mahalanobis(x: Array, y: Array, covariance: Array) -> Array:
    """The statistic Z of vectors (x, y), in a form that neither overflows nor cancels."""
    xx, xy, yy = covariance
    slope = xy / xx
    return np.asarray(x * x / xx + (y - slope * x) ** 2 / np.maximum(yy - slope * xy, 1e-6 * yy))
