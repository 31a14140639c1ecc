"""Volumes that earlier releases wrote. Their files are never written again."""

from pathlib import Path

import numpy as np
import pytest

import napari_sma as sma

DATA = Path(__file__).parents[1] / "data"


def test_version_1_opens_whole():
    volume = sma.read_volume(DATA / "volume-1.zarr")
    assert (volume.rows, volume.unit) == (range(1, 6, 2), "mm")
    assert (volume.scale, volume.translate) == ((1, 0.5, 0.5), (0.5, 0, 0))
    assert volume.finished.tolist() == [True, True, False]
    assert list(volume.failed) == [5] and "Too many samples" in volume.failed[5]
    assert (volume.settings["radius"], volume.settings["slice_alpha"]) == (2.5, 0.05 / 3)
    assert volume.notes[0] == "A simulated rod." and "Row 1: Repaired 1" in volume.notes[1]
    middle = volume.reconstruction[:, 17, 17]
    np.testing.assert_array_equal(middle, [1.0926851034164429, 1.2211222648620605, np.nan])
    sums = [np.nansum(np.array(m, float)) for m in (volume.jump, volume.angle, volume.p_value)]
    assert sums == pytest.approx([201.682566631, -2240.219622601, 283.493792792], rel=1e-10)
    assert volume.significant.sum(axis=(1, 2)).compute().tolist() == [114, 121, 0]
    assert "235 voxels" in repr(volume) and "whole volume" in repr(volume)
