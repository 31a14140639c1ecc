"""Views in which the beam failed. That shows in all columns at once, and an object never does."""

import numpy as np

from ...base.arrays import Array

_LOST = np.log(4)  # with under a quarter of the beam, a view has over twice the others' noise
_ABRUPT = np.log(1.5)  # from one view to the next
_MOST_LOST = 0.25  # of the views. Beyond this, what is left is no longer the scan.
_LEAST_STEP = 0.03  # of the beam: any source flickers by less
_OVER_FLICKER = 10.0  # times the usual step
_NOISIER = 3.0  # times the usual spread over the columns: a dim view has more noise
_COLUMNS = 128  # are enough to judge by


def lost_views(views: Array) -> Array:
    """Which views of line integrals, in the order of rotation, had next to no beam.

    NaN stands for a reading at or below the dark level.
    """
    some = views[:, :: max(1, views.shape[1] // _COLUMNS)]
    # The brightest rays of a view tell most about the beam, and least about the object.
    ranked = np.sort(np.where(np.isfinite(some), some, np.finfo(np.float32).max / 4), axis=1)
    depth = ranked[:, some.shape[1] // 10].astype(np.float64)
    steps = np.abs(np.diff(depth))
    flicker = _OVER_FLICKER * np.median(steps)
    lost = depth > np.median(depth) + max(_LOST, flicker)
    # A dense plate that fills the field darkens it too, but gradually.
    for start, stop in np.flatnonzero(np.diff(np.r_[False, lost, False])).reshape(-1, 2):
        lost[start:stop] = steps[max(start - 1, 0) : stop].max() > max(_ABRUPT, flicker)
    return np.asarray(lost & (lost.mean() <= _MOST_LOST))


def beam_offsets(views: Array) -> Array:
    """What sudden changes of the beam have added to each view. Zero for most."""
    changes = np.diff(views[:, :: max(1, views.shape[1] // _COLUMNS)], axis=0)
    low, steps, high = np.quantile(changes, [0.1, 0.5, 0.9], axis=1).astype(np.float64)
    least = max(_LEAST_STEP, _OVER_FLICKER * float(np.median(np.abs(steps))))
    alike = high - low < np.abs(steps) / 2 + _NOISIER * np.median(high - low)
    sudden = (np.abs(steps) > least) & (low * high > 0) & alike
    offsets = np.r_[0, np.cumsum(steps * sudden)]
    offsets -= np.sort(offsets)[len(offsets) // 2]
    return np.asarray(offsets * (np.abs(offsets) > least))
