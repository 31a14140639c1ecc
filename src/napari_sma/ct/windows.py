"""The weights that turn a patch of the image into an estimate of a jump."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j0, j1, spherical_jn

from ..base.arrays import Array
from ..base.checks import at_least, one_of
from .kernels import get_kernel

WEIGHTS = ("linear", "sign")
RADII_PER_SIGMA = 2.5  # the paper's window blurs like a Gaussian of its radius over root 6
_OUTER = 3  # a detrended window takes the slope from a window this many times as wide


def edge_profile(t: ArrayLike, kernel: str = "keys") -> Array:
    """The reconstruction across a unit jump, from -1/2 to 1/2 (the paper's f_T).

    `t` is the signed distance from the edge in pixels.
    """
    phi = get_kernel(kernel)
    grid = np.linspace(-phi.reach, phi.reach, 4001)
    steps = phi.values((grid[1:] + grid[:-1]) / 2) * np.diff(grid)
    return np.asarray(np.interp(np.asarray(t, float), grid, np.r_[0, np.cumsum(steps)] - 0.5))


@dataclass(frozen=True)
class Window:
    """The paper's disc window (`weight` None), or one of its windows along a line.

    A `smooth` window weighs by x exp(-r² / 2 sigma²) instead of x within a disc. It passes less of
    CT's fine noise, and so few frequencies that it needs no kernel, and only a coarse grid.

    Its response is divided by its gain, so whatever it filters comes out in units of the jump.
    """

    radius: float
    detrend: bool = False
    kernel: str = "keys"
    weight: str | None = None
    smooth: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", at_least("radius", self.radius, 0.5))
        object.__setattr__(self, "detrend", bool(self.detrend))
        get_kernel(self.kernel)
        if self.weight is not None:
            one_of("weight", self.weight, WEIGHTS)

    @property
    def reach(self) -> float:
        """How far from its centre the window looks."""
        return self.radius * (_OUTER if self.detrend else 1)

    @property
    def sigma(self) -> float:
        """The deviation of the Gaussian that is as wide as this window."""
        return self.radius / RADII_PER_SIGMA

    @property
    def gain(self) -> float:
        """What the window gives on a unit jump (the paper's h or H_u)."""
        if self.smooth:
            return float(np.sqrt(2 * np.pi) * self.sigma**3)
        return sum(
            share * _gain(radius, self.kernel, self.weight) for radius, share in self._parts()
        )

    def _parts(self) -> list[tuple[float, float]]:
        """The radii of the plain windows that add up to this one, and their factors."""
        if not self.detrend:
            return [(self.radius, 1.0)]
        # The response to a slope grows as this power of the radius.
        power = {None: 4, "linear": 3, "sign": 2}[self.weight]
        return [(self.radius, 1.0), (self.reach, -1 / _OUTER**power)]

    def response(self, frequency: Array, cosine: Array | float = 1.0) -> Array:
        """The filter for one view, without the ramp.

        A line's projection shrinks by the `cosine` between the line and the view's direction.
        """
        if self.smooth:
            return np.asarray(1j * _gaussian_transform(frequency, self.sigma) / self.gain)
        seen = frequency * cosine
        total = sum(share * _transform(seen, r, self.weight) for r, share in self._parts())
        return np.asarray(1j * total * (get_kernel(self.kernel).spectrum(frequency) / self.gain))

    def power(self, frequency: Array, cosine: Array | float = 1.0) -> Array:
        """The squared gain of the whole filter, ramp included."""
        return np.asarray((self.response(frequency, cosine).imag * frequency) ** 2)

    def sampled_power(self, frequency: Array) -> Array:
        """`power` for sampled data, from 0 to pi, averaged over the positions between samples."""
        return self.power(frequency) + self.power(2 * np.pi - frequency)


def _gaussian_transform(frequency: Array, sigma: float) -> Array:
    return np.asarray(2 * np.pi * sigma**4 * frequency * np.exp(-((sigma * frequency) ** 2) / 2))


def _transform(frequency: Array, radius: float, weight: str | None) -> Array:
    """The integral of the window times sin(frequency t)."""
    x = radius * frequency
    if weight == "linear":
        return np.asarray(2 * radius**2 * np.sign(x) * spherical_jn(1, np.abs(x)))
    if weight == "sign":
        return np.asarray(radius * x * np.sinc(x / (2 * np.pi)) ** 2)
    safe = np.maximum(x, 1e-2)
    j2_over_x = np.where(x < 1e-2, x / 8, (2 * j1(safe) / safe - j0(safe)) / safe)
    return np.asarray(2 * np.pi * radius**3 * j2_over_x)


@lru_cache(maxsize=256)
def _gain(radius: float, kernel: str, weight: str | None) -> float:
    # Substituting t = radius sin(a) takes the square root's kink out of the disc's integrand.
    a = (np.arange(4000) + 0.5) * np.pi / 8000
    t, dt = radius * np.sin(a), radius * np.cos(a) * np.pi / 8000
    projected = {None: 2 * t * radius * np.cos(a), "linear": t, "sign": np.ones_like(t)}[weight]
    return float(2 * np.sum(projected * edge_profile(t, kernel) * dt))
