"""How long the dock takes from a click until its test is on screen, and to draw 5,000 features.

It needs a display: without one, run it under xvfb-run. OpenGL in software counts in full.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import napari
import numpy as np
from driver import LEFT, NONE, Driver
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication

import napari_sma as sma

SIZE, VIEWS, CLICKS, FEATURES = 512, 720, 15, 5000


def timed(ui, action, is_done=lambda: True):
    """Seconds on the clock and of the processor, until a paint that began when all was done."""
    painted = []
    note = ui.canvas._scene_canvas.events.draw.connect(lambda _: painted.append(is_done()))
    start = np.array([time.perf_counter(), time.process_time()])
    action()
    while not any(painted):
        QApplication.processEvents()
    taken = np.array([time.perf_counter(), time.process_time()]) - start
    ui.canvas._scene_canvas.events.draw.disconnect(note)
    ui.wait()
    return taken


def click(ui, point):
    place, captions = ui.on_screen(point), ui.layer("captions")
    count = len(captions.data)
    ui.mouse(QEvent.Type.MouseButtonPress, place, LEFT, LEFT)
    ui.wait()
    return timed(
        ui,
        lambda: ui.mouse(QEvent.Type.MouseButtonRelease, place, LEFT, NONE),
        lambda: len(captions.data) > count,
    )


def report(name, times):
    clock, processor = np.median(np.atleast_2d(times), axis=0)
    print(f"{name:<44}{clock:8.3f}{processor:12.3f}")


def pores(detection):
    """A detection with so many small outlines, on a grid."""
    side, turn = int(np.ceil(np.sqrt(FEATURES))), np.linspace(0, 2 * np.pi, 16, endpoint=False)
    places = (np.indices((side, side)).reshape(2, -1).T[:FEATURES] + 0.5) * SIZE / side
    ring, example = 2.5 * np.column_stack([np.cos(turn), np.sin(turn)]), detection.features[0]
    features = [replace(example, points=ring + place, center=tuple(place)) for place in places]
    return replace(detection, features=tuple(features))


def main():
    geometry = sma.ParallelBeam(np.arange(VIEWS) * 180 / VIEWS)
    exact = sma.phantoms.project(sma.phantoms.low_contrast(SIZE), geometry, SIZE)
    ui = Driver(napari.Viewer())
    sma.show(ui.viewer, sma.phantoms.add_noise(exact, gaussian=2, seed=0))
    ui.wait()
    turns = np.arange(2 * CLICKS + 1) * 2.4
    points = iter(SIZE * (0.5 + 0.06 * np.sqrt(1 + turns / 2.4) * [np.cos(turns), np.sin(turns)]).T)

    print(f"{f'Median seconds, {SIZE} x {VIEWS}':<44}{'clock':>8}{'processor':>12}")
    report("the first click", click(ui, next(points)))
    report("a click", [click(ui, next(points)) for _ in range(CLICKS)])
    report("  of which napari paints", [timed(ui, ui.canvas.native.update) for _ in range(5)])
    ui.press(ui.dock.test_step.clear)
    ui.press(ui.dock.scan_step.run)
    report("a click, after Scan", [click(ui, next(points)) for _ in range(CLICKS)])
    report("  of which napari paints", [timed(ui, ui.canvas.native.update) for _ in range(5)])

    ui.press(ui.dock.test_step.clear)
    many, camera = pores(ui.study.get("detection")), ui.viewer.scene.camera
    report(f"{FEATURES:,} features: draw", timed(ui, lambda: sma.show(ui.viewer, many)))
    closer = [timed(ui, lambda: setattr(camera, "zoom", 1.3 * camera.zoom)) for _ in range(6)]
    report(f"{FEATURES:,} features: a step of the zoom", closer)
    report(
        f"{FEATURES:,} features: open the table", timed(ui, lambda: ui.dock.show_table("Features"))
    )
    rows = [timed(ui, lambda row=row: ui.dock.table.view.selectRow(row)) for row in (9, 999, 4999)]
    report(f"{FEATURES:,} features: choose a row", rows)
    ui.viewer.close()


if __name__ == "__main__":
    main()
