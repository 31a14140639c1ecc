"""napari's own command, on a small screen."""

import os
import shutil
import subprocess
import sys

import pytest

# napari's command ends in `run`. This takes its place, and reports where things are.
PROGRAM = """
import sys, time, napari, napari.__main__ as command
from qtpy.QtWidgets import QApplication

def report(**_):
    for _ in range(50):
        QApplication.processEvents()
        time.sleep(0.02)
    viewer = napari.current_viewer()
    (dock,) = viewer.window.dock_widgets.values()
    screen = QApplication.primaryScreen().geometry()
    inside = [screen.contains(viewer.window._qt_window.frameGeometry())]
    for button in (dock.reconstruct_step.run.native, dock.scan_step.run.native):
        inside += [screen.contains(button.mapToGlobal(button.rect().bottomRight()))]
    print(viewer.window._qt_window.frameGeometry(), file=sys.stderr)
    print(screen.width(), *inside)

napari.run = report
sys.argv = ["napari", "-w", "napari-sma", "Edge tests"]
command._run()
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs a virtual screen of its own")
def test_the_window_opens_within_a_small_screen():
    manager = "openbox & " if shutil.which("openbox") else ""
    start = ["sh", "-c", f'{manager}exec "$0" -c "$1"', sys.executable, PROGRAM]
    command = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", *start]
    environment = os.environ | {"QT_QPA_PLATFORM": "xcb"}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert run.stdout.split()[-4:] == ["1366", "True", "True", "True"], run.stderr
