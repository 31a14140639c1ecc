"""Settings that real scanners wrote. The images beside them are blank."""

import shutil

import numpy as np
import olefile
import pytest
import tifffile
from raw_scans import noted

import napari_sma as sma
from napari_sma.formats.dispatch import open_contents


@pytest.mark.parametrize(
    ("name", "images", "shape", "fan", "voxel", "angles", "level"),
    [
        ("nikon_1.xtekct", "SNO20160707_R02_01_Cu025_{:04}", (2000, 2000), (76.71925, 1127.464),
         13.609171, (5.8475, 0.1145767), (60000, 999.5)),
        ("nikon_2.xtekct", "SNO20160626_R20_00_025Cu_{:04}", (2000, 2000), (76.7512, 1127.464),
         13.614838, (3.365, 0.1145767), (60000, 999.5)),
        ("skyscan_1.log", "Control01{:04}", (2672, 4000), (40.03, 212.399),
         1.66, (0, 0.05), (None, 2671 - 1486)),
        ("skyscan_2.log", "Tooth001~00{:08}", (1092, 1632), (67.11594, 174.07267),
         8.559493, (0, 0.6), (57000, 1091 - 580)),
        ("skyscan_3.log", "104016~00{:08}", (972, 1536), (27.251, 313.563),
         13.001449, (0, -0.2), (58000, 971 - 501)),
    ],
)  # fmt: skip
def test_geometry(real_data, tmp_path, name, images, shape, fan, voxel, angles, level):
    shutil.copy(real_data / "vendors" / name, tmp_path)
    with pytest.raises(sma.InputError, match=r"its projections .* are not in"):
        sma.read(tmp_path)
    steps = np.array([0, 1, 300])
    for number in steps + name.startswith("nikon"):
        tifffile.imwrite(tmp_path / f"{images.format(number)}.tif", shape=shape, dtype="u2")
    found = open_contents(tmp_path, None, "auto", find_angles=True)
    assert found.fan == pytest.approx(fan) and found.unit == "mm"
    assert 1000 * found.pixel_size * fan[0] / fan[1] == pytest.approx(voxel)
    np.testing.assert_allclose(found.angles, angles[0] + angles[1] * steps, atol=1e-4)
    assert (found.flat, found.source_row, found.stated_center) == (*level, None)


def test_zeiss(real_data):
    """This microscope images through a zone plate, and its distances of 1 mm are dummies."""
    path = real_data / "vendors" / "zeiss.txrm"
    geometry = noted(sma.read, path)[0].geometry
    assert isinstance(geometry, sma.ParallelBeam) and geometry.unit == "mm"
    assert geometry.pixel_size == pytest.approx(0.156e-3, rel=0.005)
    np.testing.assert_allclose(geometry.angles, np.arange(-45, 46, 15), atol=0.02)
    with olefile.OleFileIO(str(path)) as file:
        images = [file.openstream(f"ImageData1/Image{i}").read() for i in range(1, 8)]
    whole = np.frombuffer(b"".join(images), "<u2").reshape(7, 256, 256)
    data = open_contents(path, None, "auto", find_angles=True).data
    np.testing.assert_array_equal(data[1::2, 7:200:9], whole[1::2, 7:200:9])


def test_skyscan_drift_that_was_applied(real_data, tmp_path):
    shutil.copytree(real_data / "vendors" / "skyscan_drift", tmp_path, dirs_exist_ok=True)
    for number in (0, 1, 3978):
        tifffile.imwrite(tmp_path / f"Control01{number:04}.tif", shape=(2672, 4000), dtype="u2")
    found = open_contents(tmp_path, None, "auto", find_angles=True)
    assert found.shifts is None and "in the images already" in found.notes[-1]
