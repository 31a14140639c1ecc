"""Streaks from the ends of a limited range of views, which face those ends."""

import numpy as np

from ..base.arrays import Array, Number
from ..ct.rebin import Layout

_TURNED = 5.0  # degrees: how far noise turns the direction of a streak that is found
_WEAKENED = 0.9  # the visibility below which a direction counts as near an end


def faces_an_end(layout: Layout, x: Number, y: Number, angle: Number) -> Array:
    """Whether the direction `angle` at (x, y) is near or past an end of the measured range."""
    before, after = (
        layout.visibility(turn, x * np.cos(np.radians(turn)) + y * np.sin(np.radians(turn)))
        for turn in (angle - _TURNED, angle + _TURNED)
    )
    return np.asarray(np.minimum(before, after) < _WEAKENED)
