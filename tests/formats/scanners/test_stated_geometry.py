"""Offset and tilted axes, curved detectors and turned images in scanners' folders."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from lab_scans import WRITERS, Scan, assert_spheres, write_nikon, write_waygate
from raw_scans import noted

import napari_sma as sma


def offset_scan(millimetres, **changes):
    """The detector stays where it is, with the central ray in its middle."""
    return Scan(columns=200, center=99.5 + 10 * millimetres, axis_offset=millimetres, **changes)


@pytest.mark.parametrize(
    ("offset", "stated"),
    [
        (4.0, {"ObjectOffsetX": 4.0}),
        (-4.0, {"ObjectOffsetX": -4.0}),
        (4.0, {"ObjectOffsetX": -4.0}),  # images that were mirrored
        (4.0, {"CentreOfRotationTop": 12.0, "CentreOfRotationBottom": 12.0}),
    ],
)
def test_nikon_offset_moves_the_axis(tmp_path, offset, stated):
    write_nikon(tmp_path, scan := offset_scan(offset, rows=1, source_row=0), **stated)
    sinogram, notes = noted(sma.read, tmp_path)
    assert sinogram.geometry.axis_offset == pytest.approx(offset)
    assert "4 mm to the side" in notes
    assert_spheres(sinogram, scan)


@pytest.mark.parametrize(("value", "offset"), [(40, 4.0), (-4, 4.0), (12, 4.0), (-1.1, 0.0)])
def test_waygate_calibration_counts_where_the_data_confirms_it(tmp_path, value, offset):
    """In voxels, in millimetres at the axis or at the detector, or for a moved detector."""
    scan = replace(offset_scan(4.0, rows=1, source_row=0), axis_offset=offset)
    write_waygate(tmp_path, scan, CalibValue=value)
    sinogram = noted(sma.read, tmp_path)[0]
    assert sinogram.geometry.axis_offset == pytest.approx(offset)
    assert_spheres(sinogram, scan)


@pytest.mark.parametrize("key", ["CentreOfRotation", "ObjectRoll"])
def test_nikon_roll_is_the_tilt(tmp_path, key):
    scan = Scan(rows=21, source_row=10, center=63.5, tilt=0.05)
    ends = {"CentreOfRotationTop": -0.05 * 10.5 * 0.3, "CentreOfRotationBottom": 0.05 * 10.5 * 0.3}
    write_nikon(tmp_path, scan, **(ends if key != "ObjectRoll" else {key: np.degrees(0.05)}))
    assert noted(sma.read_stack, tmp_path, center=63.5)[0].tilt == pytest.approx(0.05, rel=0.01)
    stack, notes = noted(sma.read_stack, tmp_path, row=14)
    assert "tilt of 0.05" in notes
    for row in (0, 20):
        assert stack.row_geometry(row).center == pytest.approx(63 + 0.05 * row, abs=0.12)


def test_a_detector_that_is_called_curved(tmp_path):
    scan = Scan(to_axis=12.0, to_detector=36.0, rows=1, source_row=0, center=63.5, curved=True)
    write_nikon(tmp_path, scan, DetectorType="CLDA")
    stack, notes = noted(sma.read_stack, tmp_path)
    assert stack.geometry.curved and "arc about the source" in notes
    assert_spheres(stack.sinogram(), scan)
    assert "arc" not in " ".join(
        replace(stack, geometry=replace(stack.geometry, curved=False)).notes
    )
    write_nikon(tmp_path, scan, DetectorType="Flat panel", Sample="curved arc")
    assert not noted(sma.read_stack, tmp_path)[0].geometry.curved


@pytest.mark.parametrize("vendor", ["nikon", "waygate"])
def test_tall_pixels(tmp_path, vendor):
    WRITERS[vendor](tmp_path, Scan(np.arange(60) * 6.0, aspect=2.0))
    stack, notes = noted(sma.read_stack, tmp_path)
    assert stack.slice_spacing == pytest.approx(0.2) and "2 times as far apart" in notes


@pytest.mark.parametrize("vendor", ["xre", "nikon", "skyscan", "waygate"])
def test_images_whose_axis_lies_horizontal(tmp_path, vendor):
    aspect = 2.0 if vendor in ("nikon", "waygate") else 1.0
    scan = Scan(np.arange(120) * 3.0, rows=33, source_row=16, aspect=aspect)
    WRITERS[vendor](tmp_path, scan)
    for path in tmp_path.glob("*.tif"):
        tifffile.imwrite(path, tifffile.imread(path).T, photometric="minisblack")
    stack, notes = noted(sma.read_stack, tmp_path)
    assert stack.axes == "vdr" and "lies horizontal" in notes and "cropped" not in notes
    assert stack.pixel_aspect == pytest.approx(aspect)
    assert_spheres(noted(sma.read, tmp_path)[0], scan)
