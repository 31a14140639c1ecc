import numpy as np
import pytest
from scenes import (
    PAPER_POINT,
    assert_rate,
    disc_scan,
    fan,
    on_disc,
    paper_scan,
    papers_weights,
    parallel,
)

import napari_sma as sma
from napari_sma import theory
from napari_sma.phantoms import add_noise


@pytest.mark.parametrize(
    ("weight", "gain", "variance"), [("linear", 4.499, 188), ("sign", 2.766, 63.2)]
)
def test_reference_values(weight, gain, variance):
    assert theory.gain(3, weight=weight) == pytest.approx(gain, rel=0.001)
    assert theory.limit_variance_1d(3, 3, weight=weight) == pytest.approx(variance, rel=0.005)
    rising, falling = (
        sma.edge_test_1d(paper_scan(), PAPER_POINT, a, weight=weight) for a in (180, 0)
    )
    assert rising.jump == pytest.approx(1, abs=0.02)
    assert falling.jump == pytest.approx(-rising.jump)


@pytest.mark.parametrize("weight", ["linear", "sign"])
def test_it_is_the_papers_formula_integrated_along_the_line(weight):
    variance = np.exp(np.random.default_rng(0).normal(size=(40, 64)))
    sinogram = add_noise(disc_scan(parallel(40)), gaussian=np.sqrt(variance), known=True, seed=0)
    t, turn = (np.arange(120) - 59.5) / 20, np.radians(215)
    points = on_disc(35) + np.outer(t, [-np.sin(turn), np.cos(turn)])
    u = (t if weight == "linear" else np.sign(t)) / 20 / theory.gain(3, weight=weight)
    samples = np.tensordot(u, papers_weights(sinogram, points), 1)
    line = sma.edge_test_1d(sinogram, on_disc(35), 215, weight=weight)
    assert line.jump == pytest.approx(np.sum(samples * sinogram.data), rel=0.01)
    assert line.variance == pytest.approx(np.sum(samples**2 * variance), rel=0.01)


@pytest.mark.parametrize("weight", ["linear", "sign"])
@pytest.mark.slow
def test_size_and_power(weight):
    exact, random = disc_scan(parallel(40)), np.random.default_rng(0)
    places = {0: (36.4, 38.3), 1: on_disc(20)}
    tests = {(jump, side): [] for jump in places for side in ("two-sided", "greater")}
    for _ in range(2500):
        sinogram = add_noise(exact, uniform=5, known=True, seed=random)
        for (jump, side), found in tests.items():
            found.append(
                sma.edge_test_1d(sinogram, places[jump], 200, weight=weight, alternative=side)
            )
    for (jump, _), found in tests.items():
        assert_rate([test.is_edge for test in found], found[0].power(jump))
    assert tests[0, "greater"][0].power(0) == pytest.approx(0.05)


@pytest.mark.parametrize("geometry", [parallel(), fan(120)])
def test_the_estimated_variance_is_the_exact_one(geometry):
    exact = disc_scan(geometry)
    given, *estimated = (
        sma.edge_test_1d(add_noise(exact, gaussian=2, known=not seed, seed=seed), on_disc(0), 180)
        for seed in range(30)
    )
    assert np.mean([test.variance for test in estimated]) == pytest.approx(given.variance, rel=0.1)


@pytest.mark.slow
def test_a_fans_variance_is_that_of_draws():
    random = np.random.default_rng(0)
    sinograms = (sma.Sinogram(random.normal(size=(40, 32)), fan(40, 240), 1) for _ in range(800))
    statistics = [sma.edge_test_1d(sinogram, (10, 21), 30).statistic for sinogram in sinograms]
    assert np.mean(statistics) == pytest.approx(1, abs=0.17)


def test_one_sided_and_min_jump():
    sinogram = disc_scan(variance=1)
    assert sma.edge_test_1d(sinogram, on_disc(0), 0).is_edge
    assert sma.edge_test_1d(sinogram, on_disc(0), 0, alternative="greater").p_value > 0.99
    assert sma.edge_test_1d(sinogram, on_disc(0), 0, min_jump=0.6).is_edge
    assert sma.edge_test_1d(sinogram, on_disc(0), 0, min_jump=1.2).p_value == 1
    with pytest.raises(sma.InputError, match="'greater'"):
        sma.edge_test_1d(sinogram, on_disc(0), 0, alternative="less")


def test_the_profile_is_the_papers_formula_with_its_noise():
    sinogram, t = disc_scan(variance=2.0), np.array([-2.2, 0, 0.7])
    values, deviation = sma.line_profile(sinogram, on_disc(0), 90, t)
    weights = papers_weights(sinogram, on_disc(0) + np.outer(t, [-1, 0]))
    np.testing.assert_allclose(values, np.einsum("pkj,kj->p", weights, sinogram.data), atol=0.01)
    assert deviation == pytest.approx(np.sqrt(2 * np.sum(weights**2) / 3), rel=0.05)
