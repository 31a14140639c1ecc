"""Caps and shadows at the ends of bodies."""

import numpy as np
import pytest

from napari_sma.volumes.ends import Ends


def outline(radius, jump, row=50, col=50):
    points = np.array([[row - radius, col], [row + radius, col]])
    return {"area": np.pi * radius**2, "jump": jump, "row_px": row, "col_px": col, "points": points}


def pore():
    """Body 1: radius 5 about slice 10, with caps that fill a third of their slices."""
    whole = [(10 + z, 1, outline(np.sqrt(25 - z * z), -1)) for z in range(-4, 5)]
    return [(5, 1, outline(2, -0.3)), *whole, (15, 1, outline(2, -0.3))]


def test_a_cap_counts_by_its_share_of_the_jump():
    ends = Ends(pore(), 30, cone_beam=False)
    shares = [ends.share(*each) for each in pore()]
    assert shares == pytest.approx([0.3, *[1] * 9, 0.3], abs=0.001)


def test_only_thin_and_faint_bodies_near_an_end_are_shadows():
    others = [
        (16, 2, outline(2, 0.1, col=54)),
        (16, 3, outline(2, 0.6, col=46)),  # too strong
        (16, 4, outline(2, 0.1, col=80)),  # too far to the side
        (22, 5, outline(2, 0.1)),  # too far above
        *[(index, 6, outline(2, 0.1, row=56)) for index in range(16, 21)],  # too thick
    ]
    assert Ends(pore() + others, 30, cone_beam=True).shadows == {2}
    assert not Ends(pore() + others, 30, cone_beam=False).shadows


def test_a_spot_is_a_shadow_if_its_value_is_faint_though_its_fitted_jump_is_not():
    spot = outline(2, 0.4, col=54) | {"contrast": 0.07}
    assert Ends([*pore(), (16, 2, spot)], 30, cone_beam=True).shadows == {2}


def test_a_body_that_is_cut_off_casts_no_shadow_there():
    rod = [(index, 1, outline(40, 1)) for index in range(30)]
    assert not Ends([*rod, (28, 2, outline(2, 0.1))], 30, cone_beam=True).shadows
