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


def turning_order(angles: Array) -> tuple[Array, Array]:
    """The views in the order of rotation, and their angles. Several turns follow each other."""
    # A wrong range stretches the angles as they were counted, and a sample moves in time.
    if np.ptp(angles) > 360 and np.diff(np.sort(angles)).max() < _SCATTERED:
        order = np.argsort(angles, kind="stable")
        return order, angles[order]
    return rotation_order(angles)


def in_order(angles: Array) -> tuple[Array, Array]:
    """`turning_order` for the first two turns, with the angles from the first view."""
    order, turned = turning_order(angles)
    kept = turned - turned[0] <= _MOST_DEGREES
    return order[kept], turned[kept] - turned[0]
