"""How strong the stripes are along the detector, told apart from the object and from noise.

The views are averaged over sectors of angle. A stripe is in all sectors, and an edge in few. What
the sectors share is smoothed along the detector, from the columns that three rules leave:

- Disagreement: where the sectors disagree by more than noise, their mean shows the object as well.
- Outliers: what stands far out from the rings around it is a true circle, or a strong stripe.
- Lone stripes: an outlier without a twin across the axis is a stripe, and counts where it is.

Over a full turn, what is not symmetric about the axis also bounds the level from above. So does
the shortest probe, where edges leave hardly any column to a longer one.

"Energy" is the square of the probed mean projection, so 16 times the level is 4 sigma.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import (
    gaussian_filter1d,
    map_coordinates,
    maximum_filter1d,
    median_filter,
)

from ..base.arrays import Array
from ..ct.coverage import Coverage
from ..ct.rebin import Layout
from ..ct.windows import Window
from .random_level import Estimate
from .view_means import ViewMeans

FREQUENCIES = (np.arange(256) + 0.5) * np.pi / 256

_SECTORS = 12  # few enough to average the noise down, and enough for a robust middle half
_MIDDLE_HALF = 5.5  # the variance of 12 Gaussian values, over that of the middle six
_TRIMMING = 1.19  # the variance of the mean of the middle half, over that of the plain mean
_MEDIAN_SQUARE = 0.455  # of a standard Gaussian

_NARROW = 3.0  # the radius whose probe fits between the edges of nearly any object
_FINEST = 1.0  # the radius of the shortest probe, for a small detector that is full of strong edges
_SPREAD = 12  # radii over which the level is smoothed: it then rests on some 20 rings
_PASSES = 4  # of weighing and smoothing, after which the level has settled
_CHANCE_DISAGREEMENT = (
    3.0  # leftovers of random noise, of which the disagreement holds 1.8 on average
)
_HARMLESS_DISAGREEMENT = 0.2  # of the level. A column with so much keeps a quarter of its weight
_OUTLIER = 16.0  # levels: 4 sigma, which ordinary stripes do not reach
_STRONG = 14.0  # levels: a little less, so that no lone stripe is left out and not counted either
_STRONG_WIDTH = 4.0  # columns that share the energy of a strong stripe's peak
_TWINLESS = 6.0  # the two sides of a true circle differ by less, wherever they fall on the samples
_STEADY = 2.0  # a stripe's energy, over the squared range of its sectors
_NARROW_WEIGHT = 0.05  # share of usable columns below which the narrow probe's level takes over
_NARROW_BOUND = 2.0  # narrow levels. A wide probe that finds more is judged as if it had not
_MIRROR_MARGIN = 3.0  # for chance, for drift, and for stripes that are mostly on one side
_CROSSING_EDGE = 8.0  # times a column's usual energy, in a single sector


def stripe_level(
    means: ViewMeans, layout: Layout, window: Window, random: Estimate, shared: float
) -> tuple[Array, Array, bool]:
    """The variance per column that white offsets would need to draw rings as strong as the data's.

    `shared` is the factor by which the views' correlation raises the variance of their mean. The
    other results are a factor on the offsets for each parallel view, and whether single strong
    stripes count.
    """
    sectors = means.sectors(_SECTORS)
    # Random noise does not average out fully over the views, and is counted already.
    colour = random.power_at(FREQUENCIES)
    noise = np.interp(np.arange(sectors.shape[1]), random.columns, random.variance.mean(axis=0))
    noise *= shared * _TRIMMING / len(means.straight) / (window.sampled_power(FREQUENCIES) @ colour)

    def probed(radius: float, spread: float | None = None) -> _Probed:
        probe = _probe(replace(window, radius=radius))
        passed = _power(probe)
        return _Probed(sectors, probe, spread or _SPREAD * radius, noise * (passed @ colour))

    used = narrow = probed(min(window.radius, _NARROW))
    level, floor, weight = narrow.smooth_level()
    if weight.mean() < _NARROW_WEIGHT:
        finest, finest_floor, _ = probed(_FINEST, narrow.spread).smooth_level()
        level = np.minimum(level, floor + _NARROW_BOUND * (finest - finest_floor))
    strong, growth = narrow.lone_stripes(level, layout), narrow.growth(level, weight, layout)
    if window.radius > _NARROW:
        level, floor, weight = (used := probed(window.radius)).smooth_level(level - floor)
    if _is_a_full_turn(layout):
        level = np.clip(used.mirror_bound(means.whole, layout.center, weight), floor, level)
    return level - floor + strong, growth, bool(strong.any())


def _is_a_full_turn(layout: Layout) -> bool:
    """Whether all lines were measured evenly from both sides."""
    return not (layout.overlap or Coverage.of(layout.measured_angles, 360.0).arcs)


class _Probed:
    """The sectors after one probe. `leftover` is the energy that random noise leaves in them."""

    def __init__(self, sectors: Array, probe: Array, spread: float, leftover: Array) -> None:
        self.spread, self.leftover, self.length = spread, leftover, len(probe)
        self._probe = probe
        self.by_sector = _correlated(sectors, probe)
        self.ranked = np.sort(self.by_sector, axis=0)
        middle = self.ranked[_SECTORS // 4 : -(_SECTORS // 4)]
        self.energy = middle.mean(axis=0) ** 2
        self.peaks = self._widened(self.energy)
        disagreement = gaussian_filter1d(middle.var(axis=0), len(probe) / 6)
        self.disagreement = np.maximum(disagreement - _CHANCE_DISAGREEMENT * leftover, 0)

    def _widened(self, values: Array) -> Array:
        """The probe's response to one feature passes through zero. This bridges its lobes."""
        return np.asarray(maximum_filter1d(values, self.length // 2 | 1))

    def smooth_level(self, narrow: Array | None = None) -> tuple[Array, Array, Array]:
        """The smooth energy, the part of it that is random noise, and each column's weight.

        A wide probe may find no column that is clear of the object. The stripes that a `narrow`
        one found then stand in.
        """
        leftover, width = self.leftover, min(int(4 * self.spread) | 1, len(self.energy))
        level = median_filter(self.energy, width, mode="reflect") / _MEDIAN_SQUARE
        level = np.maximum(level, leftover)
        prior, expected, bound = 1e-30, leftover, np.full_like(level, np.inf)
        if narrow is not None:
            prior, expected = _NARROW_WEIGHT, leftover + narrow
            bound = leftover + _NARROW_BOUND * narrow
        for _ in range(_PASSES):
            usual = np.minimum(level, bound)
            agreement = 1 / (1 + (self.disagreement / (_HARMLESS_DISAGREEMENT * usual)) ** 2) ** 2
            weight = agreement * (self.peaks <= _OUTLIER * usual)
            # Stripes also drift over the scan. That is a disagreement in proportion to their level.
            drift = np.minimum(_MIDDLE_HALF * self.disagreement, np.maximum(usual - leftover, 0))
            total, floor, level = _smoothed(
                weight * [np.ones_like(level), leftover, self.energy + drift], self.spread
            )
            floor = (floor + prior * leftover) / (total + prior)
            level = np.maximum((level + prior * expected) / (total + prior), floor)
        return level, floor, weight

    def mirror_bound(self, mean: Array, center: float, weight: Array) -> Array:
        """The most energy that the stripes can have, from the `mean` view of a full turn.

        That is symmetric about the axis, whatever the object, so the rest is stripes and noise.
        """
        mirrored = 2 * center - (columns := np.arange(len(mean)))
        both = (mirrored >= 0) & (mirrored <= columns[-1])
        lopsided = mean - map_coordinates(mean, [mirrored], order=5, mode="nearest")
        energy = _correlated(lopsided * both, self._probe) ** 2 / 2
        total, level = _smoothed(weight * both * [np.ones(len(mean)), energy], self.spread)
        return np.where(both & (total > 0), _MIRROR_MARGIN * level / (total + 1e-300), np.inf)

    def lone_stripes(self, level: Array, layout: Layout) -> Array:
        """Strong stripes are far more common than a Gaussian allows, so each counts alone."""
        if layout.limited:  # any edge is then seen from one side only, and stays near one column
            return np.zeros_like(level)
        columns = np.arange(len(level))
        opposite = maximum_filter1d(self.peaks, self.length)
        unseen = np.inf if layout.overlap else None  # a half acquisition cannot show a twin
        twinless = self.peaks > _TWINLESS * np.interp(
            2 * layout.center - columns, columns, opposite, unseen, unseen
        )
        # Part of an outline may hug a circle too, but not in nearly all sectors alike.
        steady = self.peaks > _STEADY * self._widened((self.ranked[-2] - self.ranked[1]) ** 2)
        strong = twinless & steady & (self.peaks > _STRONG * level)
        return self._widened(self.peaks * strong) / _STRONG_WIDTH

    def growth(self, level: Array, weight: Array, layout: Layout) -> Array:
        """Stripes grow with the time since the flat was taken. No view gets less than 1."""
        clear = weight >= np.median(weight)
        energy = self.by_sector[:, clear] ** 2 / level[clear]
        typical = np.minimum(energy, _CROSSING_EDGE * (np.median(energy, axis=0) + 1)).mean(axis=1)
        typical = median_filter(typical, 3, mode="nearest")
        middles = [part.mean() for part in np.array_split(layout.measured_angles, _SECTORS)]
        turns = np.interp(layout.angles, middles, typical / np.median(typical), period=360)
        return np.asarray(np.sqrt(np.maximum(turns, 1)))


def _correlated(rows: Array, taps: Array) -> Array:
    """Along the last axis, with mirrored ends. By FFT, as a wide window's probe has many taps."""
    ends = len(taps) // 2, (len(taps) - 1) // 2
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [ends], mode="symmetric")
    length = fft.next_fast_len(padded.shape[-1], real=True)
    spectrum = fft.rfft(padded, length) * fft.rfft(taps, length).conj()
    return np.asarray(fft.irfft(spectrum, length)[..., : rows.shape[-1]])


def _smoothed(rows: Array, spread: float) -> Array:
    """Smooth by a Gaussian. A wide one needs only a few values per sigma."""
    width, columns = max(1, int(spread / 8)), np.arange(rows.shape[1])
    starts = columns[::width]
    coarse = np.add.reduceat(rows, starts, axis=1) / np.diff(starts, append=len(columns))
    coarse, middles = gaussian_filter1d(coarse, spread / width), starts + (width - 1) / 2
    return np.array([np.interp(columns, middles, row) for row in coarse])


def _power(taps: Array) -> Array:
    """A filter's squared gain at `FREQUENCIES`, which are odd multiples of half their step."""
    length = 4 * len(FREQUENCIES)
    folded = np.bincount(np.arange(len(taps)) % length, taps, length)
    return np.asarray(np.abs(np.fft.rfft(folded)[1::2]) ** 2)


def _probe(window: Window) -> Array:
    """A filter of unit length for the frequencies that make rings in this window.

    Unlike the window's own filter it is short, and blind to the curvature of the projections: the
    third difference of a Gaussian, which peaks at the frequency sqrt(3) / sigma.
    """
    ring = window.sampled_power(FREQUENCIES) / FREQUENCIES
    sigma = max(0.8, np.sqrt(3) / np.average(FREQUENCIES, weights=ring))  # 0.8: still sampled well
    t = np.arange(-int(3.5 * sigma) - 1, int(3.5 * sigma) + 2)
    variance = max(sigma**2 - 0.4, 0.3)  # the differences blur by about 0.4 themselves
    probe = np.convolve(np.exp(-0.5 * t**2 / variance), [1, -3, 3, -1])
    return np.asarray(probe / np.linalg.norm(probe))
