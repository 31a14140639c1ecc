"""Errors that stay with a detector column in every view, and draw rings.

They are counted as noise, which widens the covariance in the radial direction. The data stays as it
is, so a true circle about the axis is still there to be found.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..ct.rebin import Layout
from ..ct.windows import Window
from .covariance import coarse_nodes, refine
from .stripe_level import FREQUENCIES

_TIGHT = 6  # radii from the axis. Beyond, the formula for straight stripes is good to a few percent
_BLOCKS = 60  # of views, within which a point near the axis moves by under a third of a radius
_NODES_PER_DISTANCE = 6  # the covariance falls as 1 / distance, and is then interpolated to 1%


@dataclass(frozen=True, eq=False)
class Stripes:
    """Column offsets as noise, for one disc window, at a `stripe_level`."""

    layout: Layout
    window: Window
    level: Array
    growth: Array
    spiky: bool  # whether single strong stripes make the level change within a few columns

    @property
    def _near(self) -> int:
        """Within this distance of the axis, a ring is too tight to count as straight."""
        return int(min(_TIGHT * self.window.radius, self.layout.detector_radius)) + 1

    def level_at(self, distance: Array) -> Array:
        """`level` at signed distances from the axis."""
        columns = np.arange(len(self.level)) - self.layout.center
        return np.asarray(np.interp(distance, columns, self.level))

    def at(self, x: float, y: float) -> Array:
        """The covariance at one point, in the data's units."""
        method = self._summed if np.hypot(x, y) < self._near else self._tangent
        return np.asarray(method(np.array([x]), np.array([y]))[:, 0])

    def smooth_beyond(self, step: int) -> float:
        """The distance from the axis beyond which a grid of this `step` holds the covariance."""
        if self.spiky and step > self.window.radius:
            return np.inf
        return max(self._near + 1.5 * step, _NODES_PER_DISTANCE * step)

    def far_on_grid(self, nodes: Array) -> Array:
        """The covariance on a square grid, in the data's units. It is wrong near the axis."""
        x, y = np.meshgrid(nodes.astype(float), -nodes.astype(float))
        return self._tangent(x.ravel(), y.ravel()).reshape(3, *x.shape)

    def on_grid(self, pixels: Array) -> Array:
        """The covariance on a square grid of evenly spaced `pixels`, in the data's units."""
        spacing = int(pixels[1] - pixels[0]) if len(pixels) > 1 else 1
        step = max(spacing, min(self._near // _NODES_PER_DISTANCE, int(self.window.radius)))
        nodes = coarse_nodes(pixels[0], pixels[-1], step)
        covariance = refine(self.far_on_grid(nodes), nodes, pixels, pixels)

        span = slice(*np.searchsorted(pixels, [-self._near, self._near + 1]))
        step = spacing * max(1, round(self.window.radius / 3 / spacing))
        inner = pixels[span]
        nodes = coarse_nodes(inner[0], inner[-1], step)
        x, y = np.meshgrid(nodes.astype(float), -nodes.astype(float))
        needed, coarse = np.hypot(x, y) < self._near + 1.5 * (step - 1), np.zeros((3, *x.shape))
        coarse[:, needed] = self._summed(x[needed], y[needed])
        tight = np.hypot(inner, inner[:, None]) < self._near
        np.copyto(covariance[:, span, span], refine(coarse, nodes, inner, inner), where=tight)
        return covariance

    def _tangent(self, x: Array, y: Array) -> Array:
        """Far from the axis: only the views tangent to the ring count, from either side."""
        distance, angle = np.maximum(np.sqrt(x * x + y * y), 1.0), np.arctan2(y, x)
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
        cos, sin = x / distance, y / distance
        total *= 2 * np.pi * ring_gain / distance
        return np.array([cos * cos * total, cos * sin * total, sin * sin * total])

    def _summed(self, x: Array, y: Array) -> Array:
        """Near the axis: the sum over all views, through each one's position on the detector."""
        step = max(1, len(self.layout.angles) // _BLOCKS)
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
        std = np.sqrt(self.level_at((lags - half) * pitch))
        if self.layout.overlap:  # the weights above are those at the axis: a half each
            std *= 2 * self.layout.overlap.weight((lags - half) * pitch)
        between = correlation[np.abs(lags[:, None] - lags)] * np.outer(std, std)
        sums = []
        for part in (unit.real, unit.imag):
            upper = ((place - left) * part).ravel()
            lower = np.broadcast_to(part, place.shape).ravel() - upper
            total = np.bincount(index, lower, 2 * half * len(x))
            total += np.bincount(index + 1, upper, 2 * half * len(x))
            sums.append(total.reshape(len(x), -1))
        (u, v), (cu, cv) = sums, (total @ between for total in sums)
        return np.array([np.einsum("pi,pi->p", a, b) for a, b in ((cu, u), (cu, v), (cv, v))])
