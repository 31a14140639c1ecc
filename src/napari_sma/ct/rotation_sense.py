"""A check that fan-beam data turns the way its geometry says."""

import numpy as np
from scipy.ndimage import map_coordinates

from ..base.arrays import Array, block_mean
from .coverage import Coverage
from .geometry import FanBeam, Geometry, column_rays


def reversed_sense_note(data: Array, geometry: Geometry) -> str | None:
    """Say so if the data is far more consistent with the opposite sense of rotation."""
    if not isinstance(geometry, FanBeam):
        return None
    angles, first = np.unique(geometry.angles % 360, return_index=True)
    size = max(1, data.shape[1] // 64)
    coarse = block_mean(data[first].astype(np.float64), size, axis=1)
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
    twins, masses = [], []
    for sense in (1, -1):
        parallel = sample(directions + sense * fan, columns)
        # A line that was measured from both sides reads the same both times.
        twins.append(parallel - sample(directions + 180 - sense * fan, mirrored))
        # Failing that: every parallel view of an object adds up to the same mass.
        masses.append(parallel @ np.gradient(distance))
    for errors, enough in ((twins, 400), (masses, 12)):
        given, opposite = (error[np.isfinite(error)] for error in errors)
        if min(len(given), len(opposite)) >= enough:
            if given.std() <= max((1.5 if errors is twins else 3) * opposite.std(), 1e-9):
                return None
            return (
                "The data fits this fan beam much better with the rotation sense reversed. "
                "Negate the angles, or edges will be doubled."
            )
    return None
