import numpy as np
import pytest
from raw_scans import BODY, HALF_TURN, JUMP, POINT, cleaned, false_pixels, noisy_counts, noted

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project


def transmission(**options):
    return (noisy_counts(**options)[0] - 100) / 20_000


@pytest.mark.parametrize("widths", [(4, 4), (20, 20), (0, 9)])
def test_black_borders_are_ignored_and_positions_stay(widths):
    data = np.pad(transmission(), ((0, 0), widths))
    stack, _ = noted(sma.Stack.guess, data, HALF_TURN.angles)
    assert stack.values == "transmission"
    assert stack.geometry.center == pytest.approx(65.3 + widths[0], abs=0.1)
    sinogram, notes = cleaned(data, geometry=stack.geometry, values=stack.values)
    assert f"borders of {widths[0]} and {widths[1]} columns" in notes and not sinogram.doubts
    inner = sinogram.data[:, widths[0] : widths[0] + 128]
    np.testing.assert_allclose(inner, -np.log(transmission()), atol=1e-6)
    point = np.add(POINT, sinogram.size // 2 - 64)
    assert sma.edge_test(sinogram, point).jump == pytest.approx(JUMP, rel=0.15)
    assert false_pixels(sinogram) == 0


@pytest.mark.parametrize("with_flat", [False, True])
def test_the_shadow_of_a_slit(with_flat):
    columns = np.arange(192)
    beam = 20_000 * np.clip((np.minimum(columns, 191 - columns) - 10) / 12, 0, 1)
    geometry = sma.ParallelBeam(HALF_TURN.angles, 97.0)
    data, flat, dark = noisy_counts(geometry=geometry, size=192, beam=beam)
    sinogram, notes = cleaned(data, *([flat, dark] if with_flat else [None, None]), geometry)
    assert "black borders" in notes and "truncated" not in notes
    assert np.abs(sinogram.data[:, :30].mean(axis=0)).max() < 0.01
    assert false_pixels(sinogram) == 0


def test_the_weak_tail_of_a_beam_is_no_border():
    frames = noisy_counts(beam=20_000 * np.exp(-3 * np.linspace(-1, 1, 128) ** 2))
    sinogram, notes = cleaned(*frames)
    np.testing.assert_array_equal(sinogram.data, sma.line_integrals(*frames))
    assert not notes


def test_an_object_that_reaches_the_border_is_a_doubt():
    data = np.pad(transmission(phantom=[*BODY, Ellipse(0.004, 0, 0, 90, 80)]), ((0, 0), (6, 6)))
    assert "black border" in cleaned(data, values="transmission")[0].doubts[0]


@pytest.mark.parametrize("inner", [0, 20, 35, 45, 54, 57])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_line_integrals_of_a_pipe_have_no_borders(inner, noise):
    pipe = [Ellipse(0.02, 0, 0, 58, 58), Ellipse(-0.02, 0, 0, inner + 1e-3, inner + 1e-3)]
    data = project(pipe, HALF_TURN, 128).data + np.random.default_rng(0).normal(
        0, noise, (200, 128)
    )
    sinogram, notes = cleaned(data)
    assert "taken as line integrals" in notes
    np.testing.assert_array_equal(sinogram.data, data)


def test_borders_can_be_kept():
    data = np.pad(transmission(), ((0, 0), (4, 4)))
    assert "Repaired 1600 samples" in cleaned(data, repairs=False)[1]
