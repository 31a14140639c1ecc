"""Step 2 with real mouse and key events."""

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractButton
from scenes import DISC, apart, on_disc

import napari_sma as sma
from napari_sma.edges.glyphs import EDGE, NO_EDGE
from napari_sma.viewer.layers.pen import rgba

pytestmark = pytest.mark.slow

MIDDLE = (32 - DISC.y, 32 + DISC.x)
CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def captions(ui):
    return list(ui.layer("captions").text.values)


def verdicts(ui):
    return list(ui.layer("test arrows").features["is_edge"])


def test_a_click_gives_the_test_in_layers_words_and_the_table(disc):
    def places():
        buttons = disc.dock.native.findChildren(QAbstractButton)
        return [b.mapTo(disc.window, b.rect().topLeft()) for b in buttons if b.text() in texts]

    texts, step = ("Reconstruct", "Point", "Clear", "Scan"), disc.dock.test_step
    before = places()
    assert step.radius.currentText() == f"auto ({disc.study.get('radius'):g} px)"
    disc.click(on_disc(0))
    assert disc.words.startswith("1  Edge, p ")
    disc.click(MIDDLE)
    assert disc.words.startswith("2  No edge found")
    assert "would have been found with 80% probability" in disc.words
    assert captions(disc)[0].startswith("Ø 30.") or captions(disc)[0].startswith("Ø 29.")
    assert captions(disc)[1:] == ["1", "2"]
    assert places() == before

    points, sinogram = disc.layer("tested points"), disc.study.source.sinogram(0)
    np.testing.assert_allclose(points.data, [on_disc(0), MIDDLE], atol=0.2)
    for point, p_value in zip(points.data, points.features["p_value"], strict=True):
        assert p_value == pytest.approx(sma.edge_test(sinogram, point, "auto").p_value)

    assert step.card.badge.text() == "Calibrated"
    disc.press(step.card.badge)
    assert step.card.badge.details.native.isVisible()
    assert "false alarms" in step.card.badge.details.value
    step.card.badge.popup.close()

    disc.type(step.wanted_jump, "0.1")
    disc.type(step.feature, "5")
    disc.press(step.plan)
    assert "times the dose" in step.advice.value

    disc.press(step.table)
    view = disc.dock.table.view
    assert [index.row() for index in view.selectionModel().selectedRows()] == [1]
    cell = view.visualRect(view.model().index(0, 1)).center()
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=cell)
    disc.wait()
    assert disc.words.startswith("1  Edge")
    assert step.advice.value == ""


def test_clicks_land_in_a_scaled_and_moved_image(disc):
    step, layer = disc.dock.reconstruct_step, disc.viewer.layers["disc"]
    layer.scale, layer.translate, layer.units = (3, 0.5), (40, -7), ("mm", "mm")
    step.oversample.value = 2
    disc.press(step.run)
    disc.layer("reconstruction").translate = (11, 30)
    disc.viewer.add_points([(0, 0)], units=("um", "um"))
    disc.wait()
    for direction in range(0, 360, 90):
        disc.click(on_disc(direction))
    arrows, image = disc.layer("test arrows"), disc.layer("reconstruction")
    for direction, (foot, arrow) in zip(range(0, 360, 90), arrows.data, strict=True):
        assert apart(np.degrees(np.arctan2(-arrow[0], arrow[1])), direction + 180) < 12
        pixel = np.divide(image.world_to_data(arrows.data_to_world(foot)), 2)
        np.testing.assert_allclose(pixel, on_disc(direction), atol=0.2)
    assert arrows.units == image.units
    assert disc.dock.reconstruct_step.image.value == "Image pixel 0.5 mm"


def test_a_drag_pans_a_double_click_zooms_and_neither_tests(disc):
    camera = disc.viewer.scene.camera
    center, zoom = camera.center, camera.zoom
    disc.drag((20, 20), (25, 28))
    assert camera.center != center
    disc.double_click((30, 30))
    assert camera.zoom == pytest.approx(2 * zoom)
    assert not disc.study.marks
    assert not disc.dock.test_step.undo.enabled
    disc.drag((30, 30), (30.05, 30.05), steps=1)  # a hand's jitter
    disc.click((30.05, 30.05))  # on the point again, which only selects it
    assert len(disc.layer("tested points").data) == 1


def test_adding_moving_deleting_and_clearing_can_be_undone(disc):
    step, camera = disc.dock.test_step, disc.viewer.scene.camera
    disc.click(MIDDLE)
    disc.click(on_disc(180))
    center = camera.center
    disc.drag(MIDDLE, on_disc(90))
    assert camera.center == center
    assert verdicts(disc) == [True, True]
    disc.tool("Box")
    disc.click(on_disc(180))
    disc.key(Qt.Key.Key_Delete)
    np.testing.assert_allclose(disc.layer("tested points").data, [on_disc(90)], atol=0.2)
    disc.press(step.clear)
    for expected in ([], [True], [True, True], [False, True], [False]):
        assert verdicts(disc) == expected
        disc.key(Qt.Key.Key_Z, CONTROL)
    assert not step.undo.enabled
    disc.key(Qt.Key.Key_Z, CONTROL | SHIFT)
    disc.press(step.redo)
    assert verdicts(disc) == [False, True]
    disc.viewer.layers.selection.active = disc.layer("tested points")
    disc.key(Qt.Key.Key_Delete)
    assert verdicts(disc) == [False]
    disc.layer("tested points").add(on_disc(0))  # as napari's own tool does
    disc.wait()
    assert verdicts(disc) == [False, True]

    disc.type(step.radius, "4.5")
    step.alpha.value = 0.01
    disc.type(step.min_jump, "5")
    features = disc.layer("tested points").features
    assert {*features["radius_px"], *features["alpha"], *features["is_edge"]} == {4.5, 0.01, False}


def test_each_tool_draws_its_shape(disc):
    camera = disc.viewer.scene.camera
    before = camera.center, camera.zoom
    disc.tool("Box")
    # A window that was busy meanwhile sees the press and the release, and no move between them.
    disc.drag(np.add(MIDDLE, -6), np.add(MIDDLE, 6), steps=0)
    assert disc.words.startswith("1  No edge found in the region")
    assert disc.study.selected_test().pixels == pytest.approx(144, rel=0.2)
    head = disc.dock.test_step.card.head.native  # too long for one line, and not cut off
    room = head.rect()
    assert room.contains(
        head.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, head.text())
    )
    assert head.wordWrap()
    disc.draw("Oval", np.add(on_disc(0), -5), np.add(on_disc(0), 5))
    assert disc.words.startswith("2  Edge in the region")
    assert disc.study.selected_test().pixels == pytest.approx(79, rel=0.2)

    disc.tool("Polygon")
    for corner in ((10, 30), (10, 45), (28, 45)):
        disc.click(corner)
    disc.double_click((28, 30))
    assert disc.words.startswith("3  Edge in the region")
    assert len(disc.study.selected.shape.vertices) == 4

    disc.draw("Line", np.add(on_disc(180), (0, -5)), np.add(on_disc(180), (0, 5)))
    assert disc.words.startswith("4  Edge across the line")
    assert disc.study.selected_test().jump == pytest.approx(1, abs=0.25)

    disc.draw("Measure", (MIDDLE[0], 18), (MIDDLE[0], 58))
    span = disc.study.get("measurement", disc.study.selected)
    assert span.length == pytest.approx(2 * DISC.a, abs=0.5)
    assert captions(disc) == ["1", "2", "3", "4", f"M1: {span.label}"]
    assert "covers noise" in disc.words
    assert (camera.center, camera.zoom) == before
    disc.key(Qt.Key.Key_Escape)
    assert disc.dock.test_step.tools["Point"].native.isChecked()


def test_later_clicks_are_painted_without_compiling_a_shader(disc, monkeypatch):
    def pixels_of(colour):
        picture = disc.viewer.screenshot(flash=False)[..., :3]
        return np.count_nonzero((np.abs(picture - 255 * rgba(colour)[:3]) < 3).all(axis=-1))

    for degrees in (0, 90):
        disc.click(on_disc(degrees))
    assert pixels_of(EDGE) > 100 > pixels_of(NO_EDGE)
    program, builds = disc.canvas.layer_to_visual[disc.layer("test strokes")].node._program, []
    build = program._build
    monkeypatch.setattr(program, "_build", lambda: builds.append(build()))
    disc.click(MIDDLE)
    assert pixels_of(NO_EDGE) > 100
    assert not builds
