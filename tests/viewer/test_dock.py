"""Steps 1 and 3, and a dock that survives what users do to it."""

import threading

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLabel, QLineEdit
from scenes import DISC, disc_scan, distances, fan, on_disc, parallel

import napari_sma as sma
from napari_sma.viewer.docks.opening import PLOTS, SIMULATION, open_dock
from napari_sma.viewer.sample_menu import TITLES
from napari_sma.viewer.state import computed as results

INSIDE = distances(64, DISC.x, DISC.y) < DISC.a - 3


def noisy(geometry=None, deviation=0.5):
    return sma.phantoms.add_noise(disc_scan(geometry), gaussian=deviation, seed=0).data.copy()


def level(ui):
    assert not ui.error
    return ui.scene.find("reconstruction").data[INSIDE].mean()


def test_every_sample_opens_and_the_dock_fits_a_small_screen(ui):
    for name, title in TITLES.items():
        ui.sample(title)
        ui.press(ui.dock.scan_step.run)
        assert not ui.error
        image = ui.scene.find("reconstruction")
        np.testing.assert_allclose(
            image.data, sma.reconstruct(sma.phantoms.sample(name)), atol=1e-5
        )
        assert not ui.viewer.layers[name].visible
        assert ui.scene.find("significant pixels").data.any()
    assert len(ui.viewer.layers) == len(TITLES) + 5
    ui.click((128, 128))
    assert (ui.window.width(), ui.window.height()) == (1366, 768)
    area = ui.dock.scroll_area
    assert area.verticalScrollBar().maximum() == area.horizontalScrollBar().maximum() == 0


def test_every_control_has_a_tooltip(ui):
    for dock in (ui.dock, open_dock(ui.viewer, PLOTS), open_dock(ui.viewer, SIMULATION)):
        kinds = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit)
        controls = [w for kind in kinds for w in dock.native.findChildren(kind)]
        controls = [w for w in controls if not isinstance(w.parent(), QAbstractSpinBox)]
        assert len(controls) > 2
        assert [w for w in controls if len(w.toolTip()) < 10] == []


def test_a_transposed_full_turn_of_counts_is_worked_out(ui):
    step, geometry = ui.dock.reconstruct_step, parallel(120, 360, center=34.5, pixel_size=0.04)
    ui.viewer.add_image((5000 * np.exp(-noisy(geometry, 0.01))).T.astype(np.uint16))
    ui.wait()
    assert (step.axes.value, step.values.value, step.last.value) == ("dv", "counts", "357")
    assert step.center.number() == pytest.approx(34.5, abs=0.2)
    ui.type(step.pixel_size, "0.04")
    ui.press(step.run)
    assert level(ui) == pytest.approx(1, abs=0.03)
    assert "360" in step.notes.value

    sharp = ui.scene.find("reconstruction").data
    ui.type(step.center, "30")
    ui.press(step.run)
    assert np.abs(ui.scene.find("reconstruction").data - sharp).max() > 0.4
    ui.type(step.center, "")
    ui.press(step.run)
    assert step.center.number() == pytest.approx(34.5, abs=0.2)


def test_flat_and_dark_layers_and_a_known_noise(ui):
    step, flat = ui.dock.reconstruct_step, np.linspace(2000, 6000, 64)
    raw = ui.viewer.add_image(100 + flat * np.exp(-disc_scan().data / 30))
    step.flat.value = ui.viewer.add_image(np.tile(100 + flat, (3, 1)), name="flat")
    step.dark.value = ui.viewer.add_image(np.full((3, 64), 100.0), name="dark")
    assert step.layer.value is raw
    ui.press(step.run)
    assert level(ui) == pytest.approx(1 / 30, rel=0.01)
    assert [layer.name for layer in ui.viewer.layers if layer.visible][-1] == "reconstruction"
    ui.click(on_disc(0))
    assert "no noise" in ui.words
    ui.type(step.deviation, "0.01")
    ui.press(step.run)
    assert ui.words.startswith("Edge at")


def test_fan_beam_binning_and_an_angle_list(ui, tmp_path):
    step, geometry = ui.dock.reconstruct_step, fan(110, 220)
    ui.viewer.add_image(noisy(geometry))
    np.savetxt(tmp_path / "angles.txt", geometry.angles)
    step.angle_list.value, step.beam.value = str(tmp_path / "angles.txt"), "fan"
    for field, text in ((step.to_axis, "240"), (step.to_detector, "120"), (step.pixel_size, "2")):
        ui.type(field, text)
    ui.press(step.run)
    assert "swapped" in ui.error
    ui.type(step.to_axis, "120")
    ui.type(step.to_detector, "240")
    ui.press(step.run)
    assert level(ui) == pytest.approx(1, abs=0.02)
    ui.click(on_disc(0))
    step.binning.value = 2
    ui.press(step.run)
    assert ui.scene.find("reconstruction").data.shape == (32, 32)
    np.testing.assert_allclose(ui.scene.find("tested points").data * 2, [on_disc(0)], atol=0.3)
    assert ui.words.startswith("Edge at")


def test_a_scan_makes_its_layers(disc):
    step, sinogram = disc.dock.scan_step, disc.scene.work.results.source.sinogram(0)
    disc.press(step.run)
    edges, find = sma.scan(sinogram), disc.scene.find
    np.testing.assert_array_equal(find("edge strength").data, edges.jump)
    np.testing.assert_array_equal(np.isfinite(find("edge direction").data), edges.significant)
    assert find("edge strength").colorbar.visible
    feet = find("edge arrows").data[:, 0]
    assert edges.significant[tuple(feet.astype(int).T)].all()
    assert 8 < len(feet) < 30

    step.control.value = "none"
    step.thin.value = step.limit.value = True
    disc.wait()
    assert find("significant pixels").data.sum() > edges.significant.sum()
    assert "position_error" in find("thin edges").features
    np.testing.assert_array_equal(find("detectable jump").data, sma.detectable_jump(sinogram))
    step.thin.value = step.limit.value = False
    disc.wait()
    assert find("thin edges") is find("detectable jump") is None


def test_a_scan_keeps_to_a_mask_and_trust_to_a_region(disc):
    step, painted = disc.dock.scan_step, np.zeros((32, 40), np.uint8)
    painted[10:20, 20:30] = 3
    step.area.value = disc.viewer.add_labels(painted, scale=(2, 2), translate=(0.5, 0.5))
    disc.press(step.run)
    rows, cols = np.nonzero(np.isfinite(disc.scene.find("edge strength").data))
    assert (rows.min(), rows.max(), cols.min(), cols.max()) == (20, 39, 40, 59)

    step.area.value, step.uniform.value = "drawn regions", True
    for button in (step.run, step.check):
        disc.press(button)
        assert "No region" in disc.error
    disc.draw("Box", (30, 32), (42, 44))
    disc.press(step.run)
    assert np.isfinite(disc.scene.find("edge strength").data).sum() == pytest.approx(144, abs=26)
    disc.press(step.check)
    assert "in the uniform region" in step.trust.value


def test_errors_are_messages_and_text_stays_text(ui, monkeypatch, caplog):
    step = ui.dock.reconstruct_step
    for button, cause in ((step.run, "no sinogram"), (ui.dock.scan_step.run, "no reconstruction")):
        ui.press(button)
        assert cause in ui.error
    ui.viewer.add_image(np.zeros((50, 50, 3)), rgb=True)
    ui.press(step.run)
    assert "RGB" in ui.error
    step.layer.value = ui.viewer.add_image(noisy(), name="<b>x")
    ui.type(step.pixel_size, "<b>1")
    ui.press(step.run)
    assert "'<b>1'" in ui.error
    labels = [label for label in ui.dock.native.findChildren(QLabel) if "<b>" in label.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}

    def broken(*_, **__):
        raise RuntimeError("the transform failed")

    ui.type(step.pixel_size, "1")
    with monkeypatch.context() as patch:
        patch.setattr(results, "reconstruct", broken)
        ui.press(step.run)
    assert "the transform failed" in ui.error
    ui.logged = [record for record in caplog.records if record.exc_info]
    ui.press(step.run)
    assert level(ui) == pytest.approx(1, abs=0.02)


@pytest.fixture
def held(monkeypatch):
    """Scans wait in their worker, reporting progress, until this event is set."""
    go, scan = threading.Event(), results.scan

    def slow(*arguments, progress, **options):
        while not go.wait(0.005):
            progress(0.5)
        return scan(*arguments, **options)

    monkeypatch.setattr(results, "scan", slow)
    yield go
    go.set()


def test_long_work_shows_progress_and_can_be_cancelled(disc, held, qtbot):
    disc.press(disc.dock.scan_step.run, wait=False)
    qtbot.waitUntil(disc.dock.status.cancel.native.isVisible)
    disc.click(on_disc(0), wait=False)
    qtbot.waitUntil(lambda: disc.words.startswith("Edge at"))
    disc.press(disc.dock.status.cancel)
    held.set()
    disc.dock.test_step.radius.value = 4
    disc.wait()
    assert disc.scene.find("edge strength") is None
    assert not disc.dock.status.cancel.native.isVisible()
    disc.press(disc.dock.scan_step.run)
    assert disc.scene.find("edge strength") is not None


@pytest.mark.parametrize("mid_run", [False, True])
def test_any_layer_can_be_deleted(disc, held, mid_run):
    def fill():
        held.set()
        if "disc" not in disc.viewer.layers:
            disc.viewer.add_image(noisy(), name="disc")
        if disc.scene is None or disc.dock.reconstruct_step.center.value == "":
            disc.press(disc.dock.reconstruct_step.run)
        disc.press(disc.dock.test_step.clear)
        disc.draw("Box", (30, 30), (40, 40))
        disc.press(disc.dock.test_step.tools["Point"])
        disc.click(on_disc(0))
        disc.press(disc.dock.scan_step.run)
        assert disc.words.startswith("Edge at")
        assert not disc.error

    fill()
    names = [layer.name for layer in disc.viewer.layers]
    assert len(names) == 10
    # Deleting mid-run is the harder case, and has every layer.
    for number, name in enumerate(names[:: -1 if mid_run else -3]):
        if mid_run:
            held.clear()
            disc.dock.test_step.radius.value = 4 + number % 2
        disc.viewer.layers.remove(name)
        held.set()
        disc.wait()
        assert name not in disc.viewer.layers or mid_run
        fill()
    disc.viewer.layers.clear()
    disc.wait()
    assert disc.words.strip() == "Reconstruct first."


def test_closing_and_reopening_the_dock(disc):
    disc.click(on_disc(0))
    disc.dock.test_step.radius.value = 4
    callbacks = len(disc.viewer.mouse_drag_callbacks)
    for number in range(1, 3):
        place = disc.on_screen(on_disc(200))
        disc.viewer.window.remove_dock_widget(disc.dock.native)
        assert len(disc.viewer.mouse_drag_callbacks) == callbacks - 1
        disc.click_at(place)
        disc.dock = open_dock(disc.viewer)
        disc.wait()
        assert len(disc.viewer.mouse_drag_callbacks) == callbacks
        disc.click(on_disc(60 * number))
        assert len(disc.scene.find("tested points").data) == 1 + number
        assert disc.dock.test_step.radius.value == 4


def test_tests_on_another_scan_are_put_aside(disc):
    disc.click(on_disc(0))
    disc.sample("Disc")
    assert disc.scene.find("tested points") is None
    earlier = disc.viewer.layers["reconstruction of disc"]
    earlier.visible = True
    disc.viewer.layers.selection.active = earlier
    disc.wait()
    assert disc.words.startswith("Edge at")
    assert disc.dock.reconstruct_step.layer.value.name == "disc"
    shown = [layer.name for layer in disc.viewer.layers if layer.visible]
    assert shown == ["reconstruction", "ellipses", "test arrows", "tested points"]
    assert earlier.name == "reconstruction"


def test_the_scan_outlives_a_bad_setting_and_a_name_a_reconstruction(disc):
    disc.press(disc.dock.scan_step.run)
    for radius in (500, 4):
        disc.dock.test_step.radius.value = radius
        disc.wait()
        assert (disc.scene.find("edge strength") is None) == bool(disc.error) == (radius == 500)
    disc.scene.find("reconstruction").name = "mine"
    disc.type(disc.dock.reconstruct_step.center, "1e6")
    disc.press(disc.dock.reconstruct_step.run)
    assert "empty the field" in disc.error
    disc.type(disc.dock.reconstruct_step.center, "")
    disc.press(disc.dock.reconstruct_step.run)
    assert disc.scene.find("reconstruction").name == "mine"


def test_reopening_puts_the_open_analysis_aside(disc, tmp_path):
    disc.click(on_disc(0))
    disc.press(disc.dock.scan_step.run)
    disc.dock.files.write("Save analysis…", tmp_path / "a.sma")
    disc.wait()
    before = [layer.name for layer in disc.viewer.layers if layer.visible]
    disc.open(tmp_path / "a.sma")
    assert [layer.name for layer in disc.viewer.layers if layer.visible] == before


def test_a_layer_with_new_data_is_looked_at_again(ui):
    ui.sample("Disc")
    ui.viewer.layers["disc"].data = 3 * noisy()
    ui.press(ui.dock.reconstruct_step.run)
    assert level(ui) == pytest.approx(3, abs=0.1)
