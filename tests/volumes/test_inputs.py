"""Which rows a volume takes, and how they are cleaned."""

from dataclasses import replace

import numpy as np
import pytest
from lab_scans import SPHERES, Scan, write_xre
from raw_scans import ANGLES, PHANTOM

import napari_sma as sma
from napari_sma.cli import main
from napari_sma.phantoms import Ellipse, project

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")


def noisy_stack(rows, geometry, deviation=0.02, **options):
    data = np.stack(rows, axis=1)
    data = data + np.random.default_rng(0).normal(0, deviation, data.shape)
    return sma.Stack(data.astype(np.float32), geometry, values="line integrals", **options)


def test_slices_are_cleaned_as_single_rows_are(path, out):
    stack = replace(sma.read_stack(path), skip_views=[4, 5], skip_flats=[0], repairs="spots")
    options = {"thickness": 3, "remove_rings": True, "beam_hardening": 0.2}
    volume = sma.scan_stack(stack, out, rows=range(0, 6, 4), **options)
    for index, row in enumerate(volume.rows):
        sinogram = sma.remove_rings(replace(stack, thickness=3).sinogram(row))
        expected = sma.scan(sma.correct_beam_hardening(sinogram, 0.2))
        np.testing.assert_array_equal(volume.p_value[index], expected.p_value.astype(np.float32))
    assert "along the axis" in " ".join(volume.notes)


def test_each_row_has_its_own_centre(out):
    rows = [project(PHANTOM, sma.ParallelBeam(ANGLES, 31 + row), 64).data for row in range(3)]
    stack = noisy_stack(rows, sma.ParallelBeam(ANGLES, 32), 0.001, tilt=1)
    images = sma.scan_stack(stack, out).reconstruction.compute()[:, 12:52, 12:52]
    np.testing.assert_allclose(images[0], images[2], atol=0.002)


def test_a_half_acquisition_fills_its_whole_field(out):
    geometry = sma.ParallelBeam(np.arange(180) * 2.0, 10.0)
    stack = noisy_stack([project([Ellipse(0.05, 24, 0, 7, 7)], geometry, 48).data] * 2, geometry)
    size = stack.sinogram(0).size
    volume = sma.scan_stack(stack, out, mask=np.ones((size, size)))
    assert size > 70 and volume.significant.shape == (2, size, size)
    assert volume.significant[:, size // 2, size // 2 + 31].all()


def test_auto_gives_one_radius_for_all_slices(out):
    exact = project(PHANTOM, geometry := sma.ParallelBeam(ANGLES), 128).data
    stack = noisy_stack([exact * 10, exact, exact, exact, exact * 10], geometry, 0.1)
    own = [sma.auto_radius(stack.sinogram(row)) for row in range(5)]
    volume = sma.scan_stack(stack, out, "auto")
    assert own[0] < volume.settings["radius"] == sorted(own)[2]
    np.testing.assert_array_equal(volume.jump[0], sma.scan(stack.sinogram(0), sorted(own)[2]).jump)


@pytest.fixture
def cone():
    """Its rays climb by 1/160 for each row off the source, across a field of 64 pixels."""
    geometry = sma.FanBeam(np.arange(90) * 4.0, 20, 80, pixel_size=0.5, unit="mm")
    data = project([Ellipse(0.3, 0, 0, 2, 2)], geometry, 64).data
    return noisy_stack([data] * 12, geometry, source_row=4)


def test_of_a_cone_beam_it_takes_the_slices_that_every_view_sees(cone, out):
    with pytest.warns(sma.InputWarning, match="holds the rows 0 to 10 of 12"):
        volume = sma.scan_stack(cone, out)
    assert volume.rows == range(11) and volume.finished.all()
    assert volume.scale == (0.125,) * 3


def test_a_cone_beam_without_such_slices_is_refused(cone, out):
    with pytest.raises(sma.InputError, match=r"cone-beam.*no slice stays on the detector"):
        sma.detect_stack(replace(cone, source_row=400), out)
    assert not out.exists()


@pytest.mark.slow
def test_a_lab_scanners_folder_gives_its_slices_in_millimetres(tmp_path, out):
    scan = Scan(rows=11, source_row=5.0)
    write_xre(tmp_path / "lab", scan)
    assert sma.scan_stack(tmp_path / "lab", tmp_path / "all").rows == range(11)
    whole = ["--rows", "2:9"]  # further out, some views miss the spheres
    assert main(["detect", str(tmp_path / "lab"), "--out", str(out), *whole, "--quiet"]) == 0
    volume = sma.read_volume(out)
    assert volume.rows == range(2, 9) and volume.scale == pytest.approx([scan.voxel] * 3)
    radii, depth = np.sort([sphere[3] / 2 for sphere in SPHERES[:3]]), 7 * scan.voxel
    slabs = np.pi * depth * (radii**2 - depth**2 / 12)
    np.testing.assert_allclose(np.sort(volume.bodies()["volume"]), slabs, rtol=0.01)
