"""How strong the stripes are along the detector, told apart from the object and from noise."""

import numpy as np
from scipy.ndimage import correlate1d, gaussian_filter1d, maximum_filter1d, median_filter

from ..ct.arrays import Array
from ..ct.rebin import Layout
from .estimation import Estimate
from .windows import Window

_SECTORS = 12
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
    sectors = [part.mean(axis=0, dtype=float) for part in np.array_split(straight, _SECTORS)]
    probe, spread = _probe(window), 12 * window.radius
    by_sector = correlate1d(np.array(sectors), probe, mode="reflect")
    probed = np.sort(by_sector, axis=0)
    middle = probed[_SECTORS // 4 : -(_SECTORS // 4)]
    energy = middle.mean(axis=0) ** 2

    # Random noise does not average out fully over the views, and is counted already.
    colour = random.power_at(FREQUENCIES)
    passed = np.abs(np.exp(1j * np.outer(FREQUENCIES, np.arange(len(probe)))) @ probe) ** 2
    share = (passed @ colour) / (window.sampled_power(FREQUENCIES) @ colour)
    leftover = np.interp(np.arange(len(energy)), random.columns, random.variance.mean(axis=0))
    leftover *= _TRIMMING * share / len(straight)

    # Where the sectors disagree by more than noise, their mean shows the object as well.
    discord = gaussian_filter1d(middle.var(axis=0), len(probe) / 6)
    discord = np.maximum(discord - 3 * leftover, 0)
    level = median_filter(energy, min(int(4 * spread) | 1, len(energy)), mode="reflect") / 0.455
    level = np.maximum(level, leftover)
    # A true circle stands far out from the rings around it, on both sides of the axis.
    peaks = maximum_filter1d(energy, len(probe) // 2 | 1)
    columns = np.arange(len(energy))
    twins = np.interp(2 * layout.center - columns, columns, maximum_filter1d(peaks, len(probe)))
    # Part of an outline may hug a circle too, but not in nearly all sectors alike.
    scatter = maximum_filter1d((probed[-2] - probed[1]) ** 2, len(probe) // 2 | 1)
    # A limited range of views sees a true edge from one side only, too.
    lone = (peaks > 6 * twins) & (peaks > 2 * scatter) & (not layout.limited)
    for _ in range(8):
        outstanding = peaks > np.where(lone, 40, 16) * level
        weight = ~outstanding / (1 + (5 * discord / level) ** 2) ** 2 + 1e-30
        # Stripes also drift over the scan. That is a discord in proportion to their level.
        drift = np.minimum(_MIDDLE_HALF * discord, level - np.minimum(level, leftover))
        total = gaussian_filter1d(weight, spread)
        floor = gaussian_filter1d(weight * leftover, spread) / total
        level = np.maximum(gaussian_filter1d(weight * (energy + drift), spread) / total, floor)
    # Strong stripes are far more common than a Gaussian allows, so they count where they are.
    strong = maximum_filter1d(peaks * (lone & (peaks > 14 * level)), len(probe) // 2 | 1)
    quiet = weight >= np.median(weight)
    return level - floor + strong / 4, _growth(by_sector[:, quiet] ** 2 / level[quiet], layout)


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
