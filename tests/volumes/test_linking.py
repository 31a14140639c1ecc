import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.draw import polygon2mask

from napari_sma.volumes.linking import link
from napari_sma.volumes.matching import Match
from napari_sma.volumes.outlines import Outlines


def lines(*circles):
    """Each circle is (row, col, radius, jump). It is a pore in a material of 1, or lies in air."""
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    ring = np.c_[np.sin(turn), np.cos(turn)]
    return [
        {"points": c[:2] + c[2] * ring, "area": np.pi * c[2] ** 2, "jump": c[3]}
        | {"value": c[3] + (c[3] < 0), "is_pore": c[3] < -0.5}
        for c in circles
    ]


def continued(above, below):
    return Match.of(above, below).pairs()


def painted(*circles):
    return Outlines.of(lines(*circles), 100)


@given(st.integers(0, 10**6), st.integers(3, 30))
def test_an_outline_holds_the_pixels_of_scikit_images_polygon(seed, corners):
    points = np.random.default_rng(seed).uniform(-8, 38, (corners, 2))
    expected = polygon2mask((30, 30), points)
    labels = Outlines.of([{"points": points, "area": 1, "jump": 1}], 30).labels
    assert (labels == expected).all() if expected.any() else labels.sum() == 1


BLOCK, CAN, AIR = (50, 50, 45, 1), (50, 50, 40, 1), (50, 50, 36, -1)


@pytest.mark.parametrize(
    ("above", "below", "pairs"),
    [
        pytest.param(
            [BLOCK, (40, 40, 2, -1)], [(40, 40, 5, -1), BLOCK], {(1, 2), (2, 1)}, id="cap"
        ),
        pytest.param([BLOCK], [BLOCK, (40, 40, 20, 1)], {(1, 1)}, id="an inclusion begins"),
        pytest.param([(40, 40, 6, 1)], [(40, 40, 6, -1)], set(), id="a pore on a grain"),
        pytest.param(
            [(50, 50, 20, 1)], [(50, 38, 9, 1), (50, 62, 7, 1)], {(1, 1), (1, 2)}, id="fork"
        ),
        pytest.param([(50, 50, 4, -1)], [(50, 54, 4, -1)], {(1, 1)}, id="a slanting channel"),
        pytest.param([(50, 50, 6, -1)], [(50, 61, 6, -1)], set(), id="neighbours that graze"),
        pytest.param(
            [CAN, AIR], [(50, 50, 10, 1)], set(), id="a bead begins where its can is missed"
        ),
        pytest.param(
            [BLOCK], [(40, 40, 3, 1)], set(), id="a grain begins where its block is missed"
        ),
        pytest.param(
            [(50, 50, 30, 1), (50, 50, 28, -1)],
            [(50, 50, 26, 1), (50, 50, 24, -1)],
            {(1, 1), (2, 2)},
            id="a thin shell narrows",
        ),
        pytest.param([], [BLOCK], set(), id="nothing above"),
    ],
)
def test_which_outlines_continue(above, below, pairs):
    assert continued(painted(*above), painted(*below)) == pairs
    assert continued(painted(*below), painted(*above)) == {(b, a) for a, b in pairs}


@pytest.mark.parametrize(
    ("story", "bodies", "bridged"),
    [
        ("oo-o", [1, 1, 1], [2]),
        ("o--o", [1, 1], [1, 2]),
        ("o---o", [1, 2], []),
        ("o#o", [1, 2], []),
        ("oo--", [1, 1], []),
    ],
)
def test_a_body_goes_on_where_only_its_outline_was_missed(story, bodies, bridged):
    """In each slice the pore is outlined (o), is there but was missed (-), or is absent (#)."""
    pore = (40, 40, 6, -1)
    image = 1.0 - painted(pore).labels
    links = link(
        (index, lines(*[pore] * (state == "o")), np.maximum(image, state == "#"))
        for index, state in enumerate(story)
    )
    assert [body for found in links.bodies.values() for body in found] == bodies
    assert [index for index, stand_ins in links.stand_ins.items() if stand_ins] == bridged
