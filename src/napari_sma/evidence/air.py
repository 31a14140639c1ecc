"""The air round the object: a pixel that lies on a ray without attenuation is empty.

Views are averaged in sectors. From each end of the detector, the rays are empty as far as they stay
at that end's level. Something small or faint may still hide in them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.arrays import Array, block_mean
from ..ct.rebin import Layout

_SECTOR_DEGREES = 10.0  # the outline that they leave is within 9% of the object's own
_BINS = 128
_WIDTHS = (1, 7)  # bins: for thin walls, and for faint bodies
_END_BINS = 3
_BEYOND_NOISE = 5.0  # sigma, which none of a few thousand bins reaches by chance
_UNEVEN = 0.01  # of the object's contrast: what scatter and an imperfect flat leave in real air
_OFFSET = 0.1  # of the largest line integral. Ends that are higher lie inside the object
_CLEAR = 0.05  # a line integral: with 95% transmission an end is air, however faint the object
_LOPSIDED = 0.05  # of the contrast. An end that is so much higher than the other is cut off
_STRAY = 0.2  # what shows in a smaller share of the sectors is no object
_QUARTILE_SIZE = 0.3186  # the lower quartile of a standard Gaussian's size


@dataclass(frozen=True, eq=False)
class Air:
    """Where the rays miss the object.

    Attributes
    ----------
    starts : (sectors,) array
        The first of each sector's views, in the order of rotation.
    first, last : (sectors,) arrays
        The straightened columns between which the object lies. They are infinite where it may
        reach past the detector, and `first` is above `last` if there is no object.
    """

    layout: Layout
    starts: Array
    first: Array
    last: Array

    @property
    def empty(self) -> bool:
        """Whether no object shows at all."""
        return bool((self.first > self.last).all())

    def rays(self, views: Array, columns: Array) -> Array:
        """Which of these views' columns miss the object, as (views, columns)."""
        sector = np.searchsorted(self.starts, views, side="right")[:, None] - 1
        return np.asarray((columns < self.first[sector]) | (columns > self.last[sector]))

    def pixels(self, size: int, margin: float) -> Array:
        """The pixels that lie at least `margin` into the air."""
        if self.empty:
            return np.ones((size, size), bool)
        layout, offsets = self.layout, np.arange(size, dtype=np.float32) - size // 2
        counts = np.diff(self.starts, append=len(layout.measured_angles))
        turns = np.tile(
            np.radians(np.add.reduceat(layout.measured_angles, self.starts) / counts), 2
        )
        distance, side = (
            np.r_[self.first, self.last] - layout.center,
            np.repeat([-1, 1], len(counts)),
        )
        bounding = np.isfinite(distance)
        distance, side = distance[bounding], side[bounding]
        turns = (
            turns[bounding]
            - np.radians(layout.turn)
            - np.arcsin(np.clip(distance / layout.source, -1, 1))
        )
        # Each bounding ray ends the object's span in every row of the image, on the left or right.
        cos, sin = side * np.cos(turns) + 1e-9, side * np.sin(turns)
        ends = (side * distance + margin + np.outer(offsets, sin)) / cos
        left = ends[:, cos < 0].max(axis=1, initial=-np.inf).astype(np.float32)
        right = ends[:, cos > 0].min(axis=1, initial=np.inf).astype(np.float32)
        return np.asarray((offsets < left[:, None]) | (offsets > right[:, None]))


def find_air(straight: Array, layout: Layout) -> Air:
    """The air in views that are in the order of rotation and have unit steps."""
    angles, width = layout.measured_angles, max(1, straight.shape[1] // _BINS)
    span = np.ptp(angles) * (1 + 1e-9)
    sector = span / max(1, round(span / _SECTOR_DEGREES))
    starts = np.flatnonzero(np.diff((angles - angles[0]) // sector, prepend=-1))
    sectors = np.array([part.mean(axis=0) for part in np.split(straight, starts[1:])], float)
    profiles = block_mean(sectors, width, 1)
    # The lower quartile is that of the air and the object's smooth parts.
    noise = np.quantile(np.abs(np.diff(profiles, 2)), 0.25) / _QUARTILE_SIZE / np.sqrt(6)

    sides = np.stack([profiles, profiles[:, ::-1]])
    levels = np.median(sides[..., :_END_BINS], axis=-1)
    lower = np.abs(levels).min(axis=0)
    highest = np.abs(profiles).max()
    contrast = highest - np.median(lower)
    open_end = np.abs(levels) < max(_OFFSET * highest, _CLEAR, _BEYOND_NOISE * noise)
    open_end &= np.abs(levels) - lower <= _LOPSIDED * contrast + _BEYOND_NOISE * noise

    matter = np.zeros(sides.shape, bool)
    for bins in _WIDTHS:
        smooth = uniform_filter1d(sides, bins, mode="nearest")
        error = noise * np.sqrt(1 / bins + 1 / _END_BINS)
        rise = np.abs(smooth - levels[..., None]) > max(_BEYOND_NOISE * error, _UNEVEN * contrast)
        # Smoothing also widens what the finer look has found already.
        matter |= rise & ~(uniform_filter1d(matter.astype(float), bins + 2) > 1e-9)
    if open_end.mean() > 1 - _STRAY and matter.any(axis=-1).mean() < _STRAY:
        return Air(layout, starts, np.full(len(starts), np.inf), np.full(len(starts), -np.inf))
    # A sector that shows nothing of an object that others show has overlooked it.
    depth = np.where(open_end & matter.any(axis=-1), np.argmax(matter, axis=-1) - 1.0, -np.inf)
    depth[depth < _END_BINS] = -np.inf
    return Air(layout, starts, depth[0] * width, (profiles.shape[1] - depth[1]) * width - 1)
