"""Which way fan-beam data turns. With parallel rays, the other sense only mirrors the image."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from ..base.arrays import Array, block_mean
from .coverage import Coverage
from .geometry import FanBeam, Geometry, column_rays

_COLUMNS = 64  # after binning, which leaves little noise
_ENOUGH = (400, 12)  # pairs of rays, and whole views


class Misfit(NamedTuple):
    """How far data is from what its geometry implies. NaN where the views do not tell.

    Attributes
    ----------
    opposite
        A line that was measured from both sides reads the same both times.
    mass
        Every parallel view of an object adds up to the same.
    """

    opposite: float
    mass: float


def reversed_sense_note(data: Array, geometry: Geometry) -> str | None:
    """Say so if the data is far more consistent with the opposite sense of rotation."""
    if not isinstance(geometry, FanBeam):
        return None
    given, other = misfit(data, geometry), misfit(data, replace(geometry, angles=-geometry.angles))
    by_mass = bool(np.isnan(given.opposite + other.opposite))
    if not given[by_mass] > max((3 if by_mass else 1.5) * other[by_mass], 1e-9):
        return None
    return (
        "The data fits this fan beam much better with the rotation sense reversed. "
        "Negate the angles, or edges will be doubled."
    )


def misfit(data: Array, geometry: Geometry) -> Misfit:
    """Compare the data with itself."""
    angles, first = np.unique(geometry.angles % 360, return_index=True)
    size = max(1, data.shape[1] // _COLUMNS)
    coarse = block_mean(data, size, axis=1)[first].astype(np.float64)
    fan, distance = (
        block_mean(values[None], size, axis=1)[0] for values in column_rays(geometry, data.shape[1])
    )
    coverage = Coverage.of(angles, 360.0)

    def sample(view_angle: Array, column: Array) -> Array:
        wrapped = angles[0] + (view_angle - angles[0]) % 360
        view = np.interp(wrapped, np.r_[angles, angles[0] + 360], np.arange(len(angles) + 1))
        place = np.broadcast_arrays(view, column)
        values = map_coordinates(np.vstack([coarse, coarse[:1]]), place, order=1, mode="nearest")
        return np.where(coverage.taper(view_angle) > 0, values, np.nan)

    columns = np.arange(len(fan), dtype=float)
    mirrored = np.interp(-distance, distance, columns)
    directions = np.arange(0.0, 360.0, 2.0)[:, None] + angles[0]
    parallel = sample(directions + fan, columns)
    both_sides = (-distance >= distance[0]) & (-distance <= distance[-1])
    twins = (parallel - sample(directions + 180 - fan, mirrored))[:, both_sides]
    errors = [error[np.isfinite(error)] for error in (twins, parallel @ np.gradient(distance))]
    return Misfit(
        *(
            e.std() if len(e) >= enough else np.nan
            for e, enough in zip(errors, _ENOUGH, strict=True)
        )
    )
