"""The slices of a cone beam."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from cones import (
    COLUMNS,
    PORES,
    ROD,
    SEVEN_DEGREES,
    SOURCE,
    SPANS,
    Counted,
    exact_slice,
    fan,
    measured_spheres,
    porous_rod,
    upper_rows,
    with_noise,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, shift

import napari_sma as sma
from napari_sma.ct.view_grid import ViewGrid
from napari_sma.phantoms import Ellipsoid, project_cone
from napari_sma.prepare import band
from napari_sma.prepare.slicer import rows_needed

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")


@pytest.fixture(scope="module")
def stack():
    return upper_rows()


def worst_error(sinogram, data=None):
    """Against the exact slice, as a share of the jump: 0.1 is an edge moved by 0.3 pixel."""
    exact = exact_slice((ROD, *PORES), SEVEN_DEGREES, sinogram.geometry, sinogram.data.shape[1])
    tested = sinogram if data is None else sma.Sinogram(data, sinogram.geometry)
    error = sma.reconstruct(tested) - sma.reconstruct(exact)
    return np.abs(gaussian_filter(error, 1)).max() / ROD.value


def test_the_projector_agrees_with_a_sum_along_a_ray():
    body, geometry = Ellipsoid(0.7, 9, -6, 14, 12, 8, 5), fan(np.array([0.0, 50.0]), axis_offset=5)
    data = project_cone([body], geometry, 20, 64, source_row=1.5, pixel_aspect=1.5).data
    for row, column in [(9, 38), (8, 35), (10, 43)]:
        ray = np.array([column - 32, SOURCE, (row - 1.5) * 1.5])
        along = np.linspace(0.8, 1.2, 100_001)[:, None]
        x, y, z = (np.array([-5, -SOURCE, 0]) + along * ray).T
        place = (x + 1j * y) * np.exp(1j * np.radians(50))
        inside = ((place.real - 9) / 12) ** 2 + ((place.imag + 6) / 8) ** 2 + (
            (z - 14) / 5
        ) ** 2 < 1
        length = inside.mean() * 0.4 * np.linalg.norm(ray)
        assert length > 3 and data[1, row, column] == pytest.approx(0.7 * length, abs=0.005)


SCANS = {
    "full turn": {},
    "short scan": {"geometry": fan(np.arange(140) * 1.5 + 100)},
    "backwards, with both ends": {"geometry": fan(np.linspace(360, 0, 201))},
    "golden angle": {"geometry": fan(np.arange(233) * 137.508)},
    "half acquisition": {"geometry": fan(center=16.3), "columns": 64},
    "curved": {"geometry": fan(curved=True)},
    "axis to one side": {"geometry": fan(center=48.0, axis_offset=30)},
    "flat pixels": {"pixel_aspect": 0.7},
}


@pytest.mark.parametrize("name", SCANS)
def test_a_slice_at_seven_degrees_is_that_of_a_fan_there(name):
    stack = upper_rows(**SCANS[name])
    sinogram = stack.sinogram(22)
    assert sinogram.geometry == stack.geometry and not sinogram.doubts
    assert worst_error(sinogram) < 0.08 < 0.2 < worst_error(sinogram, stack.data[:, 22])


@pytest.mark.slow
@pytest.mark.parametrize("span", SPANS.values())
def test_spheres_have_their_diameters_and_jumps(span):
    diameters, jumps = np.abs(measured_spheres(*porous_rod(span))).T
    assert diameters.max() < 0.3 and jumps.max() < 0.06


def test_a_tilted_axis_is_followed():
    rows = [upper_rows(fan(center=48 + by)).data for by in (-1.0, 0.0, 1.0)]
    # Each row is interpolated between these three, quadratically.
    by = ((np.arange(48) - 22) / 15)[:, None]
    data = rows[1] + by * (rows[2] - rows[0]) / 2 + by**2 * (rows[2] + rows[0] - 2 * rows[1]) / 2
    tilted = replace(upper_rows(fan(center=47.0)), data=data, tilt=1 / 15, center_row=7)
    assert tilted.sinogram(22).center == pytest.approx(48)
    ignored = replace(tilted, geometry=fan(), tilt=0)
    assert worst_error(tilted.sinogram(22)) < min(0.08, worst_error(ignored.sinogram(22)))


def test_skipped_views_and_thickness(stack):
    skipping = replace(stack, skip_views=[7, 8, 90]).sinogram(22)
    assert len(skipping.data) == 197 and worst_error(skipping) < 0.08
    mean = np.mean([stack.sinogram(row).data for row in (21, 22, 23)], axis=0)
    np.testing.assert_allclose(replace(stack, thickness=3).sinogram(22).data, mean, atol=1e-5)


def test_the_sources_row_stays_as_it_is(stack):
    level = replace(stack, source_row=22.4, repairs=False)
    np.testing.assert_array_equal(level.sinogram().data, stack.data[:, 22])


def test_jitter_is_undone_in_all_rows_alike():
    body = Ellipsoid(0.02, 4, -3, 0, 34, 28, 900)
    still = project_cone([body, *PORES[1:]], fan(), 56, COLUMNS, source_row=2, rays=2)
    shifts = np.random.default_rng(1).normal(0, 1, 200)
    moved = [
        shift(view, (0, by), mode="nearest") for view, by in zip(still.data, shifts, strict=True)
    ]
    moving = with_noise(replace(still, data=np.array(moved)), 0.003)
    repaired, left = moving.sinogram(34), replace(moving, repairs=False).sinogram(34)
    assert sum("Lined up" in note for note in repaired.notes) == 1
    errors = [np.std(each.data - still.sinogram(34).data) for each in (repaired, left)]
    assert errors[0] < errors[1] / 3


def test_a_stripe_stays_in_its_column():
    data = np.zeros((200, 48, COLUMNS))
    data[:, 22, 70] = 1
    rod = project_cone([ROD], fan(), 48, COLUMNS, source_row=-10)
    stripe = replace(rod, data=rod.data + data).sinogram(22).data - rod.sinogram(22).data
    assert np.abs(np.delete(stripe, 70, axis=1)).max() < 1e-3 < np.abs(stripe[:, 70]).min()


def test_a_slice_reads_its_band_at_once_and_the_next_only_what_is_new(stack):
    counted = replace(stack, data=Counted(stack.data))
    counted.sinogram(22)
    # The row nearest to the source's level is read too, and shows whether the sample moved.
    assert sorted(counted.data.rows) == [0, *rows_needed(stack, 22)] and counted.data.reads == 2
    assert len(counted.data.rows) < 30
    for row in range(23, 30):
        counted.sinogram(row)
    assert set(counted.data.rows.values()) == {1}


def test_a_slice_does_not_depend_on_those_before_it_or_on_the_memory(stack, monkeypatch):
    fresh = replace(stack).sinogram(22).data
    for row in (30, 12, 23, 21):
        stack.sinogram(row)
    np.testing.assert_array_equal(stack.sinogram(22).data, fresh)
    assert len(pickle.dumps(stack)) < 1.05 * stack.data.nbytes
    monkeypatch.setattr(band, "_SURELY_FREE", 0)
    monkeypatch.setattr(band, "free_memory", lambda: 0)
    np.testing.assert_array_equal(replace(stack).sinogram(22).data, fresh)


@pytest.mark.parametrize("row", [0, 3, 42, 46])
def test_only_what_every_view_saw_is_tested(stack, row):
    sinogram = with_noise(stack, 0.01).sinogram(row)
    turn = np.radians(np.arange(360))

    def stays(radius):
        rows = stack.source_row + (row - stack.source_row) / (1 + radius * np.sin(turn) / SOURCE)
        return rows.min() >= -0.5 and rows.max() <= 47.5

    if stays(48):
        assert sinogram.seen_radius is None
        return
    assert stays(sinogram.seen_radius - 0.1) and not stays(sinogram.seen_radius + 0.1)
    assert any("is not tested" in note for note in sinogram.notes)
    if sinogram.seen_radius < 10:
        with pytest.raises(sma.InputError, match="nearer to the source's level"):
            sma.scan(sinogram, 8)
        return
    for same in (sinogram, sma.remove_rings(sinogram)):
        tested = np.argwhere(np.isfinite(sma.scan(same, 3).p_value))
        assert 0 < sinogram.seen_radius - np.hypot(*(tested - 48).T).max() < 8


def test_unusable_rows_cost_only_what_they_saw(stack):
    data = stack.data.copy()
    data[:, 25] = data[:, 40:] = np.nan
    holed = replace(stack, data=data)
    sinogram = holed.sinogram(22)
    assert "stand in for 1 row (25)" in " ".join(sinogram.notes) and sinogram.seen_radius is None
    assert worst_error(sinogram) < 0.08
    assert holed.sinogram(36).seen_radius == pytest.approx(SOURCE * 3.5 / 49.5)
    with pytest.raises(sma.InputError):
        holed.sinogram(25)


def test_a_fault_in_any_row_of_the_band_is_a_doubt(stack):
    counts = np.exp(-with_noise(stack, 0.01).data) * 1000
    counts[:, 25] = np.minimum(1.5 * counts[:, 25], 1100)
    clipped = replace(stack, data=counts, values="counts", flat=1000, white_level=1100)
    assert clipped.sinogram(22).doubts and not clipped.sinogram(8).doubts


def test_a_wide_cone_angle_is_a_doubt(stack):
    wide = with_noise(replace(stack, source_row=-50), 0.01).sinogram(22)
    assert sma.scan(wide, 3).causes[0] == "cone angle"


@pytest.mark.slow
@pytest.mark.parametrize("span", [360, 210])
def test_noise_alone_fires_at_the_stated_rate(span):
    rows, scans = (9, 12, 20, 30, 42), 12
    empty = project_cone([], fan(np.arange(0, span, 1.8)), 56, COLUMNS, source_row=10.3)
    rates, alarms = np.zeros(len(rows)), 0
    for seed in range(scans):
        noise = replace(with_noise(empty, 1.0, seed), repairs=False)
        for index, row in enumerate(rows):
            edges = sma.scan(noise.sinogram(row), 3)
            rates[index] += np.mean(edges.p_value[np.isfinite(edges.p_value)] < 0.05) / scans
            alarms += edges.significant.any()
    assert (rates > 0.04).all() and (rates < 0.065).all()
    assert alarms <= 8  # of 60 at 5%, more has a chance of 0.3%


@pytest.mark.parametrize(("row", "thickness"), [(10, 1), (11, 3), (35, 1), (35, 4)])
def test_a_given_variance_follows_the_noise(row, thickness):
    empty = project_cone([], fan(), 56, COLUMNS, source_row=10)
    noise = replace(with_noise(empty, 1.0), variance=1.0, thickness=thickness, repairs=False)
    sinogram = noise.sinogram(row)
    assert sinogram.data.var() == pytest.approx(sinogram.variance, rel=0.05)


def test_two_turns_keep_independent_noise():
    empty = project_cone([], fan(np.arange(240) * 3.0), 56, COLUMNS, source_row=10)
    first, second = np.split(replace(with_noise(empty, 1.0), repairs=False).sinogram(35).data, 2)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.04


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(-400, 800), min_size=3, max_size=60, unique=True))
def test_any_views_come_back_from_the_grid(angles):
    grid, views = ViewGrid(np.array(angles) * 7.3), np.arange(len(angles))
    data = np.random.default_rng(0).standard_normal((len(angles), 4), np.float32)
    placed, differences = grid.place(data, views)
    assert np.isfinite(placed).all()
    np.testing.assert_allclose(grid.take(placed, views, differences), data, atol=1e-5)


def test_notes_go_with_the_part_of_the_geometry_that_they_are_about():
    data = exact_slice((ROD, *PORES), SEVEN_DEGREES, sma.ParallelBeam(np.arange(180)), 96).data
    guessed = sma.Stack.guess(data + np.random.default_rng(0).normal(0, 0.01, data.shape))
    (on_angles,) = [note for note in guessed.notes if "180" in note]
    scaled = replace(guessed, geometry=replace(guessed.geometry, pixel_size=2))
    assert pickle.loads(pickle.dumps(scaled)).notes == guessed.notes
    turned = replace(pickle.loads(pickle.dumps(scaled)), geometry=fan(np.arange(180) * 2))
    assert on_angles not in turned.notes and turned.notes  # that on the kind of value stays
