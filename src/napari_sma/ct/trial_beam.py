"""A geometry on trial: the three numbers that are varied when the given one is in doubt."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .rebin import rotation_order

_MOST_DEGREES = 720.0  # further turns tell nothing new
_SCATTERED = 10.0  # degrees from view to view, as in golden-angle scans, which are folded first


class Beam(NamedTuple):
    """What decides where each ray runs."""

    center: float  # a detector index
    half_turn: float  # in the degrees of the given angles
    spread: float  # one over the distance from source to detector in columns; negative if reversed


def in_order(angles: Array) -> tuple[Array, Array]:
    """The views in the order of rotation, and their angles from the first."""
    order, turned = rotation_order(angles)
    # A wrong range stretches the angles as they were counted, over all turns.
    if np.ptp(angles) > 360 and np.diff(np.sort(angles)).max() < _SCATTERED:
        order = np.argsort(angles, kind="stable")
        turned = angles[order]
    kept = turned - turned[0] <= _MOST_DEGREES
    return order[kept], turned[kept] - turned[0]
