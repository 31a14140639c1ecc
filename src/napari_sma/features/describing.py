"""From judged curves to features, with their sizes."""

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Array, read_only
from ..ct.sinogram import Sinogram
from ..ct.windows import RADII_PER_SIGMA
from .curves import Curve
from .feature import KINDS, Feature

_LINE_DEPTH = np.sqrt(np.e / (2 * np.pi))  # a thin line's blurred depth, over its flanks' jump
_GRAIN = 2 * np.sqrt(np.pi)  # sigmas along a curve that hold one independent value of the noise


def describe(
    sinogram: Sinogram, judged: list[tuple[Curve, str | None]], alpha: float
) -> list[Feature]:
    """The features by kind, and the largest first."""
    pixel = sinogram.geometry.image_pixel_size
    features = [_as_traced(curve, doubt, alpha, pixel) for curve, doubt in judged]
    return sorted(features, key=lambda f: (KINDS.index(f.kind), -f.length))


def _as_traced(curve: Curve, doubt: str | None, alpha: float, pixel: float) -> Feature:
    points, traced = _evenly(curve), curve.points
    kind = "line" if curve.polarity else "outline" if curve.closed else "edge"
    factor = {"line": curve.polarity * _LINE_DEPTH, "outline": np.sign(curve.area), "edge": 1}[kind]
    jump, deviation = (np.average(traced[n], 0, traced["step"]) for n in ("jump", "deviation"))
    grains = np.hypot(1, curve.length / (_GRAIN * curve.sigma))
    jump, error = float(factor * jump), -ndtri(alpha / 2) * abs(factor) * deviation / grains**0.5
    sizes = {}
    if kind == "outline":
        area = abs(curve.area) * pixel**2
        diameter = 2 * float(np.sqrt(area / np.pi))
        sizes = {
            "center": tuple(points.mean(axis=0).tolist()),
            "area": area,
            "area_interval": (area, area),
            "diameter": diameter,
            "diameter_interval": (diameter, diameter),
        }
    return Feature(
        kind=kind,
        points=read_only(points),
        jump=jump,
        jump_interval=(float(jump - error), float(jump + error)),
        p_value=float(traced["p_value"].min()),
        radius=RADII_PER_SIGMA * curve.sigma,
        length=float(np.hypot(*np.diff(points, axis=0).T).sum() + curve.closed) * pixel,
        doubt=doubt,
        **sizes,  # type: ignore[arg-type]
    )


def _evenly(curve: Curve) -> Array:
    """(row, col) points a pixel apart."""
    at = curve.points["at"]
    at = np.append(at, at[0]) if curve.closed else at
    along = np.concatenate([[0], np.cumsum(np.abs(np.diff(at)))])
    count = max(6 if curve.closed else 2, round(along[-1]) + (not curve.closed))
    even = np.interp(np.linspace(0, along[-1], count, endpoint=not curve.closed), along, at)
    return np.column_stack([even.imag, even.real])
