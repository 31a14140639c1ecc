"""The windows of the search, each with its grid, its noise and its part of the guarantee.

A window weighs by x exp(-r² / 2 sigma²), so the paper's F is the gradient of the blurred image.
The radius doubles from one scale to the next, and so does the step of the grid.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..ct.windows import RADII_PER_SIGMA, Window
from ..edges.derived import Derived
from .significance import Significance

FINEST = 3.0  # the paper's default radius: finer windows mostly see the detector's own blur
SIGMA = FINEST / RADII_PER_SIGMA  # of every window, in steps of its own grid
GAIN = SIGMA * np.sqrt(2 * np.pi)  # turns the slope at a sharp edge into its jump
_WIDEST = 1 / 4  # of the field's radius: wider windows leave little of it to search
_ON_AXIS = 4.0  # times the variance: a spot's score there exceeds its edge's twice as far
_CLEARANCE = 1.2  # radii from the field's rim, where a window's weight is down to 1%


@dataclass(frozen=True, eq=False)
class Scale:
    """One window. Its nodes are the pixels that lie a multiple of `step` from the axis.

    Attributes
    ----------
    size : int
        The side of the image.
    covariance : (3, m, m) array
        Of the jump vector, as (xx, xy, yy) with y up, on every other node.
    searched : (count, count) bool array
    bending : float
        The variance of the Laplacian, per step², over that of a component of the jump vector.
    """

    step: int
    size: int
    covariance: Array
    searched: Array
    bending: float
    significance: Significance

    @property
    def radius(self) -> float:
        """In pixels."""
        return FINEST * self.step

    @property
    def origin(self) -> int:
        """The pixel of the first node."""
        return self.size // 2 % self.step

    @property
    def odd(self) -> int:
        """The node at which the grid of twice the step begins: 0 or 1."""
        return self.size // 2 // self.step % 2

    def variance_at(self, rows: Array, cols: Array) -> Array:
        """Of a component of the jump vector at some pixels, averaged over the directions."""
        first, last = self.size // 2 % (2 * self.step), self.covariance.shape[1] - 1
        i, j = (np.clip((np.int64(a) - first) // (2 * self.step), 0, last) for a in (rows, cols))
        return np.asarray((self.covariance[0, i, j] + self.covariance[2, i, j].astype(float)) / 2)

    @property
    def usual_noise(self) -> float:
        """The median standard deviation of the jump."""
        return float(np.sqrt(np.median(self.covariance[0, ::4, ::4])))

    def on_nodes(self, image: Array) -> Array:
        """The pixels of an image that are nodes."""
        return np.ascontiguousarray(image[self.origin :: self.step, self.origin :: self.step])


def radii_for(field_radius: float) -> tuple[float, ...]:
    """The radii that are searched."""
    octaves = int(np.log2(max(1.0, _WIDEST * field_radius / FINEST)))
    return tuple(FINEST * 2.0**octave for octave in range(octaves + 1))


def scales_of(derived: Derived, mask: Array | None) -> list[Scale]:
    """From the finest to the widest."""
    radii = radii_for(derived.data.layout.field_radius)
    # Alpha is shared out as one over the radius, because fine windows make the most tests.
    shares = 1 / np.array(radii) / np.sum(1 / np.array(radii))
    return [_scale(derived, *pair, mask) for pair in zip(radii, shares.tolist(), strict=True)]


def _scale(derived: Derived, radius: float, share: float, mask: Array | None) -> Scale:
    window, size, step = Window(radius, smooth=True), derived.data.size, round(radius / FINEST)
    noise, origin = derived.noise(window), size // 2 % step
    offsets = (np.arange(origin, size, step) - size // 2).astype(np.float32)
    room = max(0.0, derived.data.layout.field_radius - _CLEARANCE * radius)
    searched = offsets**2 < room**2 - offsets[:, None] ** 2
    searched[[0, -1]] = searched[:, [0, -1]] = False
    if mask is not None:
        searched &= mask[origin::step, origin::step]
    frequency = np.linspace(0, 5 / window.sigma, 64)
    power = window.power(frequency) * noise.spectrum(frequency)
    roughness = float(power @ (frequency * step) ** 2 / power.sum())
    significance = Significance.of(searched, roughness, noise.dof, share)
    covariance = np.ascontiguousarray(noise.on_image(2 * step), np.float32)
    if noise.stripes is not None:  # a stripe on the axis draws a point, and no ring that shows it
        axis = slice(max(size // 2 // (2 * step) - 1, 0), size // 2 // (2 * step) + 2)
        covariance[:, axis, axis] *= _ON_AXIS
    return Scale(step, size, covariance, searched, 2 * roughness / GAIN**2, significance)
