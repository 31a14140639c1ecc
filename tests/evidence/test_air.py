"""The air that the rays show never reaches into the object."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import distances, fan, parallel

from napari_sma.edges.derived import Derived
from napari_sma.phantoms import Ellipse, add_noise, project

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")


def air_of(phantom, geometry, size=64):
    return Derived(add_noise(project(phantom, geometry, size), gaussian=0.3, seed=0)).data.air


@given(
    st.floats(-10, 10), st.floats(-10, 10), st.floats(5, 12), st.sampled_from([parallel(), fan()])
)
def test_it_is_what_lies_outside_a_disc(x, y, radius, geometry):
    air, away = (
        air_of([Ellipse(1, x, y, radius, radius)], geometry).pixels(64, 2),
        distances(64, x, y),
    )
    assert not air[away < radius + 2].any()
    assert air[(away > radius + 8) & (distances(64) < 28)].mean() > 0.97


def test_a_faint_wall_round_a_dense_pin_bounds_it():
    tube = [Ellipse(0.3, 0, 0, 22, 22), Ellipse(-0.3, 0, 0, 20, 20), Ellipse(10, 3, 0, 4, 4)]
    assert not air_of(tube, parallel()).pixels(64, 0)[distances(64) < 21].any()


def test_an_empty_scan_is_all_air_and_a_truncated_one_has_none():
    assert air_of([], parallel()).pixels(64, 3).all()
    assert not air_of([Ellipse(1, 0, 0, 200, 200)], parallel()).pixels(64, 3).any()
