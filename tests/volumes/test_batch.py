import json
import shutil
from dataclasses import replace

import dask.array as da
import h5py
import numpy as np
import pytest
from raw_scans import ANGLES, assert_same_volume, noted, write_noisy_exchange

import napari_sma as sma
from napari_sma.volumes import slices
from napari_sma.volumes import store as volume


@pytest.fixture
def path(tmp_path):
    return write_noisy_exchange(tmp_path / "scan.h5")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "edges.zarr"


def stop_after(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


def test_each_slice_is_its_own_scan(path, out):
    mask = np.arange(64) > np.full((64, 1), 20)
    options = {"radius": 2, "alpha": 0.1, "control": "fdr", "mask": mask, "detrend": True}
    options |= {"min_jump": 0.005, "kernel": "bspline"}
    shares = []
    result = sma.scan_stack(path, out, rows=slice(1, None, 2), progress=shares.append, **options)
    assert (result.rows, result.scale, result.translate) == (range(1, 6, 2), (2, 1, 1), (1, 0, 0))
    assert shares == [1 / 3, 2 / 3, 1]
    for index, row in enumerate(result.rows):
        sinogram = sma.read_stack(path).sinogram(row)
        edges = sma.scan(sinogram, **options)
        assert edges.significant.any()
        for name in ("jump", "angle", "p_value", "significant"):
            stored = getattr(result, name)[index].compute()
            np.testing.assert_array_equal(stored, getattr(edges, name).astype(stored.dtype))
        image = sma.reconstruct(sinogram, kernel="bspline")
        np.testing.assert_array_equal(result.reconstruction[index], image)


def test_rows_read_in_blocks_are_the_right_ones(tmp_path, out):
    stack = sma.read_stack(write_noisy_exchange(tmp_path / "tall.h5", 70))
    turned = replace(stack, data=da.from_array(stack.data[...]).swapaxes(0, 1), axes="rvd")
    result = sma.scan_stack(turned, out, rows=range(1, 70, 2))
    expected = [sma.reconstruct(stack.sinogram(row)) for row in result.rows]
    np.testing.assert_array_equal(result.reconstruction, expected)


@pytest.mark.parametrize("control", ["fwer", "fdr"])
def test_guarantee_for_the_volume(path, out, control):
    result = sma.scan_stack(path, out, alpha=0.3, control=control, guarantee="volume")
    sinogram = sma.read_stack(path).sinogram(0)
    strict, loose = (sma.scan(sinogram, 3, alpha, control).significant for alpha in (0.05, 0.3))
    assert strict.sum() < loose.sum()
    np.testing.assert_array_equal(result.significant[0], strict)
    assert "whole volume" in repr(result)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_ome_zarr_reader_opens_it(path, out):
    from ome_zarr.io import parse_url
    from ome_zarr.reader import Reader

    stack = sma.read_stack(path)
    stack = replace(stack, geometry=replace(stack.geometry, pixel_size=6.5, unit="µm"))
    result = sma.scan_stack(stack, out)
    image, labels = (node for node in Reader(parse_url(out))() if node.data)
    assert image.metadata["channel_names"] == ["reconstruction", "jump", "angle", "p_value"]
    assert image.metadata["axes"][1] == {"name": "z", "type": "space", "unit": "micrometer"}
    assert image.metadata["coordinateTransformations"][0][0]["scale"] == [1, 6.5, 6.5, 6.5]
    np.testing.assert_array_equal(image.data[0][1], result.jump)
    np.testing.assert_array_equal(labels.data[0], result.significant)


def test_unusable_rows_are_reported_and_the_rest_is_scanned(path, out):
    with h5py.File(path, "a") as file:
        file["exchange/data"][:, 3] = np.nan
        file["exchange/data"][7, :2, 30] = 0
    result, notes = noted(sma.scan_stack, path, out)
    assert list(result.failed) == [3] and result.finished.tolist() == [1, 1, 1, 0, 1, 1]
    assert "Row 3: Not scanned. Too many samples" in notes
    assert "Row 0 (and likewise 1 more): Repaired 1 samples" in notes
    assert np.isnan(result.reconstruction[3].compute()).all()


def test_resume_does_only_what_is_left(path, out, tmp_path, monkeypatch):
    whole = sma.scan_stack(path, tmp_path / "whole.zarr")
    with pytest.raises(KeyboardInterrupt):
        sma.scan_stack(path, out, progress=stop_after(0.3))
    left = np.flatnonzero(~sma.read_volume(out).finished).tolist()
    computed, compute = [], slices.Job.compute
    monkeypatch.setattr(slices.Job, "compute", lambda j, i: computed.append(i) or compute(j, i))
    moved = shutil.move(path, tmp_path / "moved.h5")
    assert_same_volume(sma.scan_stack(moved, out, resume=True), whole)
    assert sorted(computed) == left and len(left) < 5


def test_slice_without_its_record_does_not_look_whole(path, out, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(volume, "_record", full_disk)
    with pytest.raises(sma.InputError, match=r"No space left.*resume"):
        sma.scan_stack(path, out)
    result = sma.read_volume(out)
    assert not result.finished.any() and not result.significant.any().compute()
    assert np.isnan(result.jump.compute()).all()


def test_resume_refuses_other_settings_or_input(path, out, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sma.scan_stack(stack := sma.read_stack(path), out, progress=stop_after(0))
    other = sma.read_stack(write_noisy_exchange(tmp_path / "other.h5", seed=1))
    for source, options, message in [
        (stack, {"radius": 4}, r"radius 3.0 \(now 4.0\)"),
        (stack, {"guarantee": "volume"}, "guarantee"),
        (stack, {"rows": range(3)}, "rows"),
        (stack, {"mask": np.ones((64, 64))}, "other mask"),
        (replace(stack, data=other.data), {}, "other data"),
        (replace(stack, dark=None), {}, "other dark"),
        (replace(stack, variance=1e-4), {}, "other variance"),
        (replace(stack, geometry=replace(stack.geometry, center=30)), {}, "center"),
        (replace(stack, geometry=replace(stack.geometry, angles=-ANGLES)), {}, "other angles"),
    ]:
        with pytest.raises(sma.InputError, match=f"cannot be resumed.*{message}"):
            sma.scan_stack(source, out, resume=True, **options)
    assert sma.read_volume(out).finished.sum() == 1


def test_run_does_not_write_into_a_volume_that_replaced_its_own(path, out):
    def interfere(_):
        sma.scan_stack(path, out, radius=2, overwrite=True)

    with pytest.raises(sma.InputError, match="no longer holds"):
        sma.scan_stack(path, out, rows=range(2), progress=interfere)
    edges = sma.scan(sma.read_stack(path).sinogram(0), radius=2)
    np.testing.assert_array_equal(sma.read_volume(out).jump[0], edges.jump)


def test_resume_after_a_kill_while_the_volume_was_created(path, out):
    sma.scan_stack(path, out, rows=range(2))
    shutil.rmtree(out / "records")
    assert sma.scan_stack(path, out, rows=range(2), resume=True).finished.all()


def test_nothing_is_overwritten_unasked(path, out):
    sma.scan_stack(path, out, rows=range(3))
    (out / "remarks.txt").write_text("mine")
    with pytest.raises(sma.InputError, match="already holds a volume"):
        sma.scan_stack(path, out)
    with pytest.raises(sma.InputError, match="None of the"):
        sma.scan_stack(path, out, radius=100, overwrite=True)
    assert sma.read_volume(out).finished.tolist() == [True] * 3
    assert sma.scan_stack(path, out, 2, rows=range(2), overwrite=True).jump.shape == (2, 64, 64)
    assert (out / "remarks.txt").exists()


@pytest.mark.parametrize("target", [".", "scan.h5", "other.zarr"])
def test_only_volumes_are_ever_overwritten(path, tmp_path, target):
    (tmp_path / "other.zarr").mkdir()
    (tmp_path / "other.zarr" / "zarr.json").write_text(json.dumps({"attributes": {}}))
    assert not volume.is_volume(tmp_path / target)
    with pytest.raises(sma.InputError, match="never replaced"):
        sma.scan_stack(path, tmp_path / target, overwrite=True)
    with pytest.raises(sma.InputError, match="no scanned volume"):
        sma.read_volume(tmp_path / target)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"guarantee": "volume", "control": "none"}, "guarantees nothing"),
        ({"guarantee": "all"}, "guarantee must be"),
        ({"alpha": 5, "guarantee": "volume"}, "alpha must lie"),
        ({"rows": slice(2, 9)}, "rows 0 to 5"),
        ({"rows": slice(None, None, -1)}, "ascending"),
        ({"rows": [1, 2]}, "slice or range"),
        ({"mask": np.ones((3, 3))}, "mask must be"),
        ({"resume": True, "overwrite": True}, "exclude each other"),
        ({"scheduler": 4}, "address or a Client"),
    ],
)
def test_refusals_write_nothing(path, out, options, message):
    with pytest.raises(sma.InputError, match=message):
        sma.scan_stack(path, out, **options)
    assert not out.exists()


def test_cone_beam_is_refused(path, out):
    stack = replace(sma.read_stack(path), geometry=sma.FanBeam(ANGLES, 200, 400))
    with pytest.raises(sma.InputError, match="cone-beam"):
        sma.scan_stack(stack, out)
