"""The part of scripts/demo that runs inside its environment: it works the dock as a user would."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

import napari_sma as sma
from napari_sma.viewer.docks.opening import open_dock
from napari_sma.viewer.state.cards import trust_badge

parser = argparse.ArgumentParser()
parser.add_argument("file", nargs="?")
parser.add_argument("--screenshot", type=Path, help="save the window and end, instead of waiting")
options = parser.parse_args()

viewer = napari.Viewer(title="napari-sma")
viewer.window.resize(1366, 768)
dock = open_dock(viewer)


def finish():
    """Wait for the dock. Returns the analysis if all went well."""
    while dock.controller.busy:
        QApplication.processEvents()
        time.sleep(0.01)
    study = dock.controller.study
    return study if study and study.source and not dock.error else None


if options.file:
    dock.files.open(options.file)
else:
    dock.files.open_sample("low-contrast")
if finish():
    dock.scan_step.scan()
if (study := finish()) and (found := study.get("detection")):
    badge = trust_badge(study)  # the dock has checked more than detect does
    print(found if badge.holds or found.doubts else replace(found, doubts=tuple(badge.reasons)))
    edges, outlines = study.get("edges"), [f for f in found.features if f.kind != "line"]
    points = np.vstack([np.empty((0, 2)), *(feature.points for feature in outlines)])
    seen = points[edges.significant[*np.rint(points).astype(int).T]]
    if len(seen) and not study.marks:
        # A faint edge has an ellipse that is large enough to be seen.
        order = np.argsort(edges.jump[*np.rint(seen).astype(int).T])
        study.add(sma.Shape("point", seen[order[len(seen) // 20]]))
        finish()
        print(dock.test_step.card.text)

if not options.screenshot:
    napari.run()
    sys.exit()
for _ in range(20):
    QApplication.processEvents()
options.screenshot.parent.mkdir(parents=True, exist_ok=True)
viewer.window.screenshot(str(options.screenshot), flash=False)
print(f"The screenshot is {options.screenshot}")
error = dock.error
viewer.close()
sys.exit(error or 0)
