"""Intervals, detectability, planning and limited angle."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import DISC, disc_scan, distances, fan, on_disc, parallel

import napari_sma as sma
from napari_sma.phantoms import add_noise

TEST = sma.edge_test(disc_scan(variance=1), (32, 32))


@pytest.mark.parametrize("deviations", [(1, 1), (1, 3), (1, 1 / 3)])
@pytest.mark.parametrize(("snr", "most"), [(2, 1), (4.5, 0.97), (10, 0.97)])
@pytest.mark.slow
def test_intervals_cover(snr, most, deviations):
    """`snr` is the jump over the deviation along it. The draws are stratified."""
    from scipy.stats import norm, qmc

    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    truth, covered = turn @ (snr, 0), []
    angle = np.degrees(np.arctan2(-truth[0], truth[1]))
    root = turn * deviations
    for error in norm.ppf(qmc.Sobol(2, seed=0).random(1024)) @ root.T:
        drawn = replace(TEST, vector=truth + error, covariance=root @ root.T)
        (least, largest), (low, high) = drawn.jump_interval, drawn.angle_interval
        covered.append([least <= snr <= largest, (angle - low) % 360 <= high - low])
    assert (np.mean(covered, axis=0) >= 0.935).all()
    assert (np.mean(covered, axis=0) <= most).all()


@given(st.floats(-3, 4), st.floats(-180, 180), st.floats(1, 30), st.sampled_from([0.3, 0.05, 1e-4]))
def test_intervals_hold_the_estimate(exponent, angle, ratio, alpha):
    vector = 10**exponent * np.array([-np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    test = replace(TEST, vector=vector, covariance=np.diag([1, ratio**2]), alpha=alpha)
    (least, most), (low, high) = test.jump_interval, test.angle_interval
    assert 0 <= least <= test.jump <= most
    assert low < test.angle < high
    weak = vector @ np.linalg.solve(test.covariance, vector) <= -2 * np.log(alpha)
    assert (high - low == pytest.approx(360)) == weak == (least == 0)


def test_a_strong_jump_has_the_usual_intervals():
    test = replace(TEST, vector=np.array([0, 1000.0]), covariance=np.diag([4.0, 1]))
    np.testing.assert_allclose(test.jump_interval, (1000 - 1.96, 1000 + 1.96), atol=0.01)
    np.testing.assert_allclose(test.angle_interval, np.degrees([-0.00392, 0.00392]), rtol=0.001)


@pytest.mark.slow
def test_a_detectable_jump_is_found_at_its_power():
    limit = sma.detectable_jump(disc_scan(variance=1))
    np.testing.assert_array_equal(np.isnan(limit), distances(64) > 28.5)
    exact, random = (
        disc_scan(disc=replace(DISC, value=float(limit[32, 45]))),
        np.random.default_rng(0),
    )
    found = []
    for _ in range(400):
        sinogram = add_noise(exact, gaussian=1, known=True, seed=random)
        found += [sma.edge_test(sinogram, on_disc(turn)).is_edge for turn in range(5, 360, 36)]
    assert 0.77 <= np.mean(found) <= 0.83


def test_the_worst_normal_is_the_noisiest():
    variance = np.exp(np.cos(np.radians(2 * (parallel().angles - 30))))[:, None]
    sinogram = disc_scan(variance=variance)
    worst, noisy, quiet = (sma.detectable_jump(sinogram, angle=a)[20, 40] for a in (None, 30, 120))
    assert worst == pytest.approx(noisy, rel=0.01)
    assert quiet < 0.7 * noisy
    assert sma.edge_test(sinogram, (20, 40)).detectable_jump() == pytest.approx(worst, rel=0.01)


@pytest.mark.parametrize("geometry", [parallel(60, 60), fan(60, 60)])
def test_unmeasured_normals_are_invisible(geometry):
    sinogram = disc_scan(geometry, variance=4)
    inside = distances(64) < 25
    for angle, visible in ((30, True), (210, True), (120, False), (-80, False), (None, False)):
        limit = sma.detectable_jump(sinogram, angle=angle)[inside]
        assert (np.isfinite(limit) if visible else np.isposinf(limit)).all()

    hidden, seen = sma.edge_test(sinogram, on_disc(120)), sma.edge_test(sinogram, on_disc(30))
    assert seen.is_edge
    assert seen.power(1) > 0.99
    assert not hidden.is_edge
    assert hidden.power(100) == pytest.approx(0.05)
    assert hidden.detectable_jump() == np.inf
    ((low, high),) = hidden.invisible
    assert low < 120 < high
    assert high - low == pytest.approx(120, abs=10)
    assert "invisible" in str(hidden)
    assert "would have been found" not in str(hidden)
    line = sma.edge_test_1d(sinogram, on_disc(120), 120)
    assert line.power(100) == pytest.approx(0.05)
    assert "invisible" in str(line)


def test_streaks_from_the_ends_of_the_range_are_flagged():
    sinogram = disc_scan(parallel(90, 90), variance=0.01)
    edges = sma.scan(sinogram, min_jump=0.03)
    far = edges.significant & (distances(64, DISC.x, DISC.y) > DISC.a + 12)
    assert edges.doubtful[far].mean() > 0.5
    assert "may be streaks" in str(edges)
    assert "may be a streak" in str(sma.edge_test(sinogram, np.argwhere(edges.doubtful)[0]))
    assert "may be a streak" not in str(sma.edge_test(sinogram, on_disc(45)))


def test_a_plan_reaches_its_power():
    sinogram, point = disc_scan(variance=9), (32, 32)
    plan = sma.plan(sinogram, point, 0.1, power=0.9)
    for radius, reaches in ((plan.needed_radius, True), (plan.needed_radius - 0.5, False)):
        assert (sma.edge_test(sinogram, point, radius).detectable_jump(0.9) <= 0.1) == reaches
    brighter = disc_scan(variance=9 / plan.dose_factor)
    assert sma.edge_test(brighter, point).detectable_jump(0.9) == pytest.approx(0.1, rel=1e-3)
    with pytest.warns(sma.InputWarning, match="outgrow"):
        assert "outgrow" in str(sma.plan(sinogram, point, 0.1, feature_size=8))


def test_a_plan_says_when_nothing_helps():
    random = np.random.default_rng(0)
    striped = sma.Sinogram(random.normal(size=(90, 64)) + random.normal(size=64), parallel())
    hopeless = sma.plan(striped, (32, 40), 1e-4)
    assert hopeless.dose_factor == hopeless.needed_radius == np.inf
    assert "stripes" in str(hopeless)
    assert "invisible" in str(sma.plan(disc_scan(parallel(60, 60), variance=1), (32, 40), 5))
