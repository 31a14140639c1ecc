"""The trust check: how often the test is wrong on this very scan, and why."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.doubts import Doubt
from ..base.threads import serial_blas
from ..ct.backproject import Progress
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.auto_radius import window_for
from ..edges.derived import Derived
from ..edges.doubts import verdict_on
from ..edges.field import testable_radius
from ..edges.results import Result, settings
from ..edges.scan import checked_mask, tested_pixels
from ..edges.shapes import Shape
from ..edges.statistic import statistic_of
from ..edges.verdict.air_alarms import TOLERATED, miss, rate_error, rate_of
from ..edges.verdict.air_causes import artefact_size, clearing_jump, main_contrast, rounded_up
from ..edges.verdict.counting import Count
from ..edges.verdict.findings import Unchecked
from ..edges.verdict.wording import worded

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
        What is wrong and what to change: the same as `doubts`. Empty if the test is calibrated.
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
        verdict += " only above min_jump" * (self.verdict == "artefacts hidden")
        due = f"{'at most ' * (self.min_jump > 0)}{100 * self.alpha:g}%"
        found = f"are {', '.join(rates)}" if rates else "could not be counted"
        head = f"{verdict}: false alarms should be {due}, and {found}."
        return [head, *self.advice, f"This check cannot see {self._unseen()}."]

    def _unseen(self) -> str:
        if self.region_rate is not None:
            return "artefacts in the object outside the region"
        kinds = "stripes, slopes and beam hardening inside the object"
        if self.air_rate is None:
            kinds = "stripes, slopes and beam hardening, as there is no air round the object"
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

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> sma.trust_check(sinogram).verdict
    'calibrated'
    >>> off_centre = sma.ParallelBeam(sinogram.geometry.angles, center=133)  # it is at 128
    >>> sma.trust_check(sma.Sinogram(sinogram.data, off_centre)).causes[0]
    'geometry'
    """
    # Prepare.
    window = window_for(sinogram, radius, detrend, kernel)
    common = settings(sinogram, window, alpha, min_jump)
    testable_radius(sinogram, window)
    chosen, derived = checked_mask(mask, common["size"]), Derived(sinogram)

    # Filter and noise: of the scan itself, and with the object cancelled.
    field = derived.field(window, progress and (lambda done: progress(done / 2)))
    count = Count(sinogram, window, common["alpha"], common["min_jump"])
    cancelled = count.cancelled(progress and (lambda done: progress((1 + done) / 2)))
    air = count.air()

    # Decide.
    verdict = verdict_on(sinogram, window, count.alpha, count.min_jump)
    doubts, share, region_rate, tested = verdict.doubts, verdict.artefact_share, None, None
    if chosen is not None:
        tested = tested_pixels(field.testable, chosen)
        region_rate, doubt = _in_region(derived, window, tested, alpha, min_jump)
        doubts = tuple(other for other in doubts if other != worded(Unchecked()))
        if doubt and (share is not None or not doubts):
            size = artefact_size(field.jump[tested], field.statistic[tested])
            share = max(share or 0.0, min(1.0, size / main_contrast(field)))
        doubts += (doubt,) if doubt else ()
    if sharing := derived.noise(window).sharing:
        common["notes"] += (
            f"Neighbouring views share noise (correlation {sharing.correlation.max():.2f}), which "
            "the tests allow for. Cancelling the object cancels most of it, so that rate is not "
            "judged.",
        )
    common.update(doubts=doubts, artefact_share=share)
    return TrustCheck(
        rate=rate_of(cancelled.statistic, alpha),
        air_rate=air.rate(alpha),
        clearing_jump=clearing_jump(air, field) if air.fails else None,
        region_rate=region_rate,
        mask=tested,
        advice=doubts,
        **common,
    )


def _in_region(
    derived: Derived, window: Window, tested: Array, alpha: float, min_jump: float
) -> tuple[float, Doubt | None]:
    """The rate in a uniform region, and what it means if it is wrong."""
    field = derived.field(window)
    x, y, covariance = field.x[tested], field.y[tested], field.covariance[:, tested]
    statistic = statistic_of(x, y, covariance, min_jump)
    rate = rate_of(statistic, alpha)
    error = rate_error(alpha, len(statistic), window.radius)
    side = miss(rate, alpha, error, np.inf if min_jump else TOLERATED, TOLERATED)
    if side > 0 or statistic.max() > derived.familywise(window, tested).threshold(
        alpha / _STRICTER
    ):
        fix = (
            "Set" if window.detrend else "Try detrend, which ignores slopes such as cupping. Or set"
        )
        jump = rounded_up(float(np.quantile(field.jump[tested], 0.99)))
        return rate, Doubt(
            "artefacts",
            "The region that was given as uniform is not: it holds an artefact or an edge. "
            f"{fix} min_jump to {jump:.2g}, or use a smaller radius.",
        )
    if side < 0:
        return rate, Doubt(
            "noise", "The region has too few alarms: its p-values are safe, but too large."
        )
    return rate, None
