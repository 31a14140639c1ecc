"""Rings, predicted from what the image has in common all along each circle about the axis.

A ring is drawn by a stripe: something that all views show in one column. A true circle of radius r
is in all views too, but in the columns r from the axis on both sides of it, alike. That tells them
apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, maximum_filter1d, median_filter
from scipy.signal import find_peaks

from ...base.arrays import Array
from ...ct.filters import FilteredViews, Views
from ...ct.windows import Window
from ...noise.tested_data import TestedData
from ..filters import MAD
from ..scales import FINEST, GAIN, SIGMA

_SECTORS = 12  # ranges of views: a stripe or a circle is in all of them, any other edge in few
_ANGLES = 96  # on each half circle
_CLEAR = 5.0  # standard errors of the median, from which a ring is taken out in full
_ARCS = 6  # of a half circle: a ring is in all of them, and a round part off the axis is not
_ALIKE = 0.4  # the least ratio of a true circle's two sides, and of a ring's arcs
_STANDS_OUT = 4.0  # standard deviations of the stripes, by which each of those sides must
_WIDEST = 16.0  # pixels: a band that is wider is shading, and has no edge to mislead
_TAILS = 3.0  # times a ring's own contrast, as the tests allow for only a part of an artefact
_CONCENTRIC = 0.6  # sigmas by which a ring's distance from the axis varies, at most
_FAINTEST = 0.05  # of a major jump: a ring above it counts even if it is below the finest noise
_WIDE = 3  # pixels over which a wide ring is averaged


@dataclass(frozen=True, eq=False)
class Rings:
    """The rings of an image that is under the finest window's Gaussian.

    `major` is the jump from which a circle is believed in any case, and `noise` that of the
    window's jump: a ring below it draws no boundary.
    """

    data: TestedData
    smooth: Array
    major: float
    noise: float

    @cached_property
    def halves(self) -> list[tuple[float, float]]:
        """The arcs that each side of the detector draws, as first angle and span in radians."""
        angles = self.data.layout.measured_angles
        first, span = np.radians([angles[0], np.ptp(angles)]).tolist()
        if span > 1.5 * np.pi:
            return [(first, 2 * np.pi)]
        return [(first, min(span, np.pi)), (first + np.pi, min(span, np.pi))]

    @cached_property
    def slopes(self) -> Array:
        """(halves, distances): the rings' outward slope at 0, 1, ... pixels from the axis."""
        narrow, wide, steps = np.transpose([self._along(*half) for half in self.halves], (1, 0, 2))
        # A ring returns to the level that it left, so a lasting step or a thick shell is a part.
        rim = maximum_filter1d(np.abs(steps).max(axis=0) > self.major, 3 * _WIDE)
        if (narrow.any() or wide.any()) and not self.data.layout.limited:
            sharp, soft = self.on_both_sides[:, : len(rim)]
            narrow, wide = narrow * ~sharp, wide * ~(sharp | soft)
        return np.asarray((narrow + wide) * ~rim * (np.arange(len(rim)) > FINEST))

    def _along(self, first: float, span: float) -> tuple[Array, Array, Array]:
        """On one arc: the slopes of the narrow and of the wide rings, and the lasting steps."""
        distances, middle = np.arange(int(self.data.layout.field_radius)), self.data.size // 2
        turns = first + span * (np.arange(_ANGLES) + 0.5) / _ANGLES
        places = np.outer(np.arange(-0.5, len(distances)), np.exp(1j * turns))
        values = map_coordinates(self.smooth, [middle - places.imag, middle + places.real], order=1)
        around, counts = np.diff(values, axis=0), 1 + span * distances / FINEST
        least = min(self.noise, _FAINTEST * self.major) / GAIN
        narrow, sure = _in_common(around, counts, least)
        wide, faint = _in_common(
            gaussian_filter1d(around, _WIDE, axis=0), counts / _WIDE, least / _WIDE**2
        )
        faint = gaussian_filter1d(maximum_filter1d(faint, 4 * _WIDE), _WIDE)
        levels = median_filter(np.median(values[1:], axis=1), 6 * _WIDE + 1, mode="nearest")
        outer, inner = (levels.take(distances + k * _WIDE, mode="clip") for k in (2, -2))
        shells = gaussian_filter1d(np.median(values[1:], axis=1) - levels, _WIDE)
        steps = np.maximum(np.abs(outer - inner), np.abs(shells))
        return narrow * sure, wide * faint * (1 - sure), steps

    @cached_property
    def on_both_sides(self) -> Array:
        """(2, distances): whether both sides of the detector show a sharp edge, and a soft one."""
        data, reach = self.data, self.data.size / 2
        parts = np.array_split(data.straight, min(_SECTORS, len(data.straight)))
        means, ones = np.array([part.mean(axis=0) for part in parts]), np.ones(len(parts))
        views = Views.of(means, ones, ones, data.layout.center, data.size, data.views.scale)
        distances, true = np.arange(int(reach) + 1), []
        seen = distances < min(data.layout.center, data.layout.detectors - 1 - data.layout.center)
        for radius in FINEST * np.array([1, _WIDE]):
            filtered = FilteredViews(views, Window(radius, smooth=True).response, reach + 1)
            one, other = (
                np.median(side * filtered.at(side * distances[:, None]), axis=1) for side in (1, -1)
            )
            least = _STANDS_OUT * np.median(np.abs(one - other)[seen]) / (MAD * np.sqrt(2))
            weaker, stronger = np.sort(np.abs([one, other]), axis=0)
            alike = (one * other > 0) & (weaker > np.maximum(_ALIKE * stronger, least))
            # The places nearby vote, each by its strength.
            votes = np.where(alike, 1, -1) * (stronger / (stronger.max() + 1e-300)) ** 2
            true.append((gaussian_filter1d(votes, radius / 2) > 0) & seen)
        return np.array(true)

    def flanks(self) -> Iterator[tuple[Array, float, bool]]:
        """The (row, col) points of each ring's flanks, with their jump and whether they close."""
        for (first, span), slopes in zip(self.halves, np.abs(self.slopes) * GAIN, strict=True):
            for distance in find_peaks(slopes, height=self.noise)[0].tolist():
                count = max(6, round(span * distance))
                places = distance * np.exp(1j * (first + span * (np.arange(count) + 0.5) / count))
                points = np.column_stack([-places.imag, places.real]) + self.data.size // 2
                yield points, float(slopes[distance]), len(self.halves) == 1

    def _distances(self, points: Array) -> list[Array]:
        """Of (row, col) points from the axis: along a half ring, and on along its two tangents."""
        places = points[:, 1] - self.data.size // 2 + 1j * (self.data.size // 2 - points[:, 0])
        turned = [places * np.exp(-1j * first) for first, span in self.halves if span < 2 * np.pi]
        return [np.abs(places), *(np.where(z.imag > 0, np.abs(z), np.abs(z.real)) for z in turned)]

    def is_spot(self, points: Array, sigma: float) -> bool:
        """Whether a curve bounds a faint spot on the axis, as a stripe in the middle column draws.

        There the detector's two sides are the same columns, so they cannot tell it from a part.
        """
        distances = self._distances(points)[0]
        unresolved = distances.max() < sigma * FINEST / SIGMA
        return bool(sigma > SIGMA and unresolved and np.ptp(distances) < 2 * _CONCENTRIC * sigma)

    def hold(self, points: Array, sigma: float, jump: float, *, thin: bool) -> bool:
        """Whether a curve of (row, col) points, a pixel apart, runs along a ring.

        `sigma` is that of the window which found it. Rings are `thin` lines, so a step must keep to
        its circle for longer than any straight tangent does.
        """
        if self.is_spot(points, sigma):
            return True
        # A straight edge is taken for a ring's tail only in a scan that has rings.
        for distances in self._distances(points)[: None if self.slopes.any() else 1]:
            usual, stray = float(np.median(distances)), _CONCENTRIC * sigma
            long = len(distances) > (2.5 if thin else 6) * np.sqrt(stray * usual)
            if long and np.quantile(np.abs(distances - usual), 2 / 3) < stray:
                # A column that fails only behind a dense body draws a short arc.
                short = len(distances) < 2 * usual and abs(jump) < self.major
                sharp, soft = self.on_both_sides.take(round(usual), axis=1, mode="clip")
                true = soft if sigma > _WIDE else sharp
                return bool((short or not true) and not self.data.layout.limited)
        return False

    def image(self) -> tuple[Array, Array] | None:
        """The rings at every pixel, and the same with a bound on their tails. Or None."""
        if not self.slopes.any():
            return None
        profiles = np.cumsum(self.slopes, axis=1) - self.slopes / 2
        profiles -= gaussian_filter1d(profiles, _WIDEST, axis=1)
        offsets = np.arange(self.data.size, dtype=np.float32) - self.data.size // 2
        fine = np.arange(4 * self.data.size) / 4
        tables = [np.interp(fine, np.arange(len(p)), p).astype(np.float32) for p in profiles]
        index = (4 * np.sqrt(offsets**2 + offsets[:, None] ** 2) + 0.5).astype(np.int32)
        if len(tables) == 1:
            return (rings := tables[0].take(index)), rings
        cos, sin = (np.float32(f(self.halves[0][0])) for f in (np.cos, np.sin))
        # Where the two halves meet, each fades over a window's width.
        along = offsets[:, None] * cos + offsets * sin
        across = np.abs(offsets * cos - offsets[:, None] * sin)
        share = np.clip(0.5 - along / (4 * FINEST), 0, 1)
        rings = tables[1].take(index) + (tables[0] - tables[1]).take(index) * share
        # Each runs on along its tangents as a streak of another shape, which can only be bounded.
        index = (4 * across + 0.5).astype(np.int32)
        tails = np.where(along > 0, tables[0].take(index), tables[1].take(index))
        return rings, rings + tails * _TAILS / (1 + np.abs(along) / np.sqrt(FINEST * (across + 1)))


def _in_common(around: Array, independent: Array, least: float) -> tuple[Array, Array]:
    """The median of each circle's slopes, and from 0 to 1 how surely it is a ring."""
    usual = np.median(around, axis=1)
    error = np.median(np.abs(around - usual[:, None]), axis=1) / MAD
    error = error * np.sqrt(np.pi / 2 / np.minimum(independent, _ANGLES))
    scores = np.abs(usual) / (error + 1e-300)
    arcs = np.median(around.reshape(len(usual), _ARCS, -1), axis=2) * np.sign(usual)[:, None]
    scores *= arcs.min(axis=1) > _ALIKE * np.abs(usual)
    scores *= np.abs(usual) > least / 2
    # A ring's two flanks go together, and so does the flat middle between them.
    return usual, np.clip(maximum_filter1d(scores, 5) - _CLEAR + 1, 0, 1)
