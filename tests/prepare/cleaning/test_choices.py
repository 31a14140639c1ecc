import pickle

import numpy as np
import pytest
from raw_scans import HALF_TURN, cleaned, noisy_counts

import napari_sma as sma


def test_frames_are_left_out_by_index():
    data, flat, dark = noisy_counts()
    variance = np.arange(1.0, 201)[:, None] * np.ones(128)
    skips = {"skip_views": [7, 3], "skip_flats": range(5), "skip_darks": 9}
    sinogram, notes = cleaned(data, flat, dark, variance=variance, **skips)
    expected = sma.line_integrals(np.delete(data, [3, 7], 0), flat[5:], dark[:9])
    np.testing.assert_array_equal(sinogram.data, expected)
    np.testing.assert_array_equal(sinogram.geometry.angles, np.delete(HALF_TURN.angles, [3, 7]))
    np.testing.assert_array_equal(sinogram.variance, np.delete(variance, [3, 7], 0))
    assert "2 views (3, 7) and 5 flats (0, 1, 2, 3, 4) and 1 dark (9)" in notes


def test_a_skipped_view_plays_no_part_in_a_guess():
    data, flat, dark = noisy_counts()
    data[-3:] = data[50:53]
    stack = sma.Stack.guess(
        data, HALF_TURN.angles, flat=flat, dark=dark, skip_views=[197, 198, 199]
    )
    assert stack.geometry.center == pytest.approx(65.3, abs=0.1)
    assert pickle.loads(pickle.dumps(stack)).skip_views == (197, 198, 199)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"skip_views": [200]}, "views run from 0 to 199"),
        ({"skip_views": [-1]}, "at least 0"),
        ({"skip_views": "3"}, "finite number"),
        ({"skip_views": range(199)}, "Keep at least 2"),
        ({"skip_flats": range(20)}, "leaves 0 of the 20 flats"),
        ({"skip_darks": [0]}, "there are no darks"),
        ({"repairs": ["zingers"]}, "must be one of 'frames', 'spots'"),
        ({"repairs": 3}, "True, False or a list"),
        ({"thickness": 2}, "only 1 row"),
        ({"thickness": 0}, "at least 1"),
        ({"flat_positions": [0, 200]}, "each of the 20 flats"),
        ({"flat_positions": [300] * 20}, "from 0 to 200"),
        ({"white_level": 0}, "above 0"),
        ({"source_row": np.nan}, "finite"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(sma.InputError, match=message):
        sma.Stack(np.ones((200, 128)), HALF_TURN, flat=np.ones((20, 128)), **options)
