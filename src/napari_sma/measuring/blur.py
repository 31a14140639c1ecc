"""The scanner's blur, which all outlines estimate together.

A small pore alone cannot tell its size from the blur, but a long edge anywhere in the image can.
A blur is given as the variance of a Gaussian, in square pixels.
"""

import numpy as np

from ..base.arrays import Array

# What is known beforehand: detectors blur by a pixel's width (1/12) up to about a pixel's
# deviation. The spread is in square scales, as a softer edge is traced at a larger one.
USUAL, SPREAD = 0.5, 1.0
LOWEST, HIGHEST = -0.3, 9.0  # in square scales. Below 0 is a sharpened scan.
_ALIKE = 0.05  # in square scales: no two edges of one scan are taken to be more alike than this
# Radii in scales. Below the first, a loop's size and blur look alike to the fit's precision. Below
# the second their errors are skewed, which would add up over many pores.
_DISTINCT, _RELIABLE = 1.5, 3.0


def witnesses(radii: Array) -> Array:
    """Which loops, of these radii in scales, tell of the blur."""
    return np.asarray(radii >= np.clip(radii.max(), _DISTINCT, _RELIABLE))


def shared_blur(estimates: Array, variances: Array, scales: Array) -> tuple[Array, Array]:
    """What all the other outlines say of each one's blur: a mean and a variance.

    Those that are no witnesses have an infinite variance.
    """
    between, count = (_ALIKE * scales**2) ** 2, np.isfinite(variances).sum()
    if count > 1:
        # Edges may differ by more than their errors: a sphere cut near its pole has a soft one.
        # This is DerSimonian and Laird's estimate, less two deviations of what chance gives.
        weights = 1 / (variances + between)
        scatter = weights @ (estimates - weights @ estimates / weights.sum()) ** 2
        excess = max(scatter - (count - 1) - 2 * np.sqrt(2 * (count - 1)), 0)
        between = between + excess / (weights.sum() - weights @ weights / weights.sum() + 1e-300)
    weights, prior = 1 / (variances + between), 1 / (SPREAD * scales**2) ** 2
    total = weights.sum() - weights + prior
    mean = (weights @ estimates - weights * estimates + prior * USUAL) / total
    return mean, 1 / total + between
