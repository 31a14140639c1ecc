import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import paper_scan, parallel
from scipy.integrate import quad
from scipy.stats import norm, rice

import napari_sma as sma
from napari_sma import theory
from napari_sma.ct.kernels import KERNELS


def uneven(angle, position):
    return 3 * (1.2 + np.cos(2 * angle - 1)) * (1 + position**2)


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernels_spectrum_is_that_of_its_values(name):
    kernel = KERNELS[name]
    for frequency in (0.0, 1.0, 3.0, 5.0):
        expected = quad(kernel.values, -2.5, 2.5, weight="cos", wvar=frequency)[0]
        assert kernel.spectrum(np.array(frequency)) == pytest.approx(expected, abs=1e-6)
    np.testing.assert_allclose(theory.edge_profile([-9, 0, 9], name), [-0.5, 0, 0.5], atol=1e-6)


def test_the_papers_results_at_its_signal_to_noise():
    assert theory.power_2d(4.52) == pytest.approx(0.987, abs=0.001)
    assert theory.direction_spread(1, 4.52**-2) == pytest.approx(25.7, rel=0.002)
    assert theory.magnitude_spread(1, 4.52**-2) == pytest.approx(0.430, rel=0.003)
    assert theory.power_1d(2.003, alternative="greater") == pytest.approx(0.64, abs=0.005)
    assert theory.power_1d(2.003) == pytest.approx(0.52, abs=0.005)


@given(st.floats(0, 5))
def test_areas_have_closed_forms(snr):
    assert theory.auc(snr, 1, "greater") == pytest.approx(norm.cdf(snr / np.sqrt(2)), abs=1e-4)
    assert theory.auc(snr, 2) == pytest.approx(1 - np.exp(-(snr**2) / 4) / 2, abs=1e-4)


@given(st.floats(0, 40))
def test_the_magnitude_is_rician(snr):
    jumps = snr + np.linspace(0.1, 3, 5)
    np.testing.assert_allclose(
        theory.magnitude_density(jumps, snr, 1), rice.pdf(jumps, snr), rtol=1e-6
    )


@pytest.mark.parametrize("length", [0.5, 4, 300])
def test_spreads_with_an_unequal_covariance(length):
    vector, covariance = length * np.array([0.6, 0.8]), np.array([[1, 1.2], [1.2, 9]])
    draws = np.random.default_rng(0).multivariate_normal(vector, covariance, 200_000) @ (-1j, 1)
    turned = np.abs(np.angle(draws / (vector @ (-1j, 1)), deg=True))
    assert np.mean(turned < theory.direction_spread(vector, covariance)) == pytest.approx(
        0.95, abs=0.002
    )
    within = np.abs(np.abs(draws) - length) < theory.magnitude_spread(vector, covariance)
    assert within.mean() == pytest.approx(0.95, abs=0.002)


def test_the_limits_are_integrals_of_the_noise_field():
    """The paper's double integrals over C, against the frequency form that is used."""
    assert theory.limit_covariance(3, 3) == pytest.approx(494 * np.eye(2), abs=0.5)
    options, t = {"point": (0.3, -0.1)}, (np.arange(60) - 29.5) / 10
    offsets = (t[:, None] - t)[..., None] * (np.cos(0.5), np.sin(0.5))
    double = t @ theory.noise_covariance(offsets, uneven, **options) @ t / 100
    variance = theory.limit_variance_1d(3, uneven, angle=np.degrees(0.5), **options)
    assert variance == pytest.approx(double, rel=0.01)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_exact_covariance_tends_to_the_limit(kernel):
    points, errors = np.random.default_rng(0).uniform(-0.5, 0.5, (6, 2)), []
    for size in (32, 128, 512):
        step, views = 2 / size, size // 2 + 1
        turns, places = (
            np.arange(views)[:, None] * 2 * np.pi / views,
            (np.arange(size) - size // 2) * step,
        )
        variance = uneven(turns, places) * 2 * np.pi / views
        blank = sma.Sinogram(0 * variance, parallel(views, 360, pixel_size=step), variance)
        options, ratios = {"kappa": 2 * np.pi / views / step, "kernel": kernel}, []
        for x, y in points:
            test = sma.edge_test(blank, (size // 2 - y / step, size // 2 + x / step), kernel=kernel)
            exact = (
                test.covariance[::-1, ::-1]
                * [[1, -1], [-1, 1]]
                * theory.gain(3, kernel=kernel) ** 2
            )
            limit = theory.limit_covariance(3, uneven, point=(x, y), **options)
            ratios.append(np.linalg.norm(exact - limit) / np.linalg.norm(limit))
        errors.append(np.mean(ratios))
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.01


def test_power_grows_with_the_radius():
    sinogram, radii = paper_scan(), (2, 4, 8, 16, 32)
    discs = [sma.edge_test(sinogram, (150, 160), radius).power(1) for radius in radii]
    lines = [sma.edge_test_1d(sinogram, (150, 160), 0, r, weight="sign").power(4) for r in radii]
    for powers in (discs, lines):
        assert powers[0] < 0.3
        assert (np.diff(powers) > 0).all()
        assert powers[-1] > 0.99


def test_bad_arguments_are_named():
    with pytest.raises(sma.InputError, match="positive definite"):
        theory.direction_spread(1, [[1, 2], [2, 1]])
    with pytest.raises(sma.InputError, match="greater 2D"):
        theory.roc(1, 2, "greater")
