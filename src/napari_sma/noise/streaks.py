"""Streaks from too few views, counted as noise.

Seen from a point far along its tangent, a sharp edge sweeps past by several pixels from one view to
the next. The sum over views then no longer cancels it. With a sweep of d pixels per view, what is
left is the edge's energy at the frequencies 2 pi m / d.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from ..base.arrays import Array, block_mean
from ..ct.coverage import group_angles
from ..ct.rebin import Layout
from ..ct.windows import Window
from .covariance import ViewTerms
from .random_level import Estimate, filter_views
from .smoothing import along_detector, blurred
from .view_means import ViewMeans

_NEGLIGIBLE = 0.01  # of the random noise's variance
_PAIRS = 180  # of neighbouring views, in which the edges' speed is measured
_SPECTRA = 48  # views that give the edges' spectrum


def streak_terms(
    means: ViewMeans, layout: Layout, window: Window, noise: Estimate, scale: float
) -> ViewTerms | None:
    """The covariance of the streaks, times `scale`, or None where there are enough views."""
    if not noise.edges.any():
        return None
    step = np.radians(layout.coverage.step)
    apart = np.linspace(-2, 2, 1025) * layout.detector_radius
    left = _left_over(means, window, noise, np.abs(apart) * step, layout.weights.min() < 0)
    if left.max() * noise.edges.mean() < _NEGLIGIBLE * noise.variance.mean():
        return None

    terms = layout.weigh_variance(noise.edges, noise.columns)
    # Positions go through the resampling as weighted means, shifted to keep them positive.
    shifted = _edge_positions(means.straight, layout, window, noise) + layout.detector_radius
    origins = layout.weigh_variance(noise.edges * shifted, noise.columns) / (terms + 1e-37)
    # Views that repeat a line repeat its streak, so theirs add up in amplitude.
    lines = np.bincount(group_angles(layout.angles, layout.coverage.period)[1], layout.weights)
    repeats = max(1.0, (lines @ lines) / (layout.weights @ layout.weights))
    return ViewTerms(
        np.radians(layout.angles),
        noise.columns - layout.center,
        np.ascontiguousarray(terms * float(scale * repeats)),
        (apart, left),
        np.clip(
            origins - np.float32(layout.detector_radius),
            -layout.detector_radius,
            layout.detector_radius,
        ),
    )


def _left_over(
    means: ViewMeans, window: Window, noise: Estimate, sweep: Array, alternating: bool
) -> Array:
    """The share of the edges' energy that remains at each `sweep`, in pixels per view.

    With `alternating` signs on the views, the frequencies that remain lie halfway between.
    """
    chosen = slice(None, None, max(1, len(means.straight) // _SPECTRA))
    filtered = filter_views(ViewMeans(means.straight[chosen] - means.whole), window).astype(
        np.float64
    )
    frequency = 2 * np.pi * fft.rfftfreq(filtered.shape[1])
    total = np.mean(np.abs(fft.rfft(filtered)) ** 2, axis=0) / filtered.shape[1]
    random = window.sampled_power(frequency) * noise.power_at(frequency)
    random *= noise.variance[chosen].mean() / random.mean()
    edges = np.maximum(gaussian_filter1d(total - random, len(total) / 64), 0)
    spacing = 2 * np.pi / np.maximum(sweep, 1e-3)
    harmonics = np.outer(np.arange(1, int(sweep.max() / 2) + 3) - alternating / 2, spacing)
    picked = np.interp(harmonics, frequency, edges, right=0).sum(axis=0)
    return np.asarray(spacing * picked / (np.pi * edges.mean() + 1e-300))


def _edge_positions(straight: Array, layout: Layout, window: Window, noise: Estimate) -> Array:
    """Where along each ray its edges lie: that is the speed at which they cross the detector."""
    views, cell = len(straight), round(noise.columns[1] - noise.columns[0])
    first = np.arange(0, views - 1, max(1, views // _PAIRS))
    turn = np.radians(np.diff(layout.measured_angles))[first, None]
    before, after = (block_mean(straight[first + i], cell, 1) for i in (0, 1))
    # Blur enough that even the fastest edge overlaps itself in the next view.
    blur = float(max(window.radius, 0.6 * layout.detector_radius * np.median(turn))) / cell
    unit = np.ptp(before) + np.float32(1e-30)
    change = along_detector((after - before) / unit, blur, 2)
    slope = along_detector((after + before) / unit, blur, 3) * (turn / (2 * cell))
    moved, steep = blurred(
        np.stack([change * slope, slope**2]).astype(np.float32), (1.5, noise.spread / cell)
    )
    speed = -moved / (steep + np.float32(1e-30))
    speed = np.clip(speed, -layout.detector_radius, layout.detector_radius).astype(np.float32)
    return np.asarray(speed[np.searchsorted(first, np.arange(views), side="right") - 1])
