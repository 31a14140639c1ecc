import numpy as np
import pytest
from known_shapes import scan_of
from scenes import parallel
from scipy.stats import ncx2

import napari_sma as sma
from napari_sma.measuring.edge_noise import EdgeNoise
from napari_sma.measuring.readings import WIDTHS, Kernels, dot, read
from napari_sma.measuring.smoothed import Smoothed
from napari_sma.phantoms import Ellipse

DISC = Ellipse(1, 5.3, -3.6, 9, 9)


def blurred_disc(distance, variance):
    """The chance that a Gaussian step from there lands in the disc."""
    return ncx2.cdf(DISC.a**2 / variance, 2, distance**2 / variance)


@pytest.mark.parametrize("sigma", [1, 1.41, 2, 5.7])
def test_the_smoothed_image_is_the_closed_form(sigma):
    arms = np.linspace(0.1, 20, 50) * np.exp(1j * np.arange(50))
    value, gradient = Smoothed.of(scan_of([DISC])).read(sigma, complex(DISC.x, DISC.y) + arms)
    here, farther = (blurred_disc(np.abs(arms) + step, sigma**2 + 1 / 12) for step in (0, 1e-5))
    np.testing.assert_allclose(value, here, atol=0.003)
    slope = (farther - here) / 1e-5 * arms / np.abs(arms)
    # Sampling a sharp edge costs up to 2% of the steepest slope.
    np.testing.assert_allclose(gradient, slope, atol=0.02 * np.abs(slope).max())


def test_the_sum_over_a_boundary_is_the_closed_form_and_has_its_derivatives():
    normals = np.exp(2j * np.pi * np.arange(60) / 60)

    def geometry(radius):
        return radius * normals - 8.2, normals * radius * 2 * np.pi / 60

    def predicted(radius=DISC.a, blur=0.3):
        r, a = geometry(radius)
        return Kernels(dot(r, r), np.array(blur)).of_jump(dot(r, a), a.real).sum(axis=1)

    here, farther = (blurred_disc(8.2 + step, WIDTHS**2 + 0.3) for step in (0, 1e-6))
    expected = [*-np.diff(here), *(WIDTHS * (here - farther) / 1e-6)]
    np.testing.assert_allclose(predicted(), expected, atol=1e-5)
    r, a = geometry(DISC.a)
    kernels = Kernels(dot(r, r), np.array(0.3))
    for rate, moved in (
        (kernels.of_shift(np.abs(a), r.real * np.abs(a)), predicted(radius=DISC.a + 1e-6)),
        (kernels.of_blur(dot(r, a), a.real), predicted(blur=0.3 + 1e-6)),
    ):
        np.testing.assert_allclose(rate.sum(axis=1), (moved - predicted()) / 1e-6, atol=1e-5)


@pytest.mark.slow
def test_a_sum_of_readings_has_the_variance_of_the_rays_along_it():
    geometry, random = parallel(48), np.random.default_rng(0)
    variance = np.broadcast_to(1 + 4 * np.sin(np.radians(geometry.angles))[:, None] ** 2, (48, 40))
    places, normals = 3 + 1.25j * np.arange(-4, 5), np.ones(9, complex)
    weights = random.uniform(0, 1, (5, 9)) * np.c_[[2, 1, -1, 1, 0.5]]
    sums = []
    for _ in range(400):
        noise = sma.Sinogram(random.normal(0, np.sqrt(variance)), geometry, variance)
        sums.append(np.sum(weights * read(Smoothed.of(noise), places, normals, np.ones(9))))
    said = EdgeNoise.of(noise, 1.0).variance(places, normals, weights)
    assert np.var(sums) / said == pytest.approx(1, abs=3.3 * np.sqrt(2 / 400))
