"""Bright spots: stray photons or particles that hit the detector in one view.

A sample is a spot if it is brighter than the same column in the views around it, and if the object
cannot be the cause. Whatever belongs to the object, however thin and fast, leaves a track through
the neighbouring views, and has the same mass in each of them. A spot does neither.
"""

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import ndtr

from ...base.arrays import Array

LEAST_VIEWS = 16  # with fewer, neighbouring views have too little in common

# In standard deviations of the noise.
_SURE = 7.0  # noise gets there less than once in a thousand of the largest sinograms
_FAINTEST = 3.5  # the lowest threshold, for a row that is full of spots
_HALO = 2.0  # a spot's neighbours above this are part of it
_QUIET = 3.0  # what noise alone makes of the variation around a sample
_CLEAR = 4.0  # for a spot's mass

_WRONGLY_REPAIRED = 0.1  # the share of the faintest spots that may be noise
_OVER_VARIATION = 3.0  # as a thin thing crosses the pixels, its peak varies by a factor of 2
_OWN_PEAK = 2 / 3  # of a sure spot's height is its own, and not in the views around it too
_LEAST_NOISE = 1e-3  # of the data's range. Without noise, rounding would be full of spots.
_WIDEST = 3  # columns to each side of a spot's peak that hold its mass
_PASSES = 2  # spots that lie close together pass for a track until some are gone
_CHUNK = 1 << 16  # samples at a time, which stay in the processor's cache
_AROUND = np.array([-2, -1, 1, 2])


def repair_spots(views: Array, sweep: int) -> int:
    """Replace the spots among line integrals, in place, and return the number of samples.

    The views are in the order of rotation. From one to the next, no point of the object moves by
    more than `sweep` columns.
    """
    if len(views) < LEAST_VIEWS or not (span := float(np.ptp(views[:: len(views) // 16]))) > 0:
        return 0
    # The beam's flicker is taken out, and two views are mirrored at each end.
    steps = np.median(np.diff(views[:, :: max(1, views.shape[1] // 192)], axis=0), axis=1)
    flicker = np.r_[0, np.cumsum(steps)].astype(views.dtype)
    level = np.pad((views - flicker[:, None]).astype(np.float32), ((2, 2), (0, 0)), "reflect")
    usual = _median_of_five(level)
    std = _std(level, usual, flicker, _LEAST_NOISE * span)
    repaired, threshold = np.zeros(views.shape, bool), None
    for left in reversed(range(_PASSES)):
        excess = usual - level[2:-2]
        at = np.divmod(np.flatnonzero(excess > _FAINTEST * std), views.shape[1])
        if threshold is None and not (excess[at] > _SURE * std[at]).any():
            break
        if threshold is None:
            edges = _blocks(np.gradient(usual, axis=0), sweep)  # those that move slowly
        height = _height(level, at)
        peak = height > excess[at] / 2  # an edge is brighter than one side only
        at, height = (at[0][peak], at[1][peak]), height[peak]
        between = (at[0] > 0) & (at[0] < len(views) - 1)  # an end view can only be extrapolated
        own, found = _masses(level, excess, std, at, sweep)
        variation, tracks = (
            _variation(edges, at, sweep),
            _variation(_blocks(excess, sweep), at, sweep),
        )
        if threshold is not None:
            # Among many spots, some line up by chance. Their mass still tells.
            tracks[between & (found > np.maximum(own / 2, _CLEAR / 2)) & (found < 2 * own)] = 0
        variation = np.maximum(np.maximum(variation, tracks) - _QUIET * std[at], 0)
        score = (excess[at] - _OVER_VARIATION * variation) / std[at]
        if threshold is None:
            sure = (score > _SURE) & (excess[at] > _OWN_PEAK * height)
            if not _any_sure(own[sure], found[sure]):
                break
            threshold = _threshold(score[score > _FAINTEST], views.size)
        spot = score > np.where(between, threshold, _SURE)
        spot &= (found > own / 2) | (own - found < _CLEAR)
        if not spot.any():
            break
        view, column = _with_halo(at[0][spot], at[1][spot], excess, std)
        value = np.median(level[view[:, None] + 2 + _AROUND, column[:, None]], axis=1)
        views[view, column], repaired[view, column] = value + flicker[view], True
        level[view + 2, column] = value
        level[:2], level[-2:] = level[4:2:-1], level[-4:-6:-1]
        if not (left and (~repaired[at] & (excess[at] > _SURE * std[at])).any()):
            break
        usual = _median_of_five(level)
    return int(np.count_nonzero(repaired))


def _median_of_five(padded: Array) -> Array:
    """The running median along the first axis, which is many times faster by comparisons."""
    result, step = np.empty_like(padded[4:]), max(8, _CHUNK // padded.shape[1])
    for first in range(0, len(result), step):
        run = padded[first : first + step + 4]
        low, high = np.minimum(run[:-1], run[1:]), np.maximum(run[:-1], run[1:])
        # Without the least and the greatest of the four outer values, three are left.
        a, b = np.maximum(low[:-3], low[3:]), np.minimum(high[:-3], high[3:])
        middle = np.minimum(np.maximum(a, b), run[2:-2])
        np.maximum(np.minimum(a, b), middle, out=result[first : first + step])
    return result


def _std(level: Array, usual: Array, flicker: Array, least: float) -> Array:
    """Each sample's noise: it grows exponentially with the line integral, and varies by column."""
    some = np.arange(1, len(usual) - 1, max(1, len(usual) // 128))
    bend = np.abs(level[some + 2] - (level[some + 1] + level[some + 3]) / 2)
    depth = usual + flicker[:, None].astype(np.float32)
    sparse = (slice(None), slice(None, None, max(1, usual.shape[1] // 128)))
    order = np.argsort(depths := depth[some][sparse].ravel())
    bands = np.array_split(order, 8)
    x = np.array([depths[band].mean() for band in bands], float)
    y = np.log([np.median(bend[sparse].ravel()[band]) + least for band in bands])
    slope = max(0.0, float(np.mean((x - x.mean()) * y) / (x.var() + least**2)))
    growth = np.exp(slope * (depth.clip(depths.min(), depths.max(), out=depth) - float(x.mean())))
    # A high quantile, so that coarsely rounded data has one. 1.57 is its value for unit noise.
    columns = np.quantile(bend / growth[some], 0.8, axis=0) / 1.57
    # One column's own estimate is rough, and counts only where it stands out.
    growth *= np.maximum(median_filter(columns, 15, mode="reflect"), 0.8 * columns)
    return np.asarray(np.maximum(growth, least, out=growth))


def _height(level: Array, at: tuple[Array, Array]) -> Array:
    """By how much samples are brighter than their own view is on both sides."""
    wanted = at[1][:, None] + np.arange(-2 * _WIDEST, 2 * _WIDEST + 1)
    columns = wanted.clip(0, level.shape[1] - 1)
    around = np.where(columns == wanted, level[at[0][:, None] + 2, columns], np.inf)
    rim = np.minimum(around[:, : 2 * _WIDEST].max(axis=1), around[:, -2 * _WIDEST :].max(axis=1))
    return np.asarray(rim - around[:, 2 * _WIDEST])


def _blocks(change: Array, width: int) -> Array:
    """The largest size of `change` in each run of `width` columns."""
    blocks = np.abs(change[:, ::width])
    for offset in range(1, width):
        part = np.abs(change[:, offset::width])
        np.maximum(blocks[:, : part.shape[1]], part, out=blocks[:, : part.shape[1]])
    return np.asarray(blocks)


def _variation(blocks: Array, at: tuple[Array, Array], sweep: int) -> Array:
    """The change that half of the six views around samples show within their reach.

    A track shows in most of them, and other spots in few.
    """
    last, seen = len(blocks) - 1, []
    for apart in (1, 2, 3):
        near = (at[1] // sweep + np.arange(-apart, apart + 1)[:, None]).clip(0, blocks.shape[1] - 1)
        for view in (at[0] - apart, at[0] + apart):
            seen.append(blocks[last - np.abs(last - np.abs(view)), near].max(axis=0))
    return np.asarray(np.sort(seen, axis=0)[3])


def _masses(
    level: Array, excess: Array, std: Array, at: tuple[Array, Array], sweep: int
) -> tuple[Array, Array]:
    """The mass of spots, and what their views lack over a wider stretch, in sigma of that.

    The two agree for a spot. A crack that is seen edge-on is as bright in a single view, but the
    next ones hold the same mass, spread out.
    """
    view, reach = at[0][:, None], sweep + _WIDEST
    wanted = at[1][:, None] + np.arange(-reach, reach + 1)
    columns = wanted.clip(0, level.shape[1] - 1)
    inside = columns == wanted
    sums = [(level[view + 2 + apart, columns] * inside).sum(axis=1) for apart in (0, *_AROUND)]
    own = (np.maximum(excess[view, columns], 0) * inside)[:, sweep:-sweep].sum(axis=1)
    # The median of four sums adds 0.3 to the variance of one.
    scatter = np.sqrt(1.3 * (std[view, columns] ** 2 * inside).sum(axis=1))
    return own / scatter, (np.median(sums[1:], axis=0) - sums[0]) / scatter


def _any_sure(own: Array, found: Array) -> bool:
    """Whether the mass of one spot, or of all together, is clearly there."""
    together = np.linalg.norm(own) + 1e-30
    own, found = np.r_[own, together], np.r_[found, own @ found / together]
    return bool((found > np.maximum(own / 2, _CLEAR)).any())


def _threshold(scores: Array, samples: int) -> float:
    """The lowest score above which noise makes up only a small share (Benjamini and Hochberg)."""
    descending = np.sort(scores)[::-1]
    # The median that a sample is compared with has noise of its own.
    by_noise = samples * ndtr(-descending / 1.15)
    mostly_spots = by_noise <= _WRONGLY_REPAIRED * np.arange(1, len(scores) + 1)
    return float(descending[mostly_spots].min(initial=_SURE)) - 1e-3


def _with_halo(view: Array, column: Array, excess: Array, std: Array) -> tuple[Array, Array]:
    """Add the bright samples beside spots."""
    for _ in range(2):
        beside = (column[:, None] + np.arange(-1, 2)).clip(0, excess.shape[1] - 1)
        places = np.unique(view[:, None] * excess.shape[1] + beside)
        places = places[excess.take(places) > _HALO * std.take(places)]
        view, column = np.divmod(places, excess.shape[1])
    return view, column
