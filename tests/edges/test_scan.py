import numpy as np
import pytest
from scenes import DISC, assert_rate, disc_scan, distances, fan, on_disc, parallel
from scipy.stats import false_discovery_control

import napari_sma as sma
from napari_sma.edges import field
from napari_sma.phantoms import add_noise, project, shepp_logan

AWAY = np.abs(distances(64, DISC.x, DISC.y) - DISC.a) > 5.5


@pytest.mark.parametrize("options", [{}, {"radius": 5.5, "detrend": True}, {"min_jump": 0.05}])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "geometry",
    [parallel(200, pixel_size=0.05), sma.FanBeam(np.arange(360), 12, 24, pixel_size=0.1)],
    ids=["parallel", "fan"],
)
def test_it_agrees_with_single_tests(geometry, known, options):
    sinogram = add_noise(
        project(shepp_logan(110), geometry, 129), photons=5000, known=known, seed=0
    )
    edges = sma.scan(sinogram, **options)
    strong = np.argwhere((edges.jump > 0.15) & (distances(129) > 10))[::12]
    assert len(strong) > 40
    for point in map(tuple, strong):
        test = sma.edge_test(sinogram, point, **options)
        assert abs(edges.jump[point] - test.jump) < 0.005 * np.nanmax(edges.jump)
        assert edges.statistic[point] == pytest.approx(test.statistic, rel=0.03)


def test_untested_pixels_are_nan_and_not_significant():
    mask = np.zeros((64, 64), int)
    mask[:, 40:] = 7
    edges = sma.scan(disc_scan(variance=1), mask=mask)
    tested = (mask > 0) & (distances(64) <= 31.5 - 3)
    for values in (edges.jump, edges.angle, edges.statistic, edges.p_value):
        np.testing.assert_array_equal(np.isfinite(values), tested)
    assert edges.significant.any()
    assert not edges.significant[~tested].any()


@pytest.mark.parametrize(
    ("radius", "variance", "most"), [(3, 1, 0.065), (8, 1, 0.065), (3, None, 0.075)]
)
@pytest.mark.slow
def test_familywise_error_rate(radius, variance, most):
    random, found, region = np.random.default_rng(0), [], np.zeros((64, 64), bool)
    region[20:32, 30:42] = True
    for _ in range(1000):
        sinogram = sma.Sinogram(random.standard_normal((60, 64)), parallel(60), variance)
        scans = [sma.scan(sinogram, radius, mask=mask) for mask in (None, region)]
        found.append([edges.significant.any() for edges in scans])
    assert (np.mean(found, axis=0) >= 0.03).all()
    assert (np.mean(found, axis=0) <= most).all()


def test_the_threshold_is_deterministic_and_lies_between_its_bounds():
    thresholds = [sma.scan(disc_scan(variance=1), 8).threshold for _ in range(2)]
    pixels = np.isfinite(sma.scan(disc_scan(variance=1), 8).jump).sum()
    assert thresholds[0] == thresholds[1] < 2 * np.log(pixels / 0.05) - 0.3
    # Pixels far apart are separate tests, and one pixel needs no correction.
    sparse = np.zeros((64, 64), bool)
    for count, pixel in enumerate([(20, 20), (20, 44), (44, 32)], 1):
        sparse[pixel] = True
        threshold = sma.scan(disc_scan(variance=1), mask=sparse).threshold
        assert threshold == pytest.approx(2 * np.log(count / 0.05), abs=1e-3)


@pytest.mark.slow
def test_false_discoveries():
    shares = []
    for seed in range(100):
        edges = sma.scan(add_noise(disc_scan(), gaussian=5, known=True, seed=seed), control="fdr")
        shares.append(edges.significant[AWAY].sum() / edges.significant.sum())
    assert 0.015 < np.mean(shares) <= 0.05
    tested = np.isfinite(edges.p_value)
    expected = false_discovery_control(edges.p_value[tested]) <= 0.05
    np.testing.assert_array_equal(edges.significant[tested], expected)


def test_other_levels_do_not_transform_again(monkeypatch):
    sinogram = add_noise(disc_scan(), gaussian=3, seed=0)
    first = sma.scan(sinogram)
    monkeypatch.setattr(field, "backproject", None)
    counts = [
        sma.scan(sinogram, **options).significant.sum()
        for options in ({"min_jump": 0.5}, {"alpha": 1e-6}, {"control": "fdr"}, {"control": "none"})
    ]
    assert counts[0] < counts[1] < first.significant.sum() < counts[2] < counts[3]


@pytest.mark.slow
def test_a_region_has_one_p_value():
    random, box = np.random.default_rng(0), sma.Shape("rectangle", [(26, 30), (42, 46)])
    p_values = [
        sma.region_test(sma.Sinogram(random.normal(size=(40, 64)), parallel(40), 1), box).p_value
        for _ in range(400)
    ]
    assert_rate(np.less(p_values, 0.1), 0.09)  # a bound, so a little below its level

    sinogram = add_noise(disc_scan(), gaussian=5, seed=0)
    across = sma.Shape("ellipse", [np.add(on_disc(0), -6), np.add(on_disc(0), 6)])
    region = sma.region_test(sinogram, across)
    assert region.is_edge
    assert region.pixels == pytest.approx(np.pi * 36, abs=6)
    assert region.p_value > 10 * region.strongest.p_value
    assert not AWAY[tuple(map(int, region.strongest.point))]
    assert "biased upwards" in str(region)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"mask": np.ones((10, 10))}, "64 x 64"),
        ({"mask": np.zeros((64, 64))}, "no pixel"),
        ({"mask": sma.Shape("line", [(0, 0), (5, 5)])}, "no inside"),
        ({"control": "bonferroni"}, "'fwer', 'fdr', 'none'"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(sma.InputError, match=cause):
        sma.scan(disc_scan(fan(), variance=1), **arguments)


def test_thin_edges_lie_on_the_outline():
    deviation = np.sqrt(sma.edge_test(disc_scan(variance=1), on_disc(0)).covariance[0, 0])
    errors, said = [], []
    for seed in range(10):
        noisy = add_noise(disc_scan(), gaussian=1 / (20 * deviation), known=True, seed=seed)
        thin = sma.thin_edges(sma.scan(noisy))
        assert len(thin) == pytest.approx(2 * np.pi * DISC.a, rel=0.15)
        inward = (32 + DISC.x - thin.position[:, 1]) + 1j * (thin.position[:, 0] - 32 + DISC.y)
        turned = np.angle(inward / np.exp(1j * np.radians(thin.angle)), deg=True)
        errors.append([np.abs(inward) - DISC.a, turned, thin.jump - 1])
        said.append([thin.position_error, thin.angle_error, thin.jump_error])
    observed, predicted = (np.sqrt(np.mean(np.hstack(x) ** 2, axis=1)) for x in (errors, said))
    assert observed[0] < 0.25
    # The errors are the noise's. The outline's curvature and its sampling add a little.
    np.testing.assert_allclose(np.hstack(errors).std(axis=1), predicted, rtol=0.3)


def test_thin_edges_leave_out_the_echo_of_detrend():
    thin = sma.thin_edges(sma.scan(disc_scan(size=96, variance=0.1), detrend=True, min_jump=0.1))
    assert np.abs(np.hypot(*(thin.position - (48 - DISC.y, 48 + DISC.x)).T) - DISC.a).max() < 0.5
    assert len(sma.thin_edges(sma.scan(disc_scan(variance=1e6)))) == 0
