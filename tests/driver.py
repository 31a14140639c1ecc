"""Drives a real napari window with real mouse events, as a user's hand would."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_sma.viewer.docks.opening import open_dock

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


class Driver:
    def __init__(self, viewer, size=(1366, 768)):
        self.viewer, self.logged = viewer, []
        self.window = viewer.window._qt_window
        self.window.resize(*size)
        self.window.show()
        self.canvas = viewer.window._qt_viewer.canvas
        self.dock = open_dock(viewer)
        self.wait()

    @property
    def scene(self):
        return self.dock.controller.scene

    @property
    def error(self):
        return self.dock.status.error.value

    @property
    def words(self):
        return f"{self.dock.test_step.verdict.value}\n{self.dock.test_step.details.value}"

    def wait(self, jobs=None, timeout=120):
        """Run the event loop until the workers have delivered."""
        deadline, calm = time.monotonic() + timeout, 0
        while calm < 3:
            assert time.monotonic() < deadline, "the dock stayed busy"
            QApplication.processEvents()
            time.sleep(0.003)
            calm = 0 if (jobs or self.dock.controller.jobs).busy else calm + 1

    def press(self, button, wait=True):
        QTest.mouseClick(button.native, LEFT)
        if wait:
            self.wait()

    def type(self, field, text):
        field.native.selectAll()
        QTest.keyClick(field.native, Qt.Key.Key_Delete)
        QTest.keyClicks(field.native, text)
        QTest.keyClick(field.native, Qt.Key.Key_Return)
        self.wait()

    def pick(self, button, entry):
        """Choose from a button's menu."""
        (action,) = [a for a in button.native.menu().actions() if a.text().startswith(entry)]
        action.trigger()
        self.wait()

    def sample(self, title):
        self.pick(self.dock.files.sample_button, title)

    def open(self, path):
        self.dock.files.open(path)
        self.wait()

    def on_screen(self, point):
        """Where vispy draws the image point (row, col), in the canvas' own pixels."""
        self.canvas.on_draw()
        image = self.scene.find("reconstruction")
        factor = image.data.shape[-1] / self.scene.work.results.source.size
        node = self.canvas.layer_to_visual[image].node
        x, y, _, w = node.get_transform("visual", "canvas").map(
            np.multiply(point[::-1], factor) + 0.5
        )
        return QPointF(x / w, y / w)

    def mouse(self, kind, place, button, buttons):
        widget = self.canvas.native
        far = QPointF(widget.mapToGlobal(place.toPoint()))
        event = QMouseEvent(kind, place, far, button, buttons, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(widget, event)
        QApplication.processEvents()

    def drag(self, start, end, steps=4, wait=True):
        a, b = self.on_screen(start), self.on_screen(end)
        self.mouse(QEvent.Type.MouseMove, a, NONE, NONE)
        self.mouse(QEvent.Type.MouseButtonPress, a, LEFT, LEFT)
        for step in range(1, steps + 1):
            time.sleep(0.02)  # napari drops moves that follow each other too closely
            self.mouse(QEvent.Type.MouseMove, a + (b - a) * (step / steps), NONE, LEFT)
        time.sleep(0.02 * bool(steps))
        QApplication.processEvents()
        self.mouse(QEvent.Type.MouseButtonRelease, b, LEFT, NONE)
        if wait:
            self.wait()

    def click(self, point, wait=True):
        self.drag(point, point, steps=0, wait=wait)

    def draw(self, tool, start, end):
        self.press(self.dock.test_step.tools[tool])
        self.drag(start, end)

    def screenshot(self, path):
        for _ in range(10):
            self.wait()
        self.viewer.window.screenshot(str(path), flash=False)

    def click_at(self, place):
        self.mouse(QEvent.Type.MouseButtonPress, place, LEFT, LEFT)
        self.mouse(QEvent.Type.MouseButtonRelease, place, LEFT, NONE)
