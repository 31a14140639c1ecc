"""`detect_stack`: its labels and its tables."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from blocks import PIXEL, block_scan, matched, scattered_pores

import napari_sma as sma

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")]

PORES = np.array([[4.2, 8, -7, 6], [1.4, -9, 9, 5]])


@pytest.fixture(scope="module")
def stack():
    return block_scan(PORES, 64, 6, 90)


@pytest.fixture(scope="module")
def whole(stack, tmp_path_factory):
    return sma.detect_stack(stack, tmp_path_factory.mktemp("whole"), 0.06, guarantee="volume")


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole.path, tmp_path / "copy")


def assert_same(one, other):
    np.testing.assert_equal(one.bodies(), other.bodies())
    np.testing.assert_equal(one.features(), other.features())
    np.testing.assert_array_equal(one.labels, other.labels)


def test_a_block_with_30_pores_lists_each_with_its_volume(tmp_path):
    pores = scattered_pores(np.linspace(3, 8, 30), 144, 26, seed=0)
    volume = sma.detect_stack(block_scan(pores, 144, 26, 200), tmp_path, guarantee="volume")
    bodies = volume.bodies()
    (block,) = bodies["label"][bodies["jump"] > 0]
    assert len(bodies["label"]) == 31 and repr(volume).startswith("30 pores, porosity 11.")
    true = (4 / 3 * np.pi * pores[:, 3] ** 3).sum() / (26 * (0.64 * 144) ** 2)
    assert volume.porosity == pytest.approx(true, rel=0.01) and bodies["is_pore"].sum() == 30
    found = {name: column[matched(bodies, pores, 144)] for name, column in bodies.items()}
    assert len(set(found["label"])) == 30 and (found["inside"] == block).all()
    radii, large = pores[:, 3] * PIXEL, pores[:, 3] >= 5
    np.testing.assert_allclose(found["volume"][large], 4 / 3 * np.pi * radii[large] ** 3, rtol=0.05)
    np.testing.assert_allclose(found["center_slice"], pores[:, 0], atol=0.5)
    for extent, pixels in (("height", 0.6), ("width", 0.6), ("depth", 2)):
        np.testing.assert_allclose(found[extent], 2 * radii, atol=pixels * PIXEL)
    middles = np.rint([pores[:, 0], 72 - pores[:, 1], 72 + pores[:, 2]]).astype(int)
    np.testing.assert_array_equal(volume.labels.compute()[*middles], found["label"])


def test_each_slice_is_its_own_detection(stack, whole):
    found, table = sma.detect(stack.sinogram(3), 0.01), whole.features()
    here = table["slice"] == 3
    for name in ("diameter", "area_high", "jump", "length"):
        np.testing.assert_allclose(table[name][here], found.table(artefacts=True)[name], 1e-5)
    bodies, labels = np.r_[0, table["body"][here]], whole.labels[3].compute()
    assert len(np.unique(labels)) == 4 and np.mean(labels == bodies[found.labels]) > 0.999
    assert whole.curves[3].compute()[*np.rint(found.features[0].points).astype(int).T].all()
    np.testing.assert_array_equal(whole.reconstruction[3], sma.reconstruct(stack.sinogram(3)))


def test_it_states_the_guarantee_for_a_slice_and_for_the_volume(whole):
    assert "whole volume, the chance that noise alone gives any feature is at most 6%" in repr(
        whole
    )
    assert "In one slice it is at most 1%" in repr(whole)
    assert (
        "beam hardening" in repr(whole) and "beam hardening" in whole.bodies()["interval_note"][0]
    )


def test_a_volume_counts_the_spacing_of_its_slices(stack, whole, tmp_path):
    sparse = sma.detect_stack(stack, tmp_path, rows=range(0, 6, 2)).bodies()
    for bodies in (sparse, whole.bodies()):
        block = np.argmax(bodies["volume"])
        assert bodies["volume"][block] == pytest.approx(6 * (0.64 * 64) ** 2 * PIXEL**3, rel=0.02)
        assert bodies["depth"][block] == pytest.approx(6 * PIXEL)
        assert bodies["cut_off"][block] and bodies["volume_unit"][block] == "mm^3"


def test_a_row_that_fails_cuts_its_bodies(stack, tmp_path):
    data = stack.data[:, :3].astype(float)
    data[:, 1] = np.nan
    volume = sma.detect_stack(replace(stack, data=data), tmp_path)
    assert list(volume.failed) == [1] and set(volume.bodies()["slices"]) == {1}
    assert not volume.labels[1].any()


def test_a_volume_without_features_has_empty_tables(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.01, (60, 2, 48))
    stack = sma.Stack(noise, sma.ParallelBeam(np.arange(60) * 3.0), values="line integrals")
    volume = sma.detect_stack(stack, tmp_path, 0.001)
    assert volume.finished.all() and not volume.labels.any()
    assert len(volume.bodies()["volume"]) == 0 and not volume.features()["believed"].any()


@pytest.mark.parametrize("lost", ["labels/bodies/0/c/2/0/0", "features/c/2", "bodies.csv"])
def test_resume_mends_what_was_lost(stack, whole, copy, lost):
    (copy / lost).unlink()
    with pytest.raises(sma.InputError, match="Resume the run"):
        sma.read_volume(copy).bodies()
    assert_same(sma.detect_stack(stack, copy, 0.06, guarantee="volume", resume=True), whole)


def test_tables_never_outlive_the_slices_that_they_list(stack, copy):
    def stop(share):
        if share > 0.9:
            raise KeyboardInterrupt

    data = stack.data.copy()
    data[3, 0, 30] += 1
    with pytest.raises(KeyboardInterrupt):
        edited = replace(stack, data=data)
        sma.detect_stack(edited, copy, 0.06, guarantee="volume", resume=True, progress=stop)
    assert not list(copy.glob("*.csv")) and not (volume := sma.read_volume(copy)).labels.any()
    assert "not joined into bodies yet" in repr(volume)


def test_one_kind_of_volume_replaces_the_other_only_when_asked(stack, copy):
    with pytest.raises(sma.InputError, match="made with kind 'detect'"):
        sma.scan_stack(stack, copy, resume=True)
    sma.scan_stack(stack, copy, rows=range(1), overwrite=True)
    assert {file.name for file in copy.iterdir()} == {"0", "labels", "records", "zarr.json"}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_ome_zarr_reader_opens_it(whole):
    from ome_zarr.io import parse_url
    from ome_zarr.reader import Reader

    image, curves, bodies = (node for node in Reader(parse_url(whole.path))() if node.data)
    assert bodies.metadata["coordinateTransformations"][0][0]["scale"] == [PIXEL] * 3
    np.testing.assert_array_equal(image.data[0][0], whole.reconstruction)
    np.testing.assert_array_equal(curves.data[0], whole.curves)
    np.testing.assert_array_equal(bodies.data[0], whole.labels)
