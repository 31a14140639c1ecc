"""The five numbers that are read at a point of an edge, and what sharp boundaries predict for them.

Three Gaussians, of 1, 2 and 4 times a *scale*, smooth the image. The differences of its values
under neighbouring widths are zero on a straight edge, and tell how far off it the point is. Its
slopes across the edge tell the jump and, by how they differ, the scanner's blur. None depends on
the level of the image.

An image of flat regions is the sum of its boundaries, and Gauss' theorem turns each reading into a
short-ranged sum over them. That sum holds the pull of curvature and of neighbours, so that a fit
which makes it agree with the data is free of both.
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


class Kernels:
    """What a piece of boundary with a unit jump adds to the readings at some distance.

    All lengths are in scales. `squares` are squared distances, and `blur` is the variance of the
    scanner's blur. Each method takes the geometry of the pairs, with r from the reading's place to
    the piece, n the reading's normal, and a the piece's outward normal times its length.
    """

    def __init__(self, squares: Array, blur: Array, widths: Array = WIDTHS) -> None:
        self._squares = squares
        self._widths = widths.astype(squares.dtype).reshape(-1, *[1] * squares.ndim)
        self._inverse = 1 / (self._widths**2 + blur)
        self._bells = np.exp(squares * self._inverse * -0.5) / (2 * np.pi)
        self.gaussians = self._bells * self._inverse

    def of_jump(self, r_a: Array, n_a: Array) -> Array:
        """The readings themselves."""
        offsets = np.diff(self._bells, axis=0) * (r_a / (self._squares + 1e-12))
        return np.concatenate([offsets, self.gaussians * (self._widths * n_a)])

    def of_shift(self, length: Array, n_r: Array) -> Array:
        """Their change as the piece moves outwards. `n_r` is multiplied by the `length`."""
        offsets = -np.diff(self.gaussians, axis=0) * length
        return np.concatenate([offsets, -self.gaussians * self._inverse * self._widths * n_r])

    def of_blur(self, r_a: Array, n_a: Array) -> Array:
        """Their change with the blur's variance."""
        steep = self.gaussians * self._inverse
        slopes = steep * (self._squares * self._inverse / 2 - 1) * self._widths * n_a
        return np.concatenate([np.diff(steep, axis=0) * r_a / 2, slopes])


def transforms(frequency: Array) -> Array:
    """The readings' gains at frequencies per scale. Slopes also have a direction and a phase."""
    bells = np.exp(-(np.outer(WIDTHS, frequency) ** 2) / 2)
    return np.concatenate([-np.diff(bells, axis=0), bells * np.outer(WIDTHS, frequency)])


def scale_for(radius: Array) -> Array:
    """The scale, a power of 2, for an edge that a window of this radius sees well.

    The middle Gaussian is then about as wide as the window's, or wider.
    """
    return np.asarray(2.0 ** np.maximum(np.rint(np.log2(radius / 3.3)), 0))
