"""A scan that fails a check never states its guarantee bare."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from scenes import disc_scan, parallel
from spoiled_scans import quietly, spoiled

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project


@pytest.mark.parametrize("control", ["fwer", "fdr", "none"])
def test_a_known_fault_withdraws_the_guarantee(control):
    sound = add_noise(disc_scan(), gaussian=1, seed=0)
    clipped = sma.Sinogram(sound.data, sound.geometry, doubts="The detector is saturated.")
    promise = str(sma.scan(sound, control=control)).splitlines()[1]
    printed = str(sma.scan(clipped, control=control))
    assert "5%" in promise and "No guarantee" not in promise
    assert promise not in printed
    assert "No guarantee" in printed and "Doubt: The detector is saturated." in printed


def test_a_known_fault_shows_in_every_result():
    sound = add_noise(disc_scan(), gaussian=1, seed=0)
    clipped = sma.Sinogram(sound.data, sound.geometry, doubts="The detector is saturated.")
    check = sma.trust_check(clipped)
    assert not check.calibrated
    for result in (check, sma.edge_test(clipped, (32, 32)), sma.edge_test_1d(clipped, (32, 32), 0)):
        assert str(result).count("saturated") == 1


def streaked(flicker):
    """Pins whose attenuation flickers, which no fault of the table explains."""
    geometry = parallel(200, pixel_size=0.025)
    pins = [Ellipse(8, x, y, 6, 6) for x, y in [(-15, 0), (15, 8), (0, -16)]]
    gains = 1 + flicker * np.sin(np.arange(200) / 4)[:, None]
    exact = sma.Sinogram(project(pins, geometry, 128, rays=5).data * gains, geometry)
    return add_noise(exact, gaussian=0.005, seed=0)


def results_of(sinogram, **options):
    return [
        sma.edge_test(sinogram, (64, 64), **options),
        sma.edge_test_1d(sinogram, (64, 64), 0, **options),
        sma.region_test(sinogram, np.ones((sinogram.size,) * 2), **options),
        sma.scan(sinogram, **options),
    ]


def test_every_result_has_the_verdict_of_the_check():
    sinogram = streaked(0.1)
    results = [*results_of(sinogram), sma.measure(sinogram, (64, 35), (64, 60))]
    check = sma.trust_check(sinogram)
    assert not check.calibrated and check.advice == check.doubts
    assert {(r.doubts, r.causes, r.verdict) for r in results} == {
        (check.doubts, check.causes, check.verdict)
    }


def test_the_verdict_says_how_much_it_matters():
    faint, strong = (sma.trust_check(streaked(flicker)) for flicker in (0.03, 0.3))
    assert faint.verdict == "faint artefacts" and "sizes and porosity are sound" in str(faint)
    assert strong.verdict == "failed" and not strong.sizes_hold and "are sound" not in str(strong)
    # The streaks are in proportion to the flicker.
    middle = sma.trust_check(streaked(0.09))
    assert middle.artefact_share == pytest.approx(3 * faint.artefact_share, rel=0.3)


def test_a_min_jump_that_hides_artefacts_says_so():
    sinogram = streaked(0.1)
    jump = sma.trust_check(sinogram).clearing_jump
    for result in (sma.trust_check(sinogram, min_jump=jump), sma.scan(sinogram, min_jump=jump)):
        assert result.verdict == "artefacts hidden" and "min_jump hides artefacts" in str(result)
    sound = quietly(spoiled("sound", 0, "half turn"))
    assert sma.trust_check(sound, min_jump=0.001).verdict == "calibrated"


@pytest.mark.parametrize(("kind", "cause"), [("centre", "geometry"), ("slip", "motion")])
def test_no_min_jump_clears_a_fault(kind, cause):
    sinogram = quietly(spoiled(kind, 3, "half turn", repairs=False))
    for result in (*results_of(sinogram, min_jump=1), sma.trust_check(sinogram, min_jump=1)):
        assert result.causes == (cause,) and result.verdict == "failed"


def test_a_remedy_is_offered_only_if_it_works_and_not_again():
    geometry = parallel(200, pixel_size=0.025)
    pin = add_noise(project([Ellipse(30, 0, 0, 15, 15)], geometry, 128), gaussian=0.03, seed=0)
    steady, fading = pin.data.copy(), pin.data.copy()
    steady[:, 104] += 0.12
    fading[:, 104] += 0.3 * np.linspace(0, 1, 200)
    ringed = sma.Sinogram(steady, geometry, 0.03**2)
    assert "Use remove_rings" in sma.trust_check(ringed).advice[0]
    assert sma.trust_check(sma.remove_rings(ringed)).clearing_jump is None
    ringed = sma.Sinogram(fading, geometry, 0.03**2)
    for check in map(sma.trust_check, (ringed, sma.remove_rings(ringed))):
        assert check.causes[0] == "rings" and "remove_rings" not in str(check.advice)


def test_a_result_outlives_its_sinogram_without_keeping_it():
    sinogram = streaked(0.1)
    kept, result = weakref.ref(sinogram), sma.edge_test(sinogram, (64, 64))
    del sinogram
    gc.collect()
    assert kept() is None
    assert pickle.loads(pickle.dumps(result)).doubts == sma.trust_check(streaked(0.1)).doubts != ()
