import numpy as np
import pytest
from raw_scans import BEAM_COUNTS, BODY, HALF_TURN, cleaned, false_pixels, noisy_counts

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project


def dimmed(views, share):
    beam = np.full((200, 1), float(BEAM_COUNTS))
    beam[views] *= share
    return noisy_counts(beam=beam, flats=BEAM_COUNTS)


@pytest.mark.parametrize("views", [[70, 71, 72], [0, 1], [199], [5, 60, 61, 140]])
@pytest.mark.parametrize("share", [0.0, 0.02, 0.15])
def test_views_without_beam_are_left_out(views, share):
    data, flat, dark = dimmed(views, share)
    sinogram, notes = cleaned(data, flat, dark)
    assert notes.startswith(f"Left out {len(views)} view") and len(sinogram.notes) == 1
    np.testing.assert_array_equal(sinogram.geometry.angles, np.delete(HALF_TURN.angles, views))
    np.testing.assert_array_equal(
        sinogram.data, sma.line_integrals(np.delete(data, views, 0), flat, dark)
    )


@pytest.mark.parametrize("count", [3, 5, 7])
def test_the_centre_and_the_edges_survive_a_closed_shutter(count):
    data, flat, dark = dimmed(range(60, 60 + count), 0)
    stack = sma.Stack.guess(data, HALF_TURN.angles, flat=flat, dark=dark)
    assert stack.geometry.center == pytest.approx(65.3, abs=0.1)
    assert false_pixels(cleaned(data, flat, dark, stack.geometry)[0]) == 0


@pytest.mark.parametrize(
    ("views", "share"), [([90], 0.6), ([20, 21], 1.3), (range(120, 200), 0.15), (range(40), 0.9)]
)
def test_a_sudden_change_of_the_beam_is_levelled(views, share):
    frames = dimmed(views, share)
    sinogram, notes = cleaned(*frames)
    assert f"Levelled {len(views)} view" in notes
    assert np.abs(sinogram.data[:, :10].mean(axis=1)).max() < 0.025
    assert "Levelled" not in cleaned(*frames, repairs=["spots"])[1]


def test_a_wide_gap_is_interpolated_and_doubted():
    sinogram, notes = cleaned(*dimmed([10, *range(60, 72)], 0))
    assert "Left out 1 view (10)" in notes and "Interpolated 12 views (60, 61" in notes
    assert "over 12 degrees" in sinogram.doubts[0]
    exact = project(BODY, HALF_TURN, 128, rays=4).data
    straight = np.linspace(exact[59], exact[72], 14)[1:-1]
    errors = [np.abs(views - exact[60:72]).max() for views in (sinogram.data[59:71], straight)]
    assert errors[0] < errors[1]


def test_a_plate_that_darkens_the_whole_field_is_no_loss_of_beam():
    plate = [Ellipse(0.006, 0, 0, 400, 90)]
    sinogram, notes = cleaned(*noisy_counts(phantom=plate))
    assert np.ptp(sinogram.data[:, 64]) > 3 and len(sinogram.data) == 200
    assert "beam" not in notes
