"""Errors that stay with a detector column in every view, and draw rings.

They are counted as noise, which widens the covariance in the radial direction. The data stays as it
is, so a true circle about the axis is still there to be found.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import correlate1d, gaussian_filter1d, maximum_filter1d, median_filter

from ..ct.arrays import Array
from ..ct.rebin import Layout
from .columns import SECTORS, sector_means
from .covariance import coarse_nodes, dyads, refine
from .estimation import Estimate
from .windows import Window

_FREQUENCIES = (np.arange(256) + 0.5) * np.pi / 256
_MIDDLE_HALF = 5.5  # the variance of 12 Gaussian values, over that of the middle six
_TRIMMING = 1.19  # the variance of the mean of the middle half, over that of the plain mean


@dataclass(frozen=True, eq=False)
class Stripes:
    """Column offsets as noise, for one disc window.

    `level` is the variance per column that white offsets would need to draw rings this strong.
    """

    layout: Layout
    window: Window
    level: Array

    @classmethod
    def estimate(
        cls, straight: Array, layout: Layout, window: Window, random: Estimate
    ) -> "Stripes":
        """Measure the offsets in views that are in the order of rotation and have unit steps."""
        probe, spread = _probe(window), 12 * window.radius
        probed = np.sort(correlate1d(sector_means(straight), probe, mode="reflect"), axis=0)
        middle = probed[SECTORS // 4 : -(SECTORS // 4)]
        energy = middle.mean(axis=0) ** 2

        # Random noise does not average out fully over the views, and is counted already.
        colour = random.power_at(_FREQUENCIES)
        passed = np.abs(np.exp(1j * np.outer(_FREQUENCIES, np.arange(len(probe)))) @ probe) ** 2
        share = (passed @ colour) / (window.sampled_power(_FREQUENCIES) @ colour)
        leftover = np.interp(np.arange(len(energy)), random.columns, random.variance.mean(axis=0))
        leftover *= _TRIMMING * share / len(straight)

        # Where the sectors disagree by more than noise, their mean shows the object as well.
        discord = gaussian_filter1d(middle.var(axis=0), len(probe) / 6)
        discord = np.maximum(discord - 3 * leftover, 0)
        level = median_filter(energy, min(int(4 * spread) | 1, len(energy)), mode="reflect") / 0.455
        level = np.maximum(level, leftover)
        # A true circle stands far out from the rings around it, and shows on both sides of the axis.
        peaks = maximum_filter1d(energy, len(probe) // 2 | 1)
        columns = np.arange(len(energy))
        twins = np.interp(2 * layout.center - columns, columns, maximum_filter1d(peaks, len(probe)))
        # A limited range of views sees a true edge from one side only, too.
        lone = (peaks > 6 * twins) & (peaks > 16 * discord) & (not layout.limited)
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
        return cls(layout, window, level - floor + strong / 4)

    @property
    def _near(self) -> int:
        """Within this distance of the axis, a ring is too tight to count as straight."""
        return int(min(8 * self.window.radius, self.layout.field_radius)) + 1

    def level_at(self, distance: Array) -> Array:
        """`level` at signed distances from the axis."""
        columns = np.arange(len(self.level)) - self.layout.center
        return np.asarray(np.interp(distance, columns, self.level))

    def at(self, x: float, y: float) -> Array:
        """The covariance at one point, in the data's units."""
        method = self._summed if np.hypot(x, y) < self._near else self._tangent
        return np.asarray(method(np.array([x]), np.array([y]))[:, 0])

    def add_to_image(self, covariance: Array, scale: float) -> None:
        """Add `scale` times the covariance to a map of it."""
        size = covariance.shape[-1]
        pixels = np.arange(size) - size // 2
        # It falls off as 1 / distance, so each band of distances has a grid in proportion.
        bounds = [0, self._near]
        while bounds[-1] <= size // 2:
            bounds.append(8 * bounds[-1])
        for inner, outer in pairwise(bounds):
            span = slice(max(0, size // 2 - outer), size // 2 + outer + 1)
            step = max(1, int(self.window.radius / 3), min(inner // 12, int(self.window.radius)))
            nodes = coarse_nodes(pixels[span][0], pixels[span][-1], step)
            x, y = np.meshgrid(nodes.astype(float), -nodes.astype(float))
            needed, coarse = np.hypot(x, y) < outer + 1.5 * step, np.zeros((3, *x.shape))
            coarse[:, needed] = (self._tangent if inner else self._summed)(x[needed], y[needed])
            squares = pixels[span] ** 2
            band = (squares >= inner**2 - squares[:, None]) & (
                squares < outer**2 - squares[:, None]
            )
            for entry, part in zip(covariance[:, span, span], coarse * scale, strict=True):
                np.add(entry, refine(part[None], nodes, pixels[span])[0], out=entry, where=band)

    def _tangent(self, x: Array, y: Array) -> Array:
        """Far from the axis: only the views tangent to the ring count, from either side."""
        distance, angle = np.maximum(np.hypot(x, y), 1.0), np.arctan2(y, x)
        ring_gain = np.mean(self.window.sampled_power(_FREQUENCIES) / _FREQUENCIES)
        # The views' weight per radian, over the angle for which the ring stays in the window.
        width = np.sqrt(self.window.radius / distance) * 0.8
        order = np.argsort(self.layout.angles % 360)
        angles, weights = np.radians(self.layout.angles % 360)[order], self.layout.weights[order]
        turns = np.concatenate([angles + 2 * np.pi * turn for turn in range(-2, 3)])
        weights = np.tile(weights, 5)
        running = np.cumsum(weights) - weights / 2
        total = np.zeros(len(x))
        for side, tangent in ((1, angle), (-1, angle + np.pi)):
            ends = (np.interp(tangent + sign * width, turns, running) for sign in (-1, 1))
            density = -np.subtract(*ends) / (2 * width)
            density *= self.layout.redundancy(np.degrees(tangent), side * distance)
            total += density**2 * self.level_at(side * distance)
        return np.asarray(dyads(angle) * (2 * np.pi * ring_gain * total / distance))

    def _summed(self, x: Array, y: Array) -> Array:
        """Near the axis: the sum over all views, through each one's position on the detector."""
        step = max(1, len(self.layout.angles) // 60)
        starts = np.arange(0, len(self.layout.angles), step)
        weights = self.layout.weights * self.layout.redundancy(self.layout.angles, np.zeros(1))
        unit = np.add.reduceat(weights * np.exp(1j * np.radians(self.layout.angles)), starts)
        direction = np.exp(1j * np.angle(unit))
        pitch = self.window.radius / 5
        place = (np.outer(x, direction.real) + np.outer(y, direction.imag)) / pitch
        half = int(np.abs(place).max()) + 2
        left = np.floor(place)
        index = (left.astype(np.intp) + half + 2 * half * np.arange(len(x))[:, None]).ravel()
        lags = np.arange(2 * half)
        power = self.window.sampled_power(_FREQUENCIES)
        power /= np.sinc(_FREQUENCIES * pitch / (2 * np.pi)) ** 4  # undoes the linear binning
        correlation = np.cos(np.outer(lags * pitch, _FREQUENCIES)) @ power / len(power)
        deviation = np.sqrt(self.level_at((lags - half) * pitch))
        between = correlation[np.abs(lags[:, None] - lags)] * np.outer(deviation, deviation)
        sums = []
        for part in (unit.real, unit.imag):
            upper = ((place - left) * part).ravel()
            lower = np.broadcast_to(part, place.shape).ravel() - upper
            total = np.bincount(index, lower, 2 * half * len(x))
            total += np.bincount(index + 1, upper, 2 * half * len(x))
            sums.append(total.reshape(len(x), -1))
        (u, v), (cu, cv) = sums, (total @ between for total in sums)
        return np.array([np.einsum("pi,pi->p", a, b) for a, b in ((cu, u), (cu, v), (cv, v))])


def _probe(window: Window) -> Array:
    """A filter of unit length for the frequencies that make rings in this window.

    Unlike the window's own filter it is short, and blind to the curvature of the projections.
    """
    ring = window.sampled_power(_FREQUENCIES) / _FREQUENCIES
    sigma = max(0.8, np.sqrt(3) / np.average(_FREQUENCIES, weights=ring))
    t = np.arange(-int(3.5 * sigma) - 1, int(3.5 * sigma) + 2)
    probe = np.convolve(np.exp(-0.5 * t**2 / max(sigma**2 - 0.4, 0.3)), [1, -3, 3, -1])
    return np.asarray(probe / np.linalg.norm(probe))
