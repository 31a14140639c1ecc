"""Opening, saving, exporting and copying, through the dock."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from lab_scans import Scan, write_xre
from napari.utils.notifications import notification_manager
from qtpy.QtWidgets import QApplication
from scenes import on_disc

import napari_sma as sma
from napari_sma.viewer.docks.opening import PLOTS, SIMULATION, open_dock

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]


def analyse(ui):
    size = ui.study.source.size
    ui.type(ui.dock.test_step.radius, "4")
    ui.click((0.5 * size, 0.7 * size))
    ui.draw("Oval", (0.3 * size, 0.3 * size), (0.5 * size, 0.5 * size))
    ui.draw("Measure", (0.57 * size, 0.2 * size), (0.57 * size, 0.9 * size))
    ui.dock.scan_step.control.value = "fdr"
    ui.press(ui.dock.scan_step.run)
    assert not ui.error


def test_an_analysis_is_saved_exported_and_dropped_on_the_window(disc, answer, tmp_path):
    def said():
        return disc.words, disc.dock.scan_step.card.text, disc.dock.scan_step.card.badge.text()

    disc.viewer.layers["disc"].name = "=1+1"
    analyse(disc)
    files = {"Save": "a.sma", "Tests": "t.csv", "Features": "f.csv", "Measurements": "m.csv"}
    for entry, name in (files | {"Thin": "e.csv", "Maps": "m.tif", "Report": "r.html"}).items():
        answer(tmp_path / name.removesuffix(".sma"))
        disc.pick(disc.dock.files.save_button, entry)
        assert notification_manager.records[-1].message == f"Wrote {name}."
    counts = [(tmp_path / name).read_text().count("'=1+1") for name in ("t.csv", "f.csv", "m.csv")]
    assert counts == [2, 1, 1]
    answer(tmp_path / "missing" / "t.csv")
    disc.pick(disc.dock.files.save_button, "Tests")
    assert "folder that exists" in disc.error

    before, words = {layer.name: layer.data for layer in disc.viewer.layers}, said()
    disc.viewer.layers.clear()
    disc.viewer.window.remove_dock_widget(disc.dock.native)
    disc.viewer.open(tmp_path / "a.sma", plugin="napari-sma")
    QApplication.processEvents()
    (disc.dock,) = disc.viewer.window.dock_widgets.values()
    disc.wait()
    for_scripts = ("edge direction", "significant pixels", "edge arrows")
    assert [x.name for x in disc.viewer.layers if x.name not in for_scripts] == list(before)
    assert all(name in disc.viewer.layers for name in for_scripts)
    for name, data in before.items():
        np.testing.assert_allclose(disc.viewer.layers[name].data, data, atol=1e-4)
    assert said() == words
    assert disc.dock.test_step.radius.currentText() == "4"
    assert disc.dock.scan_step.control.value == "fdr"
    disc.click(on_disc(90))
    disc.type(disc.fields["center"], "32.5")
    assert len(disc.layer("tested points").data) == 2


def test_version_1_opens_and_is_saved_whole(ui, tmp_path):
    ui.open(ROOT / "tests/data/version-1.sma")
    ui.dock.files.write("Save analysis…", tmp_path / "again.sma")
    ui.wait()
    assert not ui.error
    old, new = sma.load(ROOT / "tests/data/version-1.sma"), sma.load(tmp_path / "again.sma")
    for a, b in zip(old.slices, new.slices, strict=True):
        assert [test.p_value for test in a.tests] == [test.p_value for test in b.tests]
        assert a.untested == b.untested
    np.testing.assert_array_equal(old.edges.p_value, new.edges.p_value)


@pytest.mark.parametrize("source", ["layer", "lab scanner", "tiff"])
def test_the_copied_script_repeats_the_analysis(ui, source, answer, tmp_path):
    if source == "layer":
        ui.viewer.add_image(sma.phantoms.sample("disc").data.T.copy(), name="it's\n")
        ui.wait()
        ui.type(ui.fields["binning"], "3", enter=False)
        ui.type(ui.fields["noise"], "0.05")
    elif source == "lab scanner":
        answer(write_xre(tmp_path, Scan()).parent)
        ui.pick(ui.dock.files.open_button, "Folder")
        assert (ui.fields["beam"].value, ui.study.index) == ("fan", 4)
    else:
        ui.viewer.open(ROOT / "sample_data/head_sinogram.tif")
        ui.press(ui.dock.reconstruct_step.run)
    size = ui.study.source.size
    ui.click((0.5 * size, 0.7 * size))
    ui.pick(ui.dock.files.save_button, "Copy as script")
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        exec(QApplication.clipboard().text(), names := {})
    assert names["tests"][0].statistic == pytest.approx(ui.study.selected_test().statistic)


def test_a_dropped_scan_and_napari_s_samples_are_reconstructed(ui):
    ui.viewer.open(ROOT / "sample_data/inserts.h5", plugin="napari-sma")
    ui.wait()
    assert (ui.fields["values"].value, ui.study.is_applied) == ("counts", True)
    ui.viewer.open_sample("napari-sma", "fan-beam")
    ui.wait()
    assert ui.fields["source_to_detector"].number() == 480
    expected = sma.reconstruct(sma.phantoms.sample("fan-beam"))
    np.testing.assert_allclose(ui.layer("reconstruction").data, expected)


def test_real_files_that_need_the_user_say_so(ui, real_data):
    ui.open(real_data / "24888.nxs")
    assert "pco1-24888.hdf" in ui.error
    ui.open(real_data / "savu_image_test")
    assert "111 angles" in ui.error
    ui.press(ui.dock.files.retry)
    ui.type(ui.fields["skip_views"], "3")
    assert not ui.error
    assert len(ui.study.source.sinogram(ui.study.index).data) == 90


def test_the_plots_follow_the_selection_and_the_theme(disc, answer, tmp_path, qtbot):
    disc.click(on_disc(0))
    disc.press(disc.dock.test_step.plots)
    plots = open_dock(disc.viewer, PLOTS)
    qtbot.waitUntil(lambda: plots.export.enabled, timeout=60_000)
    figure = plots.canvas._view.figure
    assert len(figure.axes) == 6
    dark = sum(figure.get_facecolor()[:3])
    disc.viewer.theme = "light"
    qtbot.waitUntil(lambda: sum(figure.get_facecolor()[:3]) > dark + 1, timeout=60_000)
    answer(tmp_path / "plots.svg")
    disc.press(plots.export)
    assert "<svg" in (tmp_path / "plots.svg").read_text()
    disc.click(on_disc(90))  # clicks go on working while the plots' tab is in front
    plots.which.value = "direction"
    qtbot.waitUntil(lambda: [ax.name for ax in figure.axes] == ["polar"], timeout=60_000)
    assert "(21." in plots.hint.value


def test_the_simulation_sets_observed_beside_predicted(ui):
    simulation = open_dock(ui.viewer, SIMULATION)
    ui.press(simulation.run)
    assert "Make sinogram first" in simulation.status.error.value
    simulation.detectors.value, simulation.draws.value, simulation.noise.value = 64, 50, "photons"
    ui.press(simulation.make)
    ui.wait(simulation.jobs)
    ui.wait()
    ui.click((35, 43))
    ui.press(simulation.run)
    ui.wait(simulation.jobs)
    assert simulation.result.value.startswith("50 draws at (35.")
    assert "Edge found in 100.0%, predicted 100.0%" in simulation.result.value


def test_a_reconstructed_slice_is_refused_until_the_user_insists(ui, tmp_path):
    image = sma.reconstruct(sma.phantoms.sample("low-contrast"))[::2, ::2]
    tifffile.imwrite(tmp_path / "slice.tif", image)
    ui.open(tmp_path / "slice.tif")
    assert ("use this button" in ui.error, ui.study) == (True, None)
    ui.press(ui.dock.files.retry)
    ui.click((64, 64))
    assert ui.study.get("trust").causes[0] == "not a sinogram"

    ui.viewer.layers.clear()
    ui.viewer.add_image(image)
    ui.press(ui.dock.reconstruct_step.run)
    assert ("reconstructed" in ui.error, ui.study.source) == (True, None)
    ui.type(ui.fields["last_angle"], "179")
    assert ui.study.is_applied
