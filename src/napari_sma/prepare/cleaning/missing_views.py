"""Views made up for a gap in the angles, which would otherwise draw streaks from every edge.

An edge crosses the gap along a nearly straight track. For each sample, the tracks through it are
weighted by how well the views on the two sides agree on them.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, zoom

from ...base.arrays import Array

# Up to so many views and degrees, a gap draws no streaks to speak of, and is best left open.
HARMLESS_VIEWS, HARMLESS_GAP = 3, 4.0
# In degrees. Over the first, false edges become more common; over the second, the tracks bend.
DOUBTFUL_GAP, WIDEST_GAP = 5.0, 25.0

_SIDES = (2, 3)  # the views used on each side, at least and at most: their noise fills the gap
_MOST_TRACKS = 81
_WINDOW = 2.0  # columns over which a track must fit, as a Gaussian's sigma


def fill_gap(before: Array, after: Array, count: int, sweep: float) -> Array:
    """The `count` evenly spaced views between those `before` and `after`.

    No point of the object moves by more than `sweep` columns per view.
    """
    side = int(np.clip(count // 2, *_SIDES))
    before, after = before[-side:], after[:side]
    known = np.vstack([before, after]).astype(np.float64)
    times = np.r_[1 - len(before) : 1, count + 1 : count + 1 + len(after)]
    tracks = min(_MOST_TRACKS, 2 * int(2 * sweep * (count + 1)) + 1)
    speeds = np.linspace(-sweep, sweep, tracks)[:, None]
    columns, window = np.arange(known.shape[1]), max(_WINDOW, sweep * count / 4)
    bends = gaussian_filter1d(known, 1.0, order=2, mode="nearest")
    # Sampled finely enough to be read by linear interpolation, which is fast.
    fine = np.linspace(0, columns[-1], 3 * len(columns))
    parts = [[zoom(view, 3, mode="nearest") for view in views] for views in (known, bends)]
    fit, filled = np.linalg.pinv(np.vander(times, 2)), []
    for time in range(1, count + 1):
        places = columns + speeds * (times - time)[:, None, None]
        values, shapes = (
            np.array([np.interp(p, fine, view) for p, view in zip(places, part, strict=True)])
            for part in parts
        )
        misfit = gaussian_filter1d(shapes.var(axis=0), window, mode="nearest") + 1e-300
        weights = (misfit.min(axis=0) / misfit) ** 4
        line = np.tensordot(np.array([time, 1]) @ fit, values, 1)
        filled.append((weights * line).sum(axis=0) / weights.sum(axis=0))
    return np.array(filled, before.dtype)
