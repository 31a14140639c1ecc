"""The trust check: how often the test is wrong on this very scan, and why."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.threads import serial_blas
from ..ct.backproject import Progress
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.air_alarms import TOLERATED, rate_error
from ..edges.air_causes import SMALL_VARIANCE, SPIKES, clearing_jump, rounded_up
from ..edges.auto_radius import window_for
from ..edges.derived import Derived
from ..edges.doubts import alarms_in_air, doubts_about
from ..edges.field import testable_radius
from ..edges.point import statistic_of
from ..edges.results import Result, settings
from ..edges.scan import checked_mask, tested_pixels
from ..edges.shapes import Shape
from ..evidence.geometry import second_opinion
from .alternation import alternating_statistic

# Negating views tries the noise from view to view, which edges raise more than that of the image.
# So that rate may miss alpha by more where it errs on the safe side, or where the air is sound.
_LOOSER = 2 * TOLERATED
_STRICTER = 5  # a uniform region must hold no edge at alpha over this, so that few fail by chance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrustCheck(Result):
    """The result of `trust_check`. Printing it gives the verdict, the advice and the blind spots.

    Attributes
    ----------
    rate : float
        The share of false alarms when every other view is negated, which cancels the object. NaN
        with fewer than 16 views.
    air_rate : float or None
        The share of false alarms in the air round the object, if there is any.
    clearing_jump : float or None
        If the air fails: a `min_jump` that clears it.
    region_rate : float or None
        The share of false alarms in the region that was given as uniform.
    mask : (n, n) bool array or None
        The tested pixels of that region.
    advice : tuple of str
        What is wrong and what to change, with all `doubts`. Empty if the test is calibrated.
    """

    rate: float
    region_rate: float | None
    mask: Array | None
    advice: tuple[str, ...]
    air_rate: float | None = None
    clearing_jump: float | None = None

    @property
    def calibrated(self) -> bool:
        """Whether the scan passed every check."""
        return not self.advice

    def _lines(self) -> list[str]:
        rates = [] if np.isnan(self.rate) else [f"{self.rate:.1%} with the object cancelled"]
        if self.air_rate is not None:
            rates.append(f"{self.air_rate:.1%} in the air")
        if self.region_rate is not None:
            pixels = 0 if self.mask is None else int(np.count_nonzero(self.mask))
            chance = 2 * rate_error(self.alpha, pixels, self.radius)
            rates.append(f"{self.region_rate:.1%} (± {chance:.1%} by chance) in the uniform region")
        verdict = "Calibrated" if self.calibrated else "Not calibrated"
        due = f"{'at most ' * (self.min_jump > 0)}{100 * self.alpha:g}%"
        found = f"are {', '.join(rates)}" if rates else "could not be counted"
        head = f"{verdict}: false alarms should be {due}, and {found}."
        return [head, *self.advice, f"This check cannot see {self._unseen()}."]

    def _unseen(self) -> str:
        if self.region_rate is not None:
            return "artefacts in the object outside the region"
        kinds = "stripes, slopes and beam hardening inside the object"
        if self.air_rate is None:
            kinds = "stripes, slopes and beam hardening, as it found no air"
        return f"{kinds}. A region that you know to be uniform shows these"


@serial_blas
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
    """Check whether the p-values hold on this scan.

    It tests whether the data fits the geometry, and counts false alarms in the air round the
    object, with the object cancelled, and in `mask`.

    Parameters
    ----------
    sinogram, radius, alpha, detrend, min_jump, kernel, progress
        As in `scan`.
    mask : (n, n) array_like or Shape, optional
        A region that you know to hold no edge, also not within `radius` of its border.
    """
    # Prepare.
    window = window_for(sinogram, radius, detrend, kernel)
    common = settings(sinogram, window, alpha, min_jump)
    testable_radius(sinogram, window)
    chosen, derived = checked_mask(mask, common["size"]), Derived(sinogram)

    # Filter and noise: of the scan itself, and with the object cancelled.
    field = derived.field(window, progress and (lambda done: progress(done / 2)))
    later = progress and (lambda done: progress((1 + done) / 2))
    cancelled = alternating_statistic(sinogram, window, min_jump, later)
    air = alarms_in_air(sinogram, window, min_jump)

    # Decide.
    doubts = doubts_about(sinogram, window, min_jump)
    if doubts_about(sinogram) == sinogram.doubts and (misfit := second_opinion(sinogram)):
        doubts = (misfit, *doubts)
    rate, error = _rate(cancelled, alpha), rate_error(alpha, len(cancelled), window.radius)
    estimated, sound_air = sinogram.variance is None, air.rate() is not None and not air.fails
    below = np.inf if min_jump else _LOOSER if estimated else TOLERATED
    side = _miss(rate, alpha, error, below, _LOOSER if estimated and sound_air else TOLERATED)
    noise = _noise_advice(derived, window, side)
    advice = [*doubts, None if noise and noise[:-1] in "".join(doubts) else noise]
    region_rate = tested = None
    if chosen is not None:
        tested = tested_pixels(field.testable, chosen)
        region_rate, words = _in_region(derived, window, tested, alpha, min_jump)
        advice.append(words)
    if not len(cancelled) and air.rate() is None and tested is None:
        advice.append("There are too few views, and no air, to check. Give a uniform region.")
    if sharing := derived.noise(window).sharing:
        common["notes"] += (
            f"Neighbouring views share noise (correlation {sharing.correlation.max():.2f}), which "
            "the tests allow for. Cancelling the object cancels most of it, so that rate is not "
            "judged.",
        )
    common["doubts"] = doubts
    return TrustCheck(
        rate=rate,
        air_rate=air.rate(alpha),
        clearing_jump=clearing_jump(air, field) if air.fails else None,
        region_rate=region_rate,
        mask=tested,
        advice=tuple(words for words in advice if words),
        **common,
    )


def _rate(statistic: Array, alpha: float) -> float:
    return float(np.mean(statistic > -2 * np.log(alpha))) if len(statistic) else float("nan")


def _miss(rate: float, alpha: float, error: float, below: float, above: float) -> int:
    """1 if the rate is clearly above alpha, -1 if clearly below, and 0 otherwise.

    `below` and `above` are the shares of alpha by which it may miss in any case.
    """
    low, high = alpha - max(below * alpha, 3 * error), alpha + max(above * alpha, 3 * error)
    return int(rate > high) - int(rate < low)


def _noise_advice(derived: Derived, window: Window, side: int) -> str | None:
    """What it means if the rate with the object cancelled is too high (1) or too low (-1)."""
    data = derived.data
    if not side or derived.noise(window).sharing:
        return None
    if side > 0 and data.spiked:
        return f"{SPIKES}."
    if data.variance is not None:
        if side > 0:
            return f"{SMALL_VARIANCE}."
        return "The given variance is too large. Leave it out, so that the noise is estimated."
    noise = derived.noise(window)
    edges = not data.air.empty and bool(noise.streaks or noise.cap)
    if side < 0:
        cause = "edges inflate the noise estimate" if edges else "the noise is overestimated"
        return f"P-values are safe, but too large: {cause}. A larger radius finds fainter edges."
    if edges:
        return (
            "P-values are too small: strong edges draw streaks, as there are too few views for so "
            "little noise. Record more views, or set min_jump to a few percent of the largest jump."
        )
    return "P-values are too small, for no cause that shows. Set min_jump, or bin the sinogram."


def _in_region(
    derived: Derived, window: Window, tested: Array, alpha: float, min_jump: float
) -> tuple[float, str | None]:
    """The rate in a uniform region, and what it means if it is wrong."""
    field = derived.field(window)
    x, y, covariance = field.x[tested], field.y[tested], field.covariance[:, tested]
    statistic = statistic_of(x, y, covariance, min_jump)
    rate = _rate(statistic, alpha)
    error = rate_error(alpha, len(statistic), window.radius)
    side = _miss(rate, alpha, error, np.inf if min_jump else TOLERATED, TOLERATED)
    if side > 0 or statistic.max() > derived.familywise(window, tested).threshold(
        alpha / _STRICTER
    ):
        fix = (
            "Set" if window.detrend else "Try detrend, which ignores slopes such as cupping. Or set"
        )
        jump = rounded_up(float(np.quantile(field.jump[tested], 0.99)))
        return rate, (
            "The region has too many or too strong alarms: it holds an artefact, or an edge. "
            f"{fix} min_jump to {jump:.2g}, or use a smaller radius."
        )
    if side < 0:
        return rate, "The region has too few alarms: its p-values are safe, but too large."
    return rate, None
