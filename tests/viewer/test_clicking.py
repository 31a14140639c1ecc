"""Step 2 with real mouse events."""

import numpy as np
import pytest
from qtpy.QtCore import QEvent, Qt
from scenes import DISC, apart, on_disc

import napari_sma as sma

MIDDLE = (32 - DISC.y, 32 + DISC.x)


def sinogram_of(ui):
    return ui.scene.work.results.source.sinogram(ui.scene.index())


def ellipse_misses_foot(ui, number):
    layer = ui.scene.find("ellipses")
    corners = [
        c
        for c, shows in zip(layer.data, layer.features["shows"], strict=True)
        if shows == "confidence"
    ][number]
    foot, arrow = ui.scene.find("test arrows").data[number]
    np.testing.assert_allclose(corners.mean(axis=0), foot + arrow, atol=1e-3)
    axes = np.array([corners[1] - corners[0], corners[3] - corners[0]]) / 2
    return np.linalg.norm(np.linalg.solve(axes.T, arrow))


def test_a_click_gives_the_test_in_layers_and_words(disc):
    disc.click(on_disc(0))
    assert disc.words.startswith("Edge at")
    disc.click(MIDDLE)
    assert disc.words.startswith("No edge found")
    assert "would have been found with 80% probability" in disc.words

    points = disc.scene.find("tested points")
    np.testing.assert_allclose(points.data, [on_disc(0), MIDDLE], atol=0.2)
    assert list(points.features["is_edge"]) == [True, False]
    for number, point in enumerate(points.data):
        expected = sma.edge_test(sinogram_of(disc), point)
        assert points.features["jump"][number] == pytest.approx(expected.jump)
        # Arrow and ellipse share a scale exactly if this is the statistic over its threshold.
        assert ellipse_misses_foot(disc, number) ** 2 == pytest.approx(
            expected.statistic / 5.9915, rel=0.01
        )
    assert set(disc.scene.find("ellipses").features["shows"]) == {
        "confidence",
        "window",
        "direction",
    }


@pytest.mark.parametrize("moved", [False, True])
def test_arrows_point_to_the_denser_side(disc, moved):
    if moved:
        step, layer = disc.dock.reconstruct_step, disc.viewer.layers["disc"]
        layer.scale, layer.translate, layer.units = (3, 0.5), (40, -7), ("mm", "mm")
        step.oversample.value = 2
        disc.press(step.run)
        disc.scene.find("reconstruction").translate = (11, 30)
        disc.viewer.add_points([(0, 0)], units=("um", "um"))
        disc.scene.frame()
    for direction in range(0, 360, 45):
        disc.click(on_disc(direction))
    arrows, image = disc.scene.find("test arrows"), disc.scene.find("reconstruction")
    for direction, (foot, arrow) in zip(range(0, 360, 45), arrows.data, strict=True):
        assert apart(np.degrees(np.arctan2(-arrow[0], arrow[1])), direction + 180) < 12
        pixel = np.divide(image.world_to_data(arrows.data_to_world(foot)), 1 + moved)
        np.testing.assert_allclose(pixel, on_disc(direction), atol=0.2)
    assert arrows.units == image.units


def test_dragging_pans_and_jitter_clicks(disc):
    before = disc.viewer.scene.camera.center
    disc.drag((20, 20), (30, 35))
    assert disc.viewer.scene.camera.center != before
    assert disc.scene.find("tested points") is None
    disc.drag((30, 30), (30.1, 30.1), steps=1)
    disc.click((30.1, 30.1))  # on the point again, which only selects it
    assert len(disc.scene.find("tested points").data) == 1


def test_moving_deleting_and_settings_update_everything(disc):
    step = disc.dock.test_step
    disc.click(MIDDLE)
    disc.click(on_disc(180))
    disc.press(step.tools["Move"])
    disc.drag(MIDDLE, on_disc(90), steps=10)
    points, arrows = disc.scene.find("tested points"), disc.scene.find("test arrows")
    assert list(points.features["is_edge"]) == [True, True]
    np.testing.assert_allclose(arrows.data[:, 0], points.data, atol=1e-4)

    disc.press(disc.dock.scan_step.run)
    before = ellipse_misses_foot(disc, 0), disc.scene.find("significant pixels").data.sum()
    step.radius.value, step.alpha.value = 5, 0.01
    disc.wait()
    assert set(points.features["radius_px"]) == {5}
    assert set(points.features["alpha"]) == {0.01}
    assert ellipse_misses_foot(disc, 0) > 1.2 * before[0]
    assert disc.scene.find("significant pixels").data.sum() > 1.3 * before[1]
    disc.type(step.min_jump, "5")
    assert not points.features["is_edge"].any()
    assert not disc.scene.find("significant pixels").data.any()

    points.selected_data = {0}
    points.remove_selected()
    disc.wait()
    np.testing.assert_allclose(arrows.data[:, 0], [on_disc(180)], atol=0.2)
    disc.press(step.clear)
    assert disc.scene.find("test arrows") is None


def test_a_point_outside_the_field_of_view_says_so(disc):
    disc.click((2, 2))
    assert "leaves the field of view" in disc.words
    disc.click(on_disc(0))
    assert list(disc.scene.find("tested points").features["is_edge"]) == [False, True]


@pytest.mark.parametrize("tool", ["Box", "Oval"])
def test_a_drawn_region_has_one_p_value(disc, tool):
    disc.draw(tool, np.add(on_disc(0), -5), np.add(on_disc(0), 5))
    assert disc.words.startswith("Edge in the region")
    disc.drag(np.add(MIDDLE, -6), np.add(MIDDLE, 6))
    assert disc.words.startswith("No edge found in the region")
    assert "biased upwards" in disc.words
    assert ellipse_misses_foot(disc, 0) > 1 > ellipse_misses_foot(disc, 1)
    pixels = disc.scene.find("test arrows").features["pixels"][1]
    assert pixels == pytest.approx(144 if tool == "Box" else 113, rel=0.2)
    assert disc.scene.find("tested points") is None


def test_a_polygon_is_a_region(disc):
    disc.press(disc.dock.test_step.tools["Polygon"])
    for corner in ((10, 30), (10, 45), (28, 45), (28, 30)):
        disc.click(corner)
    left = Qt.MouseButton.LeftButton
    disc.mouse(QEvent.Type.MouseButtonDblClick, disc.on_screen((28, 30)), left, left)
    disc.wait()
    assert disc.words.startswith("Edge in the region")


def test_a_line_runs_the_1d_test(disc):
    disc.draw("Line", np.add(on_disc(0), (0, 5)), np.add(on_disc(0), (0, -5)))
    assert disc.words.startswith("Edge across the line")
    row = disc.scene.find("test arrows").features.iloc[0]
    assert row["jump"] == pytest.approx(1, abs=0.25)
    assert apart(row["angle_deg"], 180) < 15
    disc.dock.test_step.weight.value = "sign"
    disc.wait()
    assert disc.scene.find("test arrows").features["weight"][0] == "sign"


def test_planning_and_the_table(disc):
    step = disc.dock.test_step
    disc.click(MIDDLE)
    disc.type(step.wanted_jump, "0.1")
    disc.type(step.feature, "5")
    disc.press(step.plan)
    assert "times the dose" in step.advice.value
    assert "outgrow" in step.advice.value
    disc.press(step.table)
    assert any("Features" in name for name in disc.viewer.window.dock_widgets)
