"""What napari's File > Open does once this plugin is installed."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
import zarr
from blocks import block_scan
from lab_scans import Scan, write_nikon, write_xre
from napari.components import ViewerModel
from npe2 import PluginManager
from scenes import disc_scan, parallel

import napari_sma as sma
from napari_sma.viewer.layers.inputs import origin_of
from napari_sma.viewer.reader import get_reader

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.fixture
def viewer(monkeypatch):
    manager = PluginManager()
    monkeypatch.setattr(PluginManager, "instance", lambda: manager)
    manager.register("napari")
    manager.register("napari-sma")
    return ViewerModel()


@pytest.fixture
def stack():
    parts = [sma.phantoms.add_noise(disc_scan(), gaussian=1, seed=seed).data for seed in (0, 1)]
    geometry = parallel(pixel_size=0.5, unit="mm")
    return sma.Stack(np.stack(parts, 1), geometry, values="line integrals")


def test_other_people_s_files_open_as_before(viewer, tmp_path):
    images = np.arange(60, dtype=np.uint8).reshape(3, 4, 5)
    (tmp_path / "photos").mkdir()
    for number, image in enumerate(images):
        tifffile.imwrite(tmp_path / "photos" / f"{number}.tif", image)
    zarr.save_array(tmp_path / "theirs.zarr", images)
    for name in ("photos", "theirs.zarr"):
        (layer,) = viewer.open(tmp_path / name, plugin=None)  # as the menu and a drop do
        np.testing.assert_array_equal(layer.data, images)

    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["names"] = [1, 2, 3]
    for name in ("other.h5", "theirs.zarr/zarr.json"):
        assert get_reader(str(tmp_path / name)) is None


@pytest.mark.parametrize("write", [write_nikon, write_xre])
def test_a_lab_scanner_s_settings_file_opens_its_scan(viewer, tmp_path, write):
    (layer,) = viewer.open(write(tmp_path, Scan()), plugin=None)
    assert origin_of(layer).stack.geometry.source_to_axis == Scan.to_axis


def test_a_saved_analysis_opens_with_all_its_layers(viewer):
    viewer.open(ROOT / "tests/data/version-1.sma", plugin=None)
    saved = sma.load(ROOT / "tests/data/version-1.sma")
    assert len(viewer.layers["test arrows"].data) == sum(len(part.tests) for part in saved.slices)
    index = saved.slices.index(saved)
    np.testing.assert_array_equal(viewer.layers["edge strength"].data[index], saved.edges.jump)


def test_a_scanned_volume_opens(viewer, stack, tmp_path):
    volume = sma.scan_stack(stack, tmp_path / "out.zarr")
    image, *_, labels = viewer.open(tmp_path / "out.zarr" / "zarr.json", plugin=None)
    np.testing.assert_array_equal(labels.data, volume.significant)
    assert (image.scale[-1], str(image.units[-1])) == (0.5, "millimeter")
    assert len(sma.show(ViewerModel(), volume)) == 4


def test_a_volume_s_bodies_open_with_their_sizes(viewer, tmp_path):
    volume = sma.detect_stack(block_scan(np.array([[4.2, 8, -7, 6]]), 64, 6, 90), tmp_path / "b")
    _, bodies, curves = viewer.open(tmp_path / "b" / "zarr.json", plugin=None)
    np.testing.assert_array_equal(bodies.data, volume.labels)
    np.testing.assert_array_equal(bodies.features["volume"], volume.bodies()["volume"])
    assert np.asarray(curves.data).any()
