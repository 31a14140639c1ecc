"""Steps 1 and 3, and a dock that survives what users do to it."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from driver import LEFT
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLabel, QLineEdit, QSlider
from raw_scans import write_noisy_exchange
from scenes import DISC, disc_scan, distances, fan, on_disc

import napari_sma as sma
from napari_sma.viewer.docks.opening import PLOTS, SIMULATION, open_dock
from napari_sma.viewer.state import recipes

pytestmark = pytest.mark.slow

INSIDE = distances(64, DISC.x, DISC.y) < DISC.a - 3


def noisy(geometry=None, deviation=0.5):
    return sma.phantoms.add_noise(disc_scan(geometry), gaussian=deviation, seed=0)


def level(ui):
    assert not ui.error
    return ui.layer("reconstruction").data[INSIDE].mean()


def visible(ui):
    return [layer.name for layer in ui.viewer.layers if layer.visible]


def test_the_form_keeps_what_was_typed_for_a_second_scan(ui, tmp_path):
    write_noisy_exchange(tmp_path / "first.h5")
    sma.save(tmp_path / "second.sma", sma.Analysis(noisy(fan(unit="mm")), name="second"))
    ui.open(tmp_path / "first.h5")
    assert [ui.fields[name].current_choice for name in ("flat", "dark")] == [
        f"the file's {len(getattr(ui.study.given.origin.stack, name))} frames"
        for name in ("flat", "dark")
    ]
    ui.click((30, 30))
    first = {name: field.value for name, field in ui.fields.items()}
    ui.open(tmp_path / "second.sma")
    ui.type(ui.fields["center"], "33.5", enter=False)
    ui.type(ui.fields["pixel_size"], "2.1", enter=False)
    for _ in range(2):
        ui.press(ui.dock.reconstruct_step.run)
        geometry = ui.study.source.sinogram(0).geometry
        assert (geometry.center, geometry.pixel_size) == (33.5, 2.1)
        assert (ui.fields["center"].value, ui.fields["pixel_size"].value) == ("33.5", "2.1")
    assert ui.dock.reconstruct_step.image.value == "Image pixel 1.05 mm"

    ui.choose(ui.dock.reconstruct_step.layer, "first")
    assert {name: field.value for name, field in ui.fields.items()} == first
    assert ui.words.startswith("1  ")
    assert not ui.viewer.layers["reconstruction of second"].visible


def test_a_click_on_a_new_file_does_not_test_the_scan_before(disc, tmp_path):
    disc.click(on_disc(0))
    earlier, place = disc.study, disc.on_screen(on_disc(90))
    tifffile.imwrite(tmp_path / "new.tif", 2 * noisy().data[:64].astype(np.float32))
    disc.viewer.open(tmp_path / "new.tif")  # which even has the reconstruction's shape
    disc.wait()
    disc.click_at(place)
    disc.wait()
    assert disc.error == "new is not reconstructed yet. Press Reconstruct."
    assert disc.dock.bubble.anchor is disc.dock.reconstruct_step.run.native
    assert (len(earlier.marks), visible(disc)) == (1, ["new"])
    assert disc.words.strip() == "Reconstruct first."

    image = disc.viewer.layers["reconstruction of disc"]
    image.visible, disc.viewer.layers.selection.active = True, image
    disc.wait()
    assert disc.words.startswith("1  Edge")
    assert visible(disc) == [
        "reconstruction",
        "test strokes",
        "test arrows",
        "tested points",
        "captions",
    ]


def test_the_wheel_scrolls_and_changes_nothing_and_all_has_a_tooltip(disc):
    for step in (disc.dock.reconstruct_step, disc.dock.test_step, disc.dock.scan_step):
        for toggle, _ in step.widget.folds.values():
            disc.press(toggle)
    study, bar = disc.study, disc.dock.scroll_area.verticalScrollBar()
    before = study.settings, study.form, study.wanted
    for kind in (QAbstractSpinBox, QComboBox, QSlider):
        for control in disc.dock.native.findChildren(kind):
            for notches in (-1, 1) if control.isEnabled() else ():
                bar.setValue(100)
                control.setFocus()
                disc.wheel(control, notches)
                assert (bar.value() - 100) * notches < 0
                assert (study.settings, study.form, study.wanted) == before
    assert disc.dock.scroll_area.horizontalScrollBar().maximum() == 0

    for dock in (disc.dock, open_dock(disc.viewer, PLOTS), open_dock(disc.viewer, SIMULATION)):
        kinds = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit, QSlider)
        controls = [w for kind in kinds for w in dock.native.findChildren(kind)]
        controls = [w for w in controls if not isinstance(w.parent(), QAbstractSpinBox)]
        assert len(controls) > 2
        assert [w for w in controls if len(w.toolTip()) < 10] == []


def test_a_sample_is_scanned_and_all_steps_fit_a_small_screen(ui):
    ui.window.resize(1366, 720)  # what a title bar and a task bar leave
    ui.sample("Low-contrast")
    sinogram, step = sma.phantoms.sample("low-contrast"), ui.dock.scan_step
    np.testing.assert_allclose(ui.layer("reconstruction").data, sma.reconstruct(sinogram))
    ui.press(step.run)
    ui.click((128, 128))
    assert (ui.window.width(), ui.window.height()) == (1366, 720)
    area = ui.dock.scroll_area
    assert area.verticalScrollBar().maximum() == area.horizontalScrollBar().maximum() == 0

    found = ui.study.get("detection")
    np.testing.assert_array_equal(ui.layer("edge strength").data, sma.scan(sinogram, "auto").jump)
    assert f"\n{found._count_text()}. The chance that noise alone" in step.card.text
    assert len(ui.layer("features").data) > 100
    assert ui.layer("artefacts") is None
    ui.press(step.artefacts)
    assert ui.layer("artefacts").visible

    ui.press(step.table)
    view, camera = ui.dock.table.view, ui.viewer.scene.camera
    assert view.model().rowCount() == len(found.features + found.artefacts)
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(view.model().index(2, 1)).center())
    ui.wait()
    assert " F3, p " in ui.words
    np.testing.assert_allclose(camera.center[1:], found.features[2].center, atol=2)


def test_the_centre_follows_its_slider_and_steps_and_enter_applies(disc):
    step, sharp = disc.dock.reconstruct_step, disc.layer("reconstruction").data
    found, slider = disc.study.source.geometry.center, step.slider.slider
    disc.press(step.slider.up)
    assert disc.study.source.geometry.center == pytest.approx(found + 0.25, abs=1e-3)
    handle = slider.rect().center() + QPoint(1, 0)
    QTest.mousePress(slider, LEFT, pos=handle)
    QTest.mouseMove(slider, handle + QPoint(slider.width() // 4, 0))
    disc.wait()
    assert disc.study.source.geometry.center == float(disc.fields["center"].value) > found + 3
    assert np.abs(disc.layer("reconstruction").data - sharp).max() > 0.4
    QTest.mouseRelease(slider, LEFT)

    disc.layer("reconstruction").name = "mine"
    disc.type(disc.fields["center"], "1e6")
    assert "empty the field" in disc.error
    assert disc.dock.bubble.anchor is disc.fields["center"].native
    disc.type(disc.fields["center"], "")
    assert not disc.error
    assert disc.fields["center"].number() == pytest.approx(found, abs=1e-3)
    assert disc.layer("reconstruction").name == "mine"

    disc.press(step.widget.folds["Clean"][0])
    disc.press(step.cleaning.repairs["spots"])
    assert "spots" not in disc.study.source.slices[0].stack.repairs
    disc.type(disc.fields["skip_views"], "4-6")
    disc.press(step.notes)
    assert "3 views (4, 5, 6)" in step.notes.details.value
    assert step.notes.text() == f"▸ {len(step.notes.details.value.split(2 * chr(10)))} notes"
    step.notes.popup.close()


def test_beam_hardening_is_fitted_to_a_drawn_region(ui):
    hardened = np.log1p(0.5 * disc_scan().data / 20) / 0.5
    sinogram = sma.Sinogram(hardened, disc_scan().geometry)
    sma.show(ui.viewer, sinogram := sma.phantoms.add_noise(sinogram, gaussian=0.002, seed=0))
    step = ui.dock.reconstruct_step
    ui.press(step.widget.folds["Clean"][0])
    ui.press(step.cleaning.fit)
    assert "Draw a box or an oval" in ui.error
    ui.draw("Oval", (25, 27), (48, 50))
    ui.press(step.cleaning.fit)
    expected = sma.correct_beam_hardening(sinogram, uniform=ui.study.selected.shape)
    assert ui.fields["hardening"].number() == pytest.approx(0.5, abs=0.1)
    np.testing.assert_allclose(ui.study.source.sinogram(0).data, expected.data, rtol=1e-3)


def test_flat_and_dark_layers_and_a_layer_with_new_data(ui):
    step, flat = ui.dock.reconstruct_step, np.linspace(2000, 6000, 64)
    raw = ui.viewer.add_image(100 + flat * np.exp(-disc_scan().data / 30), name="raw")
    ui.viewer.add_image(np.tile(100 + flat, (3, 1)), name="flat")
    ui.viewer.add_image(np.full((3, 64), 100.0), name="dark")
    ui.wait()
    for name in ("flat", "dark"):
        ui.choose(ui.fields[name], name)
    ui.press(step.run)
    assert level(ui) == pytest.approx(1 / 30, rel=0.01)
    assert not {"raw", "flat", "dark"} & set(visible(ui))
    raw.data = 100 + flat * np.exp(-disc_scan().data / 15)
    ui.press(step.run)
    assert level(ui) == pytest.approx(2 / 30, rel=0.01)


def test_only_in_applies_at_once_and_the_other_maps_come_and_go(disc):
    def scanned():
        rows, cols = np.nonzero(np.isfinite(disc.layer("edge strength").data))
        return rows.min(), rows.max(), cols.min(), cols.max()

    step, painted = disc.dock.scan_step, np.zeros((32, 40), np.uint8)
    painted[10:20, 20:30] = 3
    disc.press(step.run)
    labels = disc.viewer.add_labels(painted, scale=(2, 2), translate=(0.5, 0.5), name="mask")
    disc.press(step.widget.folds["More"][0])
    disc.choose(step.area, "mask")
    assert scanned() == (20, 39, 40, 59)
    labels.data_setitem((np.array([15]), np.array([10])), 1)
    disc.wait()
    assert scanned() == (20, 39, 20, 59)
    disc.choose(step.area, "drawn regions")
    assert "No region" in disc.error
    assert np.isnan(disc.layer("edge strength").data).all()
    disc.draw("Box", (29.5, 31.5), (41.5, 43.5))
    assert (scanned(), disc.error) == ((30, 41, 32, 43), "")
    disc.press(step.uniform)
    assert disc.study.get("trust").mask.sum() == 144

    disc.choose(step.area, "whole image")
    step.thin.value = step.limit.value = True
    disc.wait()
    assert "position_error" in disc.layer("thin edges").features
    expected = sma.detectable_jump(disc.study.source.sinogram(0), radius="auto")
    np.testing.assert_array_equal(disc.layer("detectable jump").data, expected)
    assert "pixels are at an edge" in step.summary.value
    step.thin.value = step.limit.value = False
    disc.wait()
    assert disc.layer("thin edges") is disc.layer("detectable jump") is None


def test_the_badge_offers_the_jump_that_clears_the_air(ui, real_data):
    geometry = sma.FanBeam(np.arange(1200) * 0.2, 485, 970, 75.1, 2)
    with pytest.warns(sma.InputWarning):
        sma.show(ui.viewer, sma.Sinogram(sma.read(real_data / "bones.tif").data, geometry))
    ui.press(ui.dock.scan_step.run)
    card, air = ui.dock.scan_step.card, distances(150) > 62
    assert (card.badge.text(), "No guarantee" in card.text) == ("Sizes hold", True)
    assert ui.study.get("edges").significant[air].any()
    ui.press(card.badge)
    menu = card.badge.popup
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(card.badge.remedies[-1]).center())
    ui.wait()
    assert ui.dock.test_step.min_jump.number() > 0
    assert not ui.study.get("edges").significant[air].any()
    assert ui.study.get("detection").min_jump == ui.study.settings.min_jump
    assert card.badge.text() != "Calibrated"


def test_errors_are_messages_and_text_stays_text(ui, monkeypatch, caplog):
    step = ui.dock.reconstruct_step
    for button in (step.run, ui.dock.scan_step.run):
        ui.press(button)
        assert "no scan yet" in ui.error
    ui.viewer.add_image(np.zeros((50, 50, 3)), rgb=True)
    ui.press(step.run)
    assert "RGB" in ui.error
    ui.viewer.add_image(noisy().data.copy(), name="<b>x{y}")
    ui.wait()
    ui.type(ui.fields["noise"], "<b>1")
    assert "'<b>1'" in ui.error
    assert ui.fields["noise"].native.isVisible()  # its part of the form has opened
    labels = [label for label in ui.dock.native.findChildren(QLabel) if "<b>" in label.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}

    def broken(*_, **__):
        raise RuntimeError("the transform failed")

    with monkeypatch.context() as patch:
        patch.setattr(recipes, "reconstruct", broken)
        ui.type(ui.fields["noise"], "")
    assert "the transform failed" in ui.error
    ui.logged = [record for record in caplog.records if record.exc_info]
    ui.press(step.run)
    assert level(ui) == pytest.approx(1, abs=0.02)


@pytest.fixture
def held(monkeypatch):
    """Scans wait in their worker, reporting progress, until this event is set."""
    go, scan = threading.Event(), recipes.scan

    def slow(*arguments, progress, **options):
        while not go.wait(0.005):
            progress(0.5)
        return scan(*arguments, **options)

    monkeypatch.setattr(recipes, "scan", slow)
    yield go
    go.set()


def test_long_work_shows_progress_and_can_be_cancelled(disc, held, qtbot):
    cancel = disc.dock.progress.cancel
    disc.press(disc.dock.scan_step.run, wait=False)
    qtbot.waitUntil(cancel.native.isVisible)
    disc.click(on_disc(0), wait=False)
    qtbot.waitUntil(lambda: disc.words.startswith("1  Edge"))
    disc.press(cancel)
    held.set()
    disc.type(disc.dock.test_step.radius, "4")
    assert disc.layer("edge strength") is None
    assert not cancel.native.isVisible()
    disc.press(disc.dock.scan_step.run)
    assert disc.layer("edge strength") is not None


def test_layers_can_be_deleted_while_workers_run(disc, held):
    held.set()
    disc.click(on_disc(0))
    disc.press(disc.dock.scan_step.run)
    disc.dock.scan_step.maps["arrows"].value = disc.dock.scan_step.maps["significant"].value = True
    disc.wait()
    for number, name in enumerate(("test strokes", "edge arrows", "disc", "tested points")):
        held.clear()
        disc.dock.test_step.alpha.value = 0.01 * (1 + number)
        disc.viewer.layers.remove(name)
        held.set()
        disc.wait()
        assert name not in disc.viewer.layers
    assert not disc.study.marks
    disc.press(disc.dock.test_step.undo)
    assert disc.words.startswith("1  Edge")
    assert {"test strokes", "tested points"} <= set(visible(disc))
    disc.viewer.layers.remove("edge strength")
    disc.wait()
    assert "significant pixels" not in disc.viewer.layers
    disc.viewer.layers.clear()
    disc.wait()
    assert (disc.words.strip(), disc.study, len(disc.viewer.layers)) == (
        "Reconstruct first.",
        None,
        0,
    )


def test_closing_and_reopening_the_dock(disc):
    def listeners():
        viewer = disc.viewer
        lists = (viewer.mouse_drag_callbacks, viewer.mouse_double_click_callbacks, viewer.keymap)
        return np.array([len(callbacks) for callbacks in lists])

    disc.click(on_disc(0))
    disc.type(disc.dock.test_step.radius, "4")
    before, place = listeners(), disc.on_screen(on_disc(200))
    disc.tool("Polygon")
    disc.press(disc.dock.test_step.table)
    disc.viewer.window.remove_dock_widget(disc.dock.native)
    assert list(before - listeners()) == [1, 1, 5]
    disc.click_at(place)
    disc.dock = open_dock(disc.viewer)
    disc.wait()
    assert list(listeners()) == list(before)
    sinogram = disc.study.source.sinogram(0)
    sma.show(disc.viewer, test := sma.edge_test(sinogram, on_disc(180), radius=5))
    disc.click(on_disc(60))
    features = disc.layer("tested points").features
    assert list(features["radius_px"]) == [4, 5, 4]
    assert features["p_value"][1] == test.p_value
    disc.press(disc.dock.test_step.table)
    assert disc.dock.table.view.model().rowCount() == 3


def test_two_scans_are_set_side_by_side_with_their_maps(disc):
    first = disc.study
    disc.press(disc.dock.scan_step.run)
    small = disc_scan(size=48, disc=replace(DISC, a=9, b=9))
    sma.show(disc.viewer, sma.phantoms.add_noise(small, gaussian=1, seed=0))
    disc.wait()
    second, stage = disc.study, disc.dock.controller.stage
    disc.pick(disc.dock.files.compare_button, "Beside disc")
    left, right = (stage.scene(study).bounds() for study in (second, first))
    np.testing.assert_allclose(left[:, 0], right[:, 0])
    assert left[1, 1] < right[0, 1]
    assert {"edge strength of disc", "features of disc", "features of scan"} <= set(visible(disc))

    disc.click_at(disc.on_screen(on_disc(0), stage.scene(first).layers["reconstruction"]))
    disc.wait()
    assert (disc.study, len(second.marks)) == (first, 0)
    np.testing.assert_allclose(first.selected_test().point, on_disc(0), atol=0.3)
    disc.pick(disc.dock.files.compare_button, "Only this")
    np.testing.assert_allclose(disc.scene.bounds(), [(-0.5, -0.5), (63.5, 63.5)])
    assert not [name for name in visible(disc) if " of " in name]
