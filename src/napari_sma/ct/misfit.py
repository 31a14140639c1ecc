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
_DRAWS = 6
_SLOW_VIEWS = 3.0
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
    fall, rest
        The fall of the whole misfit, and what remains of it with the noise. Both are shares of the
        energy of the views' slopes.
    """

    score: float
    left: float
    fall: float
    rest: float

    def explains(self, most_left: float = 0.5) -> bool:
        """Whether the change removes most of the misfit, beyond chance."""
        return self.score > BEYOND_CHANCE and self.left < most_left


@dataclass(frozen=True, eq=False)
class Misfit:
    """A scan with the part of it that no object explains.

    With `abrupt`, only what changes from one view to the next counts. Stripes, scatter and beam
    hardening leave next to none of that.
    """

    scan: Binned
    condition: RangeCondition
    abrupt: bool = False

    @classmethod
    def of(cls, scan: Binned, grid: Grid) -> "Misfit":
        """Under the scan's own geometry."""
        return cls(scan, RangeCondition(scan, grid))

    @cached_property
    def cells(self) -> Array:
        """The misfit, as (views, cells)."""
        return self._of(self.scan.views)

    @cached_property
    def energy(self) -> float:
        """The sum of its squares."""
        return _energy(self.cells)

    @cached_property
    def signal(self) -> float:
        """The energy of the slopes themselves."""
        return _energy(self.condition.slopes(self.scan.views)) + 1e-300

    @cached_property
    def noise(self) -> list[Array]:
        """Draws of noise like the scan's: fourth differences of its views, with random signs."""
        rough = np.pad(np.diff(self.scan.views, 4, axis=0), ((2, 2), (0, 0)), "reflect") / 70**0.5
        level = np.mean(rough**2, axis=1) + 1e-30
        # A sudden change is no noise.
        kept = np.minimum(1, 2 * median_filter(level, _STEADY_VIEWS, mode="mirror") / level)
        signs = np.random.default_rng(0).choice([-1, 1], (_DRAWS, len(rough)))
        return [rough * (draw * np.sqrt(kept)).astype(np.float32)[:, None] for draw in signs]

    @cached_property
    def noise_power(self) -> Array:
        """The squared misfit of each draw of `noise`."""
        return self._power(self.noise)

    def unexplained_share(self, hidden_noise: float = 1.0) -> float:
        """The misfit above the noise and the stripes, as a share of the `signal`.

        `hidden_noise` is the factor by which differences between views understate the noise.
        """
        noise = hidden_noise * float(self.noise_power.sum(dtype=float)) / _DRAWS
        rows = self.cells[self.condition.rows]
        changing = _energy(rows - rows.mean(axis=0)) if len(rows) else 0.0
        return (changing - noise) / self.signal

    def gain(self, changed: "Misfit", parameters: int = 0) -> Gain:
        """From this misfit to that after a change with so many fitted `parameters`.

        A fault may spoil only a few views or columns, so the misfit is judged where it changes.
        """
        rows = np.intersect1d(self.condition.rows, changed.condition.rows)
        before, after = (fit.cells[rows].astype(float) for fit in (self, changed))
        if not (change := (before - after) ** 2).any():
            return Gain(0.0, 1.0, 0.0, 0.0)
        # Faults of the data inflate the estimate of the noise, so both sides take the mended one.
        same = self.scan.views is changed.scan.views
        new = changed.noise_power
        old = self.noise_power if same else self._power(changed.noise)
        old, new = old[:, rows], new[:, rows]
        weight = gaussian_filter(change, _NEIGHBOURHOOD)
        near_before, near_after, near_old, near_new = (
            float(np.average(power, weights=weight)) + 1e-300
            for power in (before**2, after**2, old.mean(axis=0), new.mean(axis=0))
        )
        # No more can be noise than is left.
        share = min(
            1.0, near_after / near_new, _energy(after) * _DRAWS / (float(new.sum()) + 1e-300)
        )
        by_noise = share * np.sum(old - new, axis=(1, 2), dtype=float)
        fall, unit = _energy(before) - _energy(after) - by_noise.mean(), CONCENTRATION * near_after
        variance = 2 * by_noise.var(ddof=1) + 4 * unit * abs(fall)
        score = (fall - parameters * unit) / (np.sqrt(variance) + 1e-300)
        above = near_before - share * near_old, near_after - share * near_new
        left = above[1] / above[0] if above[0] > above[1] else 1.0
        return Gain(float(score), left, float(fall / self.signal), _energy(after) / self.signal)

    def _power(self, draws: list[Array]) -> Array:
        return np.array([self._of(draw) ** 2 for draw in draws])

    def _of(self, views: Array) -> Array:
        cells = self.condition.misfit(views)
        return cells - gaussian_filter1d(cells, _SLOW_VIEWS, axis=0) if self.abrupt else cells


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
