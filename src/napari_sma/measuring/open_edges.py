"""The jump of edges that do not close, free of the scanner's blur and of their curvature.

Under a Gaussian of variance v, a straight edge with the jump J and the blur b has the slope
J / sqrt(2 pi (v + b)). Two widths therefore give both J and b. The error of a trace acts as more
blur, and so drops out too.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..ct.sinogram import Sinogram
from . import blur
from .edge_noise import EdgeNoise, quantile
from .readings import COUNT, FINE_READINGS, FINE_WIDTHS, read, scale_for
from .smoothed import Smoothed, places_of

Jump = tuple[float, tuple[float, float]]

_CLEAR = 6  # scales, beyond which an end or a neighbour moves no reading by more than 1%
_CHORD = 4  # scales to either side, over which the wobble of a trace averages out
_FEWEST = 3  # points, over which the noise stays about the same: fewer are no stretch to average
_ACCURACY = 0.005  # of the method without noise, as a share of the jump
_SLOPES = FINE_READINGS[1:]
_VARIANCES = FINE_WIDTHS**2


def edge_jumps(
    sinogram: Sinogram, edges: Sequence[Array], radii: Array, alpha: float, others: Sequence[Array]
) -> list[Jump | None]:
    """The mean jump along each edge, which is positive, and its interval.

    None for an edge that is nowhere clear of its ends and its neighbours, or too faint to measure.

    Parameters
    ----------
    edges : sequence of (k, 2) arrays
        (row, col), in order and a pixel apart.
    radii : array
        Of the windows that traced them.
    others : sequence of (k, 2) arrays
        The image's other curves.
    """
    if not edges:
        return []
    curves = [*edges, *others]
    tree = KDTree(np.concatenate(curves), balanced_tree=False, compact_nodes=False)
    owners = np.repeat(np.arange(len(curves)), list(map(len, curves)))
    results = []
    for index, (edge, scale) in enumerate(zip(edges, scale_for(radii).tolist(), strict=True)):
        points = edge[:: int(scale)]
        near = KDTree(points).sparse_distance_matrix(tree, _CLEAR * scale, output_type="ndarray")
        free = np.zeros(len(points), bool)
        free[_CLEAR:-_CLEAR] = True
        free[near["i"][owners[near["j"]] != index]] = False
        results.append(_jump(sinogram, places_of(points, sinogram.size), free, scale, alpha))
    return results


def _jump(
    sinogram: Sinogram, places: Array, free: Array, scale: float, alpha: float
) -> Jump | None:
    """From the `free` ones of places that lie a scale apart."""
    if len(index := np.flatnonzero(free)) < _FEWEST:
        return None
    behind, places, ahead = (places[index + step] for step in (-_CHORD, 0, _CHORD))
    normals = 1j * np.exp(1j * np.angle(ahead - behind))
    bends = np.angle((ahead - places) * (places - behind).conj()) / _CHORD

    # A circle of radius R lowers the slope by 3 v / (8 R²).
    factors = np.sqrt(2 * np.pi) * (1 + 3 / 8 * _VARIANCES * np.mean(bends**2))
    readings = read(Smoothed.of(sinogram), places, normals, np.full(len(index), scale), FINE_WIDTHS)
    slopes = np.abs(readings[1:].mean(axis=1)) * factors + 1e-30
    ratio = (slopes[0] / slopes[1]) ** 2
    alone = (1 - ratio) / max(ratio / _VARIANCES[0] - 1 / _VARIANCES[1], 1e-9)
    jumps = slopes * np.sqrt(1 + np.clip(alone, blur.LOWEST, blur.HIGHEST) / _VARIANCES)
    jump = jumps.mean()

    # 1 / J² is a weighted sum of the two 1 / slope².
    rates = (jump / slopes) ** 3 * factors * _VARIANCES * (-1, 1) / np.ptp(_VARIANCES)
    noise, weights = EdgeNoise.of(sinogram, scale), np.zeros((1, COUNT, len(index)))
    weights[0, _SLOPES] = rates[:, None] / len(index)
    per_length = noise.along(rates @ noise.gains[_SLOPES])
    variance = per_length * noise.level(places, normals).mean() / (len(index) * scale)
    variance += np.sum(noise.rings(places, normals, weights, np.zeros(1, int)) ** 2)
    # The two jumps differ if no blur explains the slopes, as beside an edge that was missed.
    variance += (_ACCURACY * jump) ** 2 + np.ptp(jumps) ** 2
    margin = quantile(alpha, noise.dof) * np.sqrt(variance)
    return (float(jump), (float(jump - margin), float(jump + margin))) if margin < jump else None
