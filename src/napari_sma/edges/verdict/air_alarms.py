"""The test's false alarms in the air, which needs no mask: too many of them, or too strong ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter

from ...base.arrays import Array
from ...ct.backproject import backproject
from ...ct.kernels import get_kernel
from ...ct.windows import Window
from ...noise.tested_data import TestedData
from ...theory.gaussian_vectors import statistic_beyond
from ..familywise import Familywise
from ..field import Field
from ..range_ends import faces_an_end

LEVEL = 0.05  # of the test whose rate is judged. At a far lower one there is little to count
TOLERATED = 0.3  # the share by which a rate may miss its level, besides its sampling error
_ERRORS = 5.0  # on top of that: 2.5, doubled as stripes and streaks give long runs of alarms
_APART = 4  # radii, beyond which two alarms are separate
_RARE = 0.002  # the chance that sound air holds an alarm that counts as too strong
_FEWEST = 100  # pixels
_KERNEL_REACH = 2
_SMEARED = 3  # a limited range of views smears an outline so many times as far
_MATTER = 4.0  # standard deviations of the blurred image
_ONE_SIDED = 2.0  # matter stands out so much more than the troughs beside it. Artefacts swing


@dataclass(frozen=True, eq=False)
class AirAlarms:
    """What one test finds in the air.

    Attributes
    ----------
    mask : (n, n) bool array
        The tested pixels whose window lies in the air.
    statistic : array
        At those pixels. It is 0 for what results flag anyway, as facing an end of the range.
    strong : bool array
        Which of them a scan of the air would mark. Empty unless the air `fails`.
    fails : bool
        Whether there are too many alarms, or too strong ones.
    """

    mask: Array
    statistic: Array
    strong: Array
    fails: bool

    def rate(self, alpha: float = LEVEL) -> float | None:
        """The share of false alarms, or None if there is hardly any air."""
        if len(self.statistic) < _FEWEST:
            return None
        return rate_of(self.statistic, alpha)


def rate_error(alpha: float, pixels: int, radius: float) -> float:
    """The standard error of a rate of false alarms. Windows overlap, so these come in blobs."""
    return float(np.sqrt(alpha * (1 - alpha) * (1 + 0.6 * radius**2) / max(pixels, 1)))


def rate_of(statistic: Array, alpha: float) -> float:
    """The share of these statistics that are significant. NaN if there are none."""
    return float(np.mean(statistic > -2 * np.log(alpha))) if len(statistic) else float("nan")


def miss(rate: float, alpha: float, error: float, below: float, above: float) -> int:
    """1 if the rate is clearly above alpha, -1 if clearly below, and 0 otherwise.

    `below` and `above` are the shares of alpha by which it may miss in any case.
    """
    low, high = alpha - max(below * alpha, 3 * error), alpha + max(above * alpha, 3 * error)
    return int(rate > high) - int(rate < low)


def air_alarms(
    data: TestedData,
    field: Field,
    window: Window,
    min_jump: float,
    familywise: Callable[[Array], Familywise],
) -> AirAlarms:
    """Test the air. `familywise` gives the bound for a mask."""

    def judged(mask: Array) -> AirAlarms:
        statistic = _statistic(data, field, mask, min_jump)
        sound = AirAlarms(mask, statistic, np.zeros(0, bool), False)
        if (rate := sound.rate()) is None:
            return sound
        error = rate_error(LEVEL, len(statistic), window.radius)
        too_many = rate > (1 + TOLERATED) * LEVEL + _ERRORS * error
        # No threshold is as low as that for one test in every window, which costs nothing.
        windows = max(1.0, len(statistic) / (np.pi * window.radius**2))
        if not too_many and statistic.max() < 2 * np.log(windows / LEVEL):
            return sound
        bound = familywise(mask)
        strong = statistic > bound.threshold(LEVEL)
        # Sound air holds one strong alarm in 20 scans, and two separate ones in 800.
        if too_many or bound.p_value(statistic.max()) < _RARE or _spread(mask, strong, window):
            return AirAlarms(mask, statistic, strong, True)
        return sound

    margin = (window.reach + _KERNEL_REACH) * (_SMEARED if data.layout.limited else 1)
    found = judged(data.air.pixels(data.size, margin) & field.testable)
    if found.fails:
        found = judged(found.mask & ~_near_matter(data, window, found.mask))
    return found


def _spread(mask: Array, chosen: Array, window: Window) -> bool:
    """Whether the chosen pixels of a mask are more than one blob."""
    if np.count_nonzero(chosen) < 2:
        return False
    return bool(np.ptp(np.argwhere(mask)[chosen], axis=0).max() > _APART * window.radius)


def _statistic(data: TestedData, field: Field, mask: Array, min_jump: float) -> Array:
    statistic = field.statistic[mask]
    statistic[~np.isfinite(statistic)] = 0  # where the variance was given as 0
    if min_jump == 0 and not data.layout.limited:
        return statistic
    rows, cols = np.nonzero(mask)
    if min_jump > 0:
        longer = (field.jump[mask] > min_jump) & (statistic > 0)
        at = rows[longer], cols[longer]
        statistic[~longer] = 0
        covariance = field.covariance[:, at[0], at[1]]
        statistic[longer] = statistic_beyond(field.x[at], field.y[at], covariance, min_jump)
    if data.layout.limited:
        middle = data.size // 2
        statistic[faces_an_end(data.layout, cols - middle, middle - rows, field.angle[mask])] = 0
    return statistic


def _near_matter(data: TestedData, window: Window, air: Array) -> Array:
    """Where the air holds something after all: a fibre or a speck that no single sector shows."""
    response, ones = get_kernel(window.kernel).spectrum, np.ones((1, len(data.views.angles)))
    (image,) = backproject(data.views, response, ones, data.size)
    image = gaussian_filter(image, max(1.0, window.radius / 3))
    image -= np.median(image[air])
    noise = 1.4826 * np.median(np.abs(image[air]))
    side = 2 * int(window.reach + _KERNEL_REACH + 1) + 1
    trough = np.maximum(-minimum_filter(image, side), 0)
    matter = (image > _MATTER * noise) & (image > _ONE_SIDED * trough)
    return np.asarray(maximum_filter(matter, side))
