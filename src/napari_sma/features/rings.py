"""Rings, told from true circles about the axis.

A circle of radius r shows in the columns r from the axis on both sides of it, alike. The stripe
that draws a ring is on one side only.
"""

from functools import cached_property

import numpy as np

from ..ct.filters import FilteredViews, Views
from ..ct.windows import RADII_PER_SIGMA, Window
from ..noise.tested_data import TestedData
from .curves import Curve, dot

_SECTORS = 12  # ranges of views: a stripe or a circle is in all of them, any other edge in few
_CONCENTRIC = 0.75  # the share of a ring that keeps to one distance from the axis
_STRAY = 0.6  # sigmas by which noise moves a faint ridge
_SAGITTA = 1.5  # strays by which an arc leaves its chord, before it can be told from a straight one
_ALIKE = 0.4  # the least ratio of a true circle's two sides
_CLEAR = 4.0  # deviations of the stripes nearby, by which each side stands out
_NEARBY = 12.0  # sigmas


class Rings:
    """The evidence on one scan."""

    def __init__(self, data: TestedData) -> None:
        self._data, self._axis = data, data.size // 2 * (1 + 1j)
        self._filtered: dict[float, FilteredViews] = {}

    def concentric(self, curve: Curve) -> bool:
        """Whether a curve keeps its distance from the axis."""
        distances = np.abs(curve.points["at"] - self._axis)
        steady = np.abs(distances - curve.typical(distances)) < _STRAY * curve.sigma
        return curve.share(steady) > _CONCENTRIC

    def is_arc(self, curve: Curve) -> bool:
        """Whether a concentric curve is too long to be so by chance."""
        distance = abs(curve.points["at"][len(curve.points) // 2] - self._axis) + 1e-9
        turn = curve.length / distance
        sagitta = distance * (1 - np.cos(turn / 2))
        return bool(turn > np.pi or sagitta > _SAGITTA * _STRAY * curve.sigma)

    def has_twin(self, curve: Curve) -> bool | None:
        """Whether both sides show a concentric curve. None if that cannot be told."""
        points, layout = curve.points, self._data.layout
        flanks = (
            points["at"] - self._axis - bool(curve.polarity) * points["across"] * points["normal"]
        )
        outwards = dot(points["normal"], flanks) > 0
        sign = 1 if curve.share(outwards) > 0.5 else -1
        distance = float(np.median(np.abs(flanks[outwards == (sign > 0)])))
        both = min(layout.center, layout.detectors - 1 - layout.center)
        if distance > both or layout.limited:
            return None
        nearby = distance + curve.sigma * np.arange(-_NEARBY, _NEARBY, 0.5)
        distances = np.r_[distance, nearby[(nearby > 0) & (nearby < both)]]
        one, other = (
            sign * side * np.median(self._profiles(curve.sigma).at(side * distances[:, None]), 1)
            for side in (1, -1)
        )
        stripes = np.median(np.abs(one - other)) / (0.6745 * np.sqrt(2))
        weaker, stronger = sorted((one[0], other[0]))
        return bool(weaker > max(_ALIKE * stronger, _CLEAR * stripes))

    @cached_property
    def _sectors(self) -> Views:
        data = self._data
        parts = np.array_split(data.straight, min(_SECTORS, len(data.straight)))
        means, ones = np.array([part.mean(axis=0) for part in parts]), np.ones(len(parts))
        return Views.of(means, ones, ones, data.layout.center, data.size, 1.0)

    def _profiles(self, sigma: float) -> FilteredViews:
        if sigma not in self._filtered:
            response = Window(RADII_PER_SIGMA * sigma, smooth=True).response
            self._filtered[sigma] = FilteredViews(self._sectors, response, self._data.size / 2)
        return self._filtered[sigma]
