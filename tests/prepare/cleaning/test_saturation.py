import numpy as np
import pytest
from raw_scans import HALF_TURN, cleaned, integrals, noisy_counts

import napari_sma as sma


@pytest.mark.parametrize("ceiling", [65535, 16383, 4095, 60_000, 4094])
@pytest.mark.parametrize("excess", [1.0, 1.2])
@pytest.mark.parametrize("with_flat", [True, False])
def test_clipping_is_a_note_and_a_doubt(ceiling, excess, with_flat):
    data, flat, dark = (np.minimum(f, ceiling) for f in noisy_counts(beam=excess * (ceiling - 100)))
    sinogram, notes = cleaned(data, *([flat, dark] if with_flat else []), repairs=False)
    assert "saturated" in notes and f"clipped at {ceiling}" in sinogram.doubts[0]


def test_flats_alone_may_clip():
    data, flat, dark = noisy_counts(beam=3000, flats=4500)
    assert "of the flats" in cleaned(data, np.minimum(flat, 4095), dark)[0].doubts[0]


def test_transmission_that_was_cut_at_one():
    data = np.minimum((noisy_counts()[0] - 100) / 20_000, 1)
    assert "saturated" in cleaned(data, values="transmission")[1]


def test_a_stated_white_level_counts_what_lies_above_it():
    frames = noisy_counts()
    assert "clipped at 19000" in cleaned(*frames, white_level=19_000)[1]
    assert not cleaned(*frames, white_level=65535)[1]


def test_spots_a_stuck_column_and_noiseless_air_are_no_saturation():
    data, flat, dark = noisy_counts()
    data[:, 50] = data[::7, 20] = 65535
    assert not cleaned(data, flat, dark)[0].doubts
    exact = 50_000 * np.exp(-integrals(HALF_TURN.angles))
    for counts in (exact, exact.round()):
        assert not sma.Stack(counts, sma.ParallelBeam(HALF_TURN.angles), flat=5e4).sinogram().doubts
