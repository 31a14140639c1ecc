"""Beam hardening: long paths absorb less than they should, so uniform things look cupped."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import exprel

from ...base.arrays import Array
from ...base.checks import InputError, collected, finite
from ...ct.geometry import Geometry
from ...ct.reconstruction import layout, reconstruct, within
from ...ct.sinogram import Sinogram, require_sinogram
from .corrected import corrected

_FEWEST_PIXELS = 64
_BLURS_ACROSS = 16  # the region's width over the blur: cupping is broad, and noise is fine
# Of the strength times the largest line integral, whose exponential is the gain on the noise.
_STRONGEST, _LONGEST_STEP, _SETTLED = 7.0, 0.6, 0.005
_MOST_STEPS = 10
_AGREEMENT = 0.8  # the correlation of what odd and even views show in the region, at least


def correct_beam_hardening(
    sinogram: Sinogram, strength: float | None = None, *, uniform: Any = None
) -> Sinogram:
    """Replace each line integral g by ``(exp(strength * g) - 1) / strength``.

    That is exact for one material whose attenuation has a gamma distribution over the spectrum, and
    about ``g + strength * g**2 / 2`` otherwise. It raises the image's values, and the noise too.

    Parameters
    ----------
    sinogram : Sinogram
    strength : float, optional
        The variance of the attenuation over its squared mean: usually between 0 and 1.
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
    if abs(strength) * (deepest := float(np.abs(data).max())) > _STRONGEST:
        raise InputError(
            f"A strength of {strength:.3g} is too much for line integrals up to {deepest:.3g}. "
            f"Keep it within {_STRONGEST / deepest:.2g} of 0."
        )
    slope = np.exp(strength * data)
    note = f"Corrected beam hardening with a strength of {strength:.3g}{how}."
    variance = None if variance is None else variance * slope**2
    if (rings := sinogram.leftover_rings) is not None:
        rings = rings * slope.mean(axis=0) ** 2
    return corrected(sinogram, data * exprel(strength * data), variance, rings, note)


def fit_strength(sinogram: Sinogram, uniform: Any) -> float:
    """The strength that leaves the least slope in the region `uniform`. Slopes pass for edges."""
    mask = _checked_region(sinogram, uniform)
    order, strength = layout(sinogram).order, 0.0
    deepest = float(np.abs(sinogram.data).max()) or 1.0
    for _ in range(_MOST_STEPS):
        step = _step(sinogram, [order[::2], order[1::2]], strength, mask, 1e-3 / deepest)
        strength += float(np.clip(step * deepest, -_LONGEST_STEP, _LONGEST_STEP)) / deepest
        if abs(step) * deepest < _SETTLED:
            return strength
    raise InputError(
        "No strength makes the uniform region flat. Draw one that holds one material and no edge."
    )


def _step(sinogram: Sinogram, halves: list[Array], strength: float, mask: Array, h: float) -> float:
    """A Gauss-Newton step, whose derivative is taken over a change of `h`.

    Odd and even views are fitted against each other, as the noise that an image shares with its own
    derivative would pull the strength down.
    """
    data = sinogram.data.astype(np.float64)
    now, then = (data * exprel(s * data) for s in (strength, strength + h))
    (left, change), (other_left, other_change) = (
        [_slopes(values, sinogram.geometry, views, mask) for values in (now, (then - now) / h)]
        for views in halves
    )
    shared = change @ other_change
    if not shared > _AGREEMENT * np.linalg.norm(change) * np.linalg.norm(other_change):
        raise InputError(
            "The uniform region shows too little cupping, against its noise, to fit a strength. "
            "Draw a larger one, from deep inside the object to near its surface."
        )
    return float(-(left @ other_change + other_left @ change) / (2 * shared))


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


def _slopes(data: Array, geometry: Geometry, views: Array, mask: Array) -> Array:
    """The slopes in the region, of the blurred image of some views."""
    with collected():
        some = replace(geometry, angles=geometry.angles[views])
        image = reconstruct(Sinogram(data[views], some))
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
