"""Curved detectors and axes that stand to one side, against rays drawn from end to end."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from napari_sma import FanBeam, InputError, ParallelBeam, Sinogram, bin_sinogram, reconstruct
from napari_sma.ct.rebin import layout_of
from napari_sma.phantoms import Ellipse, project

DISCS = (Ellipse(1, 0, 0, 36, 36), Ellipse(-1, 18, 9, 8, 8), Ellipse(0.5, -12, -20, 6, 6))
COLUMNS = 128


def traced(geometry, central_column):
    """Chords along the line from the source to each detector pixel, in the scanner's frame."""
    g, pixel = geometry, geometry.image_pixel_size
    u = (np.arange(COLUMNS) - central_column) * g.pixel_size
    if g.curved:
        rays = 1j * np.exp(-1j * u / g.source_to_detector)
    else:
        rays = (u + 1j * g.source_to_detector) / np.hypot(u, g.source_to_detector)
    source, turns = -g.axis_offset - 1j * g.source_to_axis, np.exp(-1j * np.radians(g.angles))
    data = 0
    for disc in DISCS:
        middle = complex(disc.x, disc.y) * pixel * turns[:, None]
        miss = ((middle - source) / rays).imag
        data += 2 * disc.value * np.sqrt(np.maximum((disc.a * pixel) ** 2 - miss**2, 0))
    return data


@pytest.mark.parametrize("span", [360, 270])
@pytest.mark.parametrize(("curved", "offset"), [(True, 0), (False, 4), (False, -30), (True, 4)])
def test_any_fan_gives_the_parallel_beams_image(curved, offset, span):
    fan = FanBeam(np.arange(span * 1.0), 70, 140, curved=curved, axis_offset=offset)
    central = 64
    if abs(offset) > 20:  # the detector has followed the axis
        fan, central = replace(fan, center=63.3), 63.3 - 2 * offset
    data = np.mean([traced(fan, central + ray / 5) for ray in range(-2, 3)], axis=0)
    np.testing.assert_allclose(project(DISCS, fan, COLUMNS, rays=5).data, data, atol=1e-5)

    truth = reconstruct(project(DISCS, ParallelBeam(np.arange(180), None, 0.5), COLUMNS, rays=5))
    error = gaussian_filter(reconstruct(Sinogram(data, fan)) - truth, 1.5)  # without aliasing
    assert np.abs(error[24:104, 24:104]).max() < 0.05  # an edge moved by 0.2 pixel


def test_binning_keeps_the_rays():
    fan = FanBeam(np.arange(360.0), 70, 140, axis_offset=6)
    binned = bin_sinogram(project(DISCS, fan, COLUMNS), 2)
    halved = [Ellipse(e.value, e.x / 2, e.y / 2, e.a / 2, e.b / 2) for e in DISCS]
    assert np.abs(project(halved, binned.geometry, 64, rays=2).data - binned.data).mean() < 0.02


def test_impossible_fans_are_refused():
    angles = np.arange(360.0)
    with pytest.raises(InputError, match="curved must be True or False"):
        FanBeam(angles, 70, 140, curved="no")
    with pytest.raises(InputError, match="axis_offset"):
        FanBeam(angles, 70, 140, axis_offset=np.nan)
    with pytest.raises(InputError, match="same unit"):
        Sinogram(np.zeros((360, 128)), FanBeam(angles, 10, 20, curved=True))


@pytest.mark.parametrize(
    "angles",
    [np.arange(90) * 4.0, np.arange(70) * 3.0 + 200, np.arange(61) * 137.5, np.r_[0:362:2.0]],
)
def test_the_compiled_rebinning_is_the_transpose_of_the_noise_models(angles):
    plan, random = layout_of(FanBeam(angles, 70, 140, 30.3), 64), np.random.default_rng(0)
    data = random.standard_normal((len(angles), 64))
    weights = random.standard_normal((len(plan.angles), plan.detectors))
    forward = np.vdot(plan.align(plan.straighten(data)), weights)
    assert forward == pytest.approx(np.vdot(data, plan.pull_back(weights)), abs=1e-3)
