import numpy as np
import pytest
from scenes import parallel

import napari_sma as sma
from napari_sma.phantoms import add_noise, disc, project

EXACT = project(disc(200), parallel(120), 200)


def test_the_radius_grows_with_the_noise_and_keeps_its_promise():
    scans = [add_noise(EXACT, gaussian=noise, seed=0) for noise in (0.5, 2, 4)]
    clean, noisy, noisier = map(sma.auto_radius, scans)
    assert 3 == clean < noisy < noisier
    for scan in scans[1:]:
        deviation = np.sqrt(sma.edge_test(scan, (90, 120), "auto").covariance.trace() / 2)
        assert 3 < 1 / 6 / deviation < 8


def test_every_test_takes_the_same_radius_wherever_it_looks():
    scan = add_noise(EXACT, gaussian=4, seed=0)
    radius, region = sma.auto_radius(scan), sma.Shape("ellipse", [(90, 90), (110, 110)])
    results = [
        sma.edge_test(scan, (110, 134), "auto"),
        sma.edge_test(scan, (40, 100), "auto"),
        sma.edge_test_1d(scan, (110, 134), 0, "auto"),
        sma.region_test(scan, region, "auto"),
        sma.scan(scan, "auto"),
        sma.trust_check(scan, "auto"),
        sma.plan(scan, (100, 100), 0.2, "auto"),
    ]
    assert {result.radius for result in results} == {radius}
    np.testing.assert_array_equal(
        sma.detectable_jump(scan, "auto"), sma.detectable_jump(scan, radius)
    )
    with pytest.raises(sma.InputError, match="'auto'"):
        sma.edge_test(scan, (100, 100), "best")


def test_an_empty_image_gets_the_widest_radius_that_fits():
    assert sma.auto_radius(sma.Sinogram(np.zeros((30, 64)), parallel(30), 1)) == 4
