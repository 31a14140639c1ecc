"""Which directions the views cover, and each view's share of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, smoothstep

_SAME_ANGLE = 1e-3  # degrees
_TAPER = 12.0  # degrees over which the weights fade out at the end of a limited range


def group_angles(angles: Array, period: float) -> tuple[Array, Array]:
    """The distinct angles modulo `period`, ascending, and the index of each view among them."""
    folded = (angles + _SAME_ANGLE) % period - _SAME_ANGLE
    order = np.argsort(folded, kind="stable")
    starts = np.r_[True, np.diff(folded[order]) > _SAME_ANGLE]
    group = np.empty(len(angles), np.intp)
    group[order] = np.cumsum(starts) - 1
    return folded[order][starts], group


@dataclass(frozen=True)
class Coverage:
    """The arcs of a circle of `period` degrees that hold views.

    Attributes
    ----------
    arcs
        (start, length) in degrees, each reaching half a step past its outer views. Empty when
        the whole circle is covered.
    step
        The usual distance between neighbouring views.
    """

    period: float
    arcs: tuple[tuple[float, float], ...]
    step: float

    @classmethod
    def of(cls, angles: Array, period: float) -> "Coverage":
        """Find the gaps that are wide both in degrees and against the other gaps."""
        distinct, _ = group_angles(angles, period)
        gaps = np.diff(distinct, append=distinct[0] + period)
        usual = float(np.sort(gaps)[int(0.9 * (len(gaps) - 1))])
        missing = gaps > max(5.0, min(4 * usual, 0.3 * period))
        step = float(gaps[~missing].mean()) if not missing.all() else 1.0
        ends = np.flatnonzero(missing)
        starts = distinct[(np.roll(ends, 1) + 1) % len(distinct)]
        lengths = (distinct[ends] - starts) % period + step
        return cls(period, tuple(zip(starts - step / 2, lengths, strict=True)), step)

    def taper(self, angles: ArrayLike) -> Array:
        """1 well inside an arc, falling smoothly to 0 at its ends, which tames streaks."""
        total = np.full(np.shape(angles), 0.0 if self.arcs else 1.0)
        for start, length in self.arcs:
            inside = (np.asarray(angles) - start) % self.period
            total += smoothstep(np.minimum(inside, length - inside) / min(_TAPER, length / 4))
        return total

    def shares(self, angles: Array) -> Array:
        """The degrees that each view stands for. Views at one angle split its share."""
        distinct, group = group_angles(angles, self.period)
        gaps = np.diff(distinct, append=distinct[0] + self.period)
        gaps[self.taper(distinct + gaps / 2) == 0] = self.step
        # Opposite sides split a line's share before repeats do, so a repeat changes nothing.
        _, side = group_angles(angles, 360.0)
        repeats = np.bincount(side)[side]
        sides = np.bincount(group, 1 / repeats)[group]
        return np.asarray((gaps + np.roll(gaps, 1))[group] / 2 / sides / repeats)
