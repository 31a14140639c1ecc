"""The five numbers that are read at a point of an edge, and what sharp boundaries predict for them.

Three Gaussians, of 1, 2 and 4 times a *scale*, smooth the image. The differences of its values
under neighbouring widths are zero on a straight edge, and tell how far off it the point is. Its
slopes across the edge tell the jump and, by how they differ, the scanner's blur. None depends on
the level of the image.
"""

import numpy as np

from ..base.arrays import Array, dot
from .smoothed import Smoothed

WIDTHS = np.array([1.0, 2.0, 4.0])
REACH = 18.0  # scales: 4.5 deviations of the widest Gaussian
SPACING = 1.25  # scales between points on a curve: sums of Gaussians then equal their integrals
LONGEST_STEP = 0.7  # scales: the readings are linear in an offset up to about here
OFFSETS, SLOPES = slice(0, 2), slice(2, 5)  # the two kinds of readings
COUNT = 5
# Without the widest Gaussian, three readings are left.
FINE_WIDTHS, FINE_READINGS = WIDTHS[:2], [0, 2, 3]


def read(
    smoothed: Smoothed, places: Array, normals: Array, scales: Array, widths: Array = WIDTHS
) -> Array:
    """The (readings, points). Slopes are positive where the image falls along the normal."""
    readings = np.empty((2 * len(widths) - 1, len(places)))
    for scale in np.unique(scales):
        own = scales == scale
        values, gradients = zip(
            *(smoothed.read(w * scale, places[own]) for w in widths), strict=True
        )
        slopes = -scale * widths[:, None] * dot(np.array(gradients), normals[own])
        readings[:, own] = np.concatenate([-np.diff(values, axis=0), slopes])
    return readings


def transforms(frequency: Array) -> Array:
    """The readings' gains at frequencies per scale. Slopes also have a direction and a phase."""
    bells = np.exp(-(np.outer(WIDTHS, frequency) ** 2) / 2)
    return np.concatenate([-np.diff(bells, axis=0), bells * np.outer(WIDTHS, frequency)])


def scale_for(radius: Array) -> Array:
    """The scale, a power of 2, for an edge that a window of this radius sees well.

    The middle Gaussian is then about as wide as the window's, or wider.
    """
    return np.asarray(2.0 ** np.maximum(np.rint(np.log2(radius / 3.3)), 0))
