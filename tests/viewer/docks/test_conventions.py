"""The dock among napari's own controls: drops, menus, the view, and Undo."""

import sys
import threading

import numpy as np
import pytest
import tifffile
from lab_scans import Scan, write_nikon
from qtpy.QtCore import Qt
from scenes import DISC, disc_scan, on_disc, parallel

import napari_sma as sma
from napari_sma.viewer import reader
from napari_sma.viewer.layers import internals

pytestmark = pytest.mark.slow


def test_a_dropped_folder_opens_without_a_question(ui, tmp_path, monkeypatch):
    threads, read_stack = [], reader.read_stack

    def watched(*arguments, **options):
        threads.append(threading.current_thread())
        return read_stack(*arguments, **options)

    monkeypatch.setattr(reader, "read_stack", watched)
    for name in ("scan", "photos"):
        (tmp_path / name).mkdir()
    ui.drop(write_nikon(tmp_path / "scan", Scan()).parent)
    assert ui.study.source.geometry.source_to_axis == Scan.to_axis
    ui.viewer.open(ui.study.given.file, plugin="napari-sma")
    assert len(threads) == 2
    assert threading.main_thread() not in threads

    for number in range(3):
        tifffile.imwrite(tmp_path / "photos" / f"{number}.tif", np.full((4, 5), number, np.uint8))
    ui.drop(tmp_path / "photos")
    layer = ui.viewer.layers["photos"]
    assert (layer.source.reader_plugin, layer.data.shape) == ("napari", (3, 4, 5))


def test_the_layers_menu_scans_the_selected_layer_and_makes_few_layers(ui):
    from npe2 import PluginManager

    from napari_sma.viewer.menu import find_features

    (entry,) = PluginManager.instance()["napari-sma"].contributions.menus["napari/layers/segment"]
    assert PluginManager.instance().commands.get(entry.command) is find_features
    ui.viewer.add_image(sma.phantoms.add_noise(disc_scan(), gaussian=2, seed=0).data.copy())
    find_features(ui.viewer)
    ui.wait()
    assert ui.study.get("detection").features[0].kind == "outline"
    made = ["reconstruction", "labels", "edge strength", "features", "test strokes", "captions"]
    assert [layer.name for layer in ui.viewer.layers][1:] == made
    assert ui.layer("significant pixels") is None
    ui.dock.scan_step.maps["significant"].value = True
    ui.wait()
    assert ui.layer("significant pixels").visible
    assert ui.layer("significant pixels").data.any()


def test_reset_view_frames_the_image_and_not_the_hidden_sinogram(ui):
    sinogram = sma.phantoms.add_noise(disc_scan(parallel(400)), gaussian=2, seed=0)
    ui.viewer.add_image(sinogram.data.copy())
    ui.press(ui.dock.reconstruct_step.run)
    ui.look((10, 10), 30)
    ui.viewer.reset_view()
    camera = ui.viewer.scene.camera
    np.testing.assert_allclose(camera.center[1:], (31.5, 31.5), atol=0.5)
    assert camera.zoom * 64 == pytest.approx(0.95 * min(ui.viewer.canvas.size), rel=0.03)


def test_captions_lie_on_their_plates_with_the_axes_transposed(disc):
    def plate():
        """The share of yellow in the box on screen that the caption fills."""
        caption = disc.on_screen(disc.layer("captions").data[-1])
        picture = disc.viewer.screenshot(flash=False)[..., :3].astype(int)
        yellow = (np.abs(picture - (240, 228, 66)) < 12).all(axis=-1)
        x, y = round(caption.x()), round(caption.y())
        return yellow[y - 7 : y + 7, x - 45 : x + 45].mean()

    disc.draw("Measure", (32 - DISC.y, 18), (32 - DISC.y, 58))
    assert plate() > 0.6
    disc.viewer.dims.transpose()
    disc.wait()
    assert plate() > 0.6
    disc.tool("Point")
    disc.viewer.scene.camera.zoom *= 1.2
    assert (np.array(disc.scene.view().low) < on_disc(0)).all()


def test_undo_takes_back_the_form_and_the_settings_in_their_turn(disc):
    def state():
        geometry = disc.study.source.geometry
        return len(disc.study.marks), geometry.pixel_size, disc.study.settings.radius

    disc.click(on_disc(0))
    disc.type(disc.fields["pixel_size"], "0.25")
    disc.type(disc.dock.test_step.radius, "4")
    disc.type(disc.fields["unit"], "mm", enter=False)
    for expected in ((1, 0.25, 4), (1, 0.25, "auto"), (1, 1, "auto"), (0, 1, "auto")):
        disc.key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        assert state() == expected
        assert (disc.fields["pixel_size"].number(), disc.fields["unit"].value) == (expected[1], "")
    assert not disc.dock.test_step.undo.enabled
    for _ in range(2):
        disc.press(disc.dock.test_step.redo)
    assert state() == (1, 0.25, "auto")


def test_a_note_s_advice_is_a_button(ui, tmp_path):
    data = sma.phantoms.add_noise(disc_scan(), gaussian=2, seed=0).data
    tifffile.imwrite(tmp_path / "s.tif", data.astype(np.float32))
    ui.open(tmp_path / "s.tif")
    notes = ui.dock.reconstruct_step.notes
    assert 'choose "fan"' in notes.details.value
    assert "FanBeam" not in notes.details.value
    (action,) = [action for action in notes.remedies if "fan beam" in action.text()]
    action.trigger()
    ui.wait()
    assert ui.fields["beam"].value == "fan"
    assert ui.dock.bubble.anchor is ui.fields["source_to_axis"].native

    ui.type(ui.fields["source_to_axis"], "900", enter=False)
    ui.type(ui.fields["source_to_detector"], "1000", enter=False)
    ui.press(ui.dock.reconstruct_step.curved)
    ui.type(ui.fields["axis_offset"], "1.5")
    geometry = ui.study.source.geometry
    assert (geometry.curved, geometry.axis_offset) == (True, 1.5)


def test_clicks_are_drawn_when_napari_s_internals_have_changed(disc, monkeypatch):
    monkeypatch.setitem(sys.modules, "napari.layers.utils.string_encoding", None)
    for degrees in (0, 90):
        disc.click(on_disc(degrees))
    assert list(disc.layer("captions").text.values)[-2:] == ["1", "2"]
    assert list(disc.layer("test arrows").features["is_edge"]) == [True, True]
    assert internals.drop_targets(object()) == []
