"""A file that is sound is never called damaged."""

import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
import tifffile
from raw_scans import assert_is_row, counts, noted, write_exchange, write_hdf5

import napari_sma as sma
from napari_sma.formats.read import is_scan


def refusal(call, *args):
    with pytest.raises(sma.InputError) as caught:
        call(*args)
    assert "damaged" not in str(caught.value)
    return str(caught.value)


def add_virtual(path, name, source_file, source):
    layout = h5py.VirtualLayout((90, 5, 64), np.uint16)
    layout[:] = h5py.VirtualSource(source_file, source, (90, 5, 64))
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset(name, layout)


def test_virtual_dataset_names_what_is_missing_at_any_depth(tmp_path):
    add_virtual(
        path := write_exchange(tmp_path / "a.h5", data=None), "exchange/data", "b.h5", "mid"
    )
    assert "b.h5, which is missing" in refusal(sma.read, path)
    write_hdf5(tmp_path / "b.h5", {"other": 1})
    assert "dataset mid in b.h5, which is missing" in refusal(sma.read, path)
    add_virtual(tmp_path / "b.h5", "mid", ".", "low")
    add_virtual(tmp_path / "b.h5", "low", "c.h5", "frames")
    assert "c.h5, which is missing" in refusal(sma.read, path)
    write_hdf5(tmp_path / "c.h5", {"frames": counts()[0]})
    assert_is_row(sma.read(path))


@pytest.mark.slow
def test_file_that_another_program_is_writing(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    path = write_exchange(tmp_path / "a.h5")
    with h5py.File(linking := write_exchange(tmp_path / "b.h5", data=None), "a") as file:
        file["exchange/data"] = h5py.ExternalLink("a.h5", "exchange/data")
    code = (
        f"import h5py, sys; f = h5py.File({str(path)!r}, 'a'); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as writer:
        writer.stdout.readline()
        assert is_scan(path)
        for opened in (path, linking):
            assert "a.h5 is locked: another program" in refusal(sma.read, opened)
    assert_is_row(sma.read(path))


@pytest.mark.parametrize("name", ["scan.h5", "scan.tif", "scan.npy", "folder"])
def test_worker_that_cannot_see_the_input(tmp_path, name):
    (place := tmp_path / "here" / "folder").mkdir(parents=True)
    for index, view in enumerate(counts()[0]):
        tifffile.imwrite(place / f"{index}.tif", view)
    write_exchange(place.parent / "scan.h5")
    tifffile.imwrite(place.parent / "scan.tif", counts()[0])
    np.save(place.parent / "scan.npy", counts()[0])
    sent = pickle.dumps(noted(sma.read_stack, place.parent / name)[0])
    place.parent.rename(tmp_path / "gone")
    assert "cannot see it" in refusal(pickle.loads(sent).sinogram)


@pytest.mark.parametrize(
    "where", ["h5py.Dataset.__getitem__", "napari_sma.formats.read.settle_row"]
)
def test_lack_of_memory(tmp_path, monkeypatch, where):
    def fail(*args, **kwargs):
        raise MemoryError

    path = write_exchange(tmp_path / "a.h5")
    monkeypatch.setattr(where, fail)
    assert "ran out of memory" in refusal(sma.read, path)


def test_unknown_compression(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", counts()[0][:, 0], compression="zlib")
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(32809)
    assert "compressed in a way that is not supported" in refusal(sma.read, path)
