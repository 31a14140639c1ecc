"""Stacks of slices in the dock."""

import threading
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from napari._app_model import get_app_model
from scenes import DISC, disc_scan, on_disc

import napari_sma as sma
from napari_sma.viewer.state import recipes

pytestmark = pytest.mark.slow

# The disc grows from row to row.
DISCS = [replace(DISC, a=8 + row, b=8 + row) for row in range(9)]
VOLUME = np.stack(
    [sma.phantoms.add_noise(disc_scan(disc=d), gaussian=1, seed=0).data for d in DISCS], axis=1
).astype(np.float32)


def radius_of(image):
    return np.sqrt(np.sum(np.asarray(image) > 0.5) / np.pi)


def radius_on_screen(ui):
    return radius_of(ui.layer("reconstruction")._slice.image.raw)


def test_slices_are_computed_by_workers_as_the_slider_moves(ui, monkeypatch):
    threads, reconstruct = [], recipes.reconstruct

    def counted(*arguments, **options):
        threads.append(threading.current_thread())
        return reconstruct(*arguments, **options)

    monkeypatch.setattr(recipes, "reconstruct", counted)
    lazy = da.from_array(VOLUME, (90, 1, 64))
    ui.viewer.add_image([lazy, lazy[:, ::2, ::2]])
    ui.press(ui.dock.reconstruct_step.run)
    assert ui.layer("reconstruction").data.shape == (9, 64, 64)
    assert radius_on_screen(ui) == pytest.approx(12, abs=0.3)
    ui.viewer.dims.set_current_step(0, 7)
    ui.wait()
    assert radius_on_screen(ui) == pytest.approx(15, abs=0.3)
    assert len(threads) == 2
    assert threading.main_thread() not in threads
    ui.type(ui.fields["row"], "2")
    assert ui.layer("reconstruction").ndim == 2
    assert radius_on_screen(ui) == pytest.approx(10, abs=0.3)


@pytest.mark.filterwarnings("ignore:projection mode")  # napari's, for any image
def test_napari_s_own_commands_get_the_real_slices(ui):
    ui.viewer.add_image(1.5 * VOLUME[:, ::4])
    ui.press(ui.dock.reconstruct_step.run)
    layers, image = ui.viewer.layers, ui.layer("reconstruction")
    for command in ("convert_to_labels", "split_stack"):
        layers.selection.active, before = image, list(layers)
        get_app_model().commands.execute_command(f"napari.layer.{command}").result()
        ui.wait()
        new = [layer.data for layer in layers if layer not in before]
        radii = [radius_of(part) for part in (new[0] if len(new) == 1 else new)]
        np.testing.assert_allclose(radii, [8, 12, 16], atol=0.5)
    assert not ui.error


def test_tests_belong_to_their_slice_and_are_saved(ui, tmp_path):
    ui.viewer.add_image(VOLUME)
    ui.press(ui.dock.reconstruct_step.run)
    ui.press(ui.dock.scan_step.run)
    for row, verdict in ((8, "1  Edge"), (0, "1  No edge")):
        ui.viewer.dims.set_current_step(0, row)
        ui.wait()
        assert ui.words.startswith("Point")
        ui.click(on_disc(0, disc=DISCS[8]))
        assert ui.words.startswith(verdict)
        expected = sma.scan(ui.study.source.sinogram(row), "auto").jump
        np.testing.assert_array_equal(ui.layer("edge strength")._slice.image.raw, expected)
        assert set(ui.layer("features").data[:, 0, 0]) == {row}
    assert list(ui.layer("test arrows").data[:, 0, 0]) == [8, 0]
    ui.press(ui.dock.test_step.table)
    ui.dock.table.view.selectRow(0)
    ui.wait()
    assert radius_on_screen(ui) == pytest.approx(16, abs=0.3)

    ui.dock.files.write("Save analysis…", tmp_path / "v.sma")
    ui.wait()
    saved = sma.load(tmp_path / "v.sma").slices
    assert [(part.row, len(part.tests)) for part in saved] == [(0, 1), (8, 1)]
    ui.open(tmp_path / "v.sma")
    assert list(ui.layer("tested points").features["is_edge"]) == [False, True]
    assert radius_on_screen(ui) == pytest.approx(16, abs=0.3)


def test_3d_keeps_the_slice_and_computes_nothing(ui, monkeypatch):
    ui.viewer.add_image(VOLUME)
    ui.press(ui.dock.reconstruct_step.run)
    ui.press(ui.dock.scan_step.run)
    calls, found = [], ui.study.get("detection")
    monkeypatch.setattr(recipes, "reconstruct", lambda *_, **__: calls.append(1))
    for dimensions in (3, 2):
        ui.viewer.dims.ndisplay = dimensions
        ui.wait()
        ui.window.resize(1300 + dimensions, 700)
        ui.wait()
        assert (ui.study.index, calls) == (4, [])
        assert ui.dock.controller.stage.key.status.visible == (dimensions == 3)
    assert ui.study.get("detection") is found


def test_the_last_slice_stays_on_screen_until_the_next_is_ready(ui, monkeypatch, qtbot):
    go, reconstruct = threading.Event(), recipes.reconstruct
    ui.viewer.add_image(VOLUME)
    ui.press(ui.dock.reconstruct_step.run)
    monkeypatch.setattr(
        recipes, "reconstruct", lambda *a, **k: go.wait(60) and reconstruct(*a, **k)
    )
    ui.viewer.dims.set_current_step(0, 7)
    status = ui.dock.controller.stage.key.status
    qtbot.waitUntil(lambda: status.visible)
    waiting = status.text, radius_on_screen(ui)
    go.set()
    ui.wait()
    assert waiting == ("Reconstructing row 7…", pytest.approx(12, abs=0.3))
    assert (status.visible, radius_on_screen(ui)) == (False, pytest.approx(15, abs=0.3))
    ui.type(ui.fields["pixel_aspect"], "2")
    assert (list(ui.layer("reconstruction").scale), ui.study.index) == ([2, 1, 1], 7)
