"""Resuming does what is left, and never keeps a wrong slice."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from raw_scans import ANGLES, assert_same_volume, write_noisy_exchange

import napari_sma as sma
from napari_sma.volumes import layout, slices


def stop_after(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


@pytest.mark.slow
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

    monkeypatch.setattr(layout.Folder, "_record", full_disk)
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
        (stack, {"thickness": 2}, "thickness"),
        (stack, {"remove_rings": True}, "remove_rings"),
        (stack, {"beam_hardening": 0.1}, "beam_hardening"),
        (replace(stack, repairs=False), {}, "repairs"),
        (replace(stack, skip_views=[3]), {}, "skip_views"),
        (replace(stack, tilt=0.2), {}, "tilt"),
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


@pytest.fixture
def computed(monkeypatch):
    indices, compute = [], slices.Job.compute
    monkeypatch.setattr(slices.Job, "compute", lambda j, i: indices.append(i) or compute(j, i))
    return indices


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
@pytest.mark.parametrize(
    ("name", "thickness", "again"),
    [("data", 1, [1]), ("data_white", 1, [1]), ("data_dark", 1, [1]), ("data", 3, [0, 1, 2])],
)
@pytest.mark.slow
def test_an_edit_of_one_sample_is_noticed(path, out, tmp_path, computed, name, thickness, again):
    stack = replace(sma.read_stack(path), thickness=thickness)
    sma.scan_stack(stack, out, rows=range(4))
    with h5py.File(path, "a") as file:
        file["exchange"][name][0, 1, 30] += 5
    computed.clear()
    with pytest.warns(sma.InputWarning, match="Made again, as its input had changed"):
        resumed = sma.scan_stack(stack, out, rows=range(4), resume=True)
    assert sorted(computed) == again
    assert_same_volume(resumed, sma.scan_stack(stack, tmp_path / "anew", rows=range(4)))


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
@pytest.mark.parametrize("name", ["0/c/0/1/0/0", "labels/significant/0/c/1/0/0", "records/c/1"])
@pytest.mark.parametrize("fault", ["lost", "cut off", "changed"])
@pytest.mark.slow
def test_a_slice_with_a_bad_file_is_made_again(path, out, tmp_path, computed, name, fault):
    sma.scan_stack(path, out, rows=range(2))
    whole = sma.read_volume(shutil.copytree(out, tmp_path / "whole"))
    content = (out / name).read_bytes()
    (out / name).unlink()
    if fault != "lost":
        (out / name).write_bytes(content[:-9] + b"?" * 9 * (fault == "changed"))
    if fault != "changed":
        damaged = sma.read_volume(out)
        assert damaged.finished.tolist() == [True, False]
        assert np.isnan(damaged.jump[1].compute()).all() and not damaged.significant[1].any()
    computed.clear()
    assert_same_volume(sma.scan_stack(path, out, rows=range(2), resume=True), whole)
    assert computed == [1]


@pytest.mark.parametrize(
    ("spoil", "says"),
    [(Path.unlink, r"cannot see .*scan\.h5"), (lambda p: p.write_text("?"), "cannot be checked")],
)
def test_an_input_that_cannot_be_read_costs_no_slice(path, out, spoil, says):
    sma.scan_stack(path, out, rows=range(3))
    with pytest.raises(sma.InputError, match=says):
        sma.scan_stack(path, out, rows=range(3), resume=True, progress=lambda _: spoil(path))
    assert sma.read_volume(out).finished.all()
