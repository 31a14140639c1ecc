import numpy as np
import pytest
from raw_scans import BEAM_COUNTS, cleaned, false_pixels, noisy_counts
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma


@pytest.mark.parametrize(("count", "lit"), [(10, [0]), (10, [2, 3, 7, 9]), (2, [1])])
@pytest.mark.parametrize("share", [1.0, 0.03])
def test_darks_that_saw_the_beam_are_left_out(count, lit, share):
    data, flat, dark = noisy_counts()
    spoiled = dark[:count].copy()
    spoiled[lit] += share * BEAM_COUNTS
    sinogram, notes = cleaned(data, flat, spoiled)
    np.testing.assert_array_equal(
        sinogram.data, sma.line_integrals(data, flat, np.delete(spoiled, lit, 0))
    )
    assert f"Left out {len(lit)} dark" in notes and f"({', '.join(map(str, lit))})" in notes
    if share < 1:
        assert "unlike" not in cleaned(data, flat, spoiled, repairs=["spots"])[1]


@pytest.mark.parametrize(("count", "odd"), [(20, [0]), (20, [18, 19]), (2, [0])])
@pytest.mark.parametrize("fault", ["object", "no beam", "faint pin"])
def test_flats_with_a_shadow_are_left_out(count, odd, fault):
    data, flat, dark = noisy_counts()
    flat = flat[:count]
    pin = flat[0] * (1 - 0.3 * (np.abs(np.arange(128) - 40) < 4))
    flat[odd] = {"object": data[0], "no beam": dark[0], "faint pin": pin}[fault]
    sinogram, notes = cleaned(data, flat, dark)
    np.testing.assert_array_equal(
        sinogram.data, sma.line_integrals(data, np.delete(flat, odd, 0), dark)
    )
    assert f"Left out {len(odd)} flat" in notes


@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_spots_in_flats_and_darks(count):
    data, flat, dark = (part[: count if i else None] for i, part in enumerate(noisy_counts()))
    clean = sma.line_integrals(data, flat, dark)
    flat[0, 30], flat[-1, 90:92], dark[0, 60] = 60_000, 40_000, 3000
    sinogram, notes = cleaned(data, flat, dark)
    assert "4 bright spots of the flats and darks" in notes
    assert np.abs(sinogram.data - clean).max() < 0.025


def test_a_sensitive_pixel_in_a_single_flat_is_no_spot():
    beam = np.where(np.arange(128) == 70, 1.5, 1) * BEAM_COUNTS
    data, flat, dark = noisy_counts(beam=beam)
    assert not cleaned(data, flat[0], dark[0])[1]


def drifting(before=10, reverse=False, smoothness=3):
    random = np.random.default_rng(5)
    start, end = gaussian_filter1d(random.normal(0, 1, (2, 128)), smoothness)
    start, end = (BEAM_COUNTS * (1 + 0.02 * part / part.std()) for part in (start, end))
    time = (np.arange(200)[:, None] + 0.5) / 200
    flats = np.where(np.arange(20)[:, None] < before, start, end)
    beam = start + (end - start) * (1 - time if reverse else time)
    return noisy_counts(beam=beam, flats=flats), beam


@pytest.mark.parametrize("before", [10, 15, 3])
@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("smoothness", [0.3, 5])
def test_drifting_flats_are_interpolated(before, known, smoothness):
    (data, flat, dark), beam = drifting(before, smoothness=smoothness)
    positions = np.where(np.arange(20) < before, 0, 200) if known else None
    sinogram, notes = cleaned(data, flat, dark, flat_positions=positions)
    assert "interpolated" in notes and "Left out" not in notes
    truth = -np.log((data - 100) / beam)
    assert np.std(sinogram.data - truth) < 0.004
    averaged = cleaned(data, flat, dark, flat_positions=positions, repairs=["spots"])[0]
    assert np.std(averaged.data - truth) > 0.006


def test_drift_makes_no_false_edges():
    assert false_pixels(cleaned(*drifting()[0])[0]) == 0


def test_two_groups_that_the_views_contradict_are_averaged():
    assert "interpolated" not in cleaned(*drifting(reverse=True)[0])[1]


def test_flats_between_the_views():
    pattern = 1 + 0.03 * np.sin(np.arange(128) / 3) * np.array([[0], [1], [-1], [0.5]])
    positions = [0, 50, 120, 200]
    beam = np.column_stack([np.interp(np.arange(200) + 0.5, positions, p) for p in pattern.T])
    data, flat, dark = noisy_counts(beam=beam * 2e4, flats=np.repeat(pattern * 2e4, 5, 0))
    options = {"flat_positions": np.repeat(positions, 5), "skip_views": range(10)}
    sinogram, notes = cleaned(data, flat, dark, **options)
    assert "the 4 groups" in notes
    assert np.std(sinogram.data + np.log((data - 100) / beam / 2e4)[10:]) < 0.004


def test_flats_that_do_not_drift_are_averaged():
    frames = noisy_counts()
    sinogram, notes = cleaned(*frames, flat_positions=[0] * 10 + [200] * 10)
    np.testing.assert_array_equal(sinogram.data, sma.line_integrals(*frames))
    assert not notes
