"""Test objects with exact line integrals, and seeded noise.

Lengths are in image pixels from the rotation axis, with x to the right and y up.

>>> geometry = ParallelBeam(np.arange(180))
>>> exact = project(disc(128), geometry, 128)
>>> sinogram = add_noise(exact, gaussian=0.5, seed=0)
"""

from .ct.noise import add_noise
from .ct.phantoms import Ellipse, disc, draw, low_contrast, project, shepp_logan
from .ct.samples import SAMPLES, sample

__all__ = [
    "SAMPLES",
    "Ellipse",
    "add_noise",
    "disc",
    "draw",
    "low_contrast",
    "project",
    "sample",
    "shepp_logan",
]
