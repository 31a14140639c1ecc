"""Rings, told from true circles about the axis.

A ring is drawn by a stripe: something that all views show in one column. A true circle of radius r
is in all views too, but in the columns r from the axis on both sides of it, alike.
"""

from functools import cached_property

import numpy as np

from ...base.arrays import Array, dot
from ...ct.filters import FilteredViews, Views
from ...ct.windows import RADII_PER_SIGMA, Window
from ...noise.tested_data import TestedData
from ..curves import Curve

_SECTORS = 12  # ranges of views: a stripe or a circle is in all of them, any other edge in few
_CONCENTRIC = 0.75  # the share of a ring that keeps to one distance from the axis
_STRAY = 0.6  # sigmas by which noise moves a faint ridge
_RADIAL = np.cos(np.radians(25))  # and how far it turns its normal
_SHORTEST = 8.0  # sigmas: any curve runs along a circle about the axis for less than this
_ROUND = np.radians(90)  # so long an arc about the axis is no chance, even if its stripe drifts
_DRAWN = 0.5  # of an arc's jump, from which the stripes are its main cause
_SEVERAL = 2  # arcs, as a ring has two flanks
_ALIKE = 0.4  # the least ratio of a true circle's two sides
_CLEAR = 4.0  # deviations of the stripes nearby, by which each of them stands out
_NEARBY = 12.0  # sigmas
_SAMPLING = 4  # distances per sigma


class Rings:
    """The evidence on one scan."""

    def __init__(self, data: TestedData) -> None:
        self._data, self._axis = data, data.size // 2 * (1 + 1j)
        self._level = 0.0
        self._profiles: dict[float, tuple[Array, Array]] = {}

    def on(self, curve: Curve, *, strong: bool) -> Array:
        """Which points of a curve lie on a ring.

        A `strong` step is believed where the two sides cannot be compared. An open curve may run
        along a ring for a while, and then turn off along a true edge.
        """
        on_ring = np.zeros(len(curve.points), bool)
        if self.concentric(curve):
            if self._is_round(curve) or self._is_drawn(curve) or self._is_alike(curve):
                on_ring[:] = not self.is_true(curve, strong=strong)
        elif not strong and self._is_alike(curve) and self._is_drawn(curve):
            on_ring[:] = True  # half a ring runs on along its tangents
        elif not curve.closed:
            offsets = curve.points["at"] - self._axis
            radial = np.abs(dot(curve.points["normal"], offsets)) > _RADIAL * np.abs(offsets)
            for run in curve.runs(curve.averaged(radial.astype(float), 3) > 0.5):
                if run.length < _SHORTEST * run.sigma:
                    continue
                suspect = self._is_drawn(run) or (self._is_alike(run) and self.concentric(run))
                if suspect and not self.is_true(run, strong=strong):
                    on_ring |= np.isin(curve.points["at"], run.points["at"])
        return on_ring

    def learn(self, rings: list[Curve]) -> None:
        """Where some rings are proved, arcs that are no stronger need no proof of their own."""
        if len(rings) >= _SEVERAL:
            self._level = max(ring.jump for ring in rings)

    def concentric(self, curve: Curve) -> bool:
        """Whether a curve keeps its distance from the axis."""
        distances = np.abs(curve.points["at"] - self._axis)
        steady = np.abs(distances - curve.typical(distances)) < _STRAY * curve.sigma
        return curve.share(steady) > _CONCENTRIC

    def is_true(self, curve: Curve, *, strong: bool) -> bool:
        """Whether both sides of the detector show a concentric curve."""
        layout, offsets = self._data.layout, curve.flanks - self._axis
        outwards = dot(curve.points["normal"], offsets) > 0
        sign = 1 if curve.share(outwards) > 0.5 else -1
        distance = float(np.median(np.abs(offsets[outwards == (sign > 0)])))
        both = min(layout.center, layout.detectors - 1 - layout.center)
        if distance > both or layout.limited:
            return strong and not curve.polarity
        nearby = distance + curve.sigma * np.arange(-_NEARBY, _NEARBY, 0.5)
        distances = np.r_[distance, nearby[(nearby > 0) & (nearby < both)]]
        one, other = (
            sign * side * np.interp(side * distances, *self._profile(curve.sigma))
            for side in (1, -1)
        )
        stripes = np.median(np.abs(one - other)) / (0.6745 * np.sqrt(2))
        weaker, stronger = sorted((one[0], other[0]))
        return bool(weaker > max(_ALIKE * stronger, _CLEAR * stripes))

    def _is_round(self, curve: Curve) -> bool:
        return bool(curve.length > _ROUND * abs(curve.points["at"][0] - self._axis))

    def _is_alike(self, curve: Curve) -> bool:
        return not curve.closed and curve.jump < self._level

    def _is_drawn(self, curve: Curve) -> bool:
        """Whether the stripes alone, back-projected, give most of a curve's jump."""
        if curve.length < _SHORTEST * curve.sigma:
            return False
        layout, some = self._data.layout, slice(None, None, max(1, len(curve.points) // 8))
        directions = np.exp(-1j * np.radians(layout.angles))[:, None]
        distances = dot(directions, curve.flanks[some] - self._axis)
        weights = layout.weights[:, None] * layout.redundancy(layout.angles[:, None], distances)
        values = np.interp(distances, *self._profile(curve.sigma)) * weights
        drawn = (values * dot(directions, curve.points["normal"][some])).sum(axis=0)
        return bool(np.median(drawn / curve.points["jump"][some]) > _DRAWN)

    @cached_property
    def _sectors(self) -> Views:
        data = self._data
        parts = np.array_split(data.straight, min(_SECTORS, len(data.straight)))
        means, ones = np.array([part.mean(axis=0) for part in parts]), np.ones(len(parts))
        return Views.of(means, ones, ones, data.layout.center, data.size, data.views.scale)

    def _profile(self, sigma: float) -> tuple[Array, Array]:
        """Distances from the axis, and what most sectors' filtered views show there."""
        if sigma not in self._profiles:
            reach = self._data.size / 2
            response = Window(RADII_PER_SIGMA * sigma, smooth=True).response
            distances = np.arange(-reach, reach, sigma / _SAMPLING)
            filtered = FilteredViews(self._sectors, response, reach).at(distances[:, None])
            self._profiles[sigma] = distances, np.median(filtered, axis=1)
        return self._profiles[sigma]
