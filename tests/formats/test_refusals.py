"""Files that cannot be used, in every format."""

import struct

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile
from raw_scans import counts, write_exchange, write_hdf5
from scipy.io import savemat

import napari_sma as sma
from napari_sma.formats.read import is_scan

WRITERS = {
    ".h5": lambda path, data: write_hdf5(path, {"sinogram": data}),
    ".mat": lambda path, data: savemat(path, {"sinogram": data}),
    ".mrc": mrcfile.write,
    ".npy": np.save,
    ".tif": tifffile.imwrite,
}
HUGE = 200_000


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("kept", [0, 6, 150, 10_000])
def test_cut_off(tmp_path, suffix, kept):
    WRITERS[suffix](path := tmp_path / f"scan{suffix}", np.ones((90, 64), np.float32))
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(sma.InputError, match="cut off" if kept else "empty"):
        sma.read(path)


@pytest.mark.parametrize(
    "options",
    [{}, {"metadata": None}, {"compression": "zlib"}, {"imagej": True, "truncate": True}],
)
def test_cut_off_stack_is_not_taken_for_its_first_page(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "scan.tif", counts(9)[0], **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(sma.InputError, match="cut off"):
        sma.read(path)


@pytest.mark.parametrize("suffix", [*WRITERS, ".docx"])
def test_text_under_any_name(tmp_path, suffix):
    (path := tmp_path / f"scan{suffix}").write_text("Dear all,\n" * 200)
    assert not is_scan(path)
    with pytest.raises(sma.InputError, match="format"):
        sma.read(path)


@pytest.mark.parametrize("suffix", WRITERS)
def test_complex(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"scan{suffix}", np.ones((90, 64), np.complex64))
    with pytest.raises(sma.InputError, match="complex"):
        sma.read(path)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.tif", np.ones((90, 64, 1), np.uint8) * np.uint8([1, 2, 3]), "RGB"),
        ("a.npy", np.ones((90, 64, 4)), "RGB"),
        ("a.npy", np.ones(90), "1D"),
        ("a.npy", np.ones((0, 64)), "empty"),
        ("a.npy", np.array([{}, {}]), "pickled"),
        ("a.npy", np.full((90, 64), np.nan), "Too many samples"),
    ],
)
def test_not_a_sinogram(tmp_path, name, data, message):
    WRITERS[name[1:]](tmp_path / name, data)
    with pytest.raises(sma.InputError, match=message):
        sma.read(tmp_path / name)


def test_nothing_there(tmp_path):
    with pytest.raises(sma.InputError, match="no file or folder"):
        sma.read(tmp_path / "typo.h5")
    with pytest.raises(sma.InputError, match="no projections"):
        sma.read(tmp_path)


def huge_hdf5(name, shape):
    def write(path):
        with h5py.File(write_exchange(path, **{name: None}), "a") as file:
            file.create_dataset(f"exchange/{name}", shape, np.float32, chunks=True)

    return write


def huge_mat(path):
    savemat(path, {"sinogram": np.ones((90, 64))})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("ii", 90, 64), struct.pack("ii", HUGE, HUGE))
    )


def huge_mat_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("sinogram", (HUGE, HUGE), float, chunks=True)


def huge_mrc(path):
    mrcfile.write(path, np.ones((9, 9, 9), np.float32))
    path.write_bytes(struct.pack("iii", HUGE, 9, HUGE) + path.read_bytes()[12:])


def huge_npy(path):
    with path.open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (HUGE, HUGE)}
        np.lib.format.write_array_header_1_0(file, header)


def huge_tiff(path):
    tifffile.imwrite(path, np.ones((90, 64), np.uint16), compression="zlib", metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages[0].tags[tag].overwrite(HUGE, dtype=4)


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        (".h5", huge_hdf5("data", (HUGE, 5, HUGE))),
        (".h5", huge_hdf5("data_white", (10**9, 5, 64))),
        (".h5", huge_hdf5("theta", (10**11,))),
        (".mat", huge_mat),
        (".mat", huge_mat_73),
        (".mrc", huge_mrc),
        (".npy", huge_npy),
        (".tif", huge_tiff),
    ],
)
def test_tiny_file_that_declares_a_huge_array(tmp_path, suffix, write):
    write(path := tmp_path / f"scan{suffix}")
    with pytest.raises(sma.InputError, match="too large"):
        sma.read(path)
