import numpy as np
import pytest
from raw_scans import counts, integrals, volume

import napari_sma as sma


def test_flats_and_darks_are_averaged():
    np.testing.assert_allclose(sma.line_integrals(*counts()), volume(), atol=1e-3)


def test_transmission_needs_no_flat():
    np.testing.assert_allclose(sma.line_integrals(np.exp(-integrals())), integrals(), atol=1e-6)


def test_counts_are_divided_by_the_open_beam():
    noisy = np.random.default_rng(0).poisson(10_000 * np.exp(-integrals()))
    with pytest.warns(sma.InputWarning, match="open beam"):
        result = sma.line_integrals(noisy + 500, dark=500)
    assert abs(np.mean(result - integrals())) < 0.003


def test_counts_below_the_dark_do_not_wrap_around():
    readings = np.array([[95, 100, 600, 1100]], np.uint16)
    with pytest.warns(sma.InputWarning, match="2 samples are at or below the dark"):
        result = sma.line_integrals(readings, np.uint16(1100), np.uint16(100))
    np.testing.assert_allclose(result, [[np.nan, np.nan, np.log(2), 0]], atol=1e-6)


def test_flat_of_another_shape():
    with pytest.raises(sma.InputError, match=r"flat has shape \(63,\).*\(64,\)"):
        sma.line_integrals(np.ones((9, 64)), np.ones(63))
