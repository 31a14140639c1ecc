"""Pixels that are not square, in each format that can say so."""

import mrcfile
import numpy as np
import pytest
import scipy.io
import tifffile
from raw_scans import ANGLES, integrals, noted, volume, write_exchange, write_hdf5

import napari_sma as sma

VOLUME = volume().astype(np.float32)
DETECTOR = "measurement/instrument/detector"


def nexus(path, **fields):
    arrays = {"definition": "NXtomo", "instrument/detector/data": VOLUME}
    arrays |= {name.replace("__", "/"): value for name, value in fields.items()}
    return write_hdf5(path / "a.nx", {f"entry/{name}": value for name, value in arrays.items()})


def nexus_detector(path):
    return nexus(path, instrument__detector__x_pixel_size=10, instrument__detector__y_pixel_size=20)


def nexus_sample(path):
    camera = {"instrument__detector__x_pixel_size": 50, "instrument__detector__y_pixel_size": 100}
    return nexus(path, sample__x_pixel_size=10, **camera)


def exchange(path):
    sizes = {f"{DETECTOR}/actual_pixel_size_x": 10e-6, f"{DETECTOR}/actual_pixel_size_y": 20e-6}
    return write_hdf5(path / "a.h5", {"exchange/data": VOLUME, **sizes})


def imagej(path):
    options = {"imagej": True, "resolution": (0.1, 0.05), "metadata": {"unit": "um"}}
    tifffile.imwrite(path / "a.tif", VOLUME, **options)
    return path / "a.tif"


def imagej_folder(path):
    options = {"imagej": True, "resolution": (0.1, 0.05), "metadata": {"unit": "um"}}
    for number, view in enumerate(VOLUME):
        tifffile.imwrite(path / f"{number}.tif", view, **options)
    return path


def imagej_sinograms(path):
    """Each page is a row's sinogram, so the rows' pitch is the pages' spacing."""
    metadata = {"unit": "um", "spacing": 20.0, "axes": "ZYX"}
    options = {"imagej": True, "resolution": (0.1, 1.0), "metadata": metadata}
    tifffile.imwrite(path / "a.tif", VOLUME.swapaxes(0, 1), **options)
    return path / "a.tif"


def ome(path):
    sizes = {"PhysicalSizeX": 10, "PhysicalSizeY": 0.02, "PhysicalSizeYUnit": "mm"}
    tifffile.imwrite(path / "a.ome.tif", VOLUME, metadata={"axes": "ZYX", **sizes})
    return path / "a.ome.tif"


def mrc(path):
    mrcfile.write(path / "a.mrc", VOLUME, voxel_size=(1e5, 2e5, 1e5))
    return path / "a.mrc"


@pytest.mark.parametrize(
    "write",
    [nexus_detector, nexus_sample, exchange, imagej, imagej_folder, imagej_sinograms, ome, mrc],
)
def test_slices_are_as_far_apart_as_the_rows(tmp_path, write):
    stack, notes = noted(sma.read_stack, write(tmp_path), ANGLES)
    micrometres = {"m": 1e6, "um": 1, "nm": 1e-3}[stack.geometry.unit]
    assert stack.geometry.pixel_size * micrometres == pytest.approx(10)
    assert stack.slice_spacing * micrometres == pytest.approx(20)
    assert "2 times as far apart" in notes


def test_the_sides_change_places_with_a_horizontal_axis(tmp_path):
    options = {"imagej": True, "resolution": (0.05, 0.1), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "a.tif", VOLUME.swapaxes(1, 2), **options)
    stack = noted(sma.read_stack, tmp_path / "a.tif", ANGLES, axes="vdr")[0]
    assert (stack.geometry.pixel_size, stack.slice_spacing) == pytest.approx((10, 20))


def test_square_pixels_need_no_note(tmp_path):
    stack, notes = noted(sma.read_stack, write_exchange(tmp_path / "a.h5"))
    assert stack.pixel_aspect == 1 and not notes


def test_a_nexus_detector_that_is_called_curved(tmp_path):
    fan = {"instrument__source__distance": -2.0, "instrument__detector__distance": 2.0}
    fan |= {"instrument__detector__x_pixel_size": 20, "instrument__detector__type": "Curved array"}
    stack, notes = noted(sma.read_stack, nexus(tmp_path, **fan), ANGLES)
    assert stack.geometry.curved and "Curved array" in notes


def test_helsinki_files_that_name_no_unit_are_in_millimetres(tmp_path):
    parameters = {"angles": ANGLES, "pixelSize": 0.2}
    parameters |= {"distanceSourceOrigin": 252.0, "distanceSourceDetector": 420.0}
    scan = {"sinogram": integrals(), "parameters": parameters}
    scipy.io.savemat(tmp_path / "a.mat", {"CtData": scan})
    assert noted(sma.read, tmp_path / "a.mat")[0].geometry.unit == "mm"
