"""Errors that stay with a detector column in every view, and draw rings.

They are counted as noise, which widens the covariance in the radial direction. The data stays as it
is, so a true circle about the axis is still there to be found.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from ..ct.rebin import Layout
from ..ct.windows import Window
from .covariance import coarse_nodes, dyads, refine
from .stripe_level import FREQUENCIES


@dataclass(frozen=True, eq=False)
class Stripes:
    """Column offsets as noise, for one disc window, at a `stripe_level`."""

    layout: Layout
    window: Window
    level: Array
    growth: Array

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
        ring_gain = np.mean(self.window.sampled_power(FREQUENCIES) / FREQUENCIES)
        # The views' weight per radian, over the angle for which the ring stays in the window.
        width = np.sqrt(self.window.radius / distance) * 0.8
        order = np.argsort(self.layout.angles % 360)
        angles, weights = (
            np.radians(self.layout.angles % 360)[order],
            (self.layout.weights * self.growth)[order],
        )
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
        weights = self.layout.weights * self.growth
        weights *= self.layout.redundancy(self.layout.angles, np.zeros(1))
        unit = np.add.reduceat(weights * np.exp(1j * np.radians(self.layout.angles)), starts)
        direction = np.exp(1j * np.angle(unit))
        pitch = self.window.radius / 5
        place = (np.outer(x, direction.real) + np.outer(y, direction.imag)) / pitch
        half = int(np.abs(place).max()) + 2
        left = np.floor(place)
        index = (left.astype(np.intp) + half + 2 * half * np.arange(len(x))[:, None]).ravel()
        lags = np.arange(2 * half)
        power = self.window.sampled_power(FREQUENCIES)
        # Undo the linear binning, and leave out what the bins are too wide to hold.
        cycles = FREQUENCIES * pitch / (2 * np.pi)
        power *= (cycles < 0.5) / np.sinc(np.minimum(cycles, 0.5)) ** 4
        correlation = np.cos(np.outer(lags * pitch, FREQUENCIES)) @ power / len(power)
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
