"""The trust check: how often the test is wrong on this very scan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, smoothstep
from ..base.checks import InputError
from ..ct.backproject import Progress
from ..ct.coverage import Coverage
from ..ct.filters import Views
from ..ct.rebin import Layout
from ..ct.reconstruction import layout, within
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.auto_radius import window_for
from ..edges.derived import Derived
from ..edges.field import testable_radius, vector_map
from ..edges.region import region_test
from ..edges.results import Result, settings
from ..edges.scan import scan
from ..edges.shapes import Shape
from ..noise.covariance import ViewTerms, coarse_nodes, image_pixels, refine
from ..noise.models import EstimatedNoise
from ..noise.streaks import streak_terms
from ..theory.gaussian_vectors import mahalanobis

_TOLERATED = 0.3  # the share by which a rate may miss alpha, besides its sampling error


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrustCheck(Result):
    """The result of `trust_check`. Printing it gives the verdict, the advice and the blind spots.

    Attributes
    ----------
    rate : float
        The share of false alarms when every other view is negated, which cancels the object.
    region_rate : float or None
        The share of false alarms in the region that was given as uniform.
    mask : (n, n) bool array or None
        The tested pixels of that region.
    advice : tuple of str
        What is wrong and what to change. Empty if the test is calibrated.
    """

    rate: float
    region_rate: float | None
    mask: Array | None
    advice: tuple[str, ...]

    @property
    def calibrated(self) -> bool:
        """Whether the rates agree with `alpha`."""
        return not self.advice

    def _lines(self) -> list[str]:
        rates = f"{self.rate:.1%} with the object cancelled"
        unseen = "noise shared by neighbouring views, and artefacts outside the region"
        if self.region_rate is None:
            unseen = (
                "stripes, slopes, beam hardening, motion, a wrong centre, and noise shared by "
                "neighbouring views. A region that you know to be uniform shows most of these"
            )
        else:
            pixels = 0 if self.mask is None else int(np.count_nonzero(self.mask))
            chance = 2 * _error(self.alpha, pixels, self.radius)
            rates += f", {self.region_rate:.1%} (± {chance:.1%} by chance) in the uniform region"
        verdict = "Calibrated" if self.calibrated else "Not calibrated"
        head = f"{verdict}: false alarms should be {100 * self.alpha:g}%, and are {rates}."
        return [head, *self.advice, f"This check cannot see {unseen}."]


def trust_check(
    sinogram: Sinogram,
    radius: float | str = 3,
    alpha: float = 0.05,
    mask: ArrayLike | Shape | None = None,
    detrend: bool = False,
    *,
    min_jump: float = 0.0,
    kernel: str = "keys",
    progress: Progress | None = None,
) -> TrustCheck:
    """Measure the false-alarm rate of the pointwise test on this scan.

    Parameters
    ----------
    sinogram, radius, alpha, detrend, min_jump, kernel, progress
        As in `scan`.
    mask : (n, n) array_like or Shape, optional
        A region that you know to hold no edge, also not within `radius` of its border.
    """
    window = window_for(sinogram, radius, detrend, kernel)
    common, radius = settings(sinogram, window, alpha, min_jump), window.radius
    testable_radius(sinogram, window)
    statistic = _alternating_statistic(sinogram, window, progress)
    rate, advice = float(np.mean(statistic > -2 * np.log(alpha))), list(sinogram.doubts)
    if side := _miss(rate, alpha, len(statistic), radius):
        advice.append(_noise_advice(side, sinogram.variance is not None))

    region_rate = tested = None
    if mask is not None:
        edges = scan(sinogram, radius, alpha, "none", mask, detrend, min_jump, kernel=kernel)
        tested = np.isfinite(edges.jump)
        pixels = int(tested.sum())
        region_rate = float(edges.significant.sum() / pixels)
        side = _miss(region_rate, alpha, pixels, radius)
        if (
            side > 0
            or region_test(
                sinogram, tested, radius, alpha / 5, detrend, min_jump, kernel=kernel
            ).is_edge
        ):
            fix = "Set" if detrend else "Try detrend, which ignores slopes such as cupping. Or set"
            advice.append(
                "The region has too many or too strong alarms: it holds an artefact, or an edge. "
                f"{fix} min_jump to {np.nanquantile(edges.jump, 0.99):.2g}, "
                "or use a smaller radius."
            )
        elif side and min_jump == 0:
            advice.append("The region has too few alarms: its p-values are safe, but too large.")
    return TrustCheck(
        rate=rate, region_rate=region_rate, mask=tested, advice=tuple(advice), **common
    )


def _error(alpha: float, pixels: int, radius: float) -> float:
    """The standard error of a rate of false alarms. Windows overlap, so these come in blobs."""
    return float(np.sqrt(alpha * (1 - alpha) * (1 + 0.6 * radius**2) / max(pixels, 1)))


def _miss(rate: float, alpha: float, pixels: int, radius: float) -> int:
    """1 if the rate is clearly above alpha, -1 if clearly below, and 0 otherwise."""
    allowed = max(_TOLERATED * alpha, 3 * _error(alpha, pixels, radius))
    return int(np.sign(rate - alpha)) * bool(abs(rate - alpha) > allowed)


def _noise_advice(side: int, given: bool) -> str:
    if given:
        return (
            f"The given variance is too {'small' if side > 0 else 'large'}, or the samples are not "
            "independent. Leave it out, so that the noise is estimated from the data."
        )
    if side > 0:
        return (
            "P-values are too small: strong edges draw streaks, as there are too few views for so "
            "little noise. Record more views, or set min_jump to a few percent of the largest jump."
        )
    return (
        "P-values are safe, but too large: sharp edges inflate the noise estimate. More views, "
        "or a larger radius, would find fainter edges."
    )


def _alternating_statistic(sinogram: Sinogram, window: Window, progress: Progress | None) -> Array:
    """Z at every testable pixel, with every other view negated."""
    derived = Derived(sinogram)
    data, noise, size = derived.data, derived.noise(window), derived.data.size
    plan = _Alternating(sinogram)
    views = Views.of(data.straight, plan.angles, plan.weights, plan.center, size, data.views.scale)
    x, y = vector_map(views, window, size, progress)

    columns, variance = noise.filtered_variance()
    terms = plan.weigh_variance(variance, columns) * np.float32(noise.scale)
    parts: list[ViewTerms | None] = [ViewTerms(views.angles, columns - plan.center, terms)]
    if isinstance(noise, EstimatedNoise):
        parts.append(streak_terms(data.straight, plan, window, noise.estimate, noise.scale))
    testable = within(size, testable_radius(sinogram, window))
    pixels = image_pixels(size)
    nodes = coarse_nodes(pixels[0], pixels[-1], noise.grid_step)
    coarse = np.sum([part.on_grid(nodes, nodes) for part in parts if part], axis=0)
    covariance = refine(coarse, nodes, pixels, pixels)[:, testable]
    return mahalanobis(x[testable], y[testable], covariance)


class _Alternating(Layout):
    """The measured views with alternating signs. A fan stays as it is: resampling blends them."""

    def __init__(self, sinogram: Sinogram) -> None:
        super().__init__(sinogram.geometry, sinogram.data.shape[1])
        if len(angles := self.angles) < 16:
            raise InputError(
                f"The trust check needs 16 views or more, and there are {len(angles)}."
            )
        self.detectors, self.center = layout(sinogram).detectors, layout(sinogram).center
        period = 180.0 if np.isinf(self.source) else 360.0
        circle = Coverage.of(angles, 360.0)
        self.coverage = Coverage(period, (), circle.step)
        # Odd and even views each integrate over the range on their own, and so cancel at any
        # spacing. They end at different angles, so the ends are faded out.
        self.weights[::2], self.weights[1::2] = np.gradient(angles[::2]), -np.gradient(angles[1::2])
        inward = np.minimum(angles - angles[0], angles[-1] - angles) / np.ptp(angles)
        self.weights *= smoothstep(inward / 0.1) * circle.taper(angles) / 720
