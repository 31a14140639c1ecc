"""Ring removal and beam hardening."""

import numpy as np
import pytest
from raw_scans import BODY, HALF_TURN
from scipy import ndimage
from scipy.stats import gamma

import napari_sma as sma
from napari_sma import correct_beam_hardening, remove_rings
from napari_sma.ct.reconstruction import within
from napari_sma.phantoms import Ellipse, add_noise, draw, project
from napari_sma.prepare.corrections.beam_hardening import fit_strength

DISC = [Ellipse(0.02, 3, 2, 52, 52)]


def striped(exact, seed, size=0.01):
    offsets = np.random.default_rng(seed).normal(0, size, exact.data.shape[1])
    return sma.Sinogram(add_noise(exact, photons=20_000, seed=seed).data + offsets, exact.geometry)


def rate(sinogram, phantom, radius):
    truth = draw(phantom, sinogram.size)
    level = ndimage.maximum_filter(truth, 3) == ndimage.minimum_filter(truth, 3)
    p_values = sma.scan(sinogram, radius=radius).p_value
    clear = (ndimage.distance_transform_edt(level) > radius + 2) & np.isfinite(p_values)
    return np.mean(p_values[clear] < 0.05)


def test_rings_go_and_the_object_stays():
    exact = project([Ellipse(0.01, 30, 10, 60, 45)], sma.ParallelBeam(np.arange(240) * 1.5), 256)
    offsets = np.random.default_rng(0).normal(0, 0.01, 256)
    offsets[[90, 200]] += 0.3, -0.2
    noisy = add_noise(exact, gaussian=0.005, seed=1)
    result = remove_rings(sma.Sinogram(noisy.data + offsets, exact.geometry, doubts=["kept"]))
    left = (result.data - noisy.data)[0]
    assert np.abs(left).max() < 0.04 and np.diff(left).std() < 0.003
    assert "Removed rings" in result.notes[-1] and result.doubts == ("kept",)
    assert np.abs(remove_rings(noisy).data - noisy.data).max() < 0.002


@pytest.mark.parametrize("wall", [1.5, 40])
def test_a_clear_circle_about_the_axis_stays(wall):
    tube = [Ellipse(0.02, 0, 0, 41, 41), Ellipse(-0.02, 0, 0, 41 - wall, 41 - wall)]
    exact = project(tube, HALF_TURN, 128, rays=4)
    before = striped(exact, 0, 0.003)
    jumps = [sma.edge_test(s, (64, 106), radius=2).jump for s in (before, remove_rings(before))]
    assert jumps[1] == pytest.approx(jumps[0], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [3, 7])
def test_the_test_stays_calibrated_after_ring_removal(radius):
    exact = project(BODY, sma.ParallelBeam(np.arange(300) * 1.2, 97.3), 192, rays=4)
    rates = [rate(remove_rings(striped(exact, seed)), BODY, radius) for seed in range(8)]
    assert 0.025 < np.mean(rates) < 0.07


def test_what_is_left_of_the_rings_travels_with_the_data():
    result = remove_rings(striped(project(BODY, HALF_TURN, 128), 0))
    broad = result.leftover_rings[-1].mean()
    assert broad == pytest.approx(0.01**2, rel=0.5)
    assert sma.bin_sinogram(result, 2).leftover_rings[-1].mean() == pytest.approx(broad / 2)
    assert correct_beam_hardening(result, 0.3).leftover_rings[-1].mean() > broad
    with pytest.raises(sma.InputError, match="leftover_rings"):
        sma.Sinogram(result.data, result.geometry, leftover_rings=np.ones(128))


def hardened(strength, photons, seed=0):
    """Summed over a spectrum, in which the attenuation has this variance and a mean of 1."""
    relative = gamma.ppf((np.arange(40) + 0.5) / 40, 1 / strength, scale=strength)
    depth = project(DISC, HALF_TURN, 128, rays=4).data[..., None]
    data = -np.log(np.exp(-depth * relative).mean(axis=-1))
    return add_noise(sma.Sinogram(data, HALF_TURN), photons=photons, seed=seed)


@pytest.mark.parametrize(("strength", "photons"), [(0.1, 1e5), (0.5, 1e5), (0.5, 2e3)])
def test_the_strength_is_fitted_without_bias_from_noise(strength, photons):
    region = sma.Shape("ellipse", [(17, 22), (107, 112)])
    assert fit_strength(hardened(strength, photons), region) == pytest.approx(strength, abs=0.04)


@pytest.mark.slow
def test_the_test_is_calibrated_after_the_correction():
    scans = [hardened(0.5, 1e5, seed) for seed in range(6)]
    assert rate(scans[0], DISC, 6) > 0.3
    fitted = [correct_beam_hardening(s, uniform=within(128, 44)) for s in scans]
    assert 0.03 < np.mean([rate(s, DISC, 6) for s in fitted]) < 0.075
    assert "fitted to a uniform region" in fitted[0].notes[-1]


def test_a_given_strength_and_the_variance():
    exact = project(DISC, HALF_TURN, 128)
    result = correct_beam_hardening(sma.Sinogram(exact.data, HALF_TURN, 1e-4), 0.4)
    np.testing.assert_allclose(np.log1p(0.4 * result.data) / 0.4, exact.data, atol=1e-12)
    np.testing.assert_allclose(result.variance, 1e-4 * (1 + 0.4 * result.data) ** 2)
    np.testing.assert_array_equal(correct_beam_hardening(exact, 0).data, exact.data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a strength"),
        ({"strength": 0.1, "uniform": within(128, 40)}, "either a strength"),
        ({"strength": 50}, "too much"),
        ({"strength": "high"}, "finite number"),
        ({"uniform": np.ones((5, 5), bool)}, "128 x 128"),
        ({"uniform": within(128, 2)}, "needs 64"),
        ({"uniform": within(128, 7)}, "too little cupping"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(sma.InputError, match=message):
        correct_beam_hardening(hardened(0.3, 2e3), **options)


@pytest.mark.slow
def test_the_solid_disc(real_data):
    inside = within(560, 190)
    disc = correct_beam_hardening(
        sma.read(real_data / "htc2022_solid_disc_full.mat"), uniform=inside
    )
    for radius, most in ((6, 0.08), (12, 0.15)):
        assert 0.03 < np.mean(sma.scan(disc, radius=radius).p_value[inside] < 0.05) <= most
