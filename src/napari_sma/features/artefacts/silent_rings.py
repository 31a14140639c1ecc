"""Rings that the noise model counts as noise. No ridge is traced on them, but the eye sees them."""

import numpy as np

from ...ct.rebin import Layout
from ..curves import POINT, Curve
from ..tracing.scale import Scale
from ..tracing.significance import Significance

_ANGLES = 48
_NEAREST = 6.0  # sigmas from the axis: on a smaller circle, few places have noise of their own
_MAD = 0.6745  # of a Gaussian, in deviations


def silent_rings(
    scale: Scale, layout: Layout, significance: Significance, alpha: float
) -> list[Curve]:
    """The arcs about the axis whose usual jump is significant beside its scatter along them."""
    first, span = np.radians([layout.measured_angles[0], np.ptp(layout.measured_angles)])
    # Each side of the detector draws the arc that its rays are tangent to.
    closed = bool(span > 1.5 * np.pi)
    arcs = [(first, 2 * np.pi)] if closed else [(first, span), (first + np.pi, span)]
    axis, rings = layout.size // 2 * (1 + 1j), []
    distances = np.arange(_NEAREST * scale.sigma, layout.field_radius, 0.5)
    for start, turn in arcs:
        outwards = np.exp(-1j * (start + turn * (np.arange(_ANGLES) + 0.5) / _ANGLES))
        places = axis + np.outer(distances, outwards)
        jumps = scale.jump(places, outwards)
        usual = np.median(jumps, axis=1)
        scatter = np.median(np.abs(jumps - usual[:, None]), axis=1) / _MAD + 1e-300
        size, p_values = (
            np.abs(usual),
            significance.p_value(np.minimum(np.abs(usual) / scatter, 1e3)),
        )
        peaks = (size > np.roll(size, 1)) & (size >= np.roll(size, -1)) & (p_values < alpha)
        for i in np.flatnonzero(peaks):
            nodes = np.rint(scale.grid.nodes(places[i]))
            rows, cols = (
                a.astype(int).clip(0, scale.grid.count - 1) for a in (nodes.imag, nodes.real)
            )
            if not scale.searched[rows, cols].all():
                continue
            count = max(_ANGLES, int(turn * distances[i] / scale.sigma))
            spokes = np.exp(-1j * (start + turn * (np.arange(count) + 0.5) / count))
            points = np.zeros(count, POINT)
            points["at"], points["normal"] = (
                axis + distances[i] * spokes,
                np.sign(usual[i]) * spokes,
            )
            points["jump"], points["p_value"], points["sigma"] = size[i], p_values[i], scale.sigma
            points["deviation"] = points["clutter"] = scatter[i]
            points["step"] = turn * distances[i] / count
            rings.append(Curve(points if usual[i] > 0 else points[::-1].copy(), closed))
    return rings
