"""What napari's File > Open does once this plugin is installed."""

from dataclasses import replace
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
        (own,), (layer,) = (
            viewer.open(tmp_path / name, plugin=p) for p in ("napari", "napari-sma")
        )
        np.testing.assert_array_equal(layer.data, images)
        assert (type(layer), type(layer.data), layer.metadata) == (type(own), type(own.data), {})

    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["names"] = [1, 2, 3]
    for name in ("other.h5", "theirs.zarr/zarr.json"):
        assert get_reader(str(tmp_path / name)) is None


@pytest.mark.parametrize("write", [write_nikon, write_xre])
def test_a_lab_scanner_s_settings_file_opens_its_scan(viewer, tmp_path, write):
    (layer,) = viewer.open(write(tmp_path, Scan()), plugin=None)
    assert origin_of(layer).stack.geometry.source_to_axis == Scan.to_axis


@pytest.mark.parametrize("write", [write_nikon, write_xre])
def test_a_lab_scanner_s_folder_opens(viewer, tmp_path, write):
    (layer,) = viewer.open(write(tmp_path, Scan()).parent, plugin="napari-sma")
    assert origin_of(layer).stack.geometry.source_to_axis == Scan.to_axis


def test_a_folder_of_projections_is_a_scan_if_it_has_a_flat(viewer, stack, tmp_path):
    for number, view in enumerate(stack.data):
        tifffile.imwrite(tmp_path / f"proj_{number:03}.tif", np.exp(-view / 30).astype("f4"))
    assert origin_of(*viewer.open(tmp_path, plugin="napari-sma")) is None
    tifffile.imwrite(tmp_path / "flat_000.tif", np.ones(view.shape, "f4"))
    assert origin_of(*viewer.open(tmp_path, plugin="napari-sma")).stack.flat is not None


@pytest.mark.parametrize("name", ["volume-1.zarr", "volume-2-scan.zarr", "volume-2-detect.zarr"])
@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_a_volume_s_folder_opens(viewer, name):
    image, *_ = viewer.open(path := ROOT / "tests/data" / name, plugin="napari-sma")
    np.testing.assert_array_equal(image.data, sma.read_volume(path).reconstruction)


@pytest.mark.parametrize(
    ("unit", "scale", "shown"),
    [
        ("10 um", 5, "micrometer"),
        ("a.u.", 0.5, "pixel"),
        ("inch", 12.7, "millimeter"),
        ("0 mm", 0.5, "pixel"),
        ("s", 0.5, "pixel"),
        ("1/(", 0.5, "pixel"),
    ],
)
def test_a_volume_opens_whatever_its_unit(viewer, stack, tmp_path, unit, scale, shown):
    sma.scan_stack(replace(stack, geometry=replace(stack.geometry, unit=unit)), tmp_path / "v")
    image, *_ = viewer.open(tmp_path / "v", plugin="napari-sma")
    assert (image.scale[-1], str(image.units[-1])) == (pytest.approx(scale), shown)


def test_file_save_writes_the_analysis_of_any_of_its_layers(viewer, stack, tmp_path):
    sinogram = stack.sinogram(0)
    for result in (sinogram, test := sma.edge_test(sinogram, (30, 50)), sma.detect(sinogram)):
        sma.show(viewer, result)
    assert viewer.layers.save(str(tmp_path / "all.sma")) == [str(tmp_path / "all.sma")]
    assert sma.load(tmp_path / "all.sma").tests[0].p_value == test.p_value
    viewer.layers["features"].save(str(tmp_path / "f.csv"))
    assert ",outline," in (tmp_path / "f.csv").read_text()
    viewer.layers["reconstruction"].save(str(tmp_path / "r.html"))
    assert "Edge analysis" in (tmp_path / "r.html").read_text()

    # napari's own writers keep what they had.
    assert viewer.layers["reconstruction"].save(str(tmp_path / "i"))[0].endswith(".tif")
    viewer.layers["tested points"].save(str(tmp_path / "p.csv"))
    assert (tmp_path / "p.csv").read_text().startswith("index,axis-0")
    with pytest.warns(UserWarning) as said:
        assert viewer.add_image(np.eye(4)).save(str(tmp_path / "theirs.sma")) == []
    assert "no scan that napari-sma has reconstructed" in str(said[0].message)
    assert not (tmp_path / "theirs.sma").exists()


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
