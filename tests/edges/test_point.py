import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import (
    DISC,
    PAPER_POINT,
    apart,
    assert_rate,
    disc_scan,
    fan,
    on_disc,
    paper_scan,
    papers_weights,
    parallel,
)
from scipy.stats import chi2, ncx2

import napari_sma as sma
from napari_sma import theory
from napari_sma.phantoms import add_noise


def test_reference_values():
    gains = [theory.gain(radius) for radius in (2, 3, 5, 8)]
    np.testing.assert_allclose(gains, [5.290, 17.97, 83.3, 341.3], rtol=0.001)
    test = sma.edge_test(paper_scan(), PAPER_POINT)
    np.testing.assert_allclose(test.vector * gains[1], [0, -18.06], atol=0.05)
    np.testing.assert_allclose(np.diag(test.covariance) * gains[1] ** 2, [492.0, 493.7], rtol=0.005)


@pytest.mark.parametrize("point", [on_disc(40), (32.3, 32.4)])
def test_it_agrees_with_the_papers_own_route(point):
    """The paper's formula on a fine grid, integrated over the disc, sample by sample."""
    random = np.random.default_rng(0)
    variance = np.exp(random.normal(size=(40, 64)))
    noisy = add_noise(disc_scan(parallel(40)), gaussian=np.sqrt(variance), known=True, seed=0)
    nodes, weights = np.polynomial.legendre.leggauss(14)
    radii, turns = 1.5 * (nodes + 1), np.arange(48) * np.pi / 24
    offsets = (radii[:, None, None] * np.c_[np.sin(turns), np.cos(turns)]).reshape(-1, 2)
    areas = np.repeat(1.5 * weights * radii * np.pi / 24, 48)
    samples = np.einsum(
        "pi,pkj->ikj", offsets * areas[:, None], papers_weights(noisy, point + offsets)
    )
    samples /= theory.gain(3)

    test, vector = sma.edge_test(noisy, point), np.einsum("ikj,kj->i", samples, noisy.data)
    covariance = np.einsum("ikj,lkj,kj->il", samples, samples, variance)
    np.testing.assert_allclose(test.vector, vector, atol=0.01 * np.hypot(*vector))
    np.testing.assert_allclose(test.covariance, covariance, atol=0.01 * covariance.max())


@pytest.mark.parametrize("geometry", [parallel(), fan()])
@pytest.mark.parametrize("direction", range(0, 360, 45))
def test_arrows_point_to_the_denser_side(geometry, direction):
    test = sma.edge_test(disc_scan(geometry, variance=1), on_disc(direction))
    assert test.is_edge
    assert test.jump == pytest.approx(1, abs=0.06)
    assert apart(test.angle, direction + 180) < 2
    turn = np.radians(test.angle)
    np.testing.assert_allclose(test.vector, test.jump * np.array([-np.sin(turn), np.cos(turn)]))


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.slow
def test_size_and_coverage_with_uneven_noise(known):
    exact = disc_scan(parallel(60))
    by_view = np.exp(np.sin(np.radians(2 * exact.geometry.angles)))[:, None]
    deviation = 1.5 * by_view * np.linspace(0.7, 1.4, 64)
    random, hits, covered = np.random.default_rng(0), [], []
    truth = sma.edge_test(disc_scan(parallel(60), variance=1), on_disc(30)).vector
    for _ in range(4000 if known else 1500):
        sinogram = add_noise(exact, uniform=deviation, known=known, seed=random)
        hits.append(sma.edge_test(sinogram, (32 - DISC.y, 32 + DISC.x)).is_edge)
        edge = sma.edge_test(sinogram, on_disc(30))
        covered.append(np.linalg.norm(np.linalg.solve(edge.ellipse.T, truth - edge.vector)) <= 1)
    margin = 0.01 if known else 0.015
    assert np.mean(hits) == pytest.approx(0.05, abs=margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=margin)


@pytest.mark.parametrize(
    "geometry",
    [
        fan(60),
        fan(40, 240),
        fan(30, 100),
        fan(60, 60 * 137.5),
        sma.ParallelBeam([*range(0, 180, 5), 0, 0, 7]),
    ],
    ids=["fan", "short scan", "limited fan", "golden fan", "repeats"],
)
@pytest.mark.slow
def test_the_covariance_follows_the_resampling(geometry):
    """With the right covariance, Z has the mean 2, here give or take 0.08."""
    shape, random = (len(geometry.angles), 32), np.random.default_rng(0)
    variance = np.broadcast_to(np.linspace(0.5, 2, 32), shape)
    tests = [
        sma.edge_test(sma.Sinogram(np.sqrt(variance) * noise, geometry, variance), (9, 22))
        for noise in random.standard_normal((600, *shape))
    ]
    assert np.mean([test.statistic for test in tests]) == pytest.approx(2, abs=0.27)


def test_p_value_and_power_are_chi_square():
    test = sma.edge_test(
        add_noise(disc_scan(), gaussian=8, known=True, seed=0), on_disc(0), alpha=0.01
    )
    precision = np.linalg.inv(test.covariance)
    assert test.statistic == pytest.approx(test.vector @ precision @ test.vector)
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, 2))
    assert test.power(test.jump) == pytest.approx(ncx2.sf(chi2.isf(0.01, 2), 2, test.statistic))
    assert test.power(0) == pytest.approx(0.01)
    assert test.power(test.detectable_jump(0.9, angle=10), angle=10) == pytest.approx(0.9)


def test_simulated_power_is_the_predicted_one():
    result = sma.simulate(disc_scan(), on_disc(0), 600, gaussian=12)
    assert 0.4 < result.predicted_power < 0.8
    assert_rate(np.arange(600) < result.observed_power * 600, result.predicted_power)
    assert f"{result.observed_power:.1%}" in repr(result)


@given(st.floats(-6, 6), st.floats(-6, 6), st.booleans())
def test_the_verdict_does_not_depend_on_units(data_exponent, length_exponent, known):
    base = add_noise(disc_scan(), gaussian=3, known=known, seed=0)
    gain, length = 10**data_exponent, 10**length_exponent
    scaled = sma.Sinogram(
        base.data * gain, parallel(pixel_size=length), 9 * gain**2 if known else None
    )
    a, b = (sma.edge_test(sinogram, on_disc(10)) for sinogram in (base, scaled))
    assert b.statistic == pytest.approx(a.statistic, rel=1e-3)
    assert b.jump == pytest.approx(a.jump * gain / length, rel=1e-3)
    assert sma.scan(scaled).significant.sum() == pytest.approx(
        sma.scan(base).significant.sum(), abs=2
    )


def test_detrend_is_blind_to_a_slope():
    # The projections of x (1 - r^2/R^2)^2 are known in closed form; near the axis it is a slope.
    geometry, t = parallel(180, center=127.5), (np.arange(256) - 127.5) / 120
    profile = 120**2 * 16 / 15 * t * np.maximum(1 - t**2, 0) ** 2.5
    sinogram = sma.Sinogram(np.outer(np.cos(np.radians(geometry.angles)), profile), geometry, 1)
    plain, blind = (sma.edge_test(sinogram, (128, 128), detrend=d) for d in (False, True))
    assert plain.vector[1] == pytest.approx(np.pi * 3**4 / 4 / theory.gain(3), rel=0.01)
    assert blind.jump < 0.01 * plain.jump
    line = sma.edge_test_1d(sinogram, (128, 128), 0, detrend=True, weight="sign")
    assert abs(line.jump) < 0.02 * plain.jump
    assert sma.edge_test(paper_scan(), PAPER_POINT, detrend=True).jump == pytest.approx(1, abs=0.03)


@given(st.floats(0.05, 2), st.floats(0, 360))
def test_min_jump_asks_whether_the_ellipse_clears_the_circle(min_jump, direction):
    variance = np.exp(2 * np.sin(np.radians(2 * parallel().angles)))[:, None] * 4
    test = sma.edge_test(disc_scan(variance=variance), on_disc(direction), min_jump=min_jump)
    turns = np.linspace(0, 2 * np.pi, 20000)
    away = test.vector - min_jump * np.c_[np.cos(turns), np.sin(turns)]
    nearest = np.einsum("pi,ij,pj->p", away, np.linalg.inv(test.covariance), away).min()
    assert test.statistic == pytest.approx(
        nearest if test.jump > min_jump else 0, abs=1e-3, rel=1e-3
    )


def test_power_with_min_jump_matches_draws():
    result = sma.simulate(disc_scan(), on_disc(0), 600, min_jump=0.5, gaussian=6)
    predicted = result.expected.power(result.expected.jump)
    assert 0.3 < predicted < 0.8
    assert_rate(np.arange(600) < result.observed_power * 600, predicted)
    assert result.expected.power(result.expected.detectable_jump()) == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"point": (1, 1)}, "field of view"),
        ({"point": (1, 2, 3)}, "two finite numbers"),
        ({"point": (np.nan, 3)}, "two finite numbers"),
        ({"radius": 0}, "radius"),
        ({"radius": 40}, "smaller radius"),
        ({"alpha": 5}, "0.05 is 5%"),
        ({"min_jump": -1}, "min_jump"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(sma.InputError, match=cause):
        sma.edge_test(disc_scan(variance=1), **{"point": (32, 32)} | arguments)


def test_a_result_is_frozen_and_readable():
    sinogram = disc_scan(parallel(unit="mm"), variance=1)
    edge, flat = sma.edge_test(sinogram, on_disc(0)), sma.edge_test(sinogram, (36, 38))
    with pytest.raises(dataclasses.FrozenInstanceError):
        edge.statistic = 0
    assert str(edge).startswith("Edge at")
    assert f"Jump {edge.jump:.3g} per mm" in str(edge)
    assert f"above {flat.detectable_jump():.3g} would have been found with 80%" in str(flat)
