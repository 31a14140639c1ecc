"""Words for air that fails: what was found, the cause if it has left its mark, and the remedy."""

import numpy as np

from ..base.arrays import Array
from ..ct.windows import Window
from ..noise.tested_data import TestedData
from .air_alarms import LEVEL, AirAlarms
from .field import Field

_RADIAL = np.cos(np.radians(20))  # a direction within this of the axis' is that of a ring
_MOSTLY = 0.5  # of the strong alarms. By chance, 2 in 9 would be radial
_ARC = 4  # radii: a ring's alarms lie at least so far apart, and those of one speck do not
_RAISED = 1.2  # the median statistic over its due. Artefacts seldom fill half of the air
_HEADROOM = 1.05  # the air that was left out as too near the object may hold a little more

SMALL_VARIANCE = (
    "The given variance is too small for this scan, and covers no correlated noise or streaks. "
    "Leave it out, so that the noise is estimated from the data"
)
SPIKES = (
    "Single samples are far out of line, as from bright spots that were not repaired. Repair them"
)


def clearing_jump(alarms: AirAlarms, field: Field) -> float:
    """A `min_jump` of two digits that leaves no alarm in the air."""
    alarmed = alarms.statistic > -2 * np.log(LEVEL)
    return rounded_up(_HEADROOM * float(field.jump[alarms.mask][alarmed].max()))


def rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / unit) * unit:.2g}")


def air_doubt(
    alarms: AirAlarms, data: TestedData, field: Field, window: Window, explained: bool
) -> str:
    """Describe air that fails. If another doubt has `explained` it, no further cause is sought."""
    found = f"The air holds false edges: the {LEVEL:.0%} test marks {alarms.rate():.1%} of it"
    if count := np.count_nonzero(alarms.strong):
        found += f", and a scan of it marks {count:,} pixel{'s' * (int(count) > 1)}"
    if explained:
        return f"{found}."
    jump = clearing_jump(alarms, field)
    remedy = f"min_jump to {jump:.2g}"
    if (share := jump / np.nanmax(field.jump)) < _MOSTLY:
        remedy += f", which is {share:.1%} of the largest jump"
    cause = _cause(alarms, data, field, window)
    return f"{found}. {cause}, or set {remedy}." if cause else f"{found}. Set {remedy}."


def _cause(alarms: AirAlarms, data: TestedData, field: Field, window: Window) -> str | None:
    """A cause and its remedy, without the full stop."""
    rows, cols = (index[alarms.strong] for index in np.nonzero(alarms.mask))
    places = (cols - data.size // 2) + 1j * (data.size // 2 - rows)
    facing = np.cos(np.radians(field.angle[rows, cols]) - np.angle(places))
    radial = places[np.abs(facing) > _RADIAL]
    if len(radial) > _MOSTLY * len(places):
        distance = float(np.sort(np.abs(radial))[len(radial) // 2])
        ring = radial[np.abs(np.abs(radial) - distance) <= window.reach + 1]
        if len(ring) > _MOSTLY * len(radial) and _extent(ring) > _ARC * window.radius:
            return (
                f"A ring {distance:.0f} pixels from the axis holds most of the strong ones: a "
                "detector column is off. Use remove_rings"
            )
    if data.spiked:
        return SPIKES
    if data.variance is not None and data.sharing:
        return "Neighbouring views share noise, which a given variance denies. Leave that out"
    if data.variance is not None and np.median(alarms.statistic) > _RAISED * 2 * np.log(2):
        return SMALL_VARIANCE
    return None


def _extent(places: Array) -> float:
    return float(np.hypot(np.ptp(places.real), np.ptp(places.imag)))
