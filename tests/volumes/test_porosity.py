"""A volume's pores are the voids that are closed in 3D."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.transform import radon

import napari_sma as sma

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")]

Y, X = np.mgrid[-48:48, -48:48]
ROD, LEFT, RIGHT = np.hypot(Y, X) < 28, np.hypot(Y, X + 12) < 6.5, np.hypot(Y, X - 12) < 8.5
SLOT = (np.abs(Y) < 4) & (X > 12)
AIR, BOTH = np.zeros_like(ROD), ROD & ~LEFT & ~RIGHT


def run(slices, out, **options):
    angles = np.arange(120) * 1.5
    clean = np.stack([radon(gaussian_filter(1.0 * each, 0.6), angles).T for each in slices], 1)
    data = np.random.default_rng(0).normal(clean, 0.4)
    stack = sma.Stack(data, sma.ParallelBeam(angles, 48), values="line integrals", repairs=False)
    return sma.detect_stack(stack, out, guarantee="volume", **options)


def test_closed_pores_give_the_porosity_of_the_slices(tmp_path):
    volume = run([AIR, ROD, BOTH, BOTH, ROD], tmp_path)
    share = (LEFT | RIGHT).sum() / ROD.sum()
    np.testing.assert_allclose(volume.slice_porosity, [np.nan, 0, share, share, 0], atol=0.003)
    low, high = volume.porosity_interval
    assert low < volume.porosity < high and volume.porosity == pytest.approx(share / 2, abs=0.002)
    bodies = volume.bodies()
    assert bodies["is_pore"].tolist() == [False, True, True] and not bodies["is_open"].any()
    np.testing.assert_allclose(bodies["value"], [1, 0, 0], atol=0.04)
    assert volume.features()["is_pore"].sum() == 4
    assert repr(volume).startswith("2 pores, porosity 7.") and "cut off" not in repr(volume)


@pytest.mark.parametrize(
    "slices",
    [
        pytest.param([ROD, BOTH, BOTH, BOTH & ~SLOT, BOTH, ROD], id="to the side"),
        pytest.param([ROD, BOTH, BOTH, ROD & ~RIGHT, AIR], id="along the axis"),
    ],
)
def test_a_void_that_opens_in_one_slice_is_outside_air_in_all(slices, tmp_path):
    volume = run(slices, tmp_path)
    bodies, material = volume.bodies(), np.sum(slices)
    closed = sum(LEFT.sum() for each in slices if each.any() and not each[LEFT].any())
    assert volume.porosity == pytest.approx(closed / (closed + material), abs=0.002)
    assert volume.slice_porosity[1] == pytest.approx(LEFT.sum() / (ROD & ~RIGHT).sum(), abs=0.003)
    assert bodies["col_px"][bodies["is_pore"]] == pytest.approx([36], abs=0.5)
    assert set(np.rint(bodies["col_px"][bodies["is_open"]])) == {60}
    assert "to the outside air. Open voids do not count" in repr(volume)


def test_a_mask_in_the_material_has_no_outside_air(tmp_path):
    volume = run([ROD, BOTH, ROD], tmp_path, mask=(mask := np.hypot(Y, X) < 24))
    assert volume.porosity == pytest.approx((LEFT | RIGHT).sum() / mask.sum() / 3, abs=0.003)
    assert volume.bodies()["is_pore"].tolist() == [True, True]


def test_a_void_through_all_slices_is_a_pore_with_a_warning(tmp_path):
    text = repr(run([BOTH] * 2, tmp_path))
    assert text.startswith("2 pores") and "is cut off" in text and "with a mask" in text


def test_min_jump_leaves_out_faint_bodies(tmp_path):
    slices = [ROD * 1.0 - LEFT - 0.25 * RIGHT] * 2
    every, strong = (run(slices, tmp_path / str(j), min_jump=j).bodies() for j in (0, 0.5))
    np.testing.assert_allclose(np.sort(every["jump"]), [-1, -0.25, 1], atol=0.06)
    np.testing.assert_allclose(np.sort(strong["jump"]), [-1, 1], atol=0.06)
    assert every["is_pore"].sum() == 1
