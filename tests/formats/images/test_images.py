"""TIFF, NPY and MRC, as single files and as folders."""

import subprocess
import sys
from pathlib import Path

import mrcfile
import numpy as np
import pytest
import tifffile
from raw_scans import ANGLES, assert_is_row, counts, integrals, noted, volume

import napari_sma as sma

SAMPLES = Path(__file__).parents[3] / "sample_data"


def read(*args, **kwargs):
    """Read images of which nothing is guessed but the shape of the beam."""
    sinogram, notes = noted(sma.read, *args, **kwargs)
    assert len(sinogram.notes) == 1 and "taken as parallel" in notes
    return sinogram


def write_tiff(path, data, **options):
    tifffile.imwrite(path, data, photometric="minisblack", **options)


def write_beside(folder):
    _, flat, dark = counts()
    write_tiff(folder / "flat_1.tif", flat[0])
    write_tiff(folder / "flat_2.tif", flat[1])
    write_tiff(folder / "Dark.tif", dark)
    np.savetxt(folder / "angles.txt", ANGLES)


def write_projections(folder):
    folder.mkdir(exist_ok=True)
    for index, view in enumerate(counts()[0]):
        write_tiff(folder / f"view_{index}.tif", view)


@pytest.mark.parametrize(("name", "write"), [("a.TIF", write_tiff), ("a.npy", np.save)])
def test_bare_sinogram(tmp_path, name, write):
    write(tmp_path / name, integrals().T.astype(">f4"))
    sinogram, notes = noted(sma.read, tmp_path / name)
    assert_is_row(sinogram)
    assert "180 degrees" in notes


@pytest.mark.parametrize(
    "options", [{}, {"compression": "zlib"}, {"byteorder": ">"}, {"imagej": True}]
)
def test_multi_page(tmp_path, options):
    write_tiff(tmp_path / "scan.tif", counts()[0], **options)
    write_beside(tmp_path)
    assert_is_row(read(tmp_path / "scan.tif", 1), 1)


def test_pages_appended_one_by_one(tmp_path):
    for view in volume():
        write_tiff(tmp_path / "scan.tif", view, append=True)
    assert_is_row(read(tmp_path / "scan.tif", angles=ANGLES, values="line integrals"))


@pytest.mark.parametrize(("inner", "opened"), [(".", "."), ("raw", "."), ("raw", "raw")])
def test_folder_is_sorted_by_number(tmp_path, inner, opened):
    write_projections(tmp_path / inner)
    write_beside(tmp_path)
    (tmp_path / inner / "._view_0.tif").write_text("junk")
    sinogram, notes = noted(sma.read, tmp_path / opened, 4)
    assert_is_row(sinogram, 4)
    assert (
        notes.count("outside the folder")
        == len(sinogram.notes) - 1
        == (3 if opened == "raw" else 0)
    )


def test_another_scan_is_not_taken_for_flats_or_darks(tmp_path):
    for name in ("raw", "flatworm", "dark_chocolate"):
        write_projections(tmp_path / name)
    stack, _ = noted(sma.read_stack, tmp_path / "raw")
    assert stack.flat is None and stack.dark is None


def test_flat_dark_and_angles_by_path(tmp_path):
    np.save(tmp_path / "scan.npy", counts()[0])
    (other := tmp_path / "other").mkdir()
    write_beside(other)
    (other / "Dark.tif").rename(dark := tmp_path / "off.tif")
    assert_is_row(read(tmp_path / "scan.npy", None, other / "angles.txt", flat=other, dark=dark))


def test_folder_with_strays_and_gaps(tmp_path):
    write_projections(tmp_path)
    write_tiff(tmp_path / "preview.tif", np.ones((9, 9)))
    (tmp_path / "view_50.tif").unlink()
    notes = noted(sma.read_stack, tmp_path)[1]
    assert "preview.tif, are left out" in notes and "skip after view_49.tif" in notes
    write_tiff(tmp_path / "view_50.tif", np.ones((5, 63)))
    with pytest.raises(sma.InputError, match=r"view_50\.tif has shape \(5, 63\)"):
        sma.read(tmp_path)


@pytest.mark.parametrize("suffix", [".tlt", ".rawtlt"])
def test_mrc(tmp_path, suffix):
    mrcfile.write(tmp_path / "scan.mrc", np.exp(-volume()).astype(np.float32), voxel_size=12.5)
    np.savetxt(tmp_path / f"scan{suffix}", ANGLES)
    assert_is_row(sinogram := read(tmp_path / "scan.mrc", 1, values="transmission"), 1)
    assert (sinogram.geometry.pixel_size, sinogram.geometry.unit) == (1.25, "nm")


@pytest.mark.slow
def test_sample_files_are_what_their_script_writes(tmp_path):
    subprocess.run([sys.executable, SAMPLES / "make.py", tmp_path], check=True)
    for name, center in (("inserts.h5", 62.25), ("head_sinogram.tif", 65.5)):
        kept, fresh = (noted(sma.read, folder / name)[0] for folder in (SAMPLES, tmp_path))
        # Another numpy may draw other noise.
        assert np.std(kept.data - fresh.data) < 0.05
        assert kept.center == pytest.approx(center, abs=0.1)
        np.testing.assert_allclose(kept.geometry.angles, np.arange(180))
    assert sma.read(SAMPLES / "inserts.h5").geometry.unit == "mm"
