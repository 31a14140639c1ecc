"""A scan that fails a check never states its guarantee bare."""

import pytest
from scenes import disc_scan

import napari_sma as sma
from napari_sma.phantoms import add_noise


@pytest.mark.parametrize("control", ["fwer", "fdr", "none"])
def test_a_known_fault_withdraws_the_guarantee(control):
    sound = add_noise(disc_scan(), gaussian=1, seed=0)
    spoiled = sma.Sinogram(sound.data, sound.geometry, doubts="The detector is saturated.")
    promise = str(sma.scan(sound, control=control)).splitlines()[1]
    printed = str(sma.scan(spoiled, control=control))
    assert "5%" in promise and "No guarantee" not in promise
    assert promise not in printed
    assert "No guarantee" in printed and "Doubt: The detector is saturated." in printed


def test_a_known_fault_shows_in_every_result():
    sound = add_noise(disc_scan(), gaussian=1, seed=0)
    spoiled = sma.Sinogram(sound.data, sound.geometry, doubts="The detector is saturated.")
    check = sma.trust_check(spoiled)
    assert not check.calibrated
    for result in (check, sma.edge_test(spoiled, (32, 32)), sma.edge_test_1d(spoiled, (32, 32), 0)):
        assert str(result).count("saturated") == 1
