"""The paper's predictions: the limit theory, power, and the spread of the estimates."""

from ..ct.windows import edge_profile
from .limit import gain, limit_covariance, limit_variance_1d, noise_covariance
from .power import auc, power_1d, power_2d, roc
from .spread import direction_density, direction_spread, magnitude_density, magnitude_spread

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
