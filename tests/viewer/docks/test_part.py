"""Step 4: all slices in the background, and the bodies in 3D."""

import threading

import numpy as np
import pytest
from blocks import PIXEL, block_scan
from driver import LEFT
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

import napari_sma as sma
from napari_sma.viewer.state import parts
from napari_sma.volumes import slices

pytestmark = pytest.mark.slow

PORES = np.array([[5, 8, -7, 4.4], [6, -9, 8, 3.4]])  # row, y, x, radius
STACK = block_scan(PORES, 64, 12, 90)


@pytest.fixture
def step(ui, tmp_path):
    sma.show(ui.viewer, STACK)
    ui.wait()
    ui.type(ui.dock.part_step.folder, str(tmp_path / "out.zarr"))
    yield ui.dock.part_step
    ui.dock.part_step.jobs.cancel()


def finish(ui, button):
    ui.press(button)
    ui.wait(ui.dock.part_step.jobs)
    ui.wait()


def visible(ui):
    return {layer.name for layer in ui.viewer.layers if layer.visible}


def test_a_run_is_stopped_resumed_and_shown_in_3d(ui, step, monkeypatch, qtbot, answer, tmp_path):
    go, threads, examine = threading.Event(), [], slices.examine

    def held(*arguments):
        threads.append(threading.current_thread())
        assert len(threads) < 4 or go.wait(120)
        return examine(*arguments)

    monkeypatch.setattr(slices, "examine", held)
    ui.press(step.run)
    qtbot.waitUntil(lambda: len(threads) > 3 and step.progress.bar.value > 0, timeout=120_000)
    ui.click((32, 32))  # the slices can be worked on meanwhile
    assert ui.words.startswith("1  No edge")
    ui.press(step.progress.cancel)
    assert step.run.text == "Resume"
    go.set()
    finish(ui, step.run)
    assert (len(threads), ui.error) == (12, "")
    assert threading.main_thread() not in threads

    volume, viewer = sma.read_volume(tmp_path / "out.zarr"), ui.viewer
    assert (viewer.dims.ndisplay, len(visible(ui))) == (3, 2)
    np.testing.assert_array_equal(viewer.layers["bodies"].data, volume.labels)
    assert step.card.head.value.startswith(f"{volume.bodies()['is_pore'].sum()} pores, porosity ")
    assert step.card.head.value in repr(volume)
    np.testing.assert_array_equal(step.profile.shares, np.nan_to_num(volume.slice_porosity))
    red = np.diff(viewer.screenshot(flash=False)[..., :2].astype(int)) < -60
    assert 0.002 < red.mean() < 0.5

    ui.click_row(int(volume.labels[5, 24, 25]) - 1)
    np.testing.assert_allclose(viewer.scene.camera.center, (5, 24, 25), atol=0.6)
    ui.press(step.solid)
    assert (viewer.dims.ndisplay, viewer.dims.point[0]) == (2, pytest.approx(5, abs=0.6))
    QTest.mouseClick(step.profile, LEFT, pos=QPoint(step.profile.width() - 8, 50))
    assert viewer.dims.point[0] == 11
    ui.key(Qt.Key.Key_Escape)
    assert ui.dock.controller.desk.part.selected == 0

    answer(tmp_path / "r.html")
    ui.press(step.report)
    assert step.card.head.value in (tmp_path / "r.html").read_text(encoding="utf-8")
    viewer.layers["bodies"].save(str(tmp_path / "b.csv"), plugin="napari-sma")
    assert len((tmp_path / "b.csv").read_text().splitlines()) == 1 + len(volume.bodies()["label"])

    ui.press(step.solid)
    ui.press(step.back)
    assert (viewer.dims.ndisplay, ui.words[:10]) == (2, "1  No edge")
    assert "reconstruction" in visible(ui) and "bodies" not in visible(ui)
    ui.press(step.again)
    assert "bodies" in visible(ui)


def test_a_range_is_run_and_another_replaces_it_only_when_asked(ui, step, tmp_path):
    ui.type(step.rows, "3-40")
    ui.press(step.run)
    assert (ui.dock.bubble.anchor, "as in 0-11" in ui.error) == (step.rows.native, True)
    ui.type(step.rows, "4-6")
    finish(ui, step.run)
    assert ui.viewer.layers["bodies"].translate[0] == 4
    ui.type(step.rows, "5-6")
    finish(ui, step.run)
    assert "press Replace" in ui.error
    assert sma.read_volume(tmp_path / "out.zarr").rows == range(4, 7)
    assert step.replace.native.isVisible()
    ui.dock.bubble.hide()
    finish(ui, step.replace)
    assert ui.viewer.layers["bodies"].data.shape[0] == 2


def test_a_dropped_volume_that_is_too_large_for_3d_gets_a_coarse_level(ui, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_VOXELS_IN_3D", 10_000)
    volume, step = sma.detect_stack(STACK, tmp_path / "v.zarr", rows=range(3, 9)), ui.dock.part_step
    ui.drop(tmp_path / "v.zarr")
    bodies = ui.viewer.layers["bodies"]
    assert [level.shape for level in bodies.data] == [(6, 64, 64), (3, 32, 32)]
    assert not (step.back.enabled or step.run.native.isVisible())
    ui.follow(step.card, "Largest pore")
    table, part = volume.bodies(), ui.dock.controller.desk.part
    body = part.body(part.selected)
    assert body["volume"] == table["volume"][table["is_pore"]].max()
    middle = [(body[f"{axis}_min_px"] + body[f"{axis}_max_px"]) / 2 for axis in ("row", "col")]
    np.testing.assert_allclose(ui.viewer.scene.camera.center[1:], np.multiply(middle, PIXEL))
    assert ui.dock.controller.stage.key.length.text.endswith(volume.unit)
    ui.press(step.solid)
    assert bodies.data_level == 1
    ui.viewer.layers.clear()
    ui.wait()
    assert not step.widget.isVisible()
