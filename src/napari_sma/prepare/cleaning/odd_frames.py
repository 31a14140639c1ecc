"""The mean of several flats or darks, without odd frames and without bright spots."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ...base.arrays import Array

# By how much a frame must differ to be odd, as a share of the open beam. Less does no harm.
GROSSLY_ODD_FLAT = 0.25  # more than a beam drifts between the start and the end of a scan
ODD_FLAT = 0.02
ODD_DARK = 0.005
_OVER_OTHERS = 5.0  # and it must differ so many times more than the sound frames do

# In standard deviations of the noise.
_SURE_SPOT = 7.0
_FAINT_SPOT = 4.0  # where there are sure ones
_SPOT_WIDTH = 9  # a median over so many columns is blind to a spot


def odd_frames(frames: Array, least: float, *, flats: bool) -> Array:
    """Which frames differ from the rest by more than `least` counts, over more than a spot.

    Faults darken a flat and brighten a dark, which tells the sound ones even among two.
    """
    if len(frames) < 2:
        return np.zeros(len(frames), bool)
    brightness = frames.mean(axis=1)
    sound = np.argsort(-brightness if flats else brightness)[: (len(frames) + 1) // 2]
    reference = np.median(frames[sound], axis=0)
    difference = frames - reference
    if flats and (level := reference.mean()) > 0:
        # A flat that is a little dimmer all over is as good as any.
        scale = (np.median(difference, axis=1) / level).clip(-GROSSLY_ODD_FLAT, GROSSLY_ODD_FLAT)
        difference -= scale[:, None] * reference
    if np.abs(difference).max() <= least:
        return np.zeros(len(frames), bool)
    smooth = np.array([median_filter(line, _SPOT_WIDTH, mode="mirror") for line in difference])
    # A shadow may be narrow, but light that is narrow is a spot.
    peaks = np.maximum(-smooth.min(axis=1), np.quantile(smooth, 0.9, axis=1))
    noise = np.median(np.abs(np.diff(np.diff(frames, axis=0), axis=1))) / (2 * 0.6745)
    others = max(float(np.median(peaks[sound])), 0.75 * noise)
    odd = peaks > max(least, _OVER_OTHERS * others)
    return np.asarray(odd & ~odd.all())


def spots_in(frames: Array, least: float) -> Array:
    """Which samples of two or more frames are far brighter than the others, by `least` or more."""
    reference = np.median(frames, axis=0) if len(frames) > 2 else frames.min(axis=0)
    # The beam may differ from frame to frame, but smoothly along the detector.
    excess = frames - reference
    excess -= [median_filter(line, 4 * _SPOT_WIDTH + 1, mode="mirror") for line in excess]
    if len(frames) > 2:
        steps = np.abs(np.diff(excess, axis=0))
    else:
        steps = np.abs(excess[1] - excess[0])[None]
    # Spots must not count as noise, and rounding must.
    rounding = 0.5 if (frames == frames.round()).all() else 1e-4 * np.abs(reference).max()
    steps = np.minimum(steps, 5 * np.median(steps) + rounding).mean(axis=0)
    std = uniform_filter1d(steps, max(15, 256 // len(frames))) * np.sqrt(np.pi) / 2
    std = np.maximum(std, rounding) * (np.sqrt(2) if len(frames) == 2 else 1.1)
    if not (excess > np.maximum(_SURE_SPOT * std, least)).any():
        return np.zeros(frames.shape, bool)
    return np.asarray((excess > _FAINT_SPOT * std) & (frames > reference))


def without_lone_spots(
    frame: Array, views: Array, least: float, *, flat: bool
) -> tuple[Array, int]:
    """A single frame without the peaks that the views lack, and their number.

    A pixel that is more sensitive, or hot, stands out in the views as well.
    """
    profile = np.median(views[:: max(1, len(views) // 32)], axis=0).astype(np.float64)
    smooth, beside = (median_filter(line, _SPOT_WIDTH, mode="mirror") for line in (frame, profile))
    peak, grain = frame - smooth, np.median(np.abs(np.diff(frame))) / (0.6745 * np.sqrt(2))
    expected = peak * beside / np.maximum(smooth, 1e-30) if flat else peak
    with np.errstate(invalid="ignore"):
        spot = (peak > _SURE_SPOT * grain + least) & (profile - beside < expected / 3)
    return np.where(spot, smooth, frame), int(spot.sum())
