"""Phantoms, noise and binning."""

import numpy as np
import pytest
from scenes import disc_scan, fan, on_disc, parallel
from skimage.transform import radon

import napari_sma as sma
from napari_sma import phantoms


def test_line_integrals_match_a_numerical_projection():
    phantom, geometry = phantoms.shepp_logan(200), parallel(12)
    exact = phantoms.project(phantom, geometry, 200).data
    numerical = radon(phantoms.draw(phantom, 200), geometry.angles).T
    assert np.abs(exact - numerical).mean() < 0.02 * exact.mean()


def test_many_rays_give_the_mean_over_a_detector_pixel():
    radius, geometry = 10.3, parallel(4, center=16.2)
    wide = phantoms.project([phantoms.Ellipse(1, 0, 0, radius, radius)], geometry, 32, rays=100)
    sine = np.clip((np.arange(33) - 0.5 - 16.2) / radius, -1, 1)
    area = radius**2 * (np.arcsin(sine) + sine * np.sqrt(1 - sine**2))
    np.testing.assert_allclose(wide.data, np.tile(np.diff(area), (4, 1)), atol=2e-3)


@pytest.mark.parametrize("noise", [{"uniform": 0.02}, {"gaussian": 0.02}, {"photons": 3000}])
def test_noise_has_the_variance_that_it_states(noise):
    exact = disc_scan(parallel(360, pixel_size=0.07))
    noisy = phantoms.add_noise(exact, known=True, seed=1, **noise)
    assert np.mean((noisy.data - exact.data) ** 2 / noisy.variance) == pytest.approx(1, abs=0.04)
    np.testing.assert_array_equal(phantoms.add_noise(exact, seed=1, **noise).data, noisy.data)


def test_noise_needs_one_kind():
    with pytest.raises(sma.InputError, match="exactly one"):
        phantoms.add_noise(disc_scan(), uniform=1, gaussian=1)


def test_the_disc_sample_has_15_percent_noise():
    noisy = phantoms.sample("disc")
    exact = phantoms.project(phantoms.disc(), noisy.geometry, 287).data
    assert np.linalg.norm(noisy.data - exact) / np.linalg.norm(exact) == pytest.approx(0.15, 0.02)


def test_the_inserts_run_from_obvious_to_undetectable():
    sinogram, (_, first, *_, last) = phantoms.sample("low-contrast"), phantoms.low_contrast()
    test = sma.edge_test(sinogram, on_disc(0, 256, first))
    assert test.power(first.value) > 0.999
    assert test.power(last.value) < 0.1


@pytest.mark.parametrize("factor", [2, 3])
@pytest.mark.parametrize("geometry", [parallel(362, center=94.3), fan(722, center=94.3)])
def test_binning_keeps_place_and_value(geometry, factor):
    disc = phantoms.Ellipse(2, 12, -9, 30, 30)
    binned = sma.bin_sinogram(disc_scan(geometry, 191, 4.0, disc), factor)
    size = 191 // factor
    assert binned.data.shape[1] == size
    assert binned.geometry.pixel_size == factor * geometry.pixel_size
    assert np.median(binned.variance) == pytest.approx(4 / factor**2)
    image = sma.reconstruct(binned)
    inside = image > 1
    assert np.median(image[inside]) == pytest.approx(2, abs=0.02)
    middle = [np.average(axis[inside], weights=image[inside]) for axis in np.indices(image.shape)]
    np.testing.assert_allclose(middle, size // 2 + np.array([9, 12]) / factor, atol=0.1)


def test_binning_too_far_is_refused():
    with pytest.raises(sma.InputError, match="smaller factor"):
        sma.bin_sinogram(disc_scan(), 20)
