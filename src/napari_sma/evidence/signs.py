"""Faults that leave a mark of their own, but no telling misfit."""

import numpy as np

from ..base.arrays import Array, block_mean
from ..ct.truncation import is_truncated
from .faults import Fringes, NoSinogram

_VIEWS = 256  # are enough to judge by
_RIM = 0.05  # of a view's height: there the object has begun
_BEYOND_NOISE = 6.0  # standard deviations
_FRINGE_COLUMNS, _FRINGE_SHARE = 6, 0.02  # the farthest that a fringe lies from the rim
_RISE_COLUMNS = 4
_LEAST_FRINGE = 0.05  # of the rise. One as deep as that moves the rim by a tenth of a pixel
# Every view of an object holds the same mass. Beam hardening seldom takes half of it away.
_NEARLY_EMPTY, _NEARLY_FULL = 0.35, 0.85


def fringes(data: Array) -> Fringes | None:
    """Refraction makes the rays beside the object brighter than the open beam, on both sides."""
    views = data[:: max(1, len(data) // _VIEWS)].astype(float)
    share = min(_dip_before_rim(views), _dip_before_rim(views[:, ::-1]))
    return Fringes(share) if share > _LEAST_FRINGE else None


def _dip_before_rim(views: Array) -> float:
    """How far the views fall before their first rise, as a share of that rise. 0 if by chance."""
    reach = max(_FRINGE_COLUMNS, int(_FRINGE_SHARE * views.shape[1]))
    above = views - np.median(views[:, :3], axis=1, keepdims=True)
    noise = 1.4826 * np.median(np.abs(np.diff(views[:, :reach], axis=0))) / np.sqrt(2)
    begun = above > np.maximum(_RIM * above.max(axis=1, keepdims=True), _BEYOND_NOISE * noise)
    rims = np.argmax(begun, axis=1)
    clear = np.flatnonzero((rims >= reach + 3) & (rims < views.shape[1] - _RISE_COLUMNS))
    if len(clear) < max(8, len(views) // 2):
        return 0.0
    profiles = above[clear[:, None], rims[clear, None] + np.arange(-reach - 3, _RISE_COLUMNS)]
    # A fringe lies below the open beam, and also below a halo of scatter that may be round it.
    mean = profiles.mean(axis=0) - min(0.0, profiles[:, :3].mean())
    lowest = int(np.argmin(mean[: reach + 3]))
    error = profiles[:, lowest].std() / np.sqrt(len(clear))
    dip, rise = -mean[lowest], mean[reach + 3 :].max()
    return float(dip / rise) if dip > _BEYOND_NOISE * error and rise > 0 else 0.0


def no_sinogram(data: Array) -> NoSinogram | None:
    """The rows of an image hold less and less of its object, up to those that miss it."""
    rows = block_mean(data, max(1, len(data) // _VIEWS), 0).astype(float)
    if len(rows) < 24 or any(is_truncated(rows)):
        return None
    ends = max(1, rows.shape[1] // 32)
    mass = rows.mean(axis=1) - np.median(np.hstack([rows[:, :ends], rows[:, -ends:]]), axis=1)
    least, full = np.quantile(mass, [0.03, 0.9])
    if not full > 2 * _BEYOND_NOISE * np.median(np.abs(np.diff(mass, 2))):
        return None
    # A beam that fails empties its views at once.
    partly = np.mean((mass > _NEARLY_EMPTY * full) & (mass < _NEARLY_FULL * full))
    return NoSinogram() if least < _NEARLY_EMPTY * full and partly > 0.05 else None
