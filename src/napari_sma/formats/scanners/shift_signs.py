"""Telling from the images how a table of shifts is meant, as its sign and unit are not published.

Each function tries some factors on the table, and returns the one that lines the views up. It
returns None if the images do not tell. A factor of 0 means that they are in line already.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, uniform_filter1d

from ...base.arrays import Array
from ..shifts import moved
from .sampling import attenuation, sinusoid_basis

_CLEAR = 6.0  # standard errors by which one factor must beat each other
_CLEAR_RATIO = 2.0  # how many times the misfit of the best factor each other must leave
_PATTERN_WIDTH = 9  # columns over which the detector's own pattern averages out
_FEWEST_VIEWS = 30  # to tell a drift from the object's own turning
_SIGNS = (0.0, 1.0, -1.0)


def factor_of_jumps(row: Array, table: Array, factors: list[float]) -> float | None:
    """For shifts along one `row` of counts that jump from view to view.

    Once they are lined up, each view is most like the next.
    """
    pairs = np.flatnonzero(np.diff(table))
    if len(pairs) < _CLEAR:
        return None
    lines = uniform_filter1d(attenuation(row), _PATTERN_WIDTH, axis=1)
    margin = int(np.ceil(max(map(abs, factors)) * np.abs(np.diff(table)).max()))
    if 2 * margin >= row.shape[1] - _PATTERN_WIDTH:
        return None
    costs = []
    for factor in factors:
        steps = factor * np.diff(table)
        after = np.vstack([moved(lines[i + 1, None], steps[i], True) for i in pairs])
        costs.append((after - lines[pairs])[:, margin : row.shape[1] - margin].var(axis=1))
    best = int(np.argmin(np.mean(costs, axis=1)))
    gains = np.delete(costs, best, axis=0) - costs[best]
    clear = gains.mean(axis=1) > _CLEAR * gains.std(axis=1) / np.sqrt(len(pairs))
    return factors[best] if clear.all() else None


def sign_of_drift_across(row: Array, table: Array, angles: Array, distance: float) -> float | None:
    """For slow shifts along one `row` of counts. `distance` is the source's, in columns.

    In parallel rays, the object's centre of mass moves on a sinusoid. The fan is sorted into such
    rays first, in either sense of rotation. The `angles` must rise or fall throughout.
    """
    lines, turn = attenuation(row), np.radians(np.abs(angles - angles[0]))
    columns = np.arange(lines.shape[1])
    fan = np.arctan((columns - columns.mean()) / distance)
    complete = turn[(turn >= fan[-1]) & (turn <= turn[-1] - fan[-1])]
    if len(complete) < _FEWEST_VIEWS:
        return None

    def misfit(factor: float, sense: int) -> float:
        views = np.interp(complete[:, None] + sense * fan, turn, np.arange(len(turn)))
        places = columns - factor * np.interp(views, np.arange(len(turn)), table)
        rays = map_coordinates(lines, [views, places], order=1, mode="nearest") * np.cos(fan) ** 3
        centroids = rays @ np.sin(fan) / np.maximum(rays.sum(axis=1), 1e-30)
        return float(np.mean(unlike_sinusoid(centroids, np.degrees(complete)) ** 2))

    return _clearly_best(lambda factor: min(misfit(factor, sense) for sense in (1, -1)))


def sign_of_drift_along(sums: Array, table: Array, angles: Array) -> float | None:
    """For slow shifts along the axis. `sums` holds each view's attenuation, summed in each row.

    A row's sum is the same in all views, but for a sinusoid that the cone's magnification adds.
    """
    margin = int(np.ceil(np.abs(table).max()))
    rows = np.arange(margin, sums.shape[1] - margin)
    if len(sums) < _FEWEST_VIEWS or len(rows) < 2:
        return None
    smooth = gaussian_filter1d(sums, 1.0, axis=1)  # or interpolating would hide some of the noise
    views = np.broadcast_to(np.arange(len(sums))[:, None], (len(sums), len(rows)))

    def misfit(factor: float) -> float:
        lined_up = map_coordinates(smooth, [views, rows - factor * table[:, None]], order=1)
        return float(np.mean(unlike_sinusoid(lined_up, angles) ** 2))

    return _clearly_best(misfit)


def unlike_sinusoid(values: Array, angles: Array) -> Array:
    """What remains of each view's `values` without a constant and a swing once a turn."""
    basis = sinusoid_basis(angles)
    return np.asarray(values - basis @ np.linalg.lstsq(basis, values)[0])


def _clearly_best(misfit: Callable[[float], float]) -> float | None:
    (least, sign), (second, _), _ = sorted((misfit(sign), sign) for sign in _SIGNS)
    return sign if second > _CLEAR_RATIO * least else None
