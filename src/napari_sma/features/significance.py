"""The chance that noise alone reaches a jump anywhere in the search.

The standardised jump is a smooth Gaussian field over place and direction. The expected Euler
characteristic of the set where it exceeds a high level is close to the chance that it does so
anywhere (Adler and Taylor, *Random Fields and Geometry*). It holds between pixels too. The radii's
chances are added, which errs on the safe side, since neighbouring radii see much the same noise.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_SPOTS = 0.25  # the part of alpha for spots. Only round ones pass, which wastes some of it.
_SPOT_ROUGHNESS = 1.4  # of the divergence, over that of the jump: 7/5 for white samples
_LEVELS = np.arange(2, 40, 0.01)


@dataclass(frozen=True)
class Significance:
    """One scale's part of the guarantee.

    `area` and `perimeter` are those of the searched set, in units of the noise's grain. `share` is
    the part of alpha that this scale may spend.
    """

    area: float
    perimeter: float
    dof: float
    share: float

    @classmethod
    def of(cls, searched: Array, roughness: float, dof: float, share: float) -> "Significance":
        """For the `searched` nodes. `roughness` is the noise's mean squared frequency, per step."""
        border = np.count_nonzero(searched[1:] != searched[:-1])
        border += np.count_nonzero(searched[:, 1:] != searched[:, :-1])
        return cls(np.count_nonzero(searched) * roughness, border * np.sqrt(roughness), dof, share)

    def p_value(self, score: Array) -> Array:
        """For jumps of so many deviations."""
        square = self._square(score)
        # Across its direction the field varies with 3/4 of the roughness, and along it with 1/4.
        inside = self.area * np.sqrt(3) / (8 * np.pi) * (square - 1)
        border = self.perimeter * np.sqrt(square / np.pi) / 4
        return self._chance(inside + border + 1, square, 1 - _SPOTS)

    def spot_p_value(self, score: Array) -> Array:
        """For divergences of so many deviations, of either sign."""
        square = self._square(score)
        inside = self.area * _SPOT_ROUGHNESS * np.sqrt(square) / (2 * np.pi) ** 1.5
        border = self.perimeter * np.sqrt(_SPOT_ROUGHNESS / 2) / (2 * np.pi)
        return self._chance(inside + border + 1, square, _SPOTS)

    def threshold(self, alpha: float) -> float:
        """The least score whose `p_value` is below `alpha`, rounded down."""
        return _level(self.p_value(_LEVELS), alpha)

    def spot_threshold(self, alpha: float) -> float:
        """The same for `spot_p_value`."""
        return _level(self.spot_p_value(_LEVELS), alpha)

    def _square(self, score: Array) -> Array:
        square = np.maximum(score, _LEVELS[0]) ** 2
        if np.isfinite(self.dof):  # the error of an estimated variance thickens the far tail
            square = self.dof * np.log1p(square / self.dof)
        return np.asarray(square)

    def _chance(self, count: Array, square: Array, part: float) -> Array:
        return np.asarray(np.minimum(count * np.exp(-square / 2) / (self.share * part), 1))


def _level(p_values: Array, alpha: float) -> float:
    return float(_LEVELS[max(0, int(np.sum(p_values >= alpha)) - 1)])
