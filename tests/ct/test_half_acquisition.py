import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import napari_sma as sma
from napari_sma.ct.rebin import layout_of
from napari_sma.phantoms import Ellipse, add_noise, draw, project

TURN = np.arange(300) * 1.2
WIDE = [Ellipse(0.005, 0, 0, 70, 70), Ellipse(0.004, 45, 10, 10, 10), Ellipse(0.004, -8, 5, 9, 9)]


def beam(center, fan, angles=TURN):
    return sma.FanBeam(angles, 500, 500, center) if fan else sma.ParallelBeam(angles, center)


def level(size, width):
    truth = draw(WIDE, size)
    return ndimage.maximum_filter(truth, width) == ndimage.minimum_filter(truth, width)


@pytest.mark.parametrize("center", [12.3, 40.3, 114.6])
@pytest.mark.parametrize("fan", [False, True])
@pytest.mark.parametrize("angles", [TURN, np.arange(301) * -360 / 301, np.arange(600) * 1.21])
def test_the_whole_field_is_reconstructed(center, fan, angles):
    sinogram = project(WIDE, beam(center, fan, angles), 128, rays=4)
    assert sinogram.size == 256 and "half acquisition" in sinogram.notes[0]
    error = (sma.reconstruct(sinogram) - draw(WIDE, 256))[level(256, 9)]
    assert np.abs(error).max() < 5e-4 and np.sqrt(np.mean(error**2)) < 5e-5


@pytest.mark.parametrize(
    ("center", "angles", "size", "field"),
    [
        (58, TURN, 128, 58.5),  # aligned badly
        (50, TURN, 128, 63.5),  # blended, in the usual image
        (20, TURN / 2, 128, 20.5),  # half a turn measures nothing more
        (20, np.delete(TURN, range(50, 58)), 256, 107.5),
    ],
)
def test_which_scans_are_widened(center, angles, size, field):
    plan = layout_of(sma.ParallelBeam(angles, center), 128)
    assert (plan.size, plan.field_radius) == (size, field)


@given(st.floats(4, 54), st.booleans(), st.booleans())
def test_the_two_sides_of_a_line_add_up_to_one(center, right, fan):
    plan = layout_of(beam(127 - center if right else center, fan, TURN[::10]), 128)
    distance, angle = np.linspace(-60, 60, 241), np.zeros(1)
    total = plan.redundancy(angle, distance) + plan.redundancy(angle + 180, -distance)
    np.testing.assert_allclose(total, 1)


@pytest.mark.parametrize("fan", [False, True])
def test_pull_back_is_the_transpose(fan):
    plan, random = layout_of(beam(20.3, fan), 128), np.random.default_rng(0)
    data = random.normal(size=(300, 128))
    views = plan.align(plan.straighten(data))
    weights = random.normal(size=views.shape)
    assert np.sum(views * weights) == pytest.approx(
        np.sum(data * plan.pull_back(weights)), rel=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize(("center", "fan", "known"), [(14.3, 0, 1), (14.3, 0, 0), (100.6, 1, 0)])
def test_the_whole_field_is_tested_and_calibrated(center, fan, known):
    exact = project(WIDE, beam(center, fan), 128, rays=4)
    noisy = [add_noise(exact, photons=3000, seed=seed, known=bool(known)) for seed in range(6)]
    maps = [sma.scan(sinogram) for sinogram in noisy]
    distance = np.hypot(*(np.indices((256, 256)) - 128))
    statistic = np.mean([edges.statistic for edges in maps], axis=0)
    for inner, outer in ((0, 28), (28, 60), (75, 92)):
        ring = level(256, 13) & (distance >= inner) & (distance < outer)
        assert statistic[ring].mean() / 2 == pytest.approx(1, abs=0.13)
    assert maps[0].significant[np.abs(distance - 70) < 1].mean() > 0.8
    for point in ((150, 120), (128, 210)):
        click = sma.edge_test(noisy[0], point)
        assert click.statistic == pytest.approx(maps[0].statistic[point], rel=0.1, abs=0.05)
