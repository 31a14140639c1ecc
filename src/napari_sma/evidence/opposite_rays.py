"""How well the lines that were measured from both sides agree, under any geometry.

The ray at the distance d from the axis, in the view at the angle b, is measured again at -d in the
view at b + 180° - 2 g, where g is its fan angle. A full turn has every line twice. A short scan has
some, and over half a turn the last views still continue into the mirrored first ones.

What is compared is the slope of the blurred views, which neither flicker nor truncation changes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from ..base.arrays import Array, block_mean
from ..ct.geometry import Geometry
from ..ct.misfit import BEYOND_CHANCE
from ..ct.trial_beam import Beam, in_order

_ROW_DEGREES = 1.0  # the views are resampled to no finer steps
_BLUR = 1 / 120  # of the detector. An edge at the rim then moves one blur from row to row
_ROW_BLUR = 0.7  # rows: enough that the noise is the same on a view and between two
_BEYOND = 1.5  # rows past the first and last view, to which the views are continued
_LEAST_WEIGHT = 1e-3  # of a pair of rays: less means that both are continued too far
_TAPS = 6
_PAIRS, _SEARCH_PAIRS = 24, 10  # pairs of views, spread over all that there are
_CENTER_RANGE = 0.2  # of the detector, round its middle and round the given centre


@dataclass(frozen=True)
class Match:
    """The comparison under one `beam`.

    Attributes
    ----------
    misfit
        The energy of the differences over that of the slopes: 0 if they agree, 1 if unrelated.
    noise
        The misfit that random noise and stripes make.
    count
        About how many independent comparisons there are.
    """

    beam: Beam
    misfit: float
    noise: float
    count: float

    @property
    def cautious(self) -> float:
        """The misfit, raised by what a search may have gained by luck."""
        return float(self.misfit * (1 + BEYOND_CHANCE / np.sqrt(self.count)))

    @property
    def most_noise(self) -> float:
        """The largest misfit that the noise makes by chance."""
        return float(self.noise * (1 + BEYOND_CHANCE / np.sqrt(self.count)))


class OppositeRays:
    """A coarse copy of a sinogram, on evenly spaced angles that start at 0."""

    def __init__(self, data: Array, geometry: Geometry, hidden_noise: float = 1.0) -> None:
        order, angles = in_order(geometry.angles)
        self.detectors, self.span = data.shape[1], float(angles[-1])
        steps = np.diff(angles)
        usual = float(np.quantile(steps[steps > 0], 0.9))
        self.step = max(_ROW_DEGREES, usual)
        self.blur = max(1.0, _BLUR * self.detectors * self.step / _ROW_DEGREES)
        self.width, run = max(1, int(self.blur / 2)), max(1, int(self.step / steps.mean() + 1e-6))
        run = min(run, max(1, len(order) // (2 * _TAPS)))

        # A last, narrower block of columns would lie out of step.
        views = data[:, : self.detectors - self.detectors % self.width]
        views = views[: len(order)] if (np.diff(order) == 1).all() else views[order]
        views = block_mean(block_mean(views, run, 0), self.width, 1)
        views = (views - views[:, :1]).astype(np.float32)
        angles = block_mean(angles[:, None], run, 0)[:, 0]
        sigma = self.blur / self.width
        slopes = gaussian_filter1d(views, sigma, order=1, mode="nearest", truncate=3.5)
        self._margin = 2 * sigma

        rows = np.arange(-_BEYOND - 0.5, self.span / self.step + _BEYOND + 1.5) * self.step
        self._first = float(rows[0])
        index, taps = _local_lines(angles, rows, self.step)
        self.values = np.einsum("rt,rtc->rc", taps.astype(np.float32), slopes[index])
        gain = np.sum(taps**2, axis=1)
        known = np.abs(angles[index] - rows[:, None]).min(axis=1) <= (_BEYOND + 0.5) * self.step
        # Continued rows have more noise and more error, and count for less.
        self._weight = np.where(known, np.minimum(1, np.median(gain) / gain), 0).astype(np.float32)
        self._weight[[0, -1]] = 0
        self._noise = hidden_noise * gain * np.mean(np.diff(slopes, 4, axis=0) ** 2) / 70
        self._noise += _stripe_energy(views, sigma)

        inner = self.values[self._weight > 0.5]
        self.energy = float(np.mean(inner**2, dtype=float))
        self.changing = float(inner.var(axis=0).mean()) / (self.energy + 1e-300)

    def match(self, beam: Beam) -> Match | None:
        """Compare the opposite rays. None if this beam has too few."""
        center = (beam.center + 0.5) / self.width - 0.5
        reach = min(center, self.values.shape[1] - 1 - center) - self._margin
        if reach < 2 * self._margin:
            return None
        offsets = np.linspace(-reach, reach, int(4 * reach / self._margin) + 1)
        directions, fan, extent = self._directions(beam, offsets * self.width, _PAIRS)
        rows = self._rows(np.stack([directions + fan, directions + beam.half_turn - fan]))
        front, back = self._read(rows, center + np.stack([offsets, -offsets])[:, None])
        nearest = (rows + 0.5).astype(np.intp)
        weight = np.interp(rows, np.arange(len(self._weight)), self._weight).prod(axis=0)
        energy = float(np.sum(weight * (front**2 + back**2)))
        if energy == 0 or weight.max() < _LEAST_WEIGHT:
            return None
        # A Gaussian of width s leaves one independent value in 2.5 s.
        share = weight.mean() ** 2 / np.mean(weight**2)
        count = len(offsets) / 2.5 * min(share * _PAIRS, max(share * extent / self.step / 2, 0.5))
        misfit = float(np.sum(weight * (front + back) ** 2))
        noise = float(np.sum(weight * self._noise[nearest]))
        return Match(beam, misfit / energy, noise / energy, float(count))

    def search(self, beams: list[Beam]) -> Beam | None:
        """The one of `beams` that fits best at any centre, with that centre."""
        stride = max(1, int(self._margin / 2))
        columns = np.arange(int(self._margin), self.values.shape[1] - int(self._margin), stride)
        if not beams or len(columns) < 8:
            return None
        places = (columns + 0.5) * self.width - 0.5
        sides = []
        for beam in beams:
            directions, fan, _ = self._directions(beam, places - beam.center, _SEARCH_PAIRS)
            sides.append([directions + fan, directions + fan + beam.half_turn])
        rows = self._rows(np.array(sides, np.float32).swapaxes(0, 1))
        values, weight = self._read(rows, columns), self._weight[(rows + 0.5).astype(np.intp)]

        # Mirroring about a centre pairs the columns with one sum, so all centres are a convolution.
        length = fft.next_fast_len(2 * len(columns), real=True)
        w, v, e = (fft.rfft(a, length) for a in (weight, weight * values, weight * values**2))
        energy = fft.irfft((e[0] * w[1] + w[0] * e[1]).sum(axis=1), length)
        cross = fft.irfft((v[0] * v[1]).sum(axis=1), length)
        pairs = fft.irfft((w[0] * w[1]).sum(axis=1), length)
        # A few rays, or rays with nothing on them, can agree by chance.
        misfit = 1 + 2 * cross / (energy + self.energy * (10 + 0.02 * np.abs(pairs)) + 1e-37)
        centers = places[0] + np.arange(length) * stride * self.width / 2
        low, high = sorted((beams[0].center, self.detectors / 2))
        room = _CENTER_RANGE * self.detectors
        misfit[:, (centers < low - room) | (centers > high + room)] = np.inf
        best, place = np.unravel_index(np.argmin(misfit), misfit.shape)
        return beams[best]._replace(center=float(centers[place]))

    def asymmetry(self) -> float:
        """The misfit of the first view with its own mirror image, about the best centre."""
        view = self.values[int(np.argmax(self._weight > 0.5))].astype(float)
        sums = np.convolve(view, view)
        best = int(np.clip(np.argmin(sums), 1, len(sums) - 2))
        before, at, after = sums[best - 1 : best + 2]
        lowest = at - (after - before) ** 2 / (8 * abs(before - 2 * at + after) + 1e-300)
        return float(1 + lowest / (view @ view + 1e-300))

    def path_error(self, beam: Beam) -> float:
        """How far the middle of a symmetric object strays from its sinusoid, in columns."""
        rows = np.flatnonzero(self._weight > 0.5)
        energy = self.values[rows].astype(float) ** 2
        path = energy @ np.arange(energy.shape[1]) / (energy.sum(axis=1) + 1e-300)
        path = (path + 0.5) * self.width - 0.5 - beam.center
        turns = np.pi * rows * self.step / beam.half_turn
        # The second harmonic is that of a fan.
        orders = (1, 2) if beam.spread else (1,)
        design = np.column_stack([f(k * turns) for k in orders for f in (np.cos, np.sin)])
        return float(np.sqrt(np.mean((path - design @ np.linalg.lstsq(design, path)[0]) ** 2)))

    def _directions(self, beam: Beam, offsets: Array, count: int) -> tuple[Array, Array, float]:
        """Directions that may have been seen twice, the fan angles, and the directions' range."""
        fan = np.arctan(offsets * beam.spread) * beam.half_turn / np.pi
        slack = float(np.abs(fan).max()) + _BEYOND * self.step
        extent = max(self.span - beam.half_turn + 2 * slack, 0.0)
        return ((np.arange(count)[:, None] + 0.5) / count * extent - slack), fan, extent

    def _rows(self, angles: Array) -> Array:
        return np.asarray(np.clip((angles - self._first) / self.step, 0, len(self.values) - 1.001))

    def _read(self, rows: Array, columns: Array) -> Array:
        """Interpolate bilinearly."""
        top, left = rows.astype(np.intp), columns.astype(np.intp)
        index, down, right = (
            top * self.values.shape[1] + left,
            rows - top.astype(rows.dtype),
            columns - left,
        )

        def between_rows(index: Array) -> Array:
            upper = self.values.take(index)
            return np.asarray(
                upper + (self.values.take(index + self.values.shape[1]) - upper) * down
            )

        values = between_rows(index)
        return values + (between_rows(index + 1) - values) * right if right.any() else values


def _local_lines(angles: Array, rows: Array, step: float) -> tuple[Array, Array]:
    """For each row, the nearest views and the weights that fit a line through them."""
    first = np.clip(np.searchsorted(angles, rows) - _TAPS // 2, 0, len(angles) - _TAPS)
    index = first[:, None] + np.arange(_TAPS)
    apart = (angles[index] - rows[:, None]) / step
    # Past the ends, the views keep the weights that they have at the end.
    away = np.abs(apart) - np.maximum(np.abs(apart).min(axis=1, keepdims=True) - 0.5, 0)
    weight = np.exp(-0.5 * (away / _ROW_BLUR) ** 2)
    weight /= weight.sum(axis=1, keepdims=True)
    mean = np.sum(weight * apart, axis=1, keepdims=True)
    variance = np.sum(weight * (apart - mean) ** 2, axis=1, keepdims=True)
    return index, weight * (1 - mean * (apart - mean) / (variance + 1e-3))


def _stripe_energy(views: Array, sigma: float) -> float:
    """What independent offsets of the columns add to the slopes."""
    variance = np.median(np.diff(views.mean(axis=0), 4) ** 2) / (0.455 * 70)
    return float(variance / (4 * np.sqrt(np.pi) * sigma**3))
