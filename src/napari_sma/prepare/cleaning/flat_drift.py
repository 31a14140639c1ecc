"""Flats that were taken at several times, between which the beam's pattern has moved."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...base.arrays import Array

_CLEAR = 6.0  # standard errors
_LEAST_DRIFT = 5e-4  # of the beam: less is below the noise of any detector
_LEAST_DECAY = 0.02  # of the beam as a whole, which shifts all values of a view alike
_STEP_OVER_REST = 3.0  # a pause changes the flats so many times more than they change otherwise


def pause_among(flats: Array) -> int | None:
    """The first flat after a pause: they are alike before it, and alike after it."""
    if (count := len(flats)) < 4:
        return None
    shapes = flats / np.maximum(flats.mean(axis=1, keepdims=True), 1e-30)
    shapes = shapes - np.median(shapes, axis=0)
    limit = 10 * np.median(np.abs(shapes))  # against spots
    shapes = shapes.clip(-limit, limit)
    shapes -= shapes.mean(axis=0)
    for width in (1, 9):  # a fine pattern shows as it is, and a coarse one with less noise
        lines = uniform_filter1d(shapes, width, axis=1)
        before = np.arange(1, count)
        between = (
            np.mean(np.cumsum(lines, axis=0)[:-1] ** 2, axis=1) * count / before / before[::-1]
        )
        best = int(np.argmax(between))
        within = (np.sum(np.mean(lines**2, axis=1)) - between[best]) / (count - 2)
        if 1 <= best <= count - 3 and between[best] > _STEP_OVER_REST * within > 0:
            return best + 1
    return None


def differ(means: Array, sizes: Array, noise: float) -> bool:
    """Whether the means of groups of flats differ by more than the `noise` of one flat explains."""
    levels = means.mean(axis=1, keepdims=True)
    if not levels.min() > 0:
        return False
    if np.ptp(levels) > _LEAST_DECAY * levels.mean():
        return True
    means = means * levels.mean() / levels
    if not np.sqrt(np.mean((means - means.mean(axis=0)) ** 2)) > _LEAST_DRIFT * levels.mean():
        return False
    apart = (means - sizes @ means / sizes.sum()) * np.sqrt(sizes)[:, None]
    freedom = (len(means) - 1) * means.shape[1]
    # `noise` is itself an estimate, and neighbouring columns may share theirs.
    return bool(np.sum(apart**2) > freedom * noise**2 * (1.5 + _CLEAR * np.sqrt(2 / freedom)))


def contradicts(transmission: Array, change: Array) -> bool:
    """Whether the views show that they did not go through the relative `change` of the flats."""
    early, late = (part.mean(axis=0) for part in np.array_split(transmission, 4)[::3])
    # Only rays that miss the object show the beam.
    air = np.minimum(early, late) > 0.9
    air &= transmission.std(axis=0) < 2 * np.quantile(transmission.std(axis=0), 0.1) + abs(change)
    if air.sum() < 8:
        return False
    # The middles of the first and the last quarter are three quarters of the scan apart.
    expected, seen = (v[air] - v[air].mean() for v in (0.75 * change, late - early))
    share = expected @ seen / (expected @ expected + 1e-300)
    error = np.std(seen - share * expected) / np.sqrt(expected @ expected + 1e-300)
    return bool(share + 2 * error < 0.25)


def interpolated(means: Array, positions: Array, views: Array) -> Array:
    """Each view's own flat, from those that were taken after `positions` views."""
    place = np.interp(views + 0.5, positions, np.arange(len(positions)))
    lower = np.minimum(place.astype(np.intp), len(positions) - 2)
    means = means.astype(np.float32)
    flats = np.diff(means, axis=0)[lower]
    flats *= (place - lower).astype(np.float32)[:, None]
    flats += means[lower]
    return np.asarray(flats)
