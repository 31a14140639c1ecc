"""From detector readings to line integrals: dark, flat and logarithm."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from ..base.arrays import Array
from ..base.checks import InputError, real_array, warn

VALUES = ("counts", "transmission", "line integrals")
_BRIGHTEST_TRANSMISSION = 1.5  # noise and a drifting beam lift air above 1
_FEWEST_COUNTS = 30  # in the open beam: no line integral is so large


def line_integrals(
    intensity: ArrayLike, flat: ArrayLike | None = None, dark: ArrayLike | None = None
) -> Array:
    """Compute ``-log((intensity - dark) / (flat - dark))``.

    Parameters
    ----------
    intensity : (views, detectors) or (views, rows, detectors) array_like
        Counts, or transmission.
    flat, dark : float or array_like, optional
        The readings without the object and without the beam: one frame, or several along the first
        axis, which are averaged. Without a flat, counts are divided by the level of the open beam,
        with a warning, and values no higher than about 1 are taken as transmission.

    Returns
    -------
    float32 array
        Readings at or below the dark level hold no measurement and become NaN, with a warning.
        `Sinogram` repairs those.
    """
    readings = real_array("intensity", intensity)
    if readings.size == 0 or readings.ndim == 0:
        raise InputError(f"intensity must hold views, but its shape is {readings.shape}.")
    shape = readings.shape[1:] or readings.shape
    white, black = mean_frame("flat", flat, shape), mean_frame("dark", dark, shape)
    if white is None and not looks_like_transmission(readings):
        white, note = open_beam(readings)
        warn(note)
    result = minus_log(readings, white, black)
    if lost := np.count_nonzero(np.isnan(result) & np.isfinite(readings)):
        warn(f"{lost} samples are at or below the dark level, or their flat is. They become NaN.")
    return result


def mean_frame(name: str, frames: ArrayLike | None, shape: tuple[int, ...]) -> Array | None:
    """One frame of `shape`, from a number, a frame, or frames along the first axis."""
    if frames is None:
        return None
    values = real_array(name, frames)
    if values.size and values.shape[1:] == shape:
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.where(known, values, 0).sum(0, np.float64) / known.sum(0))
    if values.shape not in ((), shape):
        raise InputError(
            f"{name} has shape {values.shape}, but a view has shape {shape}. Pass one number, "
            "one frame of that shape, or several such frames."
        )
    return values


def minus_log(readings: Array, flat: Array | None, dark: Array | None) -> Array:
    """The line integrals, with NaN where there is no measurement. No flat stands for 1."""
    # Floats from the start: unsigned counts below the dark level would wrap around.
    black = np.float32(0) if dark is None else dark.astype(np.float32)
    beam = np.float32(1) if flat is None else flat.astype(np.float32) - black
    with np.errstate(all="ignore"):
        result = np.log(np.where(beam > 0, beam, np.nan) / (readings.astype(np.float32) - black))
    result[~np.isfinite(result)] = np.nan
    return np.asarray(result)


def open_beam(readings: Array) -> tuple[Array, str]:
    """The reading of rays that miss the object, and a note that says so."""
    some = _sample(readings)
    # The brightest columns' median: the brightest samples would be noise.
    columns = median_filter(np.sort(some, axis=0)[len(some) // 2], 5, mode="mirror")
    ends = max(float(np.median(some[:, :3])), float(np.median(some[:, -3:])))
    level = max(ends, float(np.percentile(columns, 90)))
    return np.asarray(level), (
        "There is no flat image, so the counts are divided by the level of the open beam, taken "
        "from the brightest columns. An uneven detector will leave rings: give a flat if you can."
    )


def looks_like_transmission(readings: Array) -> bool:
    """Whether intensities are already relative to the open beam."""
    brightest = np.percentile(_sample(readings), 95)
    return bool(readings.dtype.kind == "f" and brightest <= _BRIGHTEST_TRANSMISSION)


def guess_values(views: Array) -> tuple[str, str]:
    """Which of `VALUES` a (views, detectors) array holds, and a note that says so."""
    some = _sample(views)
    dim, bright = sorted(float(np.median(end)) for end in (some[:, :3], some[:, -3:]))
    ends, (low, high) = (dim + bright) / 2, np.percentile(some, [1, 99])
    intensity = "transmission" if looks_like_transmission(views) else "counts"
    if bright - dim > 0.5 * (high - low):
        # The object covers one end. At the other, air is 0, or 1, or a large count.
        darker = dim > 0.03 * high and (abs(bright - 1) < 0.1 or bright > _FEWEST_COUNTS)
    else:
        # An object takes intensity away and adds to line integrals, and it sits between the ends.
        darker = ends > some.mean() and low > -0.1 * high and ends > 0.3 * high
    if low > 0.5 * high and abs(ends - some.mean()) < 0.05 * (high - low) and not darker:
        kind, reason = intensity, "they are far from zero and show no object"
    elif darker:
        kind, reason = intensity, "the object is darker than its surroundings"
    else:
        kind, reason = "line integrals", "the object is no darker than its surroundings"
    return kind, f"The values are taken as {kind}, as {reason}. If that is wrong, set values."


def _sample(readings: Array) -> Array:
    """Some lines along the detector, with their median in place of NaN and infinity."""
    lines = readings.reshape(-1, readings.shape[-1])
    some = lines[:: max(1, len(lines) // 128)].astype(np.float64)
    known = np.isfinite(some)
    return np.where(known, some, np.median(some[known]) if known.any() else 0.0)
