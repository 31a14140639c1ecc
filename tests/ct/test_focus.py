"""The image is sharpest under the geometry that made it."""

import numpy as np
import pytest

import napari_sma as sma
from napari_sma.ct.focus import Focus
from napari_sma.ct.trial_beam import Beam
from napari_sma.phantoms import Ellipse, project

GRAINS = [
    Ellipse(1, *np.random.default_rng(i).uniform([-50, -50, 3, 3], [50, 50, 9, 9]))
    for i in range(25)
]
ANGLES = np.arange(240) * 0.75
BEAMS = {
    "parallel": (sma.ParallelBeam(ANGLES, 81.3), Beam(81.3, 180, 0)),
    "fan": (sma.FanBeam(ANGLES, 240, 480, 81.3, 2), Beam(81.3, 180, 1 / 240)),
}
ERRORS = [(3, 0, 0), (-3, 0, 0), (0, 18, 0), (0, -18, 0), (0, 0, 1 / 240), (0, 0, -1 / 240)]


@pytest.mark.parametrize("name", BEAMS)
def test_mending_any_error_sharpens_the_image(name):
    geometry, true = BEAMS[name]
    random = np.random.default_rng(0)
    data = project(GRAINS, geometry, 160).data + random.normal(0, 0.5, (240, 160))
    focus = Focus(data + random.normal(0, 2, 160), geometry)
    for error in ERRORS:
        assert focus.gain(Beam(*np.add(true, error)), true) > focus.margin, error


@pytest.mark.parametrize("size", [64, 200])
def test_noise_and_blank_views_gain_nothing(size):
    geometry, given = sma.ParallelBeam(ANGLES), Beam(size / 2, 180, 0)
    for deviation in (0, 1):
        focus = Focus(np.random.default_rng(0).normal(0, deviation, (240, size)), geometry)
        for error in ERRORS:
            assert abs(focus.gain(given, Beam(*np.add(given, error)))) < focus.margin
