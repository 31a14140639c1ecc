"""How strong the stripes are along the detector, told apart from the object and from noise."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import correlate1d, gaussian_filter1d, maximum_filter1d, median_filter

from ..base.arrays import Array
from ..ct.rebin import Layout
from ..ct.windows import Window
from .random_level import Estimate

_SECTORS = 12
_NARROW = 3.0  # a radius
FREQUENCIES = (np.arange(256) + 0.5) * np.pi / 256
_MIDDLE_HALF = 5.5  # the variance of 12 Gaussian values, over that of the middle six
_TRIMMING = 1.19  # the variance of the mean of the middle half, over that of the plain mean


def stripe_level(
    straight: Array, layout: Layout, window: Window, random: Estimate
) -> tuple[Array, Array]:
    """The variance per column that white offsets would need to draw rings as strong as the data's.

    `straight` holds views that are in the order of rotation and have unit steps. The second result
    is a factor on the offsets for each parallel view.
    """
    # Mean projections over ranges of angle: a stripe is in all of them, an edge in few.
    sectors = np.array([p.mean(axis=0, dtype=float) for p in np.array_split(straight, _SECTORS)])
    # Random noise does not average out fully over the views, and is counted already.
    colour = random.power_at(FREQUENCIES)
    noise = np.interp(np.arange(sectors.shape[1]), random.columns, random.variance.mean(axis=0))
    noise *= _TRIMMING / len(straight) / (window.sampled_power(FREQUENCIES) @ colour)

    def measure(radius: float, fallback: Array | None) -> tuple[Array, Array, Array]:
        probe = _probe(replace(window, radius=radius))
        passed = np.abs(np.exp(1j * np.outer(FREQUENCIES, np.arange(len(probe)))) @ probe) ** 2
        return _measure(sectors, probe, 12 * radius, noise * (passed @ colour), fallback, layout)

    # A wide probe may find no column that is clear of the object. A narrow one then stands in.
    level, strong, growth = measure(min(window.radius, _NARROW), None)
    if window.radius > _NARROW:
        level = measure(window.radius, level)[0]
    return level + strong, growth


def _measure(
    sectors: Array,
    probe: Array,
    spread: float,
    leftover: Array,
    fallback: Array | None,
    layout: Layout,
) -> tuple[Array, Array, Array]:
    """The smooth level less the `leftover` of random noise, single strong stripes, and growth."""
    by_sector = correlate1d(sectors, probe, mode="reflect")
    probed = np.sort(by_sector, axis=0)
    middle = probed[_SECTORS // 4 : -(_SECTORS // 4)]
    energy, span = middle.mean(axis=0) ** 2, len(probe) // 2 | 1

    # Where the sectors disagree by more than noise, their mean shows the object as well.
    discord = gaussian_filter1d(middle.var(axis=0), len(probe) / 6)
    discord = np.maximum(discord - 3 * leftover, 0)
    # A true circle stands far out from the rings around it, on both sides of the axis.
    peaks, columns = maximum_filter1d(energy, span), np.arange(len(energy))
    twins = np.interp(2 * layout.center - columns, columns, maximum_filter1d(peaks, len(probe)))
    # Part of an outline may hug a circle too, but not in nearly all sectors alike. And a limited
    # range of views sees any edge from one side only.
    scatter = maximum_filter1d((probed[-2] - probed[1]) ** 2, span)
    lone = (peaks > 6 * twins) & (peaks > 2 * scatter) & (not layout.limited)

    level = median_filter(energy, min(int(4 * spread) | 1, len(energy)), mode="reflect") / 0.455
    level = np.maximum(level, leftover)
    prior, expected = (1e-30, leftover) if fallback is None else (0.05, leftover + fallback)
    for _ in range(8):
        usual = level if fallback is None else np.minimum(level, leftover + 2 * fallback)
        weight = (peaks <= np.where(lone, 40, 16) * usual) / (1 + (5 * discord / usual) ** 2) ** 2
        # Stripes also drift over the scan. That is a discord in proportion to their level.
        drift = np.minimum(_MIDDLE_HALF * discord, usual - np.minimum(usual, leftover))
        total, floor, level = gaussian_filter1d(
            weight * [np.ones_like(level), leftover, energy + drift], spread
        )
        floor = (floor + prior * leftover) / (total + prior)
        level = np.maximum((level + prior * expected) / (total + prior), floor)

    # Strong stripes are far more common than a Gaussian allows, so they count where they are.
    strong = maximum_filter1d(peaks * (lone & (peaks > 14 * level)), span) / 4
    quiet = weight >= np.median(weight)
    return level - floor, strong, _growth(by_sector[:, quiet] ** 2 / level[quiet], layout)


def _growth(energy: Array, layout: Layout) -> Array:
    """Stripes grow with the time since the flat was taken. No view gets less than 1."""
    # The cap keeps out the edges that cross a column in one sector.
    typical = np.minimum(energy, 8 * (np.median(energy, axis=0) + 1)).mean(axis=1)
    typical = median_filter(typical, 3, mode="nearest")
    middles = [part.mean() for part in np.array_split(layout.measured_angles, _SECTORS)]
    turns = np.interp(layout.angles, middles, typical / np.median(typical), period=360)
    return np.asarray(np.sqrt(np.maximum(turns, 1)))


def _probe(window: Window) -> Array:
    """A filter of unit length for the frequencies that make rings in this window.

    Unlike the window's own filter it is short, and blind to the curvature of the projections.
    """
    ring = window.sampled_power(FREQUENCIES) / FREQUENCIES
    sigma = max(0.8, np.sqrt(3) / np.average(FREQUENCIES, weights=ring))
    t = np.arange(-int(3.5 * sigma) - 1, int(3.5 * sigma) + 2)
    probe = np.convolve(np.exp(-0.5 * t**2 / max(sigma**2 - 0.4, 0.3)), [1, -3, 3, -1])
    return np.asarray(probe / np.linalg.norm(probe))
