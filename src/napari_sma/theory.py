"""The paper's predictions: the limit theory, power, and the spread of the estimates."""

from .stats.limit import gain, limit_covariance, limit_variance_1d, noise_covariance
from .stats.power import auc, power_1d, power_2d, roc
from .stats.spread import direction_density, direction_spread, magnitude_density, magnitude_spread
from .stats.windows import edge_profile

__all__ = [
    "auc",
    "direction_density",
    "direction_spread",
    "edge_profile",
    "gain",
    "limit_covariance",
    "limit_variance_1d",
    "magnitude_density",
    "magnitude_spread",
    "noise_covariance",
    "power_1d",
    "power_2d",
    "roc",
]
