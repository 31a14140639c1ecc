import copy
import pickle
import time

import numpy as np
import pytest
from scenes import disc_scan, fan, parallel

import napari_sma as sma
from napari_sma.base import limits
from napari_sma.phantoms import add_noise


def noisy():
    return add_noise(disc_scan(), gaussian=0.3, seed=0).data.copy()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.zeros((90, 64, 3)), "RGB"),
        (np.zeros(90), "1D"),
        (np.zeros((0, 64)), "empty"),
        (np.zeros((90, 64), complex), "complex"),
        (np.full((90, 64), "a"), "numbers"),
        (np.zeros((64, 90)), "transposed"),
        (np.zeros((91, 64)), "90 angles.*91 views"),
        (np.zeros((90, 4)), "4 detectors"),
        (np.full((90, 64), np.nan), "Too many"),
    ],
)
def test_bad_data_is_named(data, cause):
    with pytest.raises(ValueError, match=cause):
        sma.Sinogram(data, parallel())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sma.ParallelBeam([0, 10, np.nan, 30]), "index 2"),
        (lambda: sma.ParallelBeam([5, 5, 5]), "All angles"),
        (lambda: parallel(pixel_size=0), "pixel_size"),
        (lambda: sma.FanBeam(np.arange(90), source_to_axis=5, source_to_detector=4), "swapped"),
        (lambda: sma.Sinogram(np.zeros((90, 64)), parallel(center=70)), "off the detector"),
        (lambda: sma.Sinogram(np.zeros((90, 64)), np.arange(90)), "ParallelBeam"),
        (lambda: sma.Sinogram(np.zeros((90, 64)), parallel(), -1), "negative"),
        (lambda: sma.Sinogram(np.zeros((90, 64)), parallel(), np.ones(5)), "shape"),
        (lambda: sma.reconstruct(np.zeros((90, 64))), "Expected a Sinogram"),
        (lambda: sma.reconstruct(disc_scan(), 1.5), "whole number"),
        (lambda: sma.reconstruct(disc_scan(), kernel="linear"), "'keys'"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(sma.InputError, match=cause):
        make()


def test_radians_are_warned_of():
    with pytest.warns(sma.InputWarning, match="radians"):
        sma.ParallelBeam(np.linspace(0, np.pi, 90))


@pytest.mark.parametrize("scale", [1, 5000])
def test_a_missing_logarithm_is_warned_of(scale):
    with pytest.warns(sma.InputWarning, match="logarithm"):
        sma.Sinogram(scale * np.exp(-noisy() / 30), parallel())


@pytest.mark.parametrize("span", [360, 230])
def test_a_reversed_fan_is_warned_of(span):
    sinogram = add_noise(disc_scan(fan(span // 2, span)), gaussian=0.2, seed=0)
    backwards = sma.FanBeam(-sinogram.geometry.angles, 120, 240, pixel_size=2)
    with pytest.warns(sma.InputWarning, match="rotation sense"):
        sma.Sinogram(sinogram.data, backwards)


def test_repairs_are_counted_and_leave_the_input_alone():
    data = noisy()
    clean = data.copy()
    data[3, 30], data[50, 10], data[70] = np.nan, np.inf, np.nan
    before = data.copy()
    with pytest.warns(sma.InputWarning, match="Repaired 66 "):
        sinogram = sma.Sinogram(data, parallel())
    np.testing.assert_array_equal(data, before)
    assert np.abs(sinogram.data - clean).max() < 3
    assert "Repaired 66" in repr(sma.edge_test(sinogram, (32, 32)))


def test_later_changes_to_the_input_do_not_reach_the_cache():
    data = noisy()
    sinogram = sma.Sinogram(data, parallel())
    expected = sma.reconstruct(sinogram)
    data[:] = 0
    np.testing.assert_array_equal(sma.reconstruct(sinogram), expected)
    with pytest.raises(ValueError, match="read-only"):
        sinogram.data[0, 0] = 1


def test_a_used_sinogram_can_be_copied_and_pickled():
    sinogram = sma.Sinogram(noisy(), parallel())
    expected = sma.edge_test(sinogram, (30, 30)).statistic
    for twin in (copy.deepcopy(sinogram), pickle.loads(pickle.dumps(sinogram))):
        assert sma.edge_test(twin, (30, 30)).statistic == expected


def test_huge_data_is_refused_before_it_is_loaded():
    huge, start = np.broadcast_to(np.float32(0), (90, 10**9)), time.monotonic()
    with pytest.raises(sma.InputError, match=r"too large.*16384"):
        sma.Sinogram(huge, parallel())
    assert time.monotonic() - start < 30  # loading it would take hours, or fail


def test_work_beyond_the_free_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "_free_memory", lambda: 1e8)
    with pytest.raises(sma.InputError, match=r"0\.1 GB are free"):
        sma.reconstruct(disc_scan(), oversample=100)
