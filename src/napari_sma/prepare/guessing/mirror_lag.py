"""After how many views a scan shows its own mirror image: half a turn, whatever its range."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, map_coordinates, minimum_filter1d

from ...base.arrays import Array, block_mean
from .center_full_turn import noise_level

_FINE, _COARSE = (192, 96), (96, 48)  # views and columns after binning, at least
_MOST_TURNS = 4
_MATCH = 0.1  # the mismatch of mirror images, at most, over that of unrelated views
_SAME_MOTION = 0.2  # the same, for how they change from view to view
# The views that have a mirror image, as a share of all. Fewer match by chance, above all if a fan
# is fitted too.
_LEAST_PAIRED, _LEAST_PAIRED_IN_FAN = 0.04, 0.15
_RISE = 2.0  # of the mismatch, within a sixteenth of the views to each side
_WIDEST_FAN = 0.1  # its half-angle, as a share of the range
_SHEARS = 21
_FAN_OVER_PARALLEL = 0.4  # of the mismatch, for a fan to be named


class Mirror(NamedTuple):
    """The views in half a turn, and whether the object's symmetry allows another number too.

    `source` is the distance of a fan's source in pixels, if there clearly is one. It is negative
    for the reverse sense of rotation.
    """

    lag: float
    ambiguous: bool
    source: float | None


class _Fit(NamedTuple):
    mismatch: float
    lag: float
    ambiguous: bool


class _Binned(NamedTuple):
    """Smaller and smoother views, the variance of their noise, and the views in each."""

    views: Array
    noise: float
    cell: int


def find_mirror(views: Array, *, fans: bool) -> Mirror | None:
    """Search evenly spaced views, which must cover more than half a turn."""
    fine = _binned(views, _FINE)
    best, shear = _best_lag(fine, 0.0), 0.0
    if fans:
        # A fan's outer rays lead and trail, which shears the sinogram.
        coarse = _binned(views, _COARSE)
        shears = np.linspace(-_WIDEST_FAN, _WIDEST_FAN, _SHEARS)
        rough, start = min((_best_lag(coarse, shear), shear) for shear in shears)
        if rough.mismatch < _MATCH:
            near = start + (shears[1] - shears[0]) * np.array([-0.5, -0.25, 0, 0.25, 0.5])
            fit, other = min((_best_lag(fine, shear), shear) for shear in near)
            if fit.mismatch < _FAN_OVER_PARALLEL * best.mismatch and abs(other) > 1e-9:
                best, shear = fit, other
    if not best.mismatch < _MATCH:
        return None
    lag = best.lag * fine.cell
    half_angle = np.pi * shear * len(views) / lag
    return Mirror(lag, best.ambiguous, views.shape[1] / 2 / half_angle if shear else None)


def _binned(views: Array, shape: tuple[int, int]) -> _Binned:
    down, across = (max(1, have // want) for have, want in zip(views.shape, shape, strict=True))
    whole = views[: len(views) // down * down, : views.shape[1] // across * across]
    small = block_mean(block_mean(whole, down, 0), across, 1).astype(np.float64)
    small = gaussian_filter(small - small.mean(), (0, 1.5), mode="nearest")
    # From view to view it is whole, even where neighbouring columns share it.
    noise = min(noise_level(small.T), noise_level(views.T) / np.sqrt(down)) ** 2
    return _Binned(small, noise, down)


def _best_lag(binned: _Binned, shear: float) -> _Fit:
    """The lag of the best clear match. `shear` is the last column's lead over the views' number."""
    views, noise = _sheared(binned, shear)
    (profile, sure, centers), count = _mismatches(views, noise), len(views)
    reach = max(2, count // 16)
    paired = max(5, (_LEAST_PAIRED_IN_FAN if shear else _LEAST_PAIRED) * count)
    lags = np.arange(max(reach, count // (2 * _MOST_TURNS)), int(count - paired))
    dips = (profile == minimum_filter1d(profile, 2 * reach + 1)) & (profile < 5 * _MATCH)
    fits = []
    for lag in lags[dips[lags]].tolist():
        before, least, after = profile[lag - 1 : lag + 2]
        # A lone blob matches itself over a wide range of lags, if the centre is moved to suit.
        sides = sure[lag - reach : lag], sure[lag + 1 : lag + 1 + reach]
        sharp = all((side[np.isfinite(side)] > _RISE * least).any() for side in sides)
        if (
            sharp
            and np.isfinite(before + after)
            and _move_alike(views, binned.noise, lag, centers[lag])
        ):
            shift = (before - after) / (2 * (before + after - 2 * least) + 1e-300)
            fits.append((max(least - (before - after) * shift / 4, least / 2), lag + shift))
    if not fits:
        return _Fit(np.inf, 0.0, False)
    mismatch = min(fits)[0]
    # After several turns, or with a symmetric object, the match comes again.
    first, *later = (lag for value, lag in fits if value <= max(3 * mismatch, _MATCH / 10))
    full_turn = any(abs(lag - count / 2) < 0.02 * count for lag in later)
    return _Fit(float(mismatch), float(first), full_turn)


def _sheared(binned: _Binned, shear: float) -> tuple[Array, Array]:
    """The views, with NaN where the shear leaves none, and the variance of each sample."""
    count, size = binned.views.shape
    rows, columns = np.indices((count, size)).astype(float)
    rows += shear * count * np.linspace(-1, 1, size)
    views = map_coordinates(binned.views, (rows, columns), order=1, cval=np.nan)
    return views, binned.noise * ((rows % 1) ** 2 + (1 - rows % 1) ** 2)


def _mismatches(views: Array, noise: Array) -> tuple[Array, Array, Array]:
    """For each lag: the least mismatch, the part of it that is no chance, and its centre.

    Mismatches are relative to that of unrelated views.
    """
    count, size = views.shape
    known, values = np.isfinite(views).astype(float), np.nan_to_num(views)
    change = np.maximum(np.nanvar(views, axis=0) - noise.mean(), 0)
    parts = np.array([known, values, values**2 - known * noise, known * change])
    # A correlation along the views and a convolution along the detector.
    shape = [fft.next_fast_len(2 * length, real=True) for length in views.shape]
    early, late = fft.rfft2(parts[:, ::-1], shape), fft.rfft2(parts, shape)
    spectra = [
        early[0] * late[0],
        early[2] * late[0] + early[0] * late[2] - 2 * early[1] * late[1],
        early[3] * late[0] + early[0] * late[3],
    ]
    pairs, squares, unrelated = fft.irfft2(spectra, shape)[:, count - 1 : 2 * count - 1]
    # Air matches air, and a few samples match anything.
    enough = (pairs > 2 * size) & (pairs[0] > pairs[0].max() / 12)
    enough &= unrelated > 0.2 * pairs * change.mean() + 1e-12
    # What is left of the noise after its mean is taken out: about two standard errors.
    scatter = 10 * noise.mean() * np.sqrt(np.abs(pairs))
    scores = (np.maximum(squares, 0) + scatter) / np.where(enough, unrelated, 1.0)
    scores[~enough] = np.inf
    # The centre falls between two of those that were tried.
    lags, best = np.arange(count), np.argmin(scores, axis=1).clip(1, scores.shape[1] - 2)
    before, least, after = (scores[lags, best + i] for i in (-1, 0, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        shift = np.nan_to_num((before - after) / (2 * (before + after - 2 * least))).clip(-1, 1)
        gain = np.nan_to_num((before - after) * shift / 4)
        least = np.maximum(least - gain, least / 32)
        return least, least - (scatter / unrelated)[lags, best], (best + shift) / 2


def _move_alike(views: Array, noise: float, lag: int, center: float) -> bool:
    """Whether the pairs also change alike. Views that hardly change would match at any lag."""
    rows, columns = np.indices((len(views) - lag, views.shape[1]))
    mirrored = map_coordinates(views, (rows + lag, 2 * center - columns), order=1, cval=np.nan)
    pair = np.array([views[:-lag], mirrored])
    both = np.isfinite(pair).all(axis=0)
    pair = np.where(both, pair, 0)
    pair -= both * pair.sum(axis=1, keepdims=True) / np.maximum(both.sum(axis=0), 1)
    by_noise = 2 * noise * both.sum()
    motion, apart = np.sum(pair**2) - by_noise, np.sum((pair[0] - pair[1]) ** 2) - by_noise
    return bool(motion > 0.5 * by_noise and apart < _SAME_MOTION * motion)
