import numpy as np
import pytest
from known_shapes import scan_of
from scenes import parallel
from scipy.stats import ncx2

import napari_sma as sma
from napari_sma.measuring.chains import Chains
from napari_sma.measuring.edge_noise import EdgeNoise
from napari_sma.measuring.pairs import sums_of
from napari_sma.measuring.readings import WIDTHS, read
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

    def sums(radius=DISC.a, jump=1.0, blur=0.3):
        """At one point, 8.2 from the disc's centre, on a chain that has no jump itself."""
        chains = Chains(np.array([1, 60]), np.ones(2, bool))
        places, pieces = np.r_[8.2, radius * normals], np.r_[1, normals * radius * 2 * np.pi / 60]
        own = np.array([[1, 0, 0], [1, jump, blur]], float)
        return sums_of(chains, places, pieces, np.ones(61), np.ones(61), own)

    def closed_form(radius=DISC.a, jump=1.0, blur=0.3):
        nearer, here, farther = (
            ncx2.cdf(radius**2 / (WIDTHS**2 + blur), 2, (8.2 + step) ** 2 / (WIDTHS**2 + blur))
            for step in (-1e-3, 0, 1e-3)
        )
        return jump * np.r_[-np.diff(here), WIDTHS * (nearer - farther) / 2e-3]

    np.testing.assert_allclose(sums().readings[:, 0], closed_form(), atol=1e-5)
    assert sums().couples[:, 1].tolist() == [0, 1]
    rates = [
        (closed_form(**{name: value + 1e-3}) - closed_form(**{name: value - 1e-3})) / 2e-3
        for name, value in (("radius", DISC.a), ("jump", 1), ("blur", 0.3))
    ]
    np.testing.assert_allclose(sums().responses[1].T, rates, atol=1e-5)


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
