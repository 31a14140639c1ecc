"""What goes from row to row: a tilted axis, thickness and the cone."""

from dataclasses import replace

import numpy as np
import pytest
from raw_scans import BODY, HALF_TURN, noted

import napari_sma as sma
from napari_sma.ct.reconstruction import within
from napari_sma.phantoms import project

LINES = {"values": "line integrals"}


def rows(tilt=0.0, count=9, noise=0.01):
    centers = 65.3 + tilt * (np.arange(count) - count // 2)
    exact = [project(BODY, replace(HALF_TURN, center=c), 128, rays=2).data for c in centers]
    shape = (200, count, 128)
    return np.stack(exact, axis=1) + np.random.default_rng(0).normal(0, noise, shape), centers


@pytest.mark.parametrize(("tilt", "row"), [(0.3, None), (-0.1, None), (0.3, 0)])
def test_each_row_of_a_tilted_axis_has_its_centre(tilt, row):
    data, centers = rows(tilt)
    stack, notes = noted(sma.Stack.guess, data, HALF_TURN.angles, row=row, **LINES)
    assert "tilted" in notes
    np.testing.assert_allclose([stack.sinogram(r).center for r in range(9)], centers, atol=0.1)
    assert stack.row_geometry(8).center == stack.sinogram(8).center
    assert replace(stack, repairs=False).row_geometry(8) == stack.geometry


def test_an_upright_axis_has_no_tilt():
    stack = sma.Stack.guess(rows()[0], HALF_TURN.angles, **LINES)
    assert stack.tilt == 0 and not stack.notes


def test_an_empty_row_takes_its_centre_from_the_others():
    data, centers = rows(0.3, count=11)
    data[:, 5] = np.random.default_rng(1).normal(0, 0.01, (200, 128))
    stack, notes = noted(sma.Stack.guess, data, HALF_TURN.angles, **LINES)
    assert stack.geometry.center == pytest.approx(centers[5], abs=0.1) and "assumed" not in notes


@pytest.mark.parametrize(
    ("row", "thickness", "used"), [(4, 3, (3, 6)), (4, 4, (2, 6)), (0, 5, (0, 3))]
)
def test_thickness_is_the_mean_of_rows(row, thickness, used):
    data = rows()[0]
    stack = sma.Stack(data, HALF_TURN, thickness=thickness, variance=1e-4, **LINES)
    sinogram, notes = noted(stack.sinogram, row)
    np.testing.assert_allclose(sinogram.data, data[:, slice(*used)].mean(axis=1), atol=1e-12)
    assert sinogram.variance == pytest.approx(1e-4 / (used[1] - used[0]))
    assert f"rows {used[0]} to {used[1] - 1}" in notes and "blurs along the axis" in notes
    assert ("asked for" in notes) == (row == 0)


def test_rows_are_cleaned_before_they_are_averaged():
    data = rows()[0]
    clean = data.mean(axis=1)
    data[30, 2, 60] -= 0.3  # a spot that the mean would hide
    data[[90, 91], 3, 70] -= 1
    data[100, 5] = np.nan
    sinogram, notes = noted(sma.Stack(data, HALF_TURN, thickness=9, **LINES).sinogram)
    np.testing.assert_allclose(sinogram.data, np.delete(clean, 100, 0), atol=0.01)
    assert notes.count("bright spots") == 1 and "in 2 of the 9 rows" in notes


def test_tilted_rows_are_aligned_before_they_are_averaged():
    data = rows(0.5, noise=1e-3)[0]
    stack, _ = noted(sma.Stack.guess, data, HALF_TURN.angles, thickness=9, **LINES)
    with pytest.warns(sma.InputWarning, match="mean of the 9"):
        error = stack.sinogram().data - data[:, 4]
    assert error.std() < (data.mean(axis=1) - data[:, 4]).std() / 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_nine_rows_of_the_neutron_scan(real_data):
    thin, thick = (sma.read(real_data / "psi_spheres.h5", thickness=t) for t in (1, 9))
    air = within(835, 390) & ~within(835, 310)
    jumps = [np.nanmedian(sma.detectable_jump(s)[within(835, 390)]) for s in (thin, thick)]
    assert jumps[0] / jumps[1] > 2.2
    assert 0.035 < np.mean(sma.scan(thick).p_value[air] < 0.05) < 0.065


def cone(**options):
    geometry = sma.FanBeam(np.arange(30) * 12.0, 200, 400, 31.5)
    return sma.Stack(np.zeros((30, 21, 64)), geometry, **LINES, **options)


def test_smear_is_the_range_of_heights_along_a_ray():
    # A ray to 8 rows above the source is 4 high at the axis, and the field reaches 15.7 each way.
    heights = 8 * (200 + np.array([-15.7, 15.7])) / 400
    assert cone(source_row=2).smear(10) == pytest.approx(np.ptp(heights) / 0.5, rel=0.01)
    assert cone(source_row=2).smear() == 0
    assert sma.Stack(np.zeros((200, 5, 64)), HALF_TURN).smear(0) == 0


@pytest.mark.parametrize(
    ("source_row", "row", "said", "doubted"),
    [
        (3.2, None, "Row 3 is a true fan-beam slice", False),
        (None, None, "the middle row, 10, is assumed", False),
        (3, 7, "row 7, at a cone angle of 0.6 degrees, is rebinned", False),
        (-90, None, "row 0, at a cone angle of 12.7 degrees", True),
    ],
)
def test_a_cone_is_stated_and_doubted_where_it_is_too_wide(source_row, row, said, doubted):
    sinogram, notes = noted(cone(source_row=source_row).sinogram, row)
    assert said in notes and bool(sinogram.doubts) == doubted
