"""Bodies that touch, forks, and changes of material."""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.measure import find_contours

import napari_sma as sma
from napari_sma.volumes.linking import link
from napari_sma.volumes.parting import Parted

Y, X = np.mgrid[:40, :90]


def outline(*columns, radius=10, value=1.0):
    """One outline round the discs at these columns, and round what lies between them."""
    inside = np.hypot(Y - 20, X - np.clip(X, min(columns), max(columns))) < radius / 2
    inside |= np.any([np.hypot(Y - 20, X - column) < radius for column in columns], axis=0)
    (points,) = find_contours(inside, 0.5)
    facts = {"area": float(inside.sum()), "value": value, "jump": value, "is_pore": False}
    return {"points": points[:-1], **facts}


SLICES = {
    "8": [outline(20), outline(40), outline(60)],  # three that touch
    "<": [outline(20, 40), outline(60)],
    ">": [outline(20), outline(40, 60)],
    "O": [outline(20, 40, 60)],
    ":": [outline(20, radius=7.5), outline(40, radius=7.5), outline(60, radius=7.5)],  # far apart
}


def volumes(slices):
    parted = Parted(slices.__getitem__, list(range(len(slices))), 90)
    links = link((index, parted[index], np.zeros((90, 90))) for index in range(len(slices)))
    areas = [line["area"] for index in links.bodies for line in parted[index]]
    return np.bincount(np.concatenate(list(links.bodies.values())), areas)[1:]


@pytest.mark.parametrize(
    ("story", "bodies"),
    [
        ("88<88", 3),
        ("888O888", 3),
        ("888<>88", 3),
        ("88OOO888", 3),
        ("O888", 3),
        ("::8O8::", 3),
        ("OOO8OOO", 1),  # one body, falsely split in one slice
        ("OO88OO", 1),
        ("::::88OOOO", 1),  # a fork
        ("::::O", 1),  # a comb with a thin back
        (":::O:::", 1),  # a ladder's rung
    ],
)
def test_the_slices_in_contact_vote(story, bodies):
    for order in (story, story[::-1]):
        assert len(volumes([SLICES[letter] for letter in order])) == bodies


@given(st.lists(st.sampled_from("<>O"), min_size=1, max_size=3), st.integers(0, 3))
def test_parted_bodies_share_the_volume_evenly_and_lose_none(unparted, after):
    slices = [SLICES[letter] for letter in ["8"] * 4 + unparted + ["8"] * after]
    whole = sum(line["area"] for lines in slices for line in lines)
    found = volumes(slices)
    assert found.sum() == pytest.approx(whole) and found == pytest.approx([whole / 3] * 3, 0.04)


@pytest.mark.parametrize(
    ("values", "bodies"),
    [
        ([1] * 5 + [2] * 5, 2),
        ([1] * 5 + [1.3, 1.7] + [2] * 5, 2),
        ([0.2, 0.6] + [1] * 5 + [0.4], 1),
        ([1] * 5 + [0.6] + [1] * 5, 1),
        (np.linspace(1, 1.6, 20), 1),
    ],
)
def test_another_material_is_another_body_and_a_cap_is_not(values, bodies):
    assert len(volumes([[outline(40, value=value)] for value in values])) == bodies


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_each_real_sphere_is_its_own_body_and_their_can_holds_no_pore(tmp_path):
    path = Path(os.environ.get("SMA_REAL_DATA", "")) / "psi_spheres.h5"
    if not path.is_file():
        pytest.skip("SMA_REAL_DATA does not hold psi_spheres.h5")
    volume = sma.detect_stack(path, tmp_path)
    # Model-labelled, from a picture of the slices: the spheres that all of them cut.
    rows = [346, 434, 478, 466, 395, 433, 412, 343, 359, 385, 537, 431, 336, 526, 515, 486, 444]
    cols = [476, 466, 583, 510, 424, 369, 514, 424, 530, 344, 468, 607, 580, 530, 397, 451, 419]
    labels, bodies = volume.labels.compute()[:, rows, cols], volume.bodies()
    assert (labels == labels[0]).all() and len(set(labels[0])) == len(rows)
    assert bodies["width"][np.isin(bodies["label"], labels)].max() < 70 * volume.scale[2]
    assert volume.porosity < 0.01
