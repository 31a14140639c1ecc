"""Opening, saving, exporting and copying, through the dock."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from qtpy.QtWidgets import QApplication, QFileDialog
from scenes import on_disc

import napari_sma as sma
from napari_sma.viewer.docks.opening import PLOTS, SIMULATION, open_dock
from napari_sma.viewer.reader import get_reader

ROOT = Path(__file__).parents[2]


@pytest.fixture
def answer(monkeypatch):
    """Sets what the next file dialog returns."""

    def set_to(path):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))

    return set_to


def analyse(ui):
    size = ui.scene.work.results.source.size
    ui.dock.test_step.radius.value = 4
    ui.click((0.5 * size, 0.7 * size))
    ui.draw("Oval", (0.3 * size, 0.3 * size), (0.5 * size, 0.5 * size))
    ui.draw("Line", (0.6 * size, 0.4 * size), (0.7 * size, 0.5 * size))
    ui.dock.scan_step.control.value = "fdr"
    ui.press(ui.dock.scan_step.run)
    ui.press(ui.dock.scan_step.check)
    assert not ui.error


def test_a_saved_analysis_restores_layers_and_dock(disc, answer, tmp_path):
    analyse(disc)
    answer(tmp_path / "a")
    disc.pick(disc.dock.files.save_button, "Save analysis")
    before = {layer.name: layer.data for layer in disc.viewer.layers}
    words = disc.words, disc.dock.scan_step.summary.value, disc.dock.scan_step.trust.value
    disc.viewer.layers.clear()
    disc.viewer.window.remove_dock_widget(disc.dock.native)

    disc.viewer.open(tmp_path / "a.sma", plugin="napari-sma")
    QApplication.processEvents()
    (disc.dock,) = disc.viewer.window.dock_widgets.values()
    disc.wait()
    assert [layer.name for layer in disc.viewer.layers] == list(before)
    for layer in disc.viewer.layers:
        np.testing.assert_allclose(np.vstack(layer.data), np.vstack(before[layer.name]), atol=1e-4)
    assert (disc.words, disc.dock.scan_step.summary.value, disc.dock.scan_step.trust.value) == words
    assert (disc.dock.test_step.radius.value, disc.dock.scan_step.control.value) == (4, "fdr")
    disc.click(on_disc(90))
    disc.press(disc.dock.reconstruct_step.run)
    assert len(disc.scene.find("tested points").data) == 2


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


def test_each_export_writes_its_file(disc, answer, tmp_path):
    disc.viewer.layers["disc"].name = "=1+1"
    disc.press(disc.dock.reconstruct_step.run)
    analyse(disc)
    for entry, name in (
        ("Tests", "t.csv"),
        ("Thin", "e.csv"),
        ("Maps", "m.tif"),
        ("Report", "r.html"),
    ):
        answer(tmp_path / name)
        disc.pick(disc.dock.files.save_button, entry)
        assert disc.dock.files.message.value == f"Wrote {name}."
    assert (tmp_path / "t.csv").read_text().count("'=1+1") == 3
    answer(tmp_path / "missing" / "t.csv")
    disc.pick(disc.dock.files.save_button, "Tests")
    assert "folder that exists" in disc.error


@pytest.mark.parametrize("source", ["layer", "sample", "hdf5", "tiff", "simulation", "saved"])
def test_the_copied_script_repeats_the_analysis(ui, source, answer):
    step = ui.dock.reconstruct_step
    if source == "layer":
        ui.viewer.add_image(sma.phantoms.sample("disc").data.T.copy(), name="it's\n")
        step.binning.value = 2
        ui.type(step.deviation, "0.05")
    elif source == "sample":
        ui.sample("Fan")
    elif source == "hdf5":
        answer(ROOT / "sample_data/inserts.h5")
        ui.pick(ui.dock.files.open_button, "File")
    elif source == "tiff":
        ui.viewer.open(ROOT / "sample_data/head_sinogram.tif")
    elif source == "saved":
        ui.open(ROOT / "tests/data/version-1.sma")
    else:
        simulation = open_dock(ui.viewer, SIMULATION)
        ui.press(simulation.make)
        ui.wait(simulation.jobs)
        open_dock(ui.viewer)
    if source != "saved":
        ui.press(step.run)
    analyse(ui)
    ui.pick(ui.dock.files.save_button, "Copy as script")
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        exec(QApplication.clipboard().text(), names := {})
    shown = ui.scene.find("test arrows").features["p_value"]
    np.testing.assert_allclose(
        sorted(test.p_value for test in names["tests"]), sorted(shown), rtol=1e-3
    )
    scanned = ui.scene.work.results.peek("edges", ui.scene.index())
    np.testing.assert_array_equal(names["edges"].significant, scanned.significant)


def test_the_reader_takes_scans_only(ui, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["names"] = [1, 2, 3]
    for path in (tmp_path / "other.h5", tmp_path, ROOT / "sample_data/head_sinogram.tif"):
        assert get_reader(str(path)) is None
    ui.viewer.open(ROOT / "sample_data/inserts.h5", plugin="napari-sma")
    ui.wait()
    assert ui.dock.reconstruct_step.values.value == "counts"
    (layer,) = ui.viewer.open_sample("napari-sma", "fan-beam")
    ui.wait()
    assert ui.dock.reconstruct_step.layer.value is layer
    assert ui.dock.reconstruct_step.to_detector.number() == 480


@pytest.mark.parametrize(
    "name",
    [
        "tooth.h5",
        "htc2022_ta_full.mat",
        "htc2022_ta_sparse_example.mat",
        "sinogram_360_neutron_image.tif",
        "savu_projections.mrc",
        "savu_image_test",
        "k11_diad/k11-18014.nxs",
        "24888.nxs",
    ],
)
def test_real_scans_open_in_the_dock(ui, real_data, name):
    ui.open(real_data / name)
    if name == "24888.nxs":
        assert "pco1-24888.hdf" in ui.error
        return
    if name == "savu_image_test":
        assert "111 angles" in ui.error
        ui.press(ui.dock.files.retry)
    ui.press(ui.dock.scan_step.run)
    assert not ui.error
    assert ui.scene.work.results.peek("edges", ui.scene.index()).significant.any() or "k11" in name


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
