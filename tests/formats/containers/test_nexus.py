"""NXtomo files that the nxtomo package writes, against what tomoscan reads from them."""

import h5py
import numpy as np
import pint
import pytest
from lab_scans import BEAM, Scan, assert_spheres
from nxtomo import NXtomo
from raw_scans import ANGLES, CENTER, assert_is_row, counts, noted
from silx.io.utils import get_data
from tomoscan.esrf.scan.nxtomoscan import NXtomoScan

import napari_sma as sma
from napari_sma.formats.dispatch import open_contents

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
UNITS = pint.get_application_registry()


def new_scan(parts=None, angles=ANGLES):
    scan, parts = NXtomo(), parts or counts()
    scan.instrument.detector.data = np.concatenate(parts)
    scan.instrument.detector.image_key_control = np.repeat([0, 1, 2], list(map(len, parts)))
    scan.sample.rotation_angle = np.r_[angles, [0] * sum(map(len, parts[1:]))] * UNITS.degree
    return scan


def saved(scan, folder, **options):
    scan.save(str(path := folder / "scan.nx"), "entry", **options)
    return path, NXtomoScan(str(path), "entry")


def metres(geometry, value):
    return UNITS.Quantity(value, geometry.unit).to("m").magnitude


@pytest.mark.parametrize("at_sample", [None, 0.65])
@pytest.mark.parametrize("with_units", [True, False])
def test_pixel_size_is_the_samples(tmp_path, at_sample, with_units):
    scan = new_scan()
    scan.instrument.detector.x_pixel_size = 6.5 * UNITS.micrometer
    scan.sample.x_pixel_size = at_sample and at_sample * UNITS.micrometer
    path, theirs = saved(scan, tmp_path)
    if not with_units:
        with h5py.File(path, "a") as file:
            del file[
                f"entry/{'sample' if at_sample else 'instrument/detector'}/x_pixel_size"
            ].attrs["units"]
    assert_is_row(sinogram := sma.read(path))
    geometry = sinogram.geometry
    assert metres(geometry, geometry.pixel_size) == pytest.approx(theirs.sample_x_pixel_size)
    np.testing.assert_allclose(geometry.angles, theirs.rotation_angle[:90])


@pytest.mark.parametrize("upside_down", [False, True])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("version", [2.1, 1.4, 1.2])
def test_flips_are_undone(tmp_path, mirrored, upside_down, version):
    axes = [axis for axis, flipped in ((2, mirrored), (1, upside_down)) if flipped]
    scan = new_scan([np.flip(part, axes) for part in counts()])
    scan.instrument.detector.set_transformation_from_lr_flipped(mirrored)
    scan.instrument.detector.set_transformation_from_ud_flipped(upside_down)
    path, _ = saved(scan, tmp_path)
    with h5py.File(path, "a") as file:  # as earlier versions of the package wrote it
        entry, detector = file["entry"], file["entry/instrument/detector"]
        entry.attrs["version"] = version
        if version < 2:
            del entry.attrs["NeXus_Coordinate_System"]
            for old, new, vector in (("ry", "rz", [0, 0, 1]), ("rx", "ry", [0, 1, 0])):
                detector["transformations"].move(old, new)
                detector["transformations"][new].attrs["vector"] = vector
        if version < 1.3:
            del detector["transformations"]
            detector["x_flipped"], detector["y_flipped"] = mirrored, upside_down
    theirs = NXtomoScan(str(path), "entry")
    assert (theirs.detector_is_lr_flip, theirs.detector_is_ud_flip) == (mirrored, upside_down)
    assert_is_row(sma.read(path, 1), 1)
    np.testing.assert_array_equal(
        sma.read_stack(path).data[7, ::2, 3::5],
        np.flip(get_data(theirs.projections[7])[None], axes)[0, ::2, 3::5],
    )


@pytest.mark.parametrize("stated", [CENTER - 31.5, CENTER])
def test_stated_centre_serves_where_the_data_cannot_tell(tmp_path, stated):
    data, flat, dark = counts()
    scan = new_scan([data[:20], flat, dark], ANGLES[:20])
    scan.instrument.detector.x_rotation_axis_pixel_position = stated
    path, theirs = saved(scan, tmp_path)
    assert theirs.x_rotation_axis_pixel_position == stated
    assert noted(sma.read, path)[0].center == CENTER


@pytest.mark.parametrize("at_sample", [False, True])
def test_one_distance_for_each_frame_makes_a_fan(tmp_path, at_sample):
    cone = Scan()
    frames = [cone.counts(), *(np.full((1, 9, 128), level, np.uint16) for level in (BEAM, 0))]
    scan = new_scan(frames, cone.angles)
    scan.instrument.detector.x_pixel_size = cone.pitch * UNITS.mm
    scan.sample.x_pixel_size = cone.voxel * UNITS.mm if at_sample else None
    scan.instrument.source.distance = -cone.to_axis * UNITS.mm
    scan.instrument.detector.distance = np.full(182, 0.08) * UNITS.m
    path, theirs = saved(scan, tmp_path)
    assert_spheres(sinogram := noted(sma.read, path)[0], cone)
    fan = sinogram.geometry
    assert metres(fan, fan.source_to_axis) == pytest.approx(-theirs.source_sample_distance)
    behind = metres(fan, fan.source_to_detector - fan.source_to_axis)
    np.testing.assert_allclose(behind, theirs.sample_detector_distance)


def test_flats_keep_their_place_among_the_views(tmp_path):
    scan = new_scan()
    scan.instrument.detector.image_key_control = np.repeat([1, 2, 0, 1, 0, 1], [1, 1, 40, 1, 50, 1])
    path, theirs = saved(scan, tmp_path)
    expected = np.searchsorted(sorted(theirs.projections), sorted(theirs.flats))
    found = open_contents(path, None, "auto", find_angles=True).flat_positions
    assert found.tolist() == expected.tolist() == [0, 40, 90]


def test_a_sample_that_moves(tmp_path):
    scan = new_scan()
    scan.sample.x_pixel_size = 1 * UNITS.micrometer
    scan.sample.x_translation = np.arange(94) % 2 * 5.0 * UNITS.micrometer
    assert "moves by 5 pixels" in noted(sma.read, saved(scan, tmp_path)[0])[1]
    scan.sample.y_translation = np.arange(94.0) * UNITS.micrometer
    with pytest.raises(sma.InputError, match="helical scan"):
        sma.read(saved(scan, tmp_path, overwrite=True)[0])
