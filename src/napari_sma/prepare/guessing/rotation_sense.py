"""The sense of a fan beam's rotation, where a format leaves it in doubt."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...ct.geometry import Geometry, axis_index
from ...ct.rotation_sense import both_senses
from .center import estimate_axis

_MOST_LEFT = 0.85  # of the misfit. One of the two senses is right, so little is needed to decide
_ROUGH_CENTER = 2.0  # samples of standard error


def decide_sense(data: Array, geometry: Geometry, stated: float | None) -> tuple[int, str]:
    """The sign that the angles need, and a note. Each sense is judged with its own best centre."""
    kept, negated = (
        _best_center(data, replace(geometry, angles=sign * geometry.angles), stated)
        for sign in (1, -1)
    )
    doubt = "The format leaves the sense of rotation in doubt"
    if both := both_senses(data, replace(geometry, center=kept), negated):
        given, other = both
        if given.gain(other).explains(_MOST_LEFT):
            return -1, f"{doubt}. The angles are negated, as the data shows."
        if other.gain(given).explains(_MOST_LEFT):
            return 1, f"{doubt}. The angles keep their sign, as the data shows."
    return 1, (
        f"{doubt}, and the data cannot tell. The angles keep their sign. If that is wrong, the "
        "image is mirrored."
    )


def _best_center(data: Array, geometry: Geometry, stated: float | None) -> float:
    if geometry.center is not None:
        return geometry.center
    center, error = estimate_axis(data, geometry, stated)
    if not error < _ROUGH_CENTER:
        center = axis_index(geometry, data.shape[1]) if stated is None else stated
    return float(np.clip(center, 1, data.shape[1] - 2))
