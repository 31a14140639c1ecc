"""What a volume says of itself: notes once, and no guarantee that does not hold."""

from dataclasses import replace

import numpy as np
import pytest
from raw_scans import ANGLES, CENTER, integrals

import napari_sma as sma
from napari_sma.volumes import inputs
from napari_sma.volumes.remarks import gathered, row_list
from napari_sma.volumes.verdicts import Verdicts


@pytest.fixture
def sound():
    data = np.random.default_rng(0).normal(integrals()[:, None], 0.1, (90, 6, 64))
    return sma.Stack(data, sma.ParallelBeam(ANGLES, CENTER), values="line integrals")


def test_remarks_that_differ_in_their_figures_are_said_once():
    remarks = ["Mended 1 column (7) by 1e-05.", "Mended 12 columns (8, 9, ...) by -0.5.", "Lost."]
    assert gathered([*enumerate(remarks), (1, remarks[0])]) == [
        "Row 0 (and likewise 1 more): Mended 1 column (7) by 1e-05.",
        "Row 2: Lost.",
    ]
    assert row_list([0, 2, 4, 8], 2) == "0 to 4, 8"


def test_a_sound_scan_has_its_guarantee_and_its_trust_check(sound, out):
    lines = repr(sma.scan_stack(sound, out)).splitlines()
    assert lines[1].startswith("In each slice") and "up to 0.3 of 6 slices" in lines[1]
    assert lines[2].startswith("Trust check, on row 3. Calibrated")


def test_a_failed_trust_check_withdraws_the_guarantee(sound, out):
    sma.scan_stack(replace(sound, variance=1e-6), out)
    volume = sma.read_volume(out)
    assert repr(volume).splitlines()[1].startswith("In each slice: No guarantee")
    assert "Not calibrated" in volume.trust and "variance is too small" in " ".join(volume.doubts)


@pytest.mark.parametrize(
    ("guarantee", "says"),
    [
        ("slice", "No guarantee for the rows that fail a check (0 to 1). In each other slice"),
        ("volume", "In the whole volume: No guarantee"),
    ],
)
def test_doubts_about_some_rows(sound, out, monkeypatch, guarantee, says):
    def sinogram(slices, index):
        plain = slices.stack.sinogram(index)
        return sma.Sinogram(plain.data, plain.geometry, doubts=["Saturated."] * (index < 2))

    monkeypatch.setattr(inputs.Slices, "sinogram", sinogram)
    volume = sma.scan_stack(sound, out, guarantee=guarantee)
    assert repr(volume).splitlines()[1].startswith(says)
    assert volume.doubts == ("Row 0 (and likewise 1 more): Saturated.",)


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_a_ring_in_one_row_has_that_rows_own_verdict(sound, out):
    data = sound.data.copy()
    data[:, 5, 54:60] += 0.3
    volume = sma.scan_stack(ringed := replace(sound, data=data, repairs=False), out)
    alone = sma.scan(ringed.sinogram(5))
    assert alone.doubts and (volume.verdict, volume.causes) == (alone.verdict, alone.causes)
    assert "No guarantee for the rows that fail a check (5)" in repr(volume)


def test_what_only_the_whole_check_finds_stands_for_the_slices_without_it():
    records = {index: {"verdict": "calibrated", "doubts": []} for index in range(24)}
    records[16]["reach"] = 7
    records[8] = {"verdict": "failed", "doubts": ["Moved."], "causes": ["motion"], "reach": 7}
    verdicts = Verdicts(records)
    assert verdicts.doubted() == set(range(1, 16)) and verdicts.gravest() == "failed"
    assert [(index, doubt.cause) for index, doubt in verdicts.doubts()] == [(8, "motion")]
