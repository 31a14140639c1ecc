import gc
import logging

import pytest
from driver import Driver
from qtpy.QtWidgets import QFileDialog


@pytest.fixture
def ui(make_napari_viewer, caplog, qtbot):
    """A real window with the main dock. napari hands the dock its proxy of the viewer."""
    from npe2 import PluginManager

    if "napari-sma" not in (manager := PluginManager.instance()):
        manager.register("napari-sma")
    gc.freeze()  # napari collects garbage whenever a layer goes, and need not search old objects
    driver = Driver(make_napari_viewer(show=True))
    yield driver
    driver.dock.vanished()
    driver.dock.controller.jobs.cancel()
    assert [r for r in caplog.get_records("call") if r.levelno >= logging.ERROR] == driver.logged
    vars(driver).clear()  # napari checks that nothing keeps the window alive


@pytest.fixture
def disc(ui):
    """The window with a noisy disc, given as a plain layer, and reconstructed."""
    from scenes import disc_scan

    from napari_sma.phantoms import add_noise

    ui.viewer.add_image(add_noise(disc_scan(), gaussian=2, seed=0).data.copy(), name="disc")
    ui.press(ui.dock.reconstruct_step.run)
    assert not ui.error
    return ui


@pytest.fixture
def answer(monkeypatch):
    """Sets what the next file dialog returns."""

    def set_to(path):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    return set_to
