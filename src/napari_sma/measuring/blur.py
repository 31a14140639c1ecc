"""The scanner's blur, which all outlines estimate together.

A small pore alone cannot tell its size from the blur, but a long edge anywhere in the image can.
A blur is given as the variance of a Gaussian, in square pixels.
"""

import numpy as np
from scipy.special import i1e

from ..base.arrays import Array

# What is known beforehand: detectors blur by a pixel's width (1/12) up to about a pixel's
# deviation. The spread is in square scales, as a softer edge is traced at a larger one.
USUAL, SPREAD = 0.5, 1.0
FIRMNESS, LONGEST_STEP = 1 / SPREAD**2, 2.0
LOWEST, HIGHEST = -0.3, 9.0  # in square scales. Below 0 is a sharpened scan.
_ALIKE = 0.05  # in square scales: no two edges of one scan are taken to be more alike than this
# Radii in scales. Below the first, a loop's size and blur look alike to the fit's precision. Below
# the second their errors are skewed, which would add up over many pores.
_DISTINCT, _RELIABLE = 1.5, 3.0


def tell_blur(radii: Array) -> Array:
    """Which loops, of these radii in scales, tell of the blur."""
    return np.asarray(radii >= np.clip(radii.max(), _DISTINCT, _RELIABLE))


def scatter(estimates: Array, variances: Array, scales: Array) -> Array:
    """The variance by which each chain's blur may differ from the shared one.

    `estimates` are the chains' own. Those that tell nothing of the blur have an infinite variance.
    """
    between, count = (_ALIKE * scales**2) ** 2, np.isfinite(variances).sum()
    if count > 1:
        # Edges may differ by more than their errors: a sphere cut near its pole has a soft one.
        # This is DerSimonian and Laird's estimate, less two standard deviations of chance.
        weights = 1 / (variances + between)
        squares = weights @ (estimates - weights @ estimates / weights.sum()) ** 2
        excess = max(squares - (count - 1) - 2 * np.sqrt(2 * (count - 1)), 0)
        between = between + excess / (weights.sum() - weights @ weights / weights.sum() + 1e-300)
    return np.asarray(between)


def slope_of_disc(radii: Array, blurs: Array) -> Array:
    """At the rim of a disc with a unit jump, under the narrowest Gaussian. All is in scales."""
    return np.asarray(radii / (1 + blurs) * i1e(radii**2 / (1 + blurs)))
