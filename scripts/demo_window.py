"""The part of scripts/demo that runs inside its environment: it works the dock as a user would."""

import argparse
import sys
import time
from pathlib import Path

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

import napari_sma as sma
from napari_sma.viewer.docks.opening import open_dock

parser = argparse.ArgumentParser()
parser.add_argument("file", nargs="?")
parser.add_argument("--screenshot", type=Path, help="save the window and end, instead of waiting")
options = parser.parse_args()

viewer = napari.Viewer(title="napari-sma")
viewer.window.resize(1366, 768)
dock = open_dock(viewer)


def finish():
    """Wait for the dock. Returns whether all went well."""
    while dock.controller.jobs.busy:
        QApplication.processEvents()
        time.sleep(0.01)
    return dock.controller.scene is not None and not dock.status.error.value


if options.file:
    dock.files.open(options.file)
else:
    dock.files.open_sample("low-contrast")
if finish():
    dock.scan_step.scan()
if finish():
    scene = dock.controller.scene
    results = scene.work.results
    sinogram, edges = results.source.sinogram(scene.index()), results.get("edges", scene.index())
    print(edges)
    if len(thin := sma.thin_edges(edges)) and not scene.marks():
        # A faint edge has an ellipse that is large enough to be seen.
        faint = thin.position[np.argsort(thin.jump)[len(thin) // 4]]
        sma.show(viewer, test := sma.edge_test(sinogram, faint))
        print("\n".join(line for line in str(test).splitlines() if not line.startswith("Note")))
    finish()

if not options.screenshot:
    napari.run()
    sys.exit()
for _ in range(20):
    QApplication.processEvents()
options.screenshot.parent.mkdir(parents=True, exist_ok=True)
viewer.window.screenshot(str(options.screenshot), flash=False)
print(f"The screenshot is {options.screenshot}")
error = dock.status.error.value
viewer.close()
sys.exit(error or 0)
