"""The sense of a fan beam's rotation, where a format leaves it in doubt."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...ct.geometry import Geometry, axis_index
from ...ct.rotation_sense import Misfit, misfit
from .center import estimate_axis

# How many times better one sense must fit. Beam hardening spoils the masses, so they need more.
_CLEARLY = Misfit(opposite=1.15, mass=3.0)
_ROUGH_CENTER = 2.0  # samples of standard error


def decide_sense(data: Array, geometry: Geometry, stated: float | None) -> tuple[int, str]:
    """The sign that the angles need, and a note. Each sense is judged with its own best centre."""
    given, other = (
        _best_misfit(data, replace(geometry, angles=sign * geometry.angles), stated)
        for sign in (1, -1)
    )
    doubt = "The format leaves the sense of rotation in doubt"
    for kept, reversed_, clearly in zip(given, other, _CLEARLY, strict=True):
        if kept > clearly * reversed_:
            return -1, f"{doubt}. The angles are negated, as the data shows."
        if reversed_ > clearly * kept:
            return 1, f"{doubt}. The angles keep their sign, as the data shows."
    return 1, (
        f"{doubt}, and the data cannot tell. The angles keep their sign. If that is wrong, the "
        "image is mirrored."
    )


def _best_misfit(data: Array, geometry: Geometry, stated: float | None) -> Misfit:
    if geometry.center is None:
        center, error = estimate_axis(data, geometry, stated)
        if not error < _ROUGH_CENTER:
            center = axis_index(geometry, data.shape[1]) if stated is None else stated
        geometry = replace(geometry, center=float(np.clip(center, 1, data.shape[1] - 2)))
    return misfit(data, geometry)
