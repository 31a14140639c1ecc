"""The 1D edge test along a line of known direction (Theorem 3.1)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import ndtr, ndtri

from ..base.arrays import Array, Number, read_only
from ..base.checks import finite, one_of, real_array
from ..ct.filters import frequencies, ramp
from ..ct.rebin import Layout
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..ct.windows import WEIGHTS, Window
from ..theory.power import ALTERNATIVES, plain
from .auto_radius import window_for
from .derived import Derived
from .field import locate
from .point import require_variance, visibility_at
from .results import Result, p_text, settings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LineTest(Result):
    """The result of `edge_test_1d`. Printing it gives a summary.

    Attributes
    ----------
    point, angle, weight, alternative
        As they were passed.
    jump : float
        In image values: positive if the side that `angle` points to is denser (F_u over H_u).
    variance : float
        Of `jump`.
    """

    point: tuple[float, float]
    angle: float
    weight: str
    alternative: str
    jump: float
    variance: float

    @property
    def statistic(self) -> float:
        """The paper's Z: the squared jump, less `min_jump`, over its variance."""
        excess = self._excess
        return (excess if self.alternative == "greater" else max(excess, 0.0)) ** 2

    @property
    def p_value(self) -> float:
        """The chance of so large a jump on this one line, if there is no edge."""
        return min(1.0, float(self._sides * ndtr(-self._excess)))

    @property
    def is_edge(self) -> bool:
        """Whether `p_value` is below `alpha`."""
        return self.p_value < self.alpha

    def power(self, jump: ArrayLike) -> Number:
        """The chance of finding a straight edge across the line, of the signed size `jump`."""
        seen, std = real_array("jump", jump) * self._visibility, np.sqrt(self.variance)
        threshold = self.min_jump / std - ndtri(self.alpha / self._sides)
        signs = (1, -1)[: self._sides]
        return plain(sum(ndtr(sign * seen / std - threshold) for sign in signs))

    @property
    def _sides(self) -> int:
        return 1 if self.alternative == "greater" else 2

    @property
    def _excess(self) -> float:
        size = self.jump if self.alternative == "greater" else abs(self.jump)
        return float((size - self.min_jump) / np.sqrt(self.variance))

    @property
    def _visibility(self) -> float:
        return float(visibility_at(self, self.point, self.angle))

    def _lines(self) -> list[str]:
        verdict = "Edge" if self.is_edge else "No edge found"
        lines = [
            f"{verdict} across the line at ({self.point[0]:.1f}, {self.point[1]:.1f}): "
            f"{p_text(self.p_value)} ({self.alternative}, {self._window_text()})",
            f"Jump {self.jump:+.3g} {self.unit} towards {round(self.angle)}°, "
            f"standard deviation {np.sqrt(self.variance):.2g}",
        ]
        if self._visibility == 0:
            lines.append("An edge across this line is invisible: no view runs along it.")
        elif self._visibility < 0.9:
            lines.append(f"Only {self._visibility:.0%} of a jump shows in this direction.")
        return lines


def edge_test_1d(
    sinogram: Sinogram,
    point: ArrayLike,
    angle: float,
    radius: float | str = 3,
    alpha: float = 0.05,
    weight: str = "linear",
    alternative: str = "two-sided",
    *,
    detrend: bool = False,
    min_jump: float = 0.0,
    kernel: str = "keys",
) -> LineTest:
    """Test whether the image jumps at the middle of a short line.

    Parameters
    ----------
    sinogram, point, alpha, detrend, min_jump, kernel
        As in `edge_test`.
    angle : float
        The line's direction, across the edge, in degrees counter-clockwise from +x.
    radius : float
        Half the line's length, in pixels.
    weight : {"linear", "sign"}
        The weight u(t) along the line: t, or its sign.
    alternative : {"two-sided", "greater"}
        With "greater", only a rise in the direction `angle` counts.

    References
    ----------
    A. Abhishek, A. Katsevich and J. W. Webber, "Statistical microlocal analysis in
    two-dimensional X-ray CT", arXiv:2506.05113, Theorem 3.1.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> test = sma.edge_test_1d(sinogram, (44.8, 128), angle=270)  # downwards, into an insert
    >>> test.is_edge, test.jump > 0
    (True, True)
    """
    window = window_for(sinogram, radius, detrend, kernel, one_of("weight", weight, WEIGHTS))
    one_of("alternative", alternative, ALTERNATIVES)
    common, angle = settings(sinogram, window, alpha, min_jump), finite("angle", angle)
    x, y = locate(sinogram, point, window)
    views, plan = Derived(sinogram).data.views, layout(sinogram)

    weights = _sample_weights(plan, views.period, window, x, y, angle)
    total = sum(
        np.einsum("kj,kj", weights[run], padded, dtype=np.float64) for run, padded in views.padded()
    )
    if sinogram.variance is None:
        variance = _estimated_variance(sinogram, window, x, y, angle, weights)
    else:
        given = np.broadcast_to(sinogram.variance, sinogram.data.shape)[plan.order]
        squares = plan.pull_back(weights[:, : plan.detectors]) ** 2
        variance = float(np.einsum("kj,kj", squares, given)) * views.scale**2
    require_variance(variance)
    middle = common["size"] // 2
    return LineTest(
        point=(middle - y, middle + x),
        angle=angle,
        weight=weight,
        alternative=alternative,
        jump=float(total * views.scale),
        variance=variance,
        **common,
    )


@lru_cache(maxsize=4)
def _sample_weights(
    plan: Layout, period: int, window: Window, x: float, y: float, angle: float
) -> Array:
    """The weight of each sample of the padded parallel views. Every view has its own filter."""
    turns, half = np.radians(plan.angles)[:, None], period // 2
    frequency = frequencies(period, 2 * np.pi)
    weights = np.empty((len(turns), period), np.float32)
    for start in range(0, len(turns), 64):
        run = slice(start, start + 64)
        place = x * np.cos(turns[run]) + y * np.sin(turns[run]) + plan.center
        gain = window.response(frequency, np.cos(turns[run] - np.radians(angle)))
        gain *= ramp(period, len(frequency)) * np.exp(1j * frequency * place)
        # Frequencies beyond pi fall on the samples as their mirror images do.
        folded = gain[:, : half + 1].conj()
        folded[:, period - len(frequency) + 1 :] += gain[:, : half - 1 : -1]
        weights[run] = fft.irfft(folded, period) * plan.weights[run, None]
    return read_only(weights)


def _estimated_variance(
    sinogram: Sinogram, window: Window, x: float, y: float, angle: float, weights: Array
) -> float:
    """The noise level comes from the disc window, and is carried over by the noise's spectrum."""
    noise = Derived(sinogram).noise(Window(window.radius, window.detrend, window.kernel))
    plan, turns = noise.layout, noise.random.angles
    cosines = np.cos(turns - np.radians(angle))[:, None]
    gain = window.response(noise.frequency, cosines).imag * noise.frequency
    power = gain**2
    if np.isinf(plan.source):
        # A thin line passes much near the Nyquist frequency, where it matters whether a ray falls
        # on a sample or between two. Resampling a fan evens that out.
        mirrored = 2 * np.pi - noise.frequency
        phase = np.cos(2 * np.pi * (x * np.cos(turns) + y * np.sin(turns) + plan.center))
        power -= gain * window.response(mirrored, cosines).imag * mirrored * phase[:, None]
    disc = noise.window.power(noise.frequency) @ noise.spectrum(noise.frequency)
    ratio = np.einsum("kf,kf->k", power, noise.seen_from(y * np.cos(turns) - x * np.sin(turns)))
    variance = float(noise.random.per_view(x, y, plain=True) @ ratio / disc) * noise.capped(x, y)
    if noise.streaks:
        variance += float(
            noise.streaks.per_view(x, y) @ (power @ noise.spectrum(noise.frequency)) / disc
        )
    if noise.stripes:
        distances = np.arange(plan.detectors) - plan.center
        rays = weights[:, : plan.detectors] * plan.redundancy(plan.angles[:, None], distances)
        variance += float((noise.stripes.growth @ rays) ** 2 @ noise.stripes.level) * noise.scale
    return variance
