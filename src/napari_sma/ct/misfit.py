"""Whether a change of the data or of its geometry removes the misfit."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d, median_filter

from ..base.arrays import Array
from .consistency import Binned, Grid, RangeCondition

BEYOND_CHANCE = 4.0  # standard deviations, which no search of a few parameters reaches by luck
# The blur and the projection concentrate the noise: at its peak it has so many times its power.
CONCENTRATION = 5.0
_NEIGHBOURHOOD = 1.5  # views and cells
_STEADY_VIEWS = 15  # the noise changes little over so many, while a jump shows in five


class Gain(NamedTuple):
    """What a change does to the misfit.

    Attributes
    ----------
    score
        The fall of the misfit, in standard deviations of what the noise could do.
    left
        The share of the misfit above the noise that remains, where the change acts.
    before, after
        The whole misfit above the noise, as a share of the energy of the views' slopes.
    """

    score: float
    left: float
    before: float
    after: float

    def explains(self, most_left: float = 0.5) -> bool:
        """Whether the change removes most of the misfit, beyond chance."""
        return self.score > BEYOND_CHANCE and self.left < most_left


@dataclass(frozen=True, eq=False)
class Misfit:
    """A scan with the part of it that no object explains."""

    scan: Binned
    condition: RangeCondition

    @classmethod
    def of(cls, scan: Binned, grid: Grid) -> "Misfit":
        """Under the scan's own geometry."""
        return cls(scan, RangeCondition(scan, grid))

    @cached_property
    def cells(self) -> Array:
        """The misfit, as (views, cells)."""
        return self.condition.misfit(self.scan.views)

    @cached_property
    def energy(self) -> float:
        """The sum of its squares."""
        return _energy(self.cells)

    @cached_property
    def signal(self) -> float:
        """The energy of the slopes themselves."""
        return _energy(self.condition.slopes(self.scan.views)) + 1e-300

    @cached_property
    def noise(self) -> Array:
        """Views of noise like the scan's, without what sudden changes add to it."""
        noise = self.scan.noise()
        level = np.mean(noise**2, axis=1) + 1e-30
        usual = 2 * median_filter(level, _STEADY_VIEWS, mode="mirror")
        return np.asarray(noise * np.sqrt(np.minimum(1, usual / level))[:, None])

    @property
    def excess(self) -> float:
        """The misfit above the noise, as a share of the `signal`."""
        return (self.energy - _energy(self.condition.misfit(self.noise))) / self.signal

    def gain(self, changed: "Misfit", parameters: int = 0) -> Gain:
        """From this misfit to that after a change with so many fitted `parameters`.

        A fault may spoil only a few views or columns, so the misfit is judged where it changes.
        """
        rows = np.intersect1d(self.condition.rows, changed.condition.rows)
        before, after = (fit.cells[rows].astype(float) for fit in (self, changed))
        if not (change := (before - after) ** 2).any():
            return Gain(0.0, 1.0, 0.0, 0.0)
        # Faults of the data inflate the estimate of the noise, so both take the mended one.
        old, new = (fit.condition.misfit(changed.noise)[rows] ** 2 for fit in (self, changed))
        weight = gaussian_filter(change, _NEIGHBOURHOOD)
        weight /= weight.sum()
        near_before, near_after, near_old, near_new = (
            float(np.sum(weight * power)) for power in (before**2, after**2, old, new)
        )
        # No more can be noise than is left.
        trust = min(1.0, near_after / (near_new + 1e-300), _energy(after) / (new.sum() + 1e-300))
        excess = _energy(before) - trust * old.sum(), _energy(after) - trust * new.sum()
        variance = CONCENTRATION * near_after + 1e-300
        fall = excess[0] - excess[1] - parameters * variance
        left = (near_after - trust * near_new) / max(near_before - trust * near_old, 1e-300)
        score = fall / (2 * np.sqrt(variance * change.sum()))
        return Gain(float(score), float(left), *(float(e / self.signal) for e in excess))


def is_scrambled(views: Array) -> bool:
    """Whether views are far more like some distant ones than like their neighbours."""
    slopes = gaussian_filter1d(views - views.mean(axis=0), 2.0, order=1, mode="nearest")
    count = len(views)
    power = np.sum(np.abs(fft.rfft(slopes, 2 * count, axis=0)) ** 2, axis=1)
    products = fft.irfft(power)[: count // 3] / (count - np.arange(count // 3))
    chance = 2 * BEYOND_CHANCE * products[0] / np.sqrt(count)
    return bool(products[2:].max() > max(2 * products[1], min(chance, products[0] / 2)))


def _energy(values: Array) -> float:
    return float(np.sum(np.square(values), dtype=float))
