"""The trust check passes sound scans, fails spoiled ones, and names only what it has seen."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import afterglow, disc_scan, distances, parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project

BODY = Ellipse(1, 4, -3, 45, 45)
PARALLEL = parallel(200, pixel_size=0.025)


@pytest.mark.parametrize("name", sma.phantoms.SAMPLES)
def test_the_trust_check_passes_the_samples(name):
    check = sma.trust_check(sma.phantoms.sample(name))
    assert check.calibrated
    assert str(check).startswith("Calibrated")
    assert "cannot see stripes" in str(check)


def test_the_trust_check_catches_a_wrong_variance():
    exact, random = project([BODY], PARALLEL, 128), np.random.default_rng(0)
    data = exact.data + gaussian_filter1d(random.normal(0, 0.1, exact.data.shape), 0.84, axis=1)
    for factor, word in ((1, "too small"), (4, "too large")):
        check = sma.trust_check(sma.Sinogram(data, PARALLEL, factor * np.var(data - exact.data)))
        assert not check.calibrated
        assert word in check.advice[0]


def test_the_trust_check_catches_cupping_in_a_uniform_region():
    exact = project([BODY], PARALLEL, 128)
    hardened = sma.Sinogram(exact.data - 0.1 * exact.data**2, PARALLEL)
    sinogram, region = add_noise(hardened, gaussian=0.02, seed=0), distances(128, 4, -3) < 30
    check = sma.trust_check(sinogram, 4, mask=region)
    assert check.rate == pytest.approx(0.05, abs=0.015)
    assert check.region_rate > 0.15
    assert "detrend" in check.advice[0]
    assert sma.trust_check(sinogram, 4, mask=region, detrend=True).calibrated


def noisy(phantom, geometry=PARALLEL, size=128, deviation=0.03):
    return add_noise(project(phantom, geometry, size, rays=5), gaussian=deviation, seed=0)


def test_it_finds_the_air_and_counts_its_alarms():
    sinogram = noisy([Ellipse(1, 10, 5, 25, 15)])
    check, marked = sma.trust_check(sinogram), sma.scan(sinogram, control="none")
    air = (distances(128, 10, 5) > 36) & np.isfinite(marked.jump)
    assert check.calibrated and check.clearing_jump is None
    assert check.air_rate == pytest.approx(marked.significant[air].mean(), abs=0.005)


def test_artefacts_in_the_air_fail_it_and_its_min_jump_clears_them():
    pins = [Ellipse(8, x, y, 6, 6) for x, y in [(-15, 0), (15, 8), (0, -16)]]
    exact = project(pins, PARALLEL, 128, rays=5).data
    flicker = 0.1 * np.sin(np.arange(200) / 4)[:, None]  # as from a lag or a drifting spectrum
    sinogram = add_noise(sma.Sinogram(exact * (1 + flicker), PARALLEL), gaussian=0.01, seed=0)
    check, air = sma.trust_check(sinogram), distances(128) > 35
    assert check.air_rate > 0.2 and f"min_jump to {check.clearing_jump:g}" in check.advice[0]
    assert "No guarantee" in str(sma.scan(sinogram))
    cleared = sma.scan(sinogram, min_jump=check.clearing_jump)
    assert not cleared.significant[air].any() and cleared.significant.any()
    assert "No guarantee" not in str(cleared)
    assert sma.trust_check(sinogram, min_jump=check.clearing_jump).calibrated


def test_a_speck_in_the_air_is_an_edge_and_no_artefact():
    sinogram = noisy([Ellipse(1, -20, 0, 20, 20), Ellipse(0.5, 35, 20, 1.5, 1.5)])
    edges = sma.scan(sinogram)
    assert edges.significant[distances(128, 35, 20) < 5].any()
    assert edges.doubts == ()


def test_a_ring_in_the_air_is_named():
    data = noisy([Ellipse(30, 0, 0, 15, 15)]).data.copy()
    data[:, 104] += 0.12
    check = sma.trust_check(sma.Sinogram(data, PARALLEL, 0.03**2))
    assert any(f"ring {distance} pixels" in check.advice[0] for distance in (39, 40, 41))


def test_an_empty_scan_with_spikes_is_not_blamed_on_edges():
    random = np.random.default_rng(0)
    data = random.normal(0, 0.03, (200, 128)) + 0.8 * (random.random((200, 128)) < 5e-4)
    advice = " ".join(sma.trust_check(sma.Sinogram(data, PARALLEL, 0.03**2)).advice)
    assert "bright spots" in advice and "strong edges" not in advice


@pytest.mark.filterwarnings("ignore:The projections are truncated")
def test_noise_that_views_share_passes_unless_a_variance_denies_it():
    noise = afterglow(np.random.default_rng(0).normal(0, 0.03, (200, 128)))
    data = project([Ellipse(1, 4, -3, 25, 20)], PARALLEL, 128, rays=5).data + noise
    check = sma.trust_check(sma.Sinogram(data, PARALLEL))
    assert check.calibrated and "share noise" in str(check)
    assert not sma.trust_check(sma.Sinogram(data, PARALLEL, 0.03**2)).calibrated


@pytest.mark.parametrize("known", [True, False])
def test_a_half_acquisition_passes(known):
    geometry = parallel(400, 360, center=15.3, pixel_size=0.025)
    exact = project([BODY, Ellipse(1, 20, 10, 8, 8)], geometry, 80, rays=5)
    check = sma.trust_check(add_noise(exact, gaussian=0.05, known=known, seed=0))
    assert check.calibrated
    assert check.rate == pytest.approx(0.05, abs=0.015)


def test_too_large_a_radius_is_refused():
    with pytest.raises(sma.InputError, match="smaller radius"):
        sma.trust_check(add_noise(disc_scan(), gaussian=1, seed=0), 500)


@given(
    st.integers(2, 40),
    st.integers(8, 48),
    st.sampled_from([20, 100, 180, 360, 1000]),
    st.sampled_from(["even", "random", "repeated"]),
    st.sampled_from([0.0, 1.0]),
    st.booleans(),
)
def test_tiny_and_odd_scans_get_a_verdict(views, detectors, span, spacing, deviation, fan):
    random = np.random.default_rng(views)
    angles = np.linspace(0, span, views, endpoint=False)
    angles = {"even": angles, "random": random.uniform(0, span, views)}.get(
        spacing, angles.repeat(3)
    )
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        geometry = sma.FanBeam(angles, 60, 120) if fan else sma.ParallelBeam(angles)
        data = random.normal(0, deviation, (len(angles), detectors))
        sinogram = sma.Sinogram(data, geometry, None if deviation and views > 30 else 1.0)
    check = sma.trust_check(sinogram, 2)
    assert "alibrated: false alarms" in str(check) and "nan" not in str(check)
    assert check.doubts == sma.scan(sinogram, 2).doubts


@pytest.mark.slow
def test_real_scans(real_data):
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        tooth, holes = (sma.read(real_data / name) for name in ("tooth.h5", "htc2022_ta_full.mat"))
        empty = sma.read(real_data / "psi_empty.h5", center=399.1)
        angles = np.arange(1200) * 0.2
        bones = sma.read(real_data / "bones.tif", angles=angles).data
        bones = sma.Sinogram(bones, sma.FanBeam(angles, 485, 970, 75.1, 2))
    assert "ring 188 pixels" in sma.trust_check(tooth).advice[0]
    assert sma.trust_check(holes).calibrated
    assert sma.trust_check(empty).calibrated
    check = sma.trust_check(bones)
    assert not check.calibrated
    assert not sma.scan(bones, min_jump=check.clearing_jump).significant[distances(150) > 58].any()
