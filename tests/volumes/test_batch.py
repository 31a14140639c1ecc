import json
from dataclasses import replace

import dask.array as da
import h5py
import numpy as np
import pytest
from raw_scans import noted, write_noisy_exchange

import napari_sma as sma
from napari_sma.base.threads import cores
from napari_sma.volumes import slices
from napari_sma.volumes import store as volume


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


@pytest.mark.slow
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
        ({"radius": "big"}, "number or 'auto'"),
        ({"thickness": 7}, "only 6 rows"),
        ({"beam_hardening": "strong"}, "finite number"),
        ({"scheduler": 4}, "address or a Client"),
    ],
)
def test_refusals_write_nothing(path, out, options, message):
    with pytest.raises(sma.InputError, match=message):
        sma.scan_stack(path, out, **options)
    assert not out.exists()


def test_a_folder_that_was_only_looked_at_is_empty(path, out):
    out.mkdir()
    (out / ".DS_Store").write_bytes(b"\0")
    assert sma.scan_stack(path, out, rows=range(1)).finished.all()


def test_too_little_memory_is_named_and_is_no_fault_of_a_row(path, out, monkeypatch):
    def starve(share):
        monkeypatch.setattr(slices, "examine", lambda *_: np.empty(1 << 60, np.uint8))

    with pytest.raises(sma.InputError, match="ran out of memory"):
        sma.scan_stack(path, out, progress=starve)
    assert sma.read_volume(out).finished.sum() == 1 and not sma.read_volume(out).failed


def test_slices_side_by_side_share_the_cores(path, out, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr("dask.system.CPU_COUNT", 6)
    seen, run = [], slices.Job.run
    monkeypatch.setattr(slices.Job, "run", lambda *args: seen.append(cores()) or run(*args))
    assert sma.scan_stack(path, out).finished.all() and set(seen) == {2}
