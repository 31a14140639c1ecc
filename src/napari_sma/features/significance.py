"""The chance that noise alone reaches a jump anywhere in the search.

The standardised jump is a smooth Gaussian field over place and direction. The expected Euler
characteristic of the set where it exceeds a high level is close to the chance that it does so
anywhere (Adler and Taylor, *Random Fields and Geometry*). It holds between pixels too. The radii's
chances are added, which errs on the safe side, since neighbouring radii see much the same noise.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .scale_space import Scale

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
    def of(cls, scale: Scale, radii: tuple[float, ...]) -> "Significance":
        """Alpha is shared out as one over the radius: fine windows make the most tests."""
        searched, unit = scale.searched, scale.grid.step * np.sqrt(scale.roughness)
        border = np.count_nonzero(searched[1:] != searched[:-1])
        border += np.count_nonzero(searched[:, 1:] != searched[:, :-1])
        share = 1 / (scale.window.radius * sum(1 / radius for radius in radii))
        return cls(np.count_nonzero(searched) * unit**2, border * unit, scale.dof, share)

    def p_value(self, score: Array) -> Array:
        """For jumps of so many deviations."""
        square = np.maximum(score, _LEVELS[0]) ** 2
        if np.isfinite(self.dof):  # the error of an estimated variance thickens the far tail
            square = self.dof * np.log1p(square / self.dof)
        # Across its direction the field varies with 3/4 of the roughness, and along it with 1/4.
        inside = self.area * np.sqrt(3) / (8 * np.pi) * (square - 1)
        border = self.perimeter * np.sqrt(square / np.pi) / 4
        return np.asarray(np.minimum((inside + border + 1) * np.exp(-square / 2) / self.share, 1))

    def threshold(self, alpha: float) -> float:
        """The least score whose `p_value` is below `alpha`, rounded down."""
        return float(_LEVELS[max(0, int(np.sum(self.p_value(_LEVELS) >= alpha)) - 1)])
