"""Readings that the detector has clipped. They cannot be repaired."""

import numpy as np

from ...base.arrays import Array

_HARMLESS = 0.002  # of the samples
_NEAR = 0.8  # of the ceiling: clipping lies among such readings, and a bright spot does not
_PILED_UP = 2.0  # times as many readings at the ceiling as at the value below it
# Noise is as large in fourth differences as in second ones, while an object fades.
_FADED = 0.7


def clipped_share(frames: Array, white_level: float | None) -> tuple[float, float]:
    """The share of the readings that are clipped, or 0 if that is harmless, and their value."""
    some = frames[:: max(1, len(frames) // 256)]
    ceiling = float(np.fmax.reduce(some, axis=None))
    stated = white_level is not None and ceiling >= white_level
    if white_level is not None and stated:
        ceiling = white_level
    clipped = some >= ceiling
    if not ceiling > 0 or (count := np.count_nonzero(clipped)) <= _HARMLESS * some.size:
        return 0.0, ceiling
    near = np.pad(some >= _NEAR * ceiling, 1, mode="edge")
    among = near[:-2, 1:-1] & near[2:, 1:-1] & near[1:-1, :-2] & near[1:-1, 2:]
    if np.count_nonzero(clipped & among) <= _HARMLESS * some.size:
        return 0.0, ceiling
    all_bits_set = ceiling >= 255 and np.log2(ceiling + 1).is_integer()
    if not (stated or all_bits_set):
        below = some[some < ceiling]
        piled = below.size and count > _PILED_UP * np.count_nonzero(below == below.max())
        # Simulated without noise, the air is all at one value as well.
        if not (piled and _is_noisy(frames, ceiling)):
            return 0.0, ceiling
    return count / some.size, ceiling


def _is_noisy(frames: Array, ceiling: float) -> bool:
    some = frames[:, :: max(1, frames.shape[1] // 64)].astype(np.float64)
    rounding = 0.5 if (some == some.round()).all() else 1e-5 * ceiling
    some[~(some < ceiling)] = np.nan
    second, fourth = (np.abs(np.diff(some, order, axis=0)) for order in (2, 4))
    if np.count_nonzero(np.isfinite(fourth)) < 100:
        return False
    low, high = (
        np.nanquantile(second, 0.25) / np.sqrt(6),
        np.nanquantile(fourth, 0.25) / np.sqrt(70),
    )
    return bool(high > max(_FADED * low, rounding))


def saturation_doubt(readings: Array, flats: Array | None, white_level: float | None) -> str | None:
    """Say so if the views, or else the flats, are clipped."""
    for name, frames in (("views", readings), ("flats", flats)):
        # One number in place of a flat is no reading.
        if frames is None or (len(frames) == 1 and np.ptp(frames) == 0):
            continue
        share, ceiling = clipped_share(frames, white_level)
        if share:
            return (
                f"The detector is saturated: {share:.1%} of the samples of the {name} are clipped "
                f"at {ceiling:g}. That makes false edges, and cannot be repaired. Scan again with "
                "a shorter exposure."
            )
    return None
