"""Texture that inflates the estimated noise, and the cap that the image puts on it."""

import numpy as np
import pytest
from scenes import distances, porous_wall

import napari_sma as sma
from napari_sma.ct.windows import Window
from napari_sma.edges.derived import Derived
from napari_sma.noise.covariance import image_pixels
from napari_sma.noise.texture import texture_cap
from napari_sma.phantoms import add_noise

PIXELS = image_pixels(240)
UNIT = np.array([1, 0, 1], np.float32)[:, None, None] * np.ones((240, 240), np.float32)


def cap_for(deviation, seed=0):
    x, y = np.random.default_rng(seed).normal(size=(2, 240, 240)) * deviation
    cap = texture_cap(x, y, UNIT, np.ones((240, 240), bool), PIXELS, 1.0)
    return np.ones((240, 240)) if cap is None else cap.on_grid(PIXELS, PIXELS)


def rate(factors):
    """Of the 5% test, if the covariance is so many times the true one."""
    return np.mean(0.05**factors)


def test_a_right_estimate_is_left_alone():
    assert rate(np.array([cap_for(1.0, seed) for seed in range(5)])) < 0.0505


def test_an_inflated_estimate_is_lowered_but_not_too_far():
    assert 0.03 < rate(cap_for(0.5) / 0.25) < 0.05


def test_it_stays_up_where_the_noise_is_higher():
    loud = distances(240, 20, 30) < 25
    assert rate(cap_for(np.where(loud, 1, 0.5))[distances(240, 20, 30) < 18]) < 0.06


def test_it_follows_the_direction_with_the_most_noise():
    assert rate(cap_for(np.array([1, 0.3])[:, None, None])) < 0.052


@pytest.mark.slow
def test_the_inside_of_a_porous_wall_is_calibrated():
    sinogram, inside = add_noise(porous_wall(), gaussian=0.5, seed=0), distances(384) < 60
    edges, noise = sma.scan(sinogram, control="none"), Derived(sinogram).noise(Window(3))
    assert 0.02 < edges.significant[inside].mean() < 0.06
    assert noise.capped(0, 0) < 0.6
    test = sma.edge_test(sinogram, (170, 215))
    assert test.statistic == pytest.approx(edges.statistic[170, 215], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [3, 6])
def test_the_melt_in_a_porous_crucible(real_data, radius):
    with pytest.warns(sma.InputWarning):
        sinogram = sma.read(real_data / "RealDataDend.mat")
    assert (
        0.02
        < sma.scan(sinogram, radius, control="none").significant[700:850, 700:880].mean()
        < 0.08
    )
