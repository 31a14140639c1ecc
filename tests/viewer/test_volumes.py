import threading
from dataclasses import replace

import dask.array as da
import h5py
import numpy as np
import pytest
import zarr
from scenes import DISC, disc_scan, fan, on_disc

import napari_sma as sma
from napari_sma.viewer.state import computed as results

# The disc grows from row to row.
DISCS = [replace(DISC, a=8 + row, b=8 + row) for row in range(9)]
VOLUME = np.stack(
    [sma.phantoms.add_noise(disc_scan(disc=d), gaussian=1, seed=0).data for d in DISCS], axis=1
).astype(np.float32)


def radius_on_screen(ui, role="reconstruction"):
    shown = ui.scene.find(role)._slice.image.raw
    return np.sqrt(np.sum(shown > 0.5) / np.pi)


@pytest.mark.parametrize("kind", ["numpy", "hdf5", "dask", "zarr", "multiscale"])
def test_slices_are_computed_as_the_slider_moves(ui, kind, tmp_path, monkeypatch):
    threads, reconstruct = [], results.reconstruct

    def counted(*arguments, **options):
        threads.append(threading.current_thread())
        return reconstruct(*arguments, **options)

    monkeypatch.setattr(results, "reconstruct", counted)
    with h5py.File(tmp_path / "v.h5", "w") as file:
        data = {
            "numpy": VOLUME.transpose(1, 0, 2),
            "hdf5": file.create_dataset("v", data=VOLUME),
            "dask": da.from_array(VOLUME, (90, 1, 64)),
            "zarr": zarr.array(VOLUME),
            "multiscale": [VOLUME, VOLUME[:, ::2, ::2]],
        }[kind]
        ui.viewer.add_image(data)
        ui.press(ui.dock.reconstruct_step.run)
        assert not ui.error
        assert ui.scene.find("reconstruction").data.shape == (9, 64, 64)
        assert radius_on_screen(ui) == pytest.approx(12, abs=0.3)
        ui.viewer.dims.set_current_step(0, 7)
        ui.wait()
        assert radius_on_screen(ui) == pytest.approx(15, abs=0.3)
        assert len(threads) <= 3
        assert threading.main_thread() not in threads
        # Anyone but the screen gets real values at once.
        assert np.sum(ui.scene.find("reconstruction").data[1] > 0.5) == pytest.approx(
            np.pi * 81, rel=0.05
        )
        ui.viewer.layers.clear()


def test_tests_belong_to_their_slice_and_are_saved(ui, tmp_path):
    ui.viewer.add_image(VOLUME)
    ui.press(ui.dock.reconstruct_step.run)
    ui.press(ui.dock.scan_step.run)
    place = on_disc(0, disc=DISCS[8])
    for row, verdict in ((8, "Edge at"), (0, "No edge")):
        ui.viewer.dims.set_current_step(0, row)
        ui.wait()
        assert ui.dock.test_step.verdict.value == ""
        ui.click(place)
        assert ui.words.startswith(verdict)
        expected = sma.scan(ui.scene.work.results.source.sinogram(row)).significant
        np.testing.assert_array_equal(
            ui.scene.find("significant pixels")._slice.image.raw, expected
        )
    ui.draw("Box", (30, 40), (40, 50))
    assert ui.words.startswith("Edge in the region")
    assert list(ui.scene.find("test arrows").data[:, 0, 0]) == [8, 0, 0]

    ui.dock.files.write("Save analysis…", tmp_path / "v.sma")
    ui.wait()
    ui.viewer.layers.clear()
    ui.open(tmp_path / "v.sma")
    assert [(part.row, len(part.tests)) for part in sma.load(tmp_path / "v.sma").slices] == [
        (0, 2),
        (8, 1),
    ]
    assert list(ui.scene.find("tested points").features["is_edge"]) == [False, True]
    assert radius_on_screen(ui) == pytest.approx(8, abs=0.3)


def test_a_cone_beam_volume_is_refused_but_one_row_is_not(ui):
    step, data = (
        ui.dock.reconstruct_step,
        sma.phantoms.add_noise(disc_scan(fan()), gaussian=1, seed=0).data,
    )
    ui.viewer.add_image(np.stack([data] * 3, axis=1))
    step.beam.value = "fan"
    for field, text in ((step.to_axis, "120"), (step.to_detector, "240"), (step.pixel_size, "2")):
        ui.type(field, text)
    ui.press(step.run)
    assert "cone-beam volume" in ui.error
    ui.type(step.row, "1")
    ui.press(step.run)
    assert ui.scene.find("reconstruction").ndim == 2
    assert "cone-beam" in step.notes.value


def test_napari_opens_a_scanned_volume(ui, tmp_path):
    stack = sma.Stack(
        VOLUME[:, :2],
        replace(disc_scan().geometry, pixel_size=0.5, unit="mm"),
        values="line integrals",
    )
    volume = sma.scan_stack(stack, tmp_path / "out.zarr")
    image, *_, labels = ui.viewer.open(tmp_path / "out.zarr", plugin="napari-sma")
    np.testing.assert_array_equal(labels.data, volume.significant)
    assert (image.scale[-1], str(image.units[-1])) == (0.5, "millimeter")
