"""Columns at the detector's ends that the beam does not reach, or that were added as padding."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ...base.arrays import Array
from ...ct.sinogram import MIN_DETECTORS
from ...ct.truncation import continuation, level_and_slope

_WIDEST = 0.25  # of the detector, at each end. A round object takes longer to reach its peak.
# As shares of the open beam.
_UNLIT = 0.02  # in a flat. The tail of a beam that is merely weak still measures.
_BLACK = 0.005  # in the views, where an object may be nearly as dark
_SHADED, _LIT = 0.3, 0.8  # a slit's half-shadow is measured between these
_EVEN = 0.08  # the range of the beam beside it
_FULL = 0.98


def lit_by_flat(beam: Array) -> slice:
    """The columns between those in which the flat, less the dark, shows no beam."""
    beam = np.nan_to_num(beam)
    return between(beam <= _UNLIT * np.quantile(beam, 0.9))


def lit_by_views(readings: Array, *, intensity: bool) -> slice:
    """The columns between the borders of readings without a flat.

    A border is dark, and rises to an even stretch of open beam. Line integrals rise from their ends
    too, but never to such a stretch. If the readings are known as `intensity`, black is enough.
    """
    some = np.nan_to_num(readings[:: max(1, len(readings) // 64)].astype(np.float64), posinf=0)
    profile = np.median(some, axis=0)
    bright = float(np.quantile(profile, 0.95))
    start, end = _shaded(profile, bright), _shaded(profile[::-1], bright)
    if intensity:
        black = between(np.quantile(some, 0.9, axis=0) <= _BLACK * bright)
        start, end = max(start, black.start), max(end, len(profile) - black.stop)
    return _checked(start, len(profile) - end, len(profile))


def between(dead: Array) -> slice:
    """The columns between the `dead` ones at both ends."""
    start, end = (int(np.argmin(run)) for run in (dead, dead[::-1]))
    # A single column is a dead one like any other.
    return _checked(start * (start > 1), len(dead) - end * (end > 1), len(dead))


def _checked(start: int, stop: int, size: int) -> slice:
    enough = stop - start >= max(MIN_DETECTORS, (1 - 2 * _WIDEST) * size)
    return slice(start, stop) if enough else slice(0, size)


def _shaded(profile: Array, bright: float) -> int:
    """The number of columns before the open beam, at the start of `profile`."""
    if not bright > 0 or profile[0] > _SHADED * bright:
        return 0
    lit = int(np.argmax(profile >= _LIT * bright))
    ramp = lit - 1 - int(np.flatnonzero(profile[:lit] <= _SHADED * bright)[-1])
    beside = median_filter(profile[lit + ramp : lit + ramp + max(2 * ramp, 4)], 3, mode="mirror")
    if lit + ramp > _WIDEST * len(profile) or len(beside) < 4:
        return 0
    level = float(np.median(beside))
    if level < _LIT * bright or np.ptp(beside) > _EVEN * level:
        return 0
    return lit + int(np.argmax(profile[lit:] >= _FULL * level)) if ramp else lit


def with_borders(views: Array, columns: slice, size: int) -> Array:
    """Continue views, in the order of rotation, from `columns` to all `size` columns."""
    before = _continued(views, columns.start)[:, ::-1]
    return np.hstack([before, views, _continued(views[:, ::-1], size - columns.stop)])


def _continued(end: Array, length: int) -> Array:
    """So many columns outwards from column 0 of `end`."""
    if not length:
        return end[:, :0]
    smooth = np.zeros((len(end), length), end.dtype)
    if (start := level_and_slope(end)) is not None:
        start[:, 0] = uniform_filter1d(start[:, 0], 3, mode="nearest")
        smooth = continuation(start, max(length, end.shape[1] // 2))[:, :length]
    # Columns without noise would lower the estimate of it beside them. They get that of the
    # columns within, with a sign for each view that leaves nothing of the object.
    inner = np.pad(end[:, :length], ((1, 1), (0, 0)), "reflect")
    noise = np.diff(inner, 2, axis=0) / np.sqrt(6)
    signs = np.random.default_rng(0).choice([-1, 1], (len(end), 1))
    return np.asarray(smooth + signs * noise, end.dtype)
