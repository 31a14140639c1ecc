"""The rotation axis from lines that were measured from both sides."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from ...base.arrays import Array


class Estimate(NamedTuple):
    """A detector index of the axis, with its standard error."""

    center: float
    error: float


class Match(NamedTuple):
    """Where two sets of views mirror each other best, and their mean squared difference there."""

    estimate: Estimate
    mismatch: float


def noise_level(views: Array) -> float:
    """The standard deviation of one sample, from second differences along the detector."""
    some = views[:: max(1, len(views) // 64)]
    return float(np.median(np.abs(np.diff(some, 2, axis=1))) / (0.6745 * np.sqrt(6)))


def smoothing_width(views: Array) -> float:
    """The least blur along the detector after which slopes come from the object, not the noise."""
    some, noise, width = views[:: max(1, len(views) // 16)], noise_level(views), 1.0
    while width < views.shape[1] / 48:
        slopes = gaussian_filter1d(some, width, order=1, mode="nearest")
        if np.mean(slopes**2) > 3 * noise**2 / (4 * np.sqrt(np.pi) * width**3):
            break
        width *= 1.5
    return width


def match_mirrored(
    front: Array, back: Array, width: float, margin: float, faintest: float = 0.01
) -> Match:
    """Find the c for which ``front[:, c + p]`` equals ``back[:, c - p]``.

    NaN marks samples that were not measured. Only the overlap is compared, so neither an offset
    nor truncation matters. The views have been blurred by `width`, and c keeps the share `margin`
    of the detector away from its ends. An overlap needs `faintest` of the views' variance.
    """
    size = front.shape[1]
    length = fft.next_fast_len(2 * size, real=True)
    level = np.nanmean(front)

    def powers(views: Array) -> list[Array]:
        known = np.isfinite(views)
        values = np.where(known, views - level, 0.0).astype(np.float64)
        return [fft.rfft(part, length) for part in (known.astype(float), values, values**2)]

    a, b = powers(front), powers(back)

    def total(i: int, j: int) -> Array:
        """Sums of front^i back^j over the overlap, for each value of 2 c."""
        return np.asarray(fft.irfft(np.einsum("kw,kw->w", a[i], b[j]), length)[: 2 * size - 1])

    count = np.maximum(total(0, 0), 1.0)
    squares = (total(2, 0) + total(0, 2)) / count
    mismatch = np.maximum(squares - 2 * total(1, 1) / count, 0.0)
    spread = squares - ((total(1, 0) + total(0, 1)) / count) ** 2 / 2
    # Air matches air anywhere, so the mismatch counts against the structure in the overlap.
    floor = faintest * float(np.nanvar(front)) + 1e-300
    score = (mismatch + floor) / (spread + floor)
    edge = max(4, int(2 * margin * size))
    score[:edge] = score[-edge:] = score[count < 0.05 * count.max()] = np.inf
    best = int(np.argmin(score))
    independent = count[best] / (2 * np.sqrt(np.pi) * width)
    # Among so many shifts, a few smooth bumps of noise will mirror each other somewhere.
    if not (score[best] < 0.7 and -np.log(score[best] / 2) * np.sqrt(independent) > 8):
        return Match(Estimate(size // 2, np.inf), float(mismatch[best]))
    reach = int(min(1 + width, edge - 2))
    best += int(np.argmin(mismatch[best - reach : best + reach + 1])) - reach
    before, least, after = mismatch[best - 1 : best + 2]
    if not (curvature := before + after - 2 * least) > 0:
        return Match(Estimate(best / 2, np.inf), float(least))
    shift = float(np.clip((before - after) / (2 * curvature), -1, 1))
    least = max(least - curvature * shift**2 / 2, 0.0)
    error = np.sqrt(2 * least / (curvature * independent)) / 2
    return Match(Estimate((best + shift) / 2, float(error)), float(least))
