"""What the alarms in the air show of their source, and how large they are."""

import numpy as np

from ...base.arrays import Array
from ...ct.windows import Window
from ..field import Field
from .air_alarms import LEVEL, AirAlarms

_RADIAL = np.cos(np.radians(20))  # a direction within this of the axis' is that of a ring
_MOSTLY = 0.5  # of the strong alarms. By chance, 2 in 9 would be radial
_ARC = 4  # radii: a ring's alarms lie at least so far apart, and those of one speck do not
_RAISED = 1.2  # the median statistic over its due. Artefacts seldom fill half of the air
_HEADROOM = 1.05  # the air that was left out as too near the object may hold a little more


def clearing_jump(alarms: AirAlarms, field: Field) -> float:
    """A `min_jump` of two digits that leaves no alarm in the air."""
    alarmed = alarms.statistic > -2 * np.log(LEVEL)
    return rounded_up(_HEADROOM * float(field.jump[alarms.mask][alarmed].max()))


def rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / unit) * unit:.2g}")


def artefact_size(jump: Array, statistic: Array) -> float:
    """The largest of these false jumps, less what the noise may have added to it."""
    by_noise = 2 * np.log(len(jump) + 2)  # about the largest statistic of so many
    beyond = 1 - np.sqrt(by_noise / np.maximum(statistic, by_noise))
    return float(np.max(jump * beyond, initial=0))


def main_contrast(field: Field) -> float:
    """The jump that as many pixels reach as the image is wide. One dense speck does not set it."""
    jumps = field.jump[field.testable]
    rank = max(0, len(jumps) - len(field.jump))
    return float(np.partition(jumps, rank)[rank])


def is_raised_throughout(alarms: AirAlarms) -> bool:
    """Whether the statistic is too high all over the air, as when the variance is too small."""
    return bool(np.median(alarms.statistic) > _RAISED * 2 * np.log(2))


def ring_distance(alarms: AirAlarms, field: Field, window: Window) -> float | None:
    """The radius of a ring that holds most of the strong alarms, if there is one."""
    rows, cols = (index[alarms.strong] for index in np.nonzero(alarms.mask))
    middle = len(alarms.mask) // 2
    places = (cols - middle) + 1j * (middle - rows)
    facing = np.cos(np.radians(field.angle[rows, cols]) - np.angle(places))
    radial = places[np.abs(facing) > _RADIAL]
    if len(radial) <= _MOSTLY * len(places):
        return None
    distance = float(np.sort(np.abs(radial))[len(radial) // 2])
    ring = radial[np.abs(np.abs(radial) - distance) <= window.reach + 1]
    extent = np.hypot(np.ptp(ring.real), np.ptp(ring.imag))
    return distance if len(ring) > _MOSTLY * len(radial) and extent > _ARC * window.radius else None
