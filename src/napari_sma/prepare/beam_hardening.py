"""Beam hardening: long paths absorb less than they should, so uniform things look cupped."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..base.checks import InputError, collected, finite
from ..ct.reconstruction import layout, reconstruct, within
from ..ct.sinogram import Sinogram, require_sinogram
from .corrected import corrected

_FEWEST_PIXELS = 64
_BLURS_ACROSS = 16  # the region's width over the blur: cupping is broad, and noise is fine
_AGREEMENT = 0.8  # the correlation of what odd and even views show in the region, at least


def correct_beam_hardening(
    sinogram: Sinogram, strength: float | None = None, *, uniform: Any = None
) -> Sinogram:
    """Replace each line integral g by ``g + strength * g**2``.

    This suits objects of one material. It raises the image's values, and the noise with them.

    Parameters
    ----------
    sinogram : Sinogram
    strength : float, optional
        Usually between 0 and 0.5.
    uniform : (n, n) bool array or Shape, optional
        In place of `strength`: a region of one material, which the fitted strength makes flat. It
        should reach from deep inside the object to near its surface, and hold no edge.

    Returns
    -------
    Sinogram
        With a note that gives the strength. A given variance is carried along.
    """
    require_sinogram(sinogram)
    if (strength is None) == (uniform is None):
        raise InputError("Give either a strength, or a uniform region to fit it to.")
    how = "" if uniform is None else ", fitted to a uniform region"
    strength = finite("strength", fit_strength(sinogram, uniform) if how else strength)
    data, variance = sinogram.data, sinogram.variance
    slope = 1 + 2 * strength * data
    if not slope.min() > 0:
        raise InputError(
            f"A strength of {strength:.3g}{how and how + ','} would reverse the order of line "
            f"integrals between {data.min():.3g} and {data.max():.3g}. Use one nearer to 0."
        )
    note = f"Corrected beam hardening with a strength of {strength:.3g}{how}."
    variance = None if variance is None else variance * slope**2
    if (rings := sinogram.leftover_rings) is not None:
        rings = rings * slope.mean(axis=0) ** 2
    return corrected(sinogram, data + strength * data**2, variance, rings, note)


def fit_strength(sinogram: Sinogram, uniform: Any) -> float:
    """The strength that leaves the least slope in the region `uniform`. Slopes pass for edges."""
    mask = _checked_region(sinogram, uniform)
    # The image is linear in the strength. Odd and even views are fitted against each other, as the
    # noise that g and its square share would pull the strength down.
    (plain, square), (other_plain, other_square) = (
        [_slopes(sinogram, views, power, mask) for power in (1, 2)]
        for views in (layout(sinogram).order[first::2] for first in (0, 1))
    )
    shared = square @ other_square
    if not shared > _AGREEMENT * np.linalg.norm(square) * np.linalg.norm(other_square):
        raise InputError(
            "The uniform region shows too little cupping, against its noise, to fit a strength. "
            "Draw a larger one, from deep inside the object to near its surface."
        )
    return float(-(plain @ other_square + other_plain @ square) / (2 * shared))


def _checked_region(sinogram: Sinogram, uniform: Any) -> Array:
    size = sinogram.size
    mask = np.asarray(uniform.mask(size) if callable(getattr(uniform, "mask", None)) else uniform)
    if mask.shape != (size, size) or mask.dtype.kind not in "biu":
        raise InputError(
            f"uniform must be a Shape, or a {size} x {size} array of True and False, but it has "
            f"shape {mask.shape} and type {mask.dtype}."
        )
    mask = (mask != 0) & within(size, layout(sinogram).field_radius)
    if mask.sum() < _FEWEST_PIXELS:
        raise InputError(
            f"The uniform region has {mask.sum()} pixels in the field of view, and needs "
            f"{_FEWEST_PIXELS}. Draw a larger one."
        )
    if len(sinogram.data) < 4:
        raise InputError(f"{len(sinogram.data)} views are too few to fit a strength. Give one.")
    return np.asarray(mask)


def _slopes(sinogram: Sinogram, views: Array, power: int, mask: Array) -> Array:
    """The slopes in the region, of the blurred image of a power of some views."""
    with collected():
        geometry = replace(sinogram.geometry, angles=sinogram.geometry.angles[views])
        image = reconstruct(Sinogram(sinogram.data[views] ** power, geometry))
    width = np.sqrt(mask.sum()) / _BLURS_ACROSS
    step = max(1, int(width / 2))
    side = len(mask) // step * step
    total, weight = (
        gaussian_filter(
            part[:side, :side].reshape(-1, step, side // step, step).mean((1, 3)), width / step
        )
        for part in (image * mask, mask.astype(np.float32))
    )
    inside = mask[step // 2 : side : step, step // 2 : side : step]
    values = np.where(inside, total / np.maximum(weight, 1e-9), np.nan).astype(np.float64)
    slopes = np.concatenate([np.diff(values, axis=axis).ravel() for axis in (0, 1)])
    return np.asarray(slopes[np.isfinite(slopes)])
