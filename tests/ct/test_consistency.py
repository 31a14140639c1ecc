"""The misfit is what no object can produce: next to nothing for true views, at any geometry."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spoiled_scans import BEAMS, attenuation, geometry_of

import napari_sma as sma
from napari_sma.ct.consistency import Binned, Grid
from napari_sma.ct.misfit import Misfit
from napari_sma.phantoms import Ellipse, project


def misfit_of(data, geometry):
    grid = Grid.of(data, geometry)
    return Misfit.of(Binned.of(data, geometry, grid.cell), grid)


@settings(max_examples=25)
@given(
    st.integers(0, 1000),
    st.sampled_from([100, 180, 230, 360, 700]),
    st.sampled_from(["parallel", "uneven", "flat", "curved", "offset"]),
)
def test_the_views_of_any_object_leave_next_to_none(seed, span, beam):
    random, angles = np.random.default_rng(seed), np.arange(0.0, span)
    parts = [Ellipse(1, *random.uniform(-50, 50, 2), *random.uniform(10, 40, 2)) for _ in range(4)]
    geometry = {
        "parallel": sma.ParallelBeam(angles, 129.3),
        "uneven": sma.ParallelBeam(random.uniform(0, span, span), 129.3),
    }.get(beam) or sma.FanBeam(
        angles, 400, 800, 129.3, 2, curved=beam == "curved", axis_offset=9.0 * (beam == "offset")
    )
    misfit = misfit_of(project(parts, geometry, 256, rays=5).data, geometry)
    assert misfit.energy < 1e-3 * misfit.signal


@pytest.mark.parametrize("beam", ["half turn", "full turn"])
def test_each_view_may_have_its_own_offset_and_slope(beam):
    geometry, random = replace(geometry_of(beam), center=95.5), np.random.default_rng(0)
    data = attenuation(geometry, 192)
    background = random.normal(0, 0.01, (300, 2)) @ [np.ones(192), np.linspace(-1, 1, 192)]
    plain, drifting = misfit_of(data, geometry), misfit_of(data + background, geometry)
    assert drifting.energy == pytest.approx(plain.energy, rel=0.02)


def test_over_a_full_turn_it_holds_half_the_difference_of_opposite_views():
    """Opposite views of a centred disc, of which one is a fifth higher, differ by a fifth."""
    geometry = geometry_of("full turn")
    data = attenuation(geometry, 192, parts=[(1, 0, 0, 0.3)])
    gains = 1 + 0.1 * np.cos(np.radians(geometry.angles))
    misfit = misfit_of(data * gains[:, None], geometry)
    assert misfit.energy / misfit.signal == pytest.approx(0.005 / 1.005, rel=0.02)


@pytest.mark.parametrize("beam", BEAMS)
def test_the_noise_is_predicted_and_the_gradient_is_the_transpose(beam):
    geometry, random = geometry_of(beam), np.random.default_rng(0)
    noise = random.normal(0, 0.02, (300, 192))
    misfit = misfit_of(attenuation(geometry, 192) + noise, geometry)
    assert misfit.noise_power.sum(axis=(1, 2)).mean() == pytest.approx(misfit.energy, rel=0.08)
    noise[:, :6] = noise[:, -6:] = 0  # a fan's views are levelled by their ends
    energy = np.sum(misfit.condition.misfit(noise) ** 2)
    assert np.sum(noise * misfit.condition.gradient(noise)) == pytest.approx(energy, rel=1e-3)


@pytest.mark.parametrize("beam", BEAMS)
def test_only_the_true_centre_explains_a_wrong_one(beam):
    true = geometry_of(beam)
    data = attenuation(true, 192) + np.random.default_rng(0).normal(0, 0.01, (300, 192))
    wrong = misfit_of(data, replace(true, center=true.center + 2))

    def gain(center):
        scan = replace(wrong.scan, geometry=replace(true, center=center))
        return wrong.gain(Misfit.of(scan, wrong.condition.grid))

    assert gain(true.center).explains(0.05)
    assert not gain(true.center + 2.2).explains() and not gain(true.center + 1.8).explains()
