from dataclasses import replace

import numpy as np
import pytest
from raw_scans import BODY, HALF_TURN, noisy_counts, noted

import napari_sma as sma
from napari_sma.phantoms import Ellipse, low_contrast, project
from napari_sma.prepare.settle import settle, settle_row

KNOWN = {"axes": "vd", "values": "line integrals"}


def noisy(phantom, geometry, size=128):
    data = project(phantom, geometry, size, rays=2).data
    return data + np.random.default_rng(0).normal(0, 0.01 * data.max(), data.shape)


@pytest.mark.parametrize("turn", [200, 240, 330, 400, 750])
def test_any_range_beyond_half_a_turn_is_found(turn):
    angles = np.arange(240) * turn / 240
    stack, notes = noted(sma.Stack.guess, noisy(BODY, sma.ParallelBeam(angles, 66.2)), **KNOWN)
    np.testing.assert_allclose(stack.geometry.angles, angles, rtol=0.01)
    assert "as the data shows" in notes and "fan" not in notes


@pytest.mark.parametrize("turn", [100, 140, 160])
def test_a_short_range_is_not_said_to_show_half_a_turn(turn):
    data = noisy(BODY, sma.ParallelBeam(np.arange(200) * turn / 200))
    assert "which the data does not confirm" in noted(sma.Stack.guess, data, **KNOWN)[1]


def bolt_circle(count):
    places = 26 * np.exp(2j * np.pi * np.arange(count) / count + 0.3j)
    return [Ellipse(1, 0, 0, 42, 42), *(Ellipse(-0.7, z.real, z.imag, 6, 6) for z in places)]


@pytest.mark.parametrize("count", [3, 4, 5, 6])
@pytest.mark.parametrize("turn", [150, 180, 220, 400])
def test_a_symmetry_is_not_said_to_show_a_longer_range(count, turn):
    data = noisy(bolt_circle(count), sma.ParallelBeam(np.arange(240) * turn / 240))
    stack, notes = noted(sma.Stack.guess, data, **KNOWN)
    right = stack.geometry.angles[1] == pytest.approx(turn / 240, rel=0.02)
    assert right or "evenly, which the data does not confirm" in notes


def test_half_a_turn_of_a_fourfold_part_is_no_full_turn():
    data = noisy(bolt_circle(4), sma.ParallelBeam(np.arange(240) * 0.75))
    assert noted(sma.Stack.guess, data, **KNOWN)[0].geometry.angles[1] == pytest.approx(0.75)


@pytest.mark.parametrize(("turn", "sign"), [(240, 1), (360, -1)])
def test_a_fan_without_angles_is_named(turn, sign):
    angles = np.arange(240) * turn / 240
    data = noisy(low_contrast(110), sma.FanBeam(sign * angles, 300, 300, 66.2))
    stack, notes = noted(sma.Stack.guess, data, **KNOWN)
    np.testing.assert_allclose(stack.geometry.angles, angles, rtol=0.015)
    assert int(notes.split("source about ")[1].split()[0]) == pytest.approx(300, rel=0.25)
    assert ("negated" in notes) == (sign < 0)


@pytest.mark.parametrize("center", [14.3, 110.6])
@pytest.mark.parametrize("values", ["line integrals", "transmission", "counts"])
def test_a_bare_half_acquisition(center, values):
    wide = [Ellipse(0.005, 5, 0, 95, 85), Ellipse(0.01, 60, 20, 9, 9), Ellipse(0.01, -5, 9, 6, 6)]
    data = noisy(wide, sma.ParallelBeam(np.arange(240) * 1.5, center))
    data = {"line integrals": data, "transmission": np.exp(-data), "counts": 9e3 * np.exp(-data)}
    stack, _ = noted(sma.Stack.guess, data[values], axes="vd")
    assert stack.values == values and stack.geometry.angles[1] == pytest.approx(1.5)
    assert stack.geometry.center == pytest.approx(center, abs=0.2)


@pytest.mark.parametrize(
    ("stated", "said"), [(62.7, "at 62.7, but the data shows it at 65.3"), (65, "")]
)
def test_a_stated_centre_is_refined(stated, said):
    data = noisy(BODY, HALF_TURN)
    stack, notes = noted(
        settle, data, HALF_TURN.angles, sma.ParallelBeam, stated_center=stated, **KNOWN
    )
    assert stack.geometry.center == pytest.approx(65.3, abs=0.1)
    assert said in notes and bool(notes) == bool(said)


def test_a_stated_centre_stands_where_the_data_is_silent():
    data = np.random.default_rng(0).normal(size=(200, 128))
    stack, notes = noted(
        settle, data, HALF_TURN.angles, sma.ParallelBeam, stated_center=60, **KNOWN
    )
    assert stack.geometry.center == 60 and "cannot confirm" in notes


def in_doubt(data, angles):
    def fan(degrees):
        return sma.FanBeam(degrees, 400, 800, pixel_size=2)

    return noted(settle, data, angles, fan, in_doubt=["sense"], **KNOWN)


@pytest.mark.parametrize(("turn", "center"), [(360, 67.4), (240, 67.4), (200, 62.1), (360, 30.2)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_data_decides_the_sense(turn, center, sign):
    angles = 20 + np.arange(240) * turn / 240
    stack, notes = in_doubt(noisy(BODY, sma.FanBeam(sign * angles, 400, 800, center, 2)), angles)
    np.testing.assert_array_equal(stack.geometry.angles, sign * angles)
    assert stack.geometry.center == pytest.approx(center, abs=0.15)
    assert "sense" in notes and "as the data shows" in notes


def test_a_round_object_leaves_the_sense_open():
    angles = np.arange(240) * 1.5
    data = noisy([Ellipse(0.01, 0, 0, 40, 40)], sma.FanBeam(angles, 400, 800, 64, 2))
    stack, notes = in_doubt(data, angles)
    assert stack.geometry.angles[1] > 0 and "cannot tell" in notes


def test_a_guessed_parallel_beam_is_stated():
    data = noisy(BODY, HALF_TURN)
    notes = noted(settle, data, HALF_TURN.angles, sma.ParallelBeam, in_doubt=["beam"], **KNOWN)[1]
    assert "taken as parallel" in notes


def spheres(angles):
    """Line integrals as (views, rows, columns), with an upright axis."""
    z, p, total = np.arange(40)[:, None] - 20.0, np.arange(56) - 28.0, 0
    for x, y, height, radius in ((10, 4, -6, 9), (-9, 8, 7, 7), (0, -12, 0, 5)):
        place = (x * np.cos(np.radians(angles)) + y * np.sin(np.radians(angles)))[:, None, None]
        total = total + 0.08 * np.sqrt(
            np.maximum(radius**2 - (z - height) ** 2 - (p - place) ** 2, 0)
        )
    return total + np.random.default_rng(0).normal(0, 0.005, total.shape)


@pytest.mark.parametrize("counts", [False, True])
def test_an_axis_that_lies_horizontal_is_turned(counts):
    angles = np.arange(90) * 2.0
    data = 5000 * np.exp(-spheres(angles)) if counts else spheres(angles)
    upright, notes = noted(sma.Stack.guess, data, angles)
    assert upright.axes == "vrd" and "horizontal" not in notes
    turned, notes = noted(sma.Stack.guess, data.swapaxes(1, 2), angles)
    assert turned.axes == "vdr" and "set axes" in notes and turned.geometry == upright.geometry
    assert noted(sma.Stack.guess, data.swapaxes(1, 2), angles, axes="vrd")[0].axes == "vrd"


def test_one_row_is_loaded_once_and_is_the_stacks_own():
    data, flat, dark = (np.repeat(part[:, None], 5, axis=1) for part in noisy_counts())
    data[40, 1, 60] = 60_000

    class Watched:
        shape, dtype, loads = data.shape, data.dtype, 0

        def __getitem__(self, key):
            self.loads += 1
            return data[key]

    options = {"axes": "vrd", "flat": flat, "dark": dark, "row": 1}
    one, _ = noted(settle_row, watched := Watched(), HALF_TURN.angles, sma.ParallelBeam, **options)
    stack = settle(data, HALF_TURN.angles, sma.ParallelBeam, **options)
    other, _ = noted(replace(stack).sinogram, 1)
    assert watched.loads == 1 and (one.geometry, one.notes) == (other.geometry, other.notes)
    np.testing.assert_array_equal(one.data, other.data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step", "center"), [("vB_XZ.tif", 1.0, 578.9), ("bones.tif", 0.2, 75.1)]
)
def test_real_scans_without_angles(real_data, name, step, center):
    sinogram, notes = noted(sma.read, real_data / name)
    assert sinogram.geometry.angles[1] == pytest.approx(step, rel=0.005)
    assert sinogram.center == pytest.approx(center, abs=0.5)
    assert ("fits a fan" in notes) == (name == "bones.tif")
