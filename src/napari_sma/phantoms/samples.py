"""Ready-made simulated scans."""

from dataclasses import replace

import numpy as np

from ..base.checks import one_of
from ..ct.geometry import FanBeam, ParallelBeam
from ..ct.sinogram import Sinogram
from ..prepare.stack import Stack
from .ellipses import disc, low_contrast, project, shepp_logan
from .ellipsoids import Ellipsoid, project_cone
from .simulated_noise import add_noise

SAMPLES = ("disc", "low-contrast", "shepp-logan", "limited-angle", "fan-beam")

# x, y, z and radius, in pixels of 0.1 mm.
_PORES = (
    (-18, 12, 0, 9),
    (22, -14, 2, 5),
    (14, 20, 22, 7),
    (-20, -16, -20, 6),
    (-8, -12, 30, 4),
    (16, 6, -28, 5),
)


def sample(name: str, *, seed: int = 0) -> Sinogram:
    """Simulate one of `SAMPLES`. Its noise is left to be estimated, as on a real scan.

    - "disc": the paper's disc and sampling, with uniform noise at 15% of the signal.
    - "low-contrast": inserts that run from obvious to undetectable.
    - "shepp-logan": the head phantom with Poisson noise, on detector pixels of full width.
    - "limited-angle": the disc from 90 degrees of views.
    - "fan-beam": the inserts in a full turn of a 30 degree fan.
    """
    half_turn = np.arange(360) / 2
    match one_of("The sample's name", name, SAMPLES):
        case "disc":
            exact = project(disc(), ParallelBeam(np.arange(143) * 360 / 143, None, 0.007), 287)
            return add_noise(exact, uniform=0.15 * np.sqrt(np.mean(exact.data**2)), seed=seed)
        case "low-contrast":
            exact = project(low_contrast(), ParallelBeam(half_turn), 256)
            return add_noise(exact, gaussian=1.5, seed=seed)
        case "shepp-logan":
            beam = ParallelBeam(half_turn, None, 0.03, unit="mm")
            return add_noise(project(shepp_logan(), beam, 256, rays=5), photons=2000, seed=seed)
        case "limited-angle":
            exact = project(disc(256), ParallelBeam(half_turn[:181]), 256)
            return add_noise(exact, gaussian=4.0, seed=seed)
        case _:
            geometry = FanBeam(np.arange(540) / 1.5, 240.0, 480.0, unit="mm")
            return add_noise(project(low_contrast(), geometry, 256), gaussian=0.9, seed=seed)


def cone_sample(*, seed: int = 0) -> Stack:
    """Simulate the counts of a cone-beam scan: a rounded part with six spherical pores.

    The pores are 0.8 to 1.8 mm across, and up to 4 degrees from the source's level.
    """
    part = [Ellipsoid(0.15, 0, 0, 0, 52, 46, 50), *(Ellipsoid.sphere(-0.15, *p) for p in _PORES)]
    geometry, photons = FanBeam(np.arange(240) * 1.5, 45.0, 135.0, None, 0.3, unit="mm"), 5000
    exact = project_cone(part, geometry, 121, 128, rays=2)
    counts = np.random.default_rng(seed).poisson(photons * np.exp(-exact.data)).astype(np.uint16)
    return replace(exact, data=counts, values="counts", flat=photons)
