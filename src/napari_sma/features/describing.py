"""From judged curves to features, with their sizes."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Array, read_only
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..ct.windows import RADII_PER_SIGMA
from ..measuring.open_edges import edge_jumps
from ..measuring.outlines import Rough, size_outlines
from .curves import Curve
from .feature import KINDS, Feature
from .tracing.scale_space import FINEST

_LINE_DEPTH = np.sqrt(np.exp(1) / (2 * np.pi))  # a thin line's blurred depth, over its flanks' jump
_HEADING = 8  # points, about 5 sigmas, that give the direction at either end of a gap
_BULGE = 1.2  # radians between a bridge and its chord, at most: it stays under half a circle
_GRAIN = 2 * np.sqrt(np.pi)  # sigmas along a curve that hold one independent value of the noise


def describe(
    sinogram: Sinogram, judged: list[tuple[Curve, str | None]], alpha: float
) -> list[Feature]:
    """The features by kind, and the longest first."""
    pixel = sinogram.geometry.image_pixel_size
    features = [_as_traced(curve, doubt, alpha, pixel) for curve, doubt in judged]
    believed = [feature for feature in features if not feature.doubt]
    sized = _sized_outlines(sinogram, believed, alpha) | _sized_edges(sinogram, believed, alpha)
    features = [sized.get(feature, feature) for feature in features]
    return sorted(features, key=lambda f: (KINDS.index(f.kind), -f.length))


def _sized_outlines(
    sinogram: Sinogram, believed: list[Feature], alpha: float
) -> dict[Feature, Feature]:
    pixel = sinogram.geometry.image_pixel_size
    outlines = [feature for feature in believed if feature.kind == "outline"]
    rough = [Rough(f.points, _sizing_radius(f, pixel), 1 if f.jump > 0 else -1) for f in outlines]
    others = [feature.points for feature in believed if feature.kind != "outline"]
    sizes = size_outlines(sinogram, rough, alpha, others=others)
    return {f: replace(f, **vars(size)) for f, size in zip(outlines, sizes, strict=True)}


def _sized_edges(
    sinogram: Sinogram, believed: list[Feature], alpha: float
) -> dict[Feature, Feature]:
    if layout(sinogram).limited:  # the image then lacks an unknown part of each jump
        return {}
    edges = [feature for feature in believed if feature.kind == "edge"]
    others = [feature.points for feature in believed if feature.kind != "edge"]
    radii = np.array([edge.radius for edge in edges])
    jumps = edge_jumps(sinogram, [edge.points for edge in edges], radii, alpha, others)
    return {
        edge: replace(edge, jump=found[0], jump_interval=found[1])
        for edge, found in zip(edges, jumps, strict=True)
        if found
    }


def _sizing_radius(outline: Feature, pixel: float) -> float:
    """The window that finds a faint spot best is too wide to size it."""
    return min(outline.radius, max(FINEST, outline.length / pixel / (2 * np.pi)))


def _as_traced(curve: Curve, doubt: str | None, alpha: float, pixel: float) -> Feature:
    points, traced = _evenly(curve), curve.points
    kind = "line" if curve.polarity else "outline" if curve.closed else "edge"
    factor = {"line": curve.polarity * _LINE_DEPTH, "outline": np.sign(curve.area), "edge": 1}[kind]
    weights = traced["step"] * factor / traced["step"].sum()
    jump, deviation = float(weights @ traced["jump"]), abs(weights @ traced["deviation"])
    grains = np.hypot(1, curve.length / (_GRAIN * curve.sigma))
    # A window only lowers a jump, and by any factor that of a line or a soft edge.
    least = max(abs(jump) + float(ndtri(alpha / 2) * deviation / np.sqrt(grains)), 0.0)
    return Feature(
        kind=kind,
        points=read_only(points),
        jump=jump,
        jump_interval=(least, np.inf) if jump > 0 else (-np.inf, -least),
        p_value=float(traced["p_value"].min()),
        radius=RADII_PER_SIGMA * curve.sigma,
        length=float(np.hypot(*np.diff(points, axis=0).T).sum() + curve.closed) * pixel,
        doubt=doubt,
    )


def _evenly(curve: Curve) -> Array:
    """(row, col) points a pixel apart."""
    points = np.append(curve.points, curve.points[:1]) if curve.closed else curve.points
    at = _bridged(points["at"], points["sigma"])
    along = np.concatenate([[0], np.cumsum(np.abs(np.diff(at)))])
    count = max(6 if curve.closed else 2, round(along[-1]) + (not curve.closed))
    even = np.interp(np.linspace(0, along[-1], count, endpoint=not curve.closed), along, at)
    return np.column_stack([even.imag, even.real])


def _bridged(at: Array, sigma: Array) -> Array:
    """Fill each gap with the arc of a circle that bends as the curve does across it."""
    parts, start = [], 0
    for gap in np.flatnonzero(np.abs(np.diff(at)) > 2 * sigma[1:]).tolist():
        chord = at[gap + 1] - at[gap]
        before, after = (
            at[gap] - at[max(gap - _HEADING, 0)],
            at[gap + 1 :][:_HEADING][-1] - at[gap + 1],
        )
        after = after or at[min(_HEADING, gap)] - at[0]  # the gap that closes it
        span = abs(chord) + (abs(before) + abs(after)) / 2
        bends = np.angle([chord * np.conj(before), after * np.conj(chord)])
        turn = 2 * np.sign(bends).mean() * min(*np.abs(bends), _BULGE) * abs(chord) / span + 1e-6
        steps = np.expm1(1j * turn * np.linspace(0, 1, 16)[1:-1]) / np.expm1(1j * turn)
        parts += [at[start : gap + 1], at[gap] + chord * steps]
        start = gap + 1
    return np.concatenate([*parts, at[start:]])
