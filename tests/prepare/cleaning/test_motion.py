"""Views that jitter or slip are lined up, and no others are touched."""

import re
from dataclasses import replace

import numpy as np
import pytest
from spoiled_scans import BEAMS, PARTS, attenuation, geometry_of, quietly, spoiled, stack_of

import napari_sma as sma
from napari_sma.prepare.cleaning.motion import find_motion, shifted


def error_of(shifts, true, angles):
    """Without the shifts of a displaced object, which no data can show."""
    turns = np.radians(angles)
    still = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.std(shifts - true - still @ np.linalg.lstsq(still, shifts - true)[0])


def test_a_shift_matches_the_closed_form_and_keeps_the_noise():
    columns, by = np.arange(100.0), np.array([0.5, -3.3, 7.0])

    def view(x):
        return np.exp(-((x - 40) ** 2) / 50) + 0.01 * x

    moved = shifted(view(columns - by[:, None]), by)
    assert moved[:, 10:-10] == pytest.approx(np.tile(view(columns), (3, 1))[:, 10:-10], abs=1e-3)
    noise = np.random.default_rng(0).normal(size=(400, 100))
    assert shifted(noise, np.full(400, 0.5)).std() == pytest.approx(noise.std(), rel=0.02)


@pytest.mark.parametrize("beam", BEAMS)
def test_jitter_is_measured(beam):
    geometry, true = geometry_of(beam), np.random.default_rng(3).normal(0, 1, 300)
    data = quietly(stack_of(attenuation(geometry, 192, true), geometry, repairs=False)).data
    motion = find_motion(data, geometry)
    # The first and last views of a short scan have next to no weight in the image.
    used = slice(3, -3) if beam == "short scan" else slice(None)
    assert error_of(motion.shifts[used], true[used], geometry.angles[used]) < 0.1
    assert motion.jitter == pytest.approx(1, rel=0.15) and not motion.slips


@pytest.mark.parametrize("beam", BEAMS)
def test_a_slip_is_undone_and_its_view_named(beam):
    sinogram = quietly(spoiled("slip", 3, beam), find_center=True)
    size = re.search(r"moved by ([\d.]+) columns at view 120\.", " ".join(sinogram.notes))[1]
    assert float(size) == pytest.approx(3, abs=0.2)
    assert sma.trust_check(sinogram).calibrated


def test_a_sample_that_moves_in_a_fan_stays_in_doubt():
    result = sma.scan(quietly(spoiled("sample slips", 5, "fan")))
    assert result.causes[0] == "motion" and str(result).count("towards or from the source") == 1


def test_without_the_repair_it_is_advised():
    stack = spoiled("jitter", 1, "half turn", repairs=False)
    check = sma.trust_check(quietly(stack))
    assert check.causes == ("motion",) and 'the repair "motion"' in check.advice[0]
    assert sma.trust_check(quietly(replace(stack, repairs="motion"))).calibrated


@pytest.mark.parametrize("beam", BEAMS)
@pytest.mark.parametrize("radius", [0.38, 0.7])
def test_sound_scans_stay_as_they_are(beam, radius):
    """With a flickering beam, a drifting slope and stripes. The larger body is truncated."""
    geometry, random = geometry_of(beam), np.random.default_rng(0)
    data = attenuation(geometry, 192, parts=[(1, 0.01, -0.02, radius), *PARTS[1:]])
    data = data * (1 + random.normal(0, 0.01, (300, 1))) + random.normal(0, 0.005, (300, 1))
    data += np.outer(np.linspace(0, 0.05, 300), np.linspace(-1, 1, 192))
    stack = stack_of(data + random.normal(0, 0.01, 192), geometry, repairs="motion")
    assert np.array_equal(quietly(stack).data, quietly(replace(stack, repairs=False)).data)


@pytest.mark.parametrize("beam", ["half turn", "fan"])
@pytest.mark.parametrize(
    ("kind", "strength"),
    [("centre", 3), ("range", 1.1), ("beam", 2), ("golden order", 111.246), ("interlaced", 2)],
)
def test_a_wrong_geometry_is_not_taken_for_motion(kind, strength, beam):
    sinogram = quietly(spoiled(kind, strength, beam, repairs=False))
    assert find_motion(sinogram.data, sinogram.geometry) is None


def test_a_centre_off_the_detector_is_refused_as_that():
    stack = spoiled("jitter", 1, "half turn")
    with pytest.raises(sma.InputError, match="off the detector"):
        replace(stack, geometry=replace(stack.geometry, center=1e6)).sinogram()
