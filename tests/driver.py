"""Drives a real napari window with real mouse and key events, as a user's hand would."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from qtpy.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent, QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_sma.viewer.docks.opening import open_dock
from napari_sma.viewer.docks.panel import native

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
PLAIN = Qt.KeyboardModifier.NoModifier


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
    def study(self):
        return self.dock.controller.study

    @property
    def scene(self):
        return self.dock.controller.stage.scene(self.study)

    @property
    def error(self):
        return self.dock.error

    @property
    def words(self):
        return self.dock.test_step.card.text

    @property
    def fields(self):
        return self.dock.reconstruct_step.fields | self.dock.reconstruct_step.choices

    def layer(self, role):
        return self.scene.layers.get(role)

    def wait(self, jobs=None, timeout=120):
        """Run the event loop until the workers have delivered."""
        deadline, calm = time.monotonic() + timeout, 0
        while calm < 3:
            assert time.monotonic() < deadline, "the dock stayed busy"
            QApplication.processEvents()
            time.sleep(0.003)
            calm = 0 if self.dock.controller.busy or (jobs and jobs.busy) else calm + 1

    def press(self, button, wait=True):
        widget = native(button)
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        if wait:
            self.wait()

    def type(self, field, text, enter=True):
        widget = native(field)
        widget = widget.lineEdit() if widget.inherits("QComboBox") else widget
        widget.selectAll()
        QTest.keyClick(widget, Qt.Key.Key_Delete)
        QTest.keyClicks(widget, text)
        if enter:
            QTest.keyClick(widget, Qt.Key.Key_Return)
        self.wait()

    def choose(self, box, label):
        """Go down a list with the keyboard, up to the entry with this label."""
        widget = native(box)
        widget.showPopup()
        widget.view().setCurrentIndex(widget.model().index(widget.findText(label), 0))
        assert widget.findText(label) >= 0
        QTest.keyClick(widget.view(), Qt.Key.Key_Return)
        self.wait()

    def key(self, key, modifiers=PLAIN):
        QTest.keyClick(self.canvas.native, key, modifiers)
        self.wait()

    def wheel(self, widget, notches=-1):
        place = QPointF(widget.rect().center())
        far, turn = QPointF(widget.mapToGlobal(place.toPoint())), QPoint(0, 120 * notches)
        phase = Qt.ScrollPhase.NoScrollPhase
        QApplication.sendEvent(
            widget, QWheelEvent(place, far, QPoint(), turn, NONE, PLAIN, phase, False)
        )

    def pick(self, button, entry):
        """Choose from a button's menu."""
        (menu := button.native.menu()).aboutToShow.emit()
        (action,) = [action for action in menu.actions() if action.text().startswith(entry)]
        action.trigger()
        self.wait()

    def sample(self, title):
        self.pick(self.dock.files.sample_button, title)

    def open(self, path):
        self.dock.files.open(path)
        self.wait()

    def drop(self, path, wait=True):
        """Let go of a file or folder over the canvas."""
        data, target = QMimeData(), self.viewer.window._qt_viewer
        data.setUrls([QUrl.fromLocalFile(str(path))])
        place, copy = target.rect().center(), Qt.DropAction.CopyAction
        QApplication.sendEvent(target, QDragEnterEvent(place, copy, data, LEFT, PLAIN))
        QApplication.sendEvent(target, QDropEvent(QPointF(place), copy, data, LEFT, PLAIN))
        if wait:
            self.wait()

    def look(self, point, zoom):
        """Zoom in on an image point, to so many screen pixels for each of the image's."""
        camera = self.viewer.scene.camera
        camera.center = (0, *self.scene.to_world(point)[-2:])
        camera.zoom = zoom / (self.scene.to_world((0, 1)) - self.scene.to_world((0, 0)))[-1]
        self.wait()

    def on_screen(self, point, image=None):
        """Where vispy draws the image point (row, col), in the canvas' own pixels."""
        self.canvas.on_draw()
        factor = self.study.settings.oversample
        node = self.canvas.layer_to_visual[image or self.layer("reconstruction")].node
        first, second = self.viewer.dims.displayed[-2:]
        place = np.multiply(point[::-1] if first < second else point, factor) + 0.5
        x, y, _, w = node.get_transform("visual", "canvas").map(place)
        return QPointF(x / w, y / w)

    def mouse(self, kind, place, button, buttons):
        widget = self.canvas.native
        far = QPointF(widget.mapToGlobal(place.toPoint()))
        QApplication.sendEvent(widget, QMouseEvent(kind, place, far, button, buttons, PLAIN))
        QApplication.processEvents()

    def drag(self, start, end, steps=3, wait=True):
        a, b = self.on_screen(start), self.on_screen(end)
        self.mouse(QEvent.Type.MouseButtonPress, a, LEFT, LEFT)
        for step in range(1, steps + 1):
            time.sleep(0.02)  # napari drops moves that follow each other too closely
            self.mouse(QEvent.Type.MouseMove, a + (b - a) * (step / steps), NONE, LEFT)
        time.sleep(0.02 * bool(steps))
        QApplication.processEvents()
        self.mouse(QEvent.Type.MouseButtonRelease, b, LEFT, NONE)
        if wait:
            self.wait()

    def shift_click(self, point):
        place, shift = self.on_screen(point).toPoint(), Qt.KeyboardModifier.ShiftModifier
        QTest.mouseClick(self.canvas.native, LEFT, shift, place)
        QTest.keyRelease(self.canvas.native, Qt.Key.Key_Shift)
        self.wait()

    def click_row(self, row):
        view = self.dock.table.view
        view.scrollTo(index := view.model().index(row, 1))
        QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())
        self.wait()

    def follow(self, card, start):
        """Click the link that starts so."""
        lines = [start == text[: len(start)] for text in card.text.splitlines()[1:]]
        height = card.links.fontMetrics().lineSpacing()
        QTest.mouseClick(card.links, LEFT, pos=QPoint(20, int((lines.index(True) + 0.5) * height)))
        self.wait()

    def click(self, point, wait=True):
        self.drag(point, point, steps=0, wait=wait)

    def click_at(self, place):
        self.mouse(QEvent.Type.MouseButtonPress, place, LEFT, LEFT)
        self.mouse(QEvent.Type.MouseButtonRelease, place, LEFT, NONE)

    def double_click(self, point):
        self.click_at(place := self.on_screen(point))
        self.mouse(QEvent.Type.MouseButtonDblClick, place, LEFT, LEFT)
        self.mouse(QEvent.Type.MouseButtonRelease, place, LEFT, NONE)
        self.wait()

    def tool(self, name):
        self.press(self.dock.test_step.tools[name])

    def draw(self, tool, start, end):
        self.tool(tool)
        self.drag(start, end)

    def screenshot(self, path):
        for _ in range(3):
            self.wait()
        self.viewer.window.screenshot(str(path), flash=False)
