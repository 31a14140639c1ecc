"""How long the dock takes from a click until its test is on screen, and to draw 5,000 features.

It needs a display: without one, run it under xvfb-run. OpenGL in software counts in full.
A file named click.py would hide the package of that name from the other benchmarks.
"""

import os
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ["NAPARI_CONFIG"] = ""
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import napari
import numpy as np
from driver import LEFT, NONE, Driver
from qtpy.QtCore import QEvent, QEventLoop
from qtpy.QtWidgets import QApplication

import napari_sma as sma

SIZE, VIEWS, CLICKS, FEATURES = 512, 720, 15, 5000


def now():
    return np.array([time.perf_counter(), time.process_time()])


def timed(ui, action, signal=None):
    """Seconds of the clock and the processor: until the layers are ready, and until painted.

    They are ready when `signal` has fired, or else when the action returns.
    """
    ready, painted, draw = [], [], ui.canvas._scene_canvas.events.draw

    def on_ready(_=None):
        ready.append(now())

    def on_paint(_):
        painted.extend([now()] if ready else [])

    draw.connect(on_paint, position="last")
    if signal:
        signal.connect(on_ready)
    start = now()
    action()
    if not signal:
        on_ready()
    while not painted:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    draw.disconnect(on_paint)
    if signal:
        signal.disconnect(on_ready)
    ui.wait()
    return np.array([ready[0], painted[0]]).T.ravel() - np.repeat(start, 2)


def click(ui, point):
    """The captions are the last layer that a click changes before the canvas is painted."""
    place = ui.on_screen(point)
    ui.mouse(QEvent.Type.MouseButtonPress, place, LEFT, LEFT)
    ui.wait()
    release = partial(ui.mouse, QEvent.Type.MouseButtonRelease, place, LEFT, NONE)
    return timed(ui, release, ui.layer("captions").events.set_data)


def report(name, times):
    print(f"{name:<40}" + "".join(f"{t:10.3f}" for t in np.median(np.atleast_2d(times), axis=0)))


def pores(detection):
    """A detection with so many small outlines, on a grid."""
    side, turn = int(np.ceil(np.sqrt(FEATURES))), np.linspace(0, 2 * np.pi, 16, endpoint=False)
    places = (np.indices((side, side)).reshape(2, -1).T[:FEATURES] + 0.5) * SIZE / side
    ring, example = 2.5 * np.column_stack([np.cos(turn), np.sin(turn)]), detection.features[0]
    sizes = np.random.default_rng(0).uniform(0.5, 1, FEATURES)
    features = [
        replace(example, points=size * ring + place, center=tuple(place), diameter=5 * size)
        for place, size in zip(places, sizes, strict=True)
    ]
    return replace(detection, features=tuple(features))


def main():
    geometry = sma.ParallelBeam(np.arange(VIEWS) * 180 / VIEWS)
    exact = sma.phantoms.project(sma.phantoms.low_contrast(SIZE), geometry, SIZE)
    ui = Driver(napari.Viewer())
    sma.show(ui.viewer, sma.phantoms.add_noise(exact, gaussian=2, seed=0))
    ui.wait()
    turns = np.arange(2 * CLICKS + 1) * 2.4
    points = iter(SIZE * (0.5 + 0.06 * np.sqrt(1 + turns / 2.4) * [np.cos(turns), np.sin(turns)]).T)

    print(f"{f'Median seconds, {SIZE} x {VIEWS}':<40}{'clock':>20}{'processor':>20}")
    print(" " * 40 + f"{'layers':>10}{'painted':>10}" * 2)
    report("the first click", click(ui, next(points)))
    report("a click", [click(ui, next(points)) for _ in range(CLICKS)])
    report("  napari's paint alone", [timed(ui, ui.canvas.native.update) for _ in range(5)])
    ui.press(ui.dock.test_step.clear)
    ui.press(ui.dock.scan_step.run)
    report("a click, after Scan", [click(ui, next(points)) for _ in range(CLICKS)])
    report("  napari's paint alone", [timed(ui, ui.canvas.native.update) for _ in range(5)])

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
    drawn = ui.dock.controller.changed
    filters = [timed(ui, partial(ui.study.limit, size, None, 0.0), drawn) for size in (3, 3.5, 4)]
    report(f"{FEATURES:,} features: filter", filters)
    ui.viewer.close()


if __name__ == "__main__":
    main()
