"""The ridge that a window draws along a curved, blurred edge, and the noise across it.

A ridge is read at three places: its middle, where it is equally high a `step` to either side, and
those two flanks. How far it bends is read from its direction a `stride` ahead and behind.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import j0, j1, jv

from ..base.arrays import Array
from ..ct.filters import BAND
from ..ct.windows import Window

_BLURS = np.array([0, 0.2, 0.5, 1, 2, 4, 8, 16])  # variances, in square pixels
_STEEPEST = 1.5  # where the pull grows faster than this with a ridge's radius, it hides the edge's


@dataclass(frozen=True, eq=False)
class RidgeShape:
    """Tables by the scanner's blur (rows) and the curvature of the ridge (columns).

    Attributes
    ----------
    curvatures : array
    flanks, slopes : arrays
        The height of the flanks, and their fall per pixel, over the height of the middle.
    pulls : array
        How far the ridge lies inside the edge, in pixels.
    tightest : array
        For each blur, the curvature beyond which all edges draw much the same ridge.
    """

    curvatures: Array
    flanks: Array
    slopes: Array
    pulls: Array
    tightest: Array

    def by_curvature(self, table: Array, curvature: Array) -> Array:
        """A table as (blurs, points)."""
        return np.array([np.interp(np.abs(curvature), self.curvatures, row) for row in table])


@lru_cache(maxsize=16)
def ridge_shape(window: Window, step: float) -> RidgeShape:
    """From the window's response to discs of many radii."""
    size = max(window.radius, 1.5)
    radii = size / np.linspace(1 / 6, 2, 23)
    top = min(BAND, 60 / size)
    count = int(top * (2 * radii[0] + 4 * window.reach + 20) / np.pi)
    k = (np.arange(count) + 0.5) * top / count
    gains = window.response(k).imag * np.exp(-np.outer(_BLURS, k**2) / 2)
    found = np.empty((4, len(_BLURS), len(radii)))
    for column, radius in enumerate(radii):
        r = radius + np.linspace(-1, 1, 81) * (size + step + 3)
        r = r[r > -step - 1]
        for row, profile in enumerate(np.abs((gains * j1(k * radius)) @ j1(np.outer(k, r)))):
            tilt = np.interp(r + step, r, profile) - np.interp(r - step, r, profile)
            last = np.flatnonzero((tilt < 0) & (r > r[np.argmax(profile)] - step) & (r > 0))[0]
            middle = np.interp(0, -tilt[last - 1 : last + 1], r[last - 1 : last + 1])
            inner, height, outer = np.interp(middle + step * np.arange(-1, 2), r, profile)
            rise, fall = np.interp([middle - step, middle + step], r, np.gradient(profile, r))
            flank, slope = (inner + outer) / 2 / height, max((rise - fall) / 2 / height, 1e-3)
            found[:, row, column] = 1 / max(middle, 0.1), flank, slope, radius - middle

    curvatures, tables, tightest = np.linspace(0, 2 / size, 49), [], []
    for curvature, flank, slope, pull in found.swapaxes(0, 1):
        shrinking = -np.diff(1 / curvature) * (1 + _STEEPEST) > -np.diff(radii)
        used = slice(0, 1 + int(np.argmin(np.r_[shrinking, False])))
        known = np.r_[0, curvature[used]]
        columns = np.r_[flank[0], flank[used]], np.r_[slope[0], slope[used]], np.r_[0, pull[used]]
        tables.append([np.interp(curvatures, known, values) for values in columns])
        tightest.append(known[-1])
    flanks, slopes, pulls = np.array(tables).swapaxes(0, 1)
    return RidgeShape(curvatures, flanks, slopes, pulls, np.array(tightest))


@dataclass(frozen=True)
class RidgeNoise:
    """Variances and a covariance of readings on a ridge, for jump vectors of unit variance.

    Attributes
    ----------
    tilt, sag
        Of the flanks' difference, and of their mean less `flank` times the middle.
    turn, both
        Of the difference of the tangential parts ahead and behind, and of that with the tilt.
    """

    tilt: float
    sag: float
    turn: float
    both: float

    @classmethod
    def of(
        cls, window: Window, roughness: float, step: float, stride: float, flank: float
    ) -> "RidgeNoise":
        """A scan keeps only the `roughness` of its noise, which is matched with a Gaussian blur."""
        count = 128 + int(12 * window.reach)
        k = (np.arange(count) + 0.5) * BAND / count
        folded = np.minimum(k, 2 * np.pi - k)
        powers = window.power(k) * np.exp(-np.outer(np.linspace(3, -0.5, 141), folded**2))
        powers /= powers.sum(axis=1, keepdims=True)
        power = powers[np.argmin(np.abs(0.75 * powers @ np.sin(k) ** 2 - roughness**2))]

        def along(lag: float) -> float:
            """The correlation of the parts along the line between two places."""
            return float(power @ (j0(k * lag) - jv(2, k * lag)))

        diagonal = np.hypot(step, stride)
        crossed = float(power @ jv(2, k * diagonal)) * 2 * step * stride / diagonal**2
        return cls(
            tilt=2 - 2 * along(2 * step),
            sag=(1 + along(2 * step)) / 2 - 2 * flank * along(step) + flank**2,
            turn=2 - 2 * along(2 * stride),
            both=4 * crossed,
        )
