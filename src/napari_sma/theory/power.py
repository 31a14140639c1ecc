"""Power, ROC and AUC. `snr` is the jump over its standard deviation: |H|/nu, or H_u/gamma."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chndtr, chndtrinc, ndtr, ndtri

from ..base.arrays import Array, Number
from ..base.checks import InputError, one_of, probability, real_array

ALTERNATIVES = ("two-sided", "greater")


def power_2d(snr: ArrayLike, alpha: ArrayLike = 0.05) -> Number:
    """The chance that the 2D test finds the edge (Theorem 4.1).

    With an unequal covariance C, `snr` is the square root of H^T C^-1 H.
    """
    threshold = -2 * np.log(_levels(alpha))
    return plain(1 - chndtr(threshold, 2, np.minimum(np.square(real_array("snr", snr)), 1e4)))


def power_1d(snr: ArrayLike, alpha: ArrayLike = 0.05, alternative: str = "two-sided") -> Number:
    """The chance that the 1D test finds the edge (Theorem 3.1). `snr` has the jump's sign."""
    snr, alpha = real_array("snr", snr), _levels(alpha)
    if one_of("alternative", alternative, ALTERNATIVES) == "greater":
        return plain(ndtr(snr + ndtri(alpha)))
    return plain(ndtr(snr + ndtri(alpha / 2)) + ndtr(ndtri(alpha / 2) - snr))


def roc(snr: float, dimensions: int = 2, alternative: str = "two-sided") -> tuple[Array, Array]:
    """The ROC curve of the 1D or 2D test: false-alarm rates from 0 to 1, and the power at each."""
    alpha = ndtr(np.linspace(-8, 6, 1401))
    if dimensions not in (1, 2) or (dimensions == 2 and alternative != "two-sided"):
        raise InputError(
            f"There is a 1D test and a two-sided 2D test, not a {alternative} {dimensions}D one."
        )
    power = power_2d(snr, alpha) if dimensions == 2 else power_1d(snr, alpha, alternative)
    return np.r_[0, alpha, 1], np.r_[0, power, 1]


def auc(snr: float, dimensions: int = 2, alternative: str = "two-sided") -> float:
    """The area under the ROC curve: 0.5 for a guess, 1 for certainty."""
    alpha, power = roc(snr, dimensions, alternative)
    return float(np.diff(alpha) @ (power[1:] + power[:-1]) / 2)


def needed_snr(alpha: float, power: float) -> float:
    """The `snr` at which the 2D test has this power."""
    if probability("power", power) <= probability("alpha", alpha):
        raise InputError(f"power ({power:g}) must be above alpha ({alpha:g}), which chance gives.")
    return float(np.sqrt(chndtrinc(-2 * np.log(alpha), 2, 1 - power)))


def plain(values: ArrayLike) -> Number:
    """A float for a single value, and otherwise the array."""
    array = np.asarray(values)
    return float(array) if array.ndim == 0 else array


def _levels(alpha: ArrayLike) -> Array:
    levels = real_array("alpha", alpha)
    if not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"alpha must lie between 0 and 1 (0.05 is 5%), but is {alpha!r}.")
    return levels
