from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import zarr
from raw_scans import ANGLES, CENTER, assert_is_row, counts, integrals, noted, volume

import napari_sma as sma
from napari_sma.phantoms import disc, project, shepp_logan

BEAM = sma.ParallelBeam(ANGLES, CENTER)


@pytest.mark.parametrize("axes", ["vrd", "rvd", "dvr", "rdv"])
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array, zarr.array])
def test_any_order_and_kind_of_array(axes, wrap):
    data, flat, dark = (wrap(np.einsum(f"vrd->{axes}", part)) for part in counts())
    stack = sma.Stack(data, BEAM, axes=axes, flat=flat, dark=dark)
    assert len(stack) == 5
    assert_is_row(stack.sinogram())
    assert_is_row(stack.sinogram(4), 4)


def test_one_frame_or_one_number():
    data, flat, _ = counts()
    assert_is_row(sma.Stack(data, BEAM, flat=flat.mean(0), dark=100).sinogram(0), 0)
    turned = sma.Stack(data[:, 2].T, BEAM, axes="dv", flat=flat[:, 2], dark=100)
    assert_is_row(turned.sinogram())


def test_only_the_row_is_loaded():
    class Watched:
        shape, dtype, loaded = (90, 5, 64), np.dtype(float), 0

        def __getitem__(self, key):
            self.loaded += volume()[key].size
            return volume()[key]

    stack = sma.Stack(data := Watched(), BEAM, values="line integrals")
    assert data.loaded == 0
    stack.sinogram(1)
    assert data.loaded == 90 * 64


def test_replace_and_variance():
    stack = sma.Stack(volume(), BEAM, values="line integrals", variance=volume() + 1)
    np.testing.assert_allclose(stack.sinogram(1).variance, volume()[:, 1] + 1)
    moved = replace(stack, geometry=replace(BEAM, center=30), variance=2.0).sinogram()
    assert (moved.center, moved.variance) == (30, 2.0)


def test_bad_samples_are_repaired_and_counted():
    data, flat, dark = counts()
    data = data.astype(float)
    data[[3, 20, 40, 60], 2, [30, 35, 33, 38]] = 0, np.nan, np.inf, 95
    sinogram, notes = noted(sma.Stack(data, BEAM, flat=flat, dark=dark).sinogram)
    assert "Repaired 4 samples" in notes
    np.testing.assert_allclose(sinogram.data, volume()[:, 2], atol=0.1)
    assert np.isnan(data[20, 2, 35])


def test_stuck_column_is_repaired():
    data, flat, dark = counts()
    data[:, 2, 30] = 20_000
    sinogram, notes = noted(sma.Stack(data, BEAM, flat=flat, dark=dark).sinogram)
    assert "stuck detector columns (30)" in notes
    assert np.abs(sinogram.data - volume()[:, 2])[:, 30].mean() < 0.02


def test_a_constant_column_among_rounding_errors_is_not_stuck():
    data = np.tile(np.hanning(64), (30, 1))
    data[::2, np.arange(64) != 30] *= 1 + 1e-15
    np.testing.assert_array_equal(
        sma.Sinogram(data, sma.ParallelBeam(np.arange(30) * 6)).data, data
    )


def test_too_many_bad_samples():
    data, flat, dark = counts()
    data[:30] = 95
    with pytest.raises(sma.InputError, match="Too many samples"):
        sma.Stack(data, BEAM, flat=flat, dark=dark).sinogram()


def test_counts_called_line_integrals():
    stack = sma.Stack(1000 * np.exp(-integrals()), BEAM, values="line integrals")
    assert "logarithm" in noted(stack.sinogram)[1]


def test_one_row_of_a_cone_beam_warns():
    stack = sma.Stack(volume(), sma.FanBeam(ANGLES, 1e5, 1e5, CENTER), values="line integrals")
    assert "cone-beam" in noted(stack.sinogram)[1]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.ones((90, 64, 3)), {}, "RGB"),
        (np.ones(90), {}, "1D"),
        (np.ones((90, 2, 2, 64)), {}, "4D"),
        (np.ones((0, 64)), {}, "empty"),
        (np.ones((90, 64), complex), {}, "complex"),
        (np.ones((91, 64)), {}, "90 angles, but 91 views"),
        (np.ones((90, 64)), {"axes": "vrd"}, "axes must order"),
        (np.ones((90, 64)), {"values": "raw"}, "values must be one of"),
        (np.ones((90, 64)), {"flat": np.ones(65)}, "flat has shape"),
        (np.ones((90, 64)), {"flat": 2, "values": "line integrals"}, "applies to counts"),
        (np.broadcast_to(1.0, (90, 10**6)), {}, "too large"),
        (np.broadcast_to(1.0, (90, 10**9, 64)), {}, "too large"),
    ],
)
@pytest.mark.parametrize("guess", [False, True])
def test_refusals(data, options, message, guess):
    with pytest.raises(sma.InputError, match=message):
        sma.Stack.guess(data, ANGLES, **options) if guess else sma.Stack(data, BEAM, **options)


@pytest.mark.parametrize("row", [5, -1, 1.5])
def test_row_that_does_not_exist(row):
    with pytest.raises(sma.InputError, match="row"):
        sma.Stack(volume(), BEAM).sinogram(row)


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("line integrals", integrals()),
        ("transmission", np.exp(-integrals())),
        ("counts", (50_000 * np.exp(-integrals())).astype(np.uint16)),
    ],
)
@pytest.mark.parametrize("angles", [ANGLES, None])
@pytest.mark.parametrize("axes", ["vd", "dv"])
def test_guess_values_and_order(kind, data, angles, axes):
    stack, notes = noted(sma.Stack.guess, data if axes == "vd" else data.T, angles)
    assert (stack.values, stack.axes) == (kind, axes)
    assert f"taken as {kind}" in notes
    assert ("axes are taken" in notes) == (axes == "dv" or angles is None)
    assert_is_row(noted(lambda: sma.Stack.guess(stack.data, angles).sinogram())[0])


@pytest.mark.parametrize("axes", ["vd", "dv"])
def test_guess_square(axes):
    angles = np.arange(64) * 180 / 64
    data = np.einsum(f"vd->{axes}", integrals(angles))
    assert noted(sma.Stack.guess, data, angles)[0].axes == axes


@pytest.mark.parametrize("angles", [ANGLES, None])
@pytest.mark.parametrize("axes", ["vrd", "rvd"])
def test_guess_order_of_a_stack(axes, angles):
    stack, _ = noted(sma.Stack.guess, np.einsum(f"vrd->{axes}", volume(9)), angles)
    assert stack.axes == axes


@pytest.mark.parametrize("turn", [180, 360])
@pytest.mark.parametrize("repeated", [False, True])
def test_guess_range_and_end_view(turn, repeated):
    angles = np.linspace(0, turn, 144, endpoint=repeated)
    data = project(shepp_logan(480), sma.ParallelBeam(angles, 250), 512).data
    stack, notes = noted(sma.Stack.guess, data)
    np.testing.assert_allclose(stack.geometry.angles, angles)
    assert f"{turn} degrees evenly, as the data shows" in notes


@pytest.mark.parametrize("turn", [180, 360])
def test_guess_range_of_one_noisy_disc(turn):
    angles = np.arange(180) * turn / 180
    data = project(disc(128), sma.ParallelBeam(angles), 128).data
    data = data + np.random.default_rng(0).normal(0, 0.15 * np.sqrt(np.mean(data**2)), data.shape)
    np.testing.assert_allclose(noted(sma.Stack.guess, data)[0].geometry.angles, angles)


def test_guess_admits_that_a_centred_disc_shows_no_range():
    view = np.sqrt(np.maximum(400 - (np.arange(64) - 32.0) ** 2, 0))
    notes = noted(sma.Stack.guess, np.tile(view, (90, 1)))[1]
    assert "180 degrees evenly, which the data does not confirm" in notes


def test_guess_passes_over_an_unusable_middle_row():
    data = volume()
    data[:, 2] = np.nan
    assert_is_row(sma.Stack.guess(data, ANGLES, values="line integrals").sinogram(0), 0)
    with pytest.raises(sma.InputError, match="Too many"):
        sma.Stack.guess(data, ANGLES, row=2)


def test_guess_is_silent_when_told_everything():
    assert_is_row(sma.Stack.guess(volume(), ANGLES, values="line integrals").sinogram())
