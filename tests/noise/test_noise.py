"""Estimated noise: what real detectors do, and artefacts that must not pass for edges."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import DISC, disc_scan, distances, on_disc, parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.ct.windows import Window
from napari_sma.edges.derived import Derived
from napari_sma.phantoms import Ellipse, add_noise, project

BODY = Ellipse(1, 4, -3, 45, 45)
PARALLEL = parallel(200, pixel_size=0.025)
FAN = sma.FanBeam(np.arange(360), 6, 12, pixel_size=0.05)
FREE = (np.abs(distances(128, BODY.x, BODY.y) - BODY.a) > 6) & (distances(128) < 60)
AWAY = np.abs(distances(64, DISC.x, DISC.y) - DISC.a) > 5.5


def photons(exact, random):
    return add_noise(exact, photons=1000, seed=random).data


def blur(exact, random):
    """Its correlation at lag 1 is 0.7."""
    return exact.data + gaussian_filter1d(photons(exact, random) - exact.data, 0.84, axis=1)


def stripes(exact, random):
    return photons(exact, random) + random.normal(0, 0.02, 128)


@pytest.mark.parametrize(
    ("geometry", "noise"),
    [(PARALLEL, photons), (PARALLEL, blur), (PARALLEL, stripes), (FAN, blur), (FAN, stripes)],
    ids=["photons", "blur", "stripes", "fan with blur", "fan with stripes"],
)
@pytest.mark.slow
def test_false_alarms_and_deviation(geometry, noise):
    exact, random = project([BODY], geometry, 128), np.random.default_rng(0)
    points = [(70, 50), *(on_disc(turn, 128, BODY) for turn in range(10, 360, 45))]
    rates, tests = [], []
    for draw in range(80):
        sinogram = sma.Sinogram(noise(exact, random), geometry)
        tests.append([sma.edge_test(sinogram, point) for point in points])
        if draw < 12:
            rates.append(sma.scan(sinogram, control="none").significant[FREE].mean())
    assert 0.035 < np.mean(rates) < 0.065
    true = np.var([[test.vector for test in row] for row in tests], axis=0, ddof=1).sum(axis=1)
    said = np.mean([[np.trace(test.covariance) for test in row] for row in tests], axis=0)
    assert np.sqrt(said[1:].sum() / true[1:].sum()) == pytest.approx(1, abs=0.1)


def test_the_deviation_follows_the_signal_also_at_a_sharp_edge():
    pin = Ellipse(8, -20, 10, 6, 6)
    exact = project([BODY, pin], PARALLEL, 128)
    known, *estimated = (add_noise(exact, photons=2e4, known=not i, seed=i) for i in range(11))
    for point in (on_disc(0, 128, pin), on_disc(60, 128, BODY), (54, 44), (90, 80), (8, 64)):
        true, *said = (np.diag(sma.edge_test(s, point).covariance) for s in (known, *estimated))
        np.testing.assert_allclose(np.sqrt(np.mean(said, axis=0) / true), 1, atol=0.1)


@pytest.mark.parametrize("span", [180, 360])
def test_a_true_circle_about_the_axis_is_found_among_stripes(span):
    geometry = parallel(200, span, pixel_size=0.025)
    exact = project([BODY, Ellipse(1, 0, 0, 20, 20)], geometry, 128)
    edges = sma.scan(sma.Sinogram(stripes(exact, np.random.default_rng(0)), geometry))
    assert edges.significant[np.abs(distances(128) - 20) < 0.5].mean() > 0.9


def test_streaks_from_few_views_count_as_noise():
    # A real detector blurs before it samples, so the rays are five times as dense at first.
    fine = project([Ellipse(0.2, 75, 50, 60, 60)], parallel(90), 1280)
    blurred = sma.Sinogram(gaussian_filter1d(fine.data, 3, axis=1)[:, ::5], fine.geometry)
    far = (distances(256) > 70) & (distances(256) < 120)
    known, estimated = (
        sma.scan(add_noise(blurred, gaussian=0.03, known=k, seed=0), control="none").significant[
            far
        ]
        for k in (True, False)
    )
    assert known.mean() > 0.4
    assert 0.02 < estimated.mean() < 0.08


def stuck(data):
    data[:, 45] = 0.2


def miscalibrated(data):
    data[:, 45] += np.log(1.02)


def erratic(data):
    data[:, 45] += 0.1 * np.sin(np.arange(len(data)) / 5)


def smeared(data):
    data[:, 43:48] += 0.03 * np.hanning(7)[1:-1]


def offset(data):
    data += 0.35


@pytest.mark.parametrize("span", [180, 360])
@pytest.mark.parametrize("fault", [stuck, miscalibrated, erratic, offset])
@pytest.mark.slow
def test_a_fault_is_not_called_an_edge(fault, span):
    geometry, false = parallel(90, span, pixel_size=0.03), 0
    for seed in range(10):
        data = add_noise(
            disc_scan(geometry), gaussian=0.01 if fault is not miscalibrated else 0.005, seed=seed
        ).data.copy()
        fault(data)
        stated = {stuck: "stuck", offset: "truncated or offset"}.get(fault)
        with pytest.warns(sma.InputWarning, match=stated) if stated else nullcontext():
            edges = sma.scan(sma.Sinogram(data, geometry), min_jump=0.03)
        assert edges.significant[~AWAY].any()
        false += edges.significant[AWAY].any()
    assert false <= 1


def test_a_wide_stripe_is_not_called_an_edge():
    data = add_noise(project([], PARALLEL, 128), gaussian=0.01, seed=0).data.copy()
    smeared(data)
    assert sma.scan(sma.Sinogram(data, PARALLEL, 1e-4)).significant.sum() > 50
    ring = np.abs(distances(128) - 19) < 4
    assert sma.scan(sma.Sinogram(data, PARALLEL)).significant[ring].mean() < 0.02


def test_an_object_wider_than_the_detector_has_no_rim():
    with pytest.warns(sma.InputWarning, match="truncated"):
        exact = project([Ellipse(1, 0, 0, 45, 45), DISC], parallel(), 64)
        sinogram = add_noise(exact, gaussian=1, seed=0)
    edges = sma.scan(sinogram)
    assert not edges.significant[AWAY].any()
    assert edges.significant[~AWAY].any()
    assert "truncated" in str(edges)


@pytest.mark.parametrize(
    "sinogram",
    [
        disc_scan(),
        disc_scan(parallel(360), 128),
        disc_scan(disc=Ellipse(1, 0, 0, 9, 9)),
        project(sma.phantoms.shepp_logan(128), parallel(180), 128),
        project([], parallel(), 64),
    ],
    ids=["disc", "many views", "centred", "head", "zeros"],
)
def test_data_without_noise_asks_for_a_variance(sinogram):
    for run in (sma.scan, lambda data: sma.edge_test(data, (32, 32))):
        with pytest.raises(sma.InputError, match=r"no noise.*variance="):
            run(sinogram)


def test_noise_is_still_estimated_where_the_air_was_set_to_zero():
    exact = disc_scan()
    data = np.where(exact.data > 0, add_noise(exact, gaussian=1, seed=0).data, 0)
    point = (32 - DISC.y, 32 + DISC.x)
    known, estimated = (
        sma.edge_test(sma.Sinogram(data, exact.geometry, v), point) for v in (1, None)
    )
    assert np.sqrt(np.trace(estimated.covariance) / np.trace(known.covariance)) == pytest.approx(
        1, abs=0.15
    )


def test_too_few_views_ask_for_a_variance():
    with pytest.raises(sma.InputError, match="10 views are too few"):
        sma.scan(add_noise(disc_scan(parallel(10)), gaussian=1, seed=0))


def test_stripes_that_grow_over_the_scan_are_followed():
    late, rates = (np.indices((128, 128))[1] < 40) & (distances(128) < 60), []
    for seed in range(8):
        random = np.random.default_rng(seed)
        data = random.normal(size=(200, 128)) + np.outer(
            np.linspace(0, 2, 200), random.normal(size=128)
        )
        rates.append(
            sma.scan(sma.Sinogram(data, PARALLEL), control="none").significant[late][:1200].mean()
        )
    assert np.mean(rates) < 0.08


@given(st.floats(30, 34), st.floats(12, 24), st.floats(0, 1), st.sampled_from([180, 360]))
@settings(max_examples=150)
@pytest.mark.slow
def test_a_rim_about_the_axis_is_no_faulty_column(center, radius, offset, span):
    exact = disc_scan(parallel(90, span, center=center), disc=Ellipse(1, 0, offset, radius, radius))
    sinogram = add_noise(exact, gaussian=0.1, seed=0)
    assert sma.edge_test(sinogram, (32, 32)).notes == ()


@pytest.mark.parametrize("name", ["low-contrast", "shepp-logan", "fan-beam"])
@pytest.mark.slow
def test_a_larger_window_sees_more_however_full_the_object(name):
    sinogram = sma.phantoms.sample(name)
    white = sma.Sinogram(sinogram.data, sinogram.geometry, 1)
    estimated, ideal = (
        np.array(
            [sma.edge_test(s, (100, 100), r).detectable_jump() for r in (3, 6, 10, 15, 25, 40)]
        )
        for s in (sinogram, white)
    )
    np.testing.assert_allclose(estimated / ideal, estimated[0] / ideal[0], rtol=0.2)


@pytest.mark.parametrize("radius", [8, 16])
@pytest.mark.slow
def test_false_alarms_of_large_windows_among_stripes(radius):
    random, rates = np.random.default_rng(0), []
    for _ in range(40):
        data = random.normal(size=(200, 128)) + random.normal(0, 0.3, 128)
        edges = sma.scan(sma.Sinogram(data, PARALLEL), radius, control="none")
        rates.append(edges.significant[np.isfinite(edges.jump)].mean())
    assert 0.035 < np.mean(rates) < 0.065


def test_a_perfect_detector_has_no_faulty_column():
    """Its flat has noise, and the object's rim dwells on a column for most of the scan."""
    noted, random = 0, np.random.default_rng(0)
    for _ in range(20):
        geometry = parallel(300, center=random.uniform(95, 98))
        body = Ellipse(0.01, *random.uniform(-1, 1, 2), *2 * [random.uniform(55, 70)])
        data = add_noise(project([body], geometry, 192), photons=2e4, seed=random).data
        sinogram = sma.Sinogram(data + random.normal(0, 0.0016, 192), geometry)
        noted += bool(Derived(sinogram).data.notes)
    assert noted <= 1


def test_a_thin_tube_about_the_axis_is_no_faulty_column():
    data = np.random.default_rng(0).normal(0, 0.01, (200, 128))
    data[:, 44] += 0.1
    assert "columns: 44" in str(sma.edge_test(sma.Sinogram(data, PARALLEL), (64, 64)))
    data[:, 84] += 0.1
    assert sma.edge_test(sma.Sinogram(data, PARALLEL), (64, 64)).notes == ()


@pytest.mark.parametrize("size", [127, 128])
@pytest.mark.parametrize(("radius", "step"), [(3, 1), (6, 2), (12, 4), (24, 8)])
def test_a_coarse_map_and_single_points_agree_with_the_whole_map(size, radius, step):
    random = np.random.default_rng(0)
    data = random.normal(size=(100, size)) + random.normal(0, 0.4, size)
    noise = Derived(sma.Sinogram(data, parallel(100))).noise(Window(radius, smooth=True))
    whole, first = noise.on_image(), size // 2 % step
    inside = distances(size)[first::step, first::step] < size / 2 - radius
    coarse, expected = (
        noise.on_image(step)[:, inside],
        whole[:, first::step, first::step][:, inside],
    )
    assert (np.abs(coarse - expected) < 0.02 * (expected[0] + expected[2])).all()
    for x, y in [(0, 0), (8, 0), (-16, 8), (24, 8), (-8, -32)]:
        entries = whole[:, size // 2 - y, size // 2 + x]
        np.testing.assert_allclose(noise.at(x, y), entries, atol=0.02 * (entries[0] + entries[2]))


def test_a_full_turn_does_not_take_a_busy_object_for_stripes():
    """Its strong edges lie in most columns, but their mean is symmetric about the axis."""
    busy = [Ellipse(1, 1.3, -2.1, 26, 26), Ellipse(-1, 8, 6, 9, 9), Ellipse(1, -9, -5, 7, 4)]
    exact = project(busy, parallel(360, 360), 64, rays=5)
    known = add_noise(exact, gaussian=0.3, known=True, seed=0)
    estimated, true = (
        sma.edge_test(
            sma.Sinogram(known.data, known.geometry, variance), (32, 36)
        ).covariance.trace()
        for variance in (None, known.variance)
    )
    assert 0.7 < estimated / true < 2
