"""Confidence intervals for the jump's magnitude alone, and for its direction alone."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from ..base.arrays import Array
from .gaussian_vectors import chance_beyond, mahalanobis, principal

_RIM = np.exp(2j * np.pi * np.arange(1024) / 1024)


def jump_interval(vector: complex, covariance: Array, alpha: float) -> tuple[float, float]:
    """The magnitudes that a likelihood-ratio test at level `alpha` does not reject.

    The usual chi-square threshold covers too rarely for weak jumps in unequal noise. So each
    magnitude gets the threshold that is exact at its own best-fitting jump vector.
    """
    large, small, turn = principal(covariance)
    rim = (np.sqrt(large) * _RIM.real + 1j * np.sqrt(small) * _RIM.imag) * np.exp(1j * turn)
    widest = float(np.sqrt(-2 * np.log(alpha)))

    def end(sign: int) -> float:
        def touching(distance: float) -> complex:
            points = vector + distance * rim
            return complex(points[np.argmax(sign * np.abs(points))])

        def surplus(distance: float) -> float:
            best = touching(distance)
            return sum(chance_beyond(best, covariance, abs(best), distance)) - alpha

        distance = widest if surplus(widest) >= 0 else brentq(surplus, 0, widest, xtol=1e-3)
        return abs(touching(distance))

    return (end(-1) if _statistic(vector, covariance) > widest**2 else 0.0), end(1)


def angle_interval(vector: complex, covariance: Array, alpha: float) -> tuple[float, float]:
    """Fieller's interval in degrees: the directions across which the vector is only noise.

    Without a significant edge even the side is unknown, and the interval is the whole circle.
    """
    angle = float(np.degrees(np.angle(vector)))
    if _statistic(vector, covariance) <= -2 * np.log(alpha):
        return angle - 180, angle + 180
    # The directions are those between the tangents from the origin to an ellipse about the vector.
    root = np.linalg.cholesky(covariance[[[0, 1], [1, 2]]])
    white = complex(*np.linalg.solve(root, [vector.real, vector.imag]))
    opening = np.arcsin(min(1.0, -ndtri(alpha / 2) / abs(white)))
    tangents = white * np.exp(1j * opening * np.array([-1, 1]))
    x, y = root @ np.array([tangents.real, tangents.imag])
    low, high = np.degrees(np.angle((x + 1j * y) / vector))
    return angle + float(low), angle + float(high)


def _statistic(vector: complex, covariance: Array) -> float:
    return float(mahalanobis(np.array(vector.real), np.array(vector.imag), covariance))
