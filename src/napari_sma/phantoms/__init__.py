"""Test objects with exact line integrals, and seeded noise.

Lengths are in image pixels from the rotation axis, with x to the right and y up.

Examples
--------
>>> import napari_sma as sma
>>> exact = sma.phantoms.project(sma.phantoms.disc(128), sma.ParallelBeam(range(180)), 128)
>>> sma.phantoms.add_noise(exact, gaussian=0.5, seed=0).data.shape
(180, 128)
"""

from .ellipses import Ellipse, disc, draw, low_contrast, project, shepp_logan
from .ellipsoids import Ellipsoid, project_cone
from .samples import SAMPLES, cone_sample, sample
from .simulated_noise import add_noise

__all__ = [
    "SAMPLES",
    "Ellipse",
    "Ellipsoid",
    "add_noise",
    "cone_sample",
    "disc",
    "draw",
    "low_contrast",
    "project",
    "project_cone",
    "sample",
    "shepp_logan",
]
