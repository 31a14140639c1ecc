"""Planning: the radius, or the dose, that would find a given jump."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..base.checks import positive, warn
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..edges.auto_radius import window_for
from ..edges.derived import Derived
from ..edges.field import locate
from ..edges.point import edge_test
from ..edges.results import Result, settings

_RADIUS_STEP = 0.5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """The result of `plan`. Printing it gives a summary.

    Attributes
    ----------
    point, jump, power, angle
        As they were passed.
    detectable_jump : float
        The smallest jump that is found with `power` as things are.
    needed_radius : float
        The smallest radius, in steps of half a pixel, that reaches `power` at today's dose.
    dose_factor : float
        The factor on the dose that reaches it at today's radius. Stripes and streaks do not fall
        with the dose. Either is infinite if nothing would be enough.
    """

    point: tuple[float, float]
    jump: float
    power: float
    angle: float | None
    detectable_jump: float
    needed_radius: float
    dose_factor: float

    def _lines(self) -> list[str]:
        goal = f"a jump of {self.jump:.3g} {self.unit} with {self.power:.0%} probability"
        if np.isinf(self.detectable_jump):
            return [f"Nothing finds {goal}: the edge is invisible. Measure the missing views."]
        radius = f"radius {self.needed_radius:g} at this dose"
        if np.isinf(self.needed_radius):
            radius = "no radius that fits the field of view is enough"
        dose = f"{self.dose_factor:.2g} times the dose at radius {self.radius:g}"
        if np.isinf(self.dose_factor):
            dose = f"no dose is enough at radius {self.radius:g}, because of stripes or streaks"
        return [f"To find {goal}:", f"- {radius}", f"- {dose}"]


def plan(
    sinogram: Sinogram,
    point: ArrayLike,
    jump: float,
    radius: float | str = 3,
    alpha: float = 0.05,
    power: float = 0.8,
    angle: float | None = None,
    *,
    feature_size: float | None = None,
    detrend: bool = False,
    kernel: str = "keys",
) -> Plan:
    """Find the radius, and the dose, with which `edge_test` finds `jump` at a point.

    Parameters
    ----------
    sinogram, point, radius, alpha, detrend, kernel
        As in `edge_test`.
    jump : float
        The jump of interest, in image values.
    power, angle
        As in `detectable_jump`.
    feature_size : float, optional
        The width, in pixels, of the feature whose edge is sought. A window that is wider gains
        less than predicted, which raises a warning.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> plan = sma.plan(sinogram, (128, 128), jump=0.02)
    >>> plan.needed_radius > 3, plan.dose_factor > 1  # so faint an edge needs one of the two
    (True, True)
    """
    window, jump = window_for(sinogram, radius, detrend, kernel), positive("jump", jump)
    width = np.inf if feature_size is None else positive("feature_size", feature_size)
    common = settings(sinogram, window, alpha, 0.0)
    x, y = locate(sinogram, point, window)
    test = edge_test(sinogram, point, radius, alpha, detrend, kernel=kernel)
    limit = test.detectable_jump(power, angle=angle)

    def enough(steps: int) -> bool:
        other = edge_test(sinogram, point, steps * _RADIUS_STEP, alpha, detrend, kernel=kernel)
        return other.detectable_jump(power, angle=angle) <= jump

    xx, xy, yy = Derived(sinogram).noise(window).random_at(x, y)
    random = np.array([[yy, -xy], [-xy, xx]])

    def surplus(log_dose: float) -> float:
        covariance = test.covariance + random * np.expm1(-log_dose)
        return replace(test, covariance=covariance).detectable_jump(power, angle=angle) - jump

    needed = dose = np.inf
    if np.isfinite(limit):
        if surplus(20) < 0:
            dose = float(np.exp(brentq(surplus, -40, 20))) if surplus(-40) > 0 else 0.0
        room = (layout(sinogram).field_radius - np.hypot(x, y)) * window.radius / window.reach
        largest = int(room / _RADIUS_STEP)
        low, high = 1, min(largest, max(2, round(window.radius / _RADIUS_STEP)))
        while not (found := enough(high)) and high < largest:
            low, high = high, min(2 * high, largest)
        while found and high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if enough(middle) else (middle, high)
        needed = high * _RADIUS_STEP if found else np.inf

    reach = max(needed if np.isfinite(needed) else 0, window.radius) * window.reach / window.radius
    if 2 * reach > width:
        note = (
            f"The window, {2 * reach:g} pixels wide, would outgrow the feature of {width:g} "
            "pixels, and have less power than predicted. Use a smaller radius and more dose."
        )
        warn(note)
        common["notes"] += (note,)
    return Plan(
        point=test.point,
        jump=jump,
        power=power,
        angle=angle,
        detectable_jump=limit,
        needed_radius=needed,
        dose_factor=dose,
        **common,
    )
