from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from raw_scans import BODY, cleaned, false_pixels, noisy_counts
from scipy.ndimage import median_filter

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project
from napari_sma.prepare.cleaning.bright_spots import _median_of_five


def spotted(data, count, seed=1, width=1, gain=None):
    random, data = np.random.default_rng(seed), data.copy()
    for view, column in zip(*random.integers(0, data.shape, (count, 2)).T, strict=True):
        spot = data[view, column : column + width]
        spot[:] = 65535 if gain is None else spot * gain
    return data


@pytest.mark.parametrize(
    "options", [{"count": 1}, {"count": 30}, {"count": 30, "width": 4}, {"count": 200}]
)
def test_spots_are_repaired_and_counted(options):
    data, flat, dark = noisy_counts()
    spoiled = spotted(data, **options)
    clean, (mended, notes) = cleaned(data, flat, dark)[0], cleaned(spoiled, flat, dark)
    hit = spoiled != data
    assert np.abs(mended.data - clean.data)[hit].max() < 0.1  # they were off by 1.2 or more
    changed = np.count_nonzero(mended.data != cleaned(spoiled, flat, dark, repairs=False)[0].data)
    assert f"bright spots in {changed} sample" in notes
    assert hit.sum() <= changed <= 1.2 * hit.sum() + 2
    assert not mended.doubts


def test_spots_leave_no_false_edges_and_can_be_kept():
    data, flat, dark = noisy_counts()
    spoiled = spotted(data, 30)
    as_recorded = sma.Sinogram(sma.line_integrals(spoiled, flat, dark), cleaned(data)[0].geometry)
    others = ("frames", "beam", "drift", "borders", "tilt")
    left, notes = cleaned(spoiled, flat, dark, repairs=others)
    np.testing.assert_array_equal(left.data, as_recorded.data)
    assert not notes
    assert false_pixels(cleaned(spoiled, flat, dark)[0]) == 0


def test_faint_spots_are_found_among_many():
    data, flat, dark = noisy_counts(beam=1000)
    spoiled = spotted(data, 150, gain=1.6)
    error = cleaned(spoiled, flat, dark)[0].data - cleaned(data, flat, dark)[0].data
    assert np.mean(np.abs(error[spoiled != data]) < np.log(1.6) / 2) > 0.95


def test_spots_in_the_end_views_and_one_after_the_other():
    data, flat, dark = noisy_counts()
    spoiled = data.copy()
    spoiled[[0, 199, 80, 81, 50], [40, 90, 70, 70, 0]] = 65535
    error = cleaned(spoiled, flat, dark)[0].data - cleaned(data, flat, dark)[0].data
    assert np.abs(error).max() < 0.1


def test_views_are_compared_in_the_order_of_rotation():
    geometry = sma.ParallelBeam(np.arange(200) * 111.246 % 180, 65.3)
    data, flat, dark = noisy_counts(geometry=geometry)
    mended, clean = (cleaned(d, flat, dark, geometry)[0].data for d in (spotted(data, 30), data))
    assert np.abs(mended - clean).max() < 0.15


THIN_THINGS = {
    "wire far out": [*BODY, Ellipse(0.8, 58, 0, 0.6, 0.6)],
    "two wires": [Ellipse(1, 55, 3, 0.7, 0.7), Ellipse(1, 55, 6, 0.7, 0.7)],
    "pore far out": [Ellipse(0.03, 0, 0, 61, 61), Ellipse(-0.03, 40, 35, 1, 1)],
    "crack": [Ellipse(0.02, 0, 0, 58, 58), Ellipse(-0.02, 5, 10, 50, 0.5)],
    "thin tube": [Ellipse(0.1, 25, 10, 30, 30), Ellipse(-0.1, 25, 10, 29, 29)],
    "foils": [Ellipse(0.02, 0, y, 50, 0.6) for y in (-6, -3, 0, 3, 6)],
}


@pytest.mark.parametrize("name", THIN_THINGS)
@pytest.mark.parametrize("views", [20, 45, 180, 600])
def test_thin_things_are_never_taken_for_faults(name, views):
    for turn, photons, rays in ((180, 1e3, 4), (360, 1e5, 4), (180, 1e6, 1)):
        geometry = sma.ParallelBeam(np.arange(views) * turn / views)
        exact = project(THIN_THINGS[name], geometry, 128, rays=rays)
        data = add_noise(exact, photons=photons, seed=views).data
        stack = sma.Stack(np.exp(-data), geometry, values="transmission")
        np.testing.assert_array_equal(
            stack.sinogram().data, replace(stack, repairs=False).sinogram().data
        )


@pytest.mark.slow
@given(st.integers(0, 10_000), st.sampled_from([150, 2000, 50_000]), st.floats(0, 0.02))
def test_a_clean_scan_is_left_exactly_as_it_is(seed, counts, flicker):
    random = np.random.default_rng(seed)
    pattern = counts * random.uniform(0.7, 1.3, 128)
    beam = pattern * (1 + flicker * random.standard_normal((200, 1)))
    frames = noisy_counts(seed, beam=beam, flats=pattern)
    sinogram, notes = cleaned(*frames)
    np.testing.assert_array_equal(sinogram.data, sma.line_integrals(*frames))
    assert "spot" not in notes and "Le" not in notes and not sinogram.doubts


def test_the_running_median_is_scipys():
    values = np.random.default_rng(0).integers(0, 6, (300, 700)).astype(float)
    np.testing.assert_array_equal(_median_of_five(values), median_filter(values, (5, 1))[2:-2])
