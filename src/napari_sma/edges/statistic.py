"""The test's statistic, which points, scans and the verdict share."""

import numpy as np

from ..base.arrays import Array
from ..theory.gaussian_vectors import mahalanobis, statistic_beyond


def statistic_of(x: Array, y: Array, covariance: Array, min_jump: float) -> Array:
    """Z for "the jump is at most `min_jump`", which is 0 for shorter vectors."""
    if min_jump == 0:
        return mahalanobis(x, y, covariance)
    statistic, longer = np.abs(x) * 0, x * x + y * y > min_jump**2
    statistic[longer] = statistic_beyond(x[longer], y[longer], covariance[:, longer], min_jump)
    return np.asarray(statistic)
