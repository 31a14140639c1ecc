"""Opposite rays tell a wrong centre, sense, beam or range, and leave a right geometry alone."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scenes import parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.evidence.diagnosis import diagnose
from napari_sma.evidence.wording import worded
from napari_sma.phantoms import Ellipse, add_noise, project

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")

PARTS = [Ellipse(1, 5, -3, 48, 38), Ellipse(1, -20, 14, 9, 9), Ellipse(-0.7, 22, -15, 12, 6)]
SCANS = {
    "half turn": parallel(180, center=63.3),
    "full turn": parallel(240, 360, center=63.3),
    "fan": sma.FanBeam(np.arange(360.0), 240, 480, 63.3, 2),
    "short scan": sma.FanBeam(np.arange(215.0), 240, 480, 63.3, 2),
}


def geometry_doubt(sinogram):
    return next(map(worded, diagnose(sinogram).faults), None)


def doubt(true, given=None, phantom=PARTS, deviation=0.5, size=128):
    data = add_noise(project(phantom, true, size), gaussian=deviation, seed=0).data
    return geometry_doubt(sma.Sinogram(data, given or true))


def number(after, words):
    return float(re.search(rf"{after} ([\d.]+)", words)[1])


@pytest.mark.parametrize("name", SCANS)
@pytest.mark.parametrize("deviation", [0, 0.5, 20])
def test_the_right_geometry_passes(name, deviation):
    assert doubt(SCANS[name], deviation=deviation) is None


@pytest.mark.parametrize("name", SCANS)
def test_a_wrong_centre_is_named(name):
    words = doubt(SCANS[name], replace(SCANS[name], center=66.3))
    assert number("centre of rotation at", words) == pytest.approx(63.3, abs=0.3)
    assert "range" not in words and "beam" not in words


@pytest.mark.parametrize("name", SCANS)
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_wrong_range_is_named(name, factor):
    true = SCANS[name]
    words = doubt(true, replace(true, angles=true.angles * factor))
    assert number("angles of about", words) == pytest.approx(true.angles[-1], abs=3)
    assert "centre" not in words and "beam" not in words


@pytest.mark.parametrize("name", ["fan", "short scan"])
def test_a_wrong_sense_or_a_missed_fan_is_named(name):
    true = SCANS[name]
    assert "sense of rotation reversed" in doubt(true, replace(true, angles=-true.angles))
    words = doubt(true, sma.ParallelBeam(true.angles, true.center))
    assert number("source is about", words) == pytest.approx(240, rel=0.1)


@pytest.mark.parametrize("name", ["half turn", "full turn"])
def test_a_fan_that_is_none_is_named(name):
    true = SCANS[name]
    assert "a parallel beam" in doubt(true, sma.FanBeam(true.angles, 240, 480, true.center, 2))


def test_less_than_half_a_turn_that_is_given_as_one():
    assert "range of angles" in doubt(parallel(180, 120), parallel(180))


@pytest.mark.parametrize("span", [90, 120, 150, 170])
def test_a_limited_range_of_a_symmetric_object_passes(span):
    geometry = sma.ParallelBeam(90 + np.arange(-span / 2, span / 2))
    for phantom in (sma.phantoms.shepp_logan(128), [Ellipse(1, 12, 0, 30, 30)], PARTS):
        assert doubt(geometry, phantom=phantom) is None


def test_stripes_flicker_truncation_and_any_order_of_views_pass():
    random, geometry = np.random.default_rng(0), sma.ParallelBeam(np.arange(300) * 111.246, 40.3)
    data = project(PARTS, geometry, 80).data + random.normal(size=(300, 80))
    data = data + random.normal(0, 1, 80) + random.normal(0, 3, (300, 1))
    assert geometry_doubt(sma.Sinogram(data, geometry)) is None
    assert "centre" in geometry_doubt(sma.Sinogram(data, replace(geometry, center=43.3)))


def test_a_wrong_centre_shows_through_more_noise():
    true = SCANS["full turn"]
    data = add_noise(project(PARTS, true, 128), gaussian=8, seed=0).data
    assert geometry_doubt(sma.Sinogram(data, true)) is None
    assert "centre" in geometry_doubt(sma.Sinogram(data, replace(true, center=66.3)))


def porous(geometry, size=256):
    """Pores in a body wider than the field, with broad stripes that keep the ends from matching."""
    random = np.random.default_rng(1)
    places = 0.6 * size * np.sqrt(random.random(150)) * np.exp(2j * np.pi * random.random(150))
    pores = [Ellipse(-1, z.real, z.imag, *[random.uniform(2, 7)] * 2) for z in places]
    data = project([Ellipse(1, 0, 0, 0.7 * size, 0.7 * size), *pores], geometry, size).data
    stripes = gaussian_filter1d(random.normal(0, 22, size), 4)
    return data + stripes + random.normal(0, 1, data.shape)


def test_the_image_decides_where_the_ends_match_roughly():
    true = parallel(300, center=127.4)
    data = porous(true)
    assert geometry_doubt(sma.Sinogram(data, true)) is None
    words = geometry_doubt(sma.Sinogram(data, replace(true, angles=0.9 * true.angles)))
    assert "the image is sharper" in words
    assert number("angles of about", words) == pytest.approx(180, abs=4)


@pytest.mark.parametrize("span", [110, 130, 150])
def test_a_limited_fan_whose_corners_could_meet_passes(span):
    geometry = sma.FanBeam(np.arange(float(span)), 240, 480, 63.3, 2)
    holes = [Ellipse(1, 1, 0, 56, 56), Ellipse(-1, -20, 14, 12, 9), Ellipse(-1, 22, -5, 12, 16)]
    assert doubt(geometry, phantom=holes, deviation=0.1) is None


def test_a_scan_withdraws_its_guarantee():
    data = add_noise(project(PARTS, SCANS["half turn"], 128), gaussian=0.5, seed=0).data
    sinogram = sma.Sinogram(data, parallel(180, 360, center=63.3))
    assert "No guarantee" in str(sma.scan(sinogram))
    assert "Doubt: The data does not fit" in str(sma.region_test(sinogram, np.ones((128, 128))))
    assert "range of angles" in sma.trust_check(sinogram).advice[0]
