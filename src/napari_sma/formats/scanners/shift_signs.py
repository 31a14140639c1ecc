"""Telling from the images how a table of shifts is meant, as its sign and unit are not published.

Each function tries some factors on the table, and returns the one that lines the views up. It
returns None if the images do not tell. A factor of 0 means that they are in line already.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, uniform_filter1d

from ...base.arrays import Array
from ...prepare.guessing.center_full_turn import match_mirrored
from ..shifts import moved
from .sampling import attenuation, sinusoid_basis

_CLEAR = 6.0  # standard errors by which one factor must beat each other
_CLEAR_RATIO = 2.0  # how many times the misfit of the best factor each other must leave
_PATTERN_WIDTH = 9  # columns over which the detector's own pattern averages out
_FEWEST_VIEWS = 30  # to tell a drift from the object's own turning
_SIGNS, _SENSES = (0.0, 1.0, -1.0), (1, -1)
_BLUR = 2.0  # columns, so that noise does not hide how well opposite rays agree
_MARGIN = 1 / 32  # the share of the detector at each end in which the axis is not looked for
_STEADY_MASS = 1e-3  # views whose masses vary by less than this share tell nothing of hardening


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

    The fan is sorted into parallel rays, in either sense of rotation. Opposite rays must then
    agree, and the object's centre of mass must move on a sinusoid. Only the second helps in a short
    scan, and only the first if the object is wider than the detector. The `angles` are in order.
    """
    lines, turn = attenuation(row), np.radians(np.abs(angles - angles[0]))
    columns, indices = np.arange(lines.shape[1]), np.arange(len(turn))
    fan = np.arctan((columns - columns.mean()) / distance)
    complete = turn[(turn >= fan[-1]) & (turn <= turn[-1] - fan[-1])]
    if len(complete) < _FEWEST_VIEWS:
        return None
    twice = complete[complete + np.pi <= complete[-1]]

    def parallel(directions: Array, factor: float, sense: int) -> Array:
        views = np.interp(directions[:, None] + sense * fan, turn, indices)
        places = columns - factor * np.interp(views, indices, table)
        return np.asarray(map_coordinates(lines, [views, places], order=1, mode="nearest"))

    def opposite_misfit(factor: float, sense: int) -> float:
        sides = (parallel(twice + half, factor, sense) for half in (0, np.pi))
        front, back = (gaussian_filter1d(side, _BLUR, mode="nearest") for side in sides)
        return match_mirrored(front, back, _BLUR, _MARGIN).mismatch

    def centroid_misfit(factor: float, sense: int) -> float:
        widths = np.cos(fan) ** 3
        powers = powers_of(parallel(complete, factor, sense)) * widths
        rays = np.tensordot(_linearising(powers.sum(axis=2)), powers, 1)
        centroids = rays @ np.sin(fan) / np.maximum(rays.sum(axis=1), 1e-30)
        return float(np.mean(unlike_sinusoid(centroids, np.degrees(complete)) ** 2))

    sign = _clearly_best(opposite_misfit, _SENSES) if len(twice) >= _FEWEST_VIEWS else None
    return _clearly_best(centroid_misfit, _SENSES) if sign is None else sign


def sign_of_drift_along(sums: Array, table: Array, angles: Array) -> float | None:
    """For slow shifts along the axis. `sums` holds the `powers_of` each view, summed in each row.

    A row's sum is the same in all views, but for a sinusoid that the cone's magnification adds.
    """
    sums = np.tensordot(_linearising(sums.sum(axis=2)), sums, 1)
    margin = int(np.ceil(np.abs(table).max()))
    rows = np.arange(margin, sums.shape[1] - margin)
    if len(sums) < _FEWEST_VIEWS or len(rows) < 2:
        return None
    smooth = gaussian_filter1d(sums, 1.0, axis=1)  # or interpolating would hide some of the noise
    views = np.broadcast_to(np.arange(len(sums))[:, None], (len(sums), len(rows)))

    def misfit(factor: float, _sense: int) -> float:
        lined_up = map_coordinates(smooth, [views, rows - factor * table[:, None]], order=1)
        return float(np.mean(unlike_sinusoid(lined_up, angles) ** 2))

    return _clearly_best(misfit, (1,))


def unlike_sinusoid(values: Array, angles: Array) -> Array:
    """What remains of each view's `values` without a constant and a swing once a turn."""
    basis = sinusoid_basis(angles)
    return np.asarray(values - basis @ np.linalg.lstsq(basis, values)[0])


def powers_of(integrals: Array) -> Array:
    """The line integrals and their squares and cubes, whose mix undoes beam hardening."""
    return np.stack([integrals, integrals**2, integrals**3])


def _linearising(masses: Array) -> Array:
    """The mix of powers under which all views hold the same mass. `masses` is (powers, views)."""
    means = np.maximum(np.abs(masses.mean(axis=1)), 1e-30)
    first, *higher = (masses - masses.mean(axis=1, keepdims=True)) / means[:, None]
    # Each higher power replaces a share of the first, so the mean mass stays.
    changes = np.transpose(higher - first)
    normal = changes.T @ changes / len(first) + _STEADY_MASS**2 * np.eye(len(higher))
    shares = np.linalg.solve(normal, -changes.T @ first / len(first))
    return np.asarray(np.r_[1 - shares.sum(), shares] * means[0] / means)


def _clearly_best(misfit: Callable[[float, int], float], senses: tuple[int, ...]) -> float | None:
    """The sign with the least misfit in any of the `senses` of rotation, if no other comes near."""
    misfits = [(min(misfit(sign, sense) for sense in senses), sign) for sign in _SIGNS]
    (least, sign), (second, _), _ = sorted(misfits)
    return sign if second > _CLEAR_RATIO * least else None
