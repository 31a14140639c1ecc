"""The main dock: reconstruct, test, scan."""

from typing import Any

from qtpy.QtCore import QEvent, QTimer
from qtpy.QtWidgets import QApplication, QWidget

from ..layers.internals import unwrapped
from ..state.cards import problem
from ..state.results import Failure
from ..state.tables import TABLES
from ..state.wording import Remedy
from .controller import Controller
from .controls import guarded
from .drops import Drops
from .files import Files
from .messages import Bubble
from .opening import below_canvas, fit_to_screen
from .panel import Panel
from .status import Progress, legend
from .step_part import PartStep
from .step_reconstruct import ReconstructStep
from .step_scan import ScanStep
from .step_tests import TestStep
from .table import TableDock

# A window manager takes its time to size and frame a window, so the dock looks a few times.
_LOOKS, _PAUSE = 3, 200  # milliseconds
_TABLE = "Results (napari-sma)"


class Dock(Panel):
    """Puts the steps together, and shows each error at the control that mends it."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.controller = controller = Controller(unwrapped(napari_viewer), self.native)
        self.files = Files(controller)
        self._drops = Drops(controller.viewer, self.files.open, self.native)
        self.reconstruct_step = ReconstructStep(controller)
        self.test_step = TestStep(controller, self.show_table)
        self.scan_step = ScanStep(controller, self.files, self.show_table)
        self.part_step = PartStep(controller, self.files, self.show_table)
        self._steps = (self.reconstruct_step, self.test_step, self.scan_step, self.part_step)
        self.progress = Progress(controller.jobs, controller.cancel, legend())
        self.arrange([part.widget for part in (self.files, *self._steps)], self.progress)
        self.bubble = Bubble(self.column)
        # An error of a button, with the state in which it arose. It goes when that changes.
        self._complaint: tuple[Failure, object] | None = None
        self._error: Failure | None = None
        controller.changed.connect(self._update)
        controller.jobs.errored.connect(self._errored)
        controller.mend.connect(self._mend)
        self._settle = QTimer(self.native)
        self._looks = 0
        self._settle.timeout.connect(self._fit)
        self.appeared()
        self._update()

    @property
    def error(self) -> str:
        """What the dock has to complain of."""
        return self.bubble.text()

    @property
    def table(self) -> Any:
        """The table below the canvas, if it is open."""
        return self.controller.viewer.window.dock_widgets.get(_TABLE)

    def scan(self) -> None:
        """Scan the analysis in hand, as soon as it is reconstructed."""

        def both() -> None:
            if (study := self.controller.study) is None or not study.is_applied:
                self.reconstruct_step.apply()
            self.controller.desk.show_part(None)
            for study in filter(None, self.controller.desk.pair or [self.controller.study]):
                study.scan()

        guarded(self.controller.jobs, both)()

    def show_table(self, name: str) -> None:
        """Open the table below the canvas, on one of its tabs."""
        if self.table is not None and self.table.controller is not self.controller:
            self.controller.viewer.window.remove_dock_widget(self.table)  # an earlier dock's
        if self.table is None:
            below_canvas(self.controller.viewer, TableDock(self.controller), _TABLE)
        self.table.parent().show()
        self.table.tabs.setCurrentIndex(TABLES.index(name))
        self.controller.schedule()

    def appeared(self) -> None:
        if not self.controller.attached:
            self.controller.viewer.layers.events.removing.connect(self._claim_canvas)
            self.controller.attach()
            self._drops.watch(True)
            self._looks = _LOOKS
            self._settle.start(_PAUSE)

    def vanished(self) -> None:
        if self.controller.attached:
            self.controller.viewer.layers.events.removing.disconnect(self._claim_canvas)
            self.controller.detach()
            self._drops.watch(False)
            if self.table is not None:  # which nothing keeps up to date any more
                self.table.parent().hide()

    def _fit(self) -> None:
        """A new dock may push the window over the screen's edge."""
        fit_to_screen(self._window())
        self._looks -= 1
        if not self._looks:
            self._settle.stop()

    def _window(self) -> Any:
        window = self.native
        while window.parent() is not None:
            window = window.parent()
        return window

    def _claim_canvas(self, _: object) -> None:
        """Make the canvas' OpenGL context the current one.

        Removing a layer makes napari run its queued OpenGL commands in whichever context is
        current. If other layers have changed since the last paint, the wrong one crashes it.
        """
        for canvas in self._window().findChildren(QWidget):
            if canvas.inherits("QOpenGLWidget"):  # its module differs between Qt 5 and 6
                canvas.makeCurrent()

    def _asked(self) -> object:
        study = self.controller.study
        return study and (study, study.form, study.settings, study.wanted, study.marks)

    def _errored(self, failure: Failure | None) -> None:
        self._complaint = (failure, self._asked()) if failure else None
        self._show_error(again=True)

    def _update(self) -> None:
        for step in (self.files, *self._steps):
            step.update()
        for step in (self.test_step, self.scan_step):  # which are about slices
            step.widget.setVisible(self.controller.desk.part is None)
        if self._complaint and self._complaint[1] != self._asked():
            self._complaint = None
        self._show_error()

    def _mend(self, remedy: Remedy) -> None:
        """Follow a note's advice, and show the control with which that is done."""
        control = self._control(remedy.control)
        for step in self._steps:
            step.widget.uncover(control)
        if remedy.control == "min_jump":
            self.controller.require_study().configure(min_jump=remedy.value)
        elif remedy.value is not None:
            control._magic_widget.value = remedy.value
        if remedy.control in ("beam", "curved"):  # which shows what else the geometry needs
            self.reconstruct_step.apply()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self.scroll_area.ensureWidgetVisible(control)
        control.setFocus()

    def _show_error(self, *, again: bool = False) -> None:
        study = self.controller.study
        study = None if self.controller.desk.part else study
        error = self._complaint[0] if self._complaint else problem(study) if study else None
        if error == self._error and not again:
            return
        self._error, anchor = error, None
        if error:
            anchor = self._control(error.control)
            for step in self._steps:
                step.widget.uncover(anchor)
        self.bubble.point_at(anchor, error.message if error else "")
        if anchor:
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            self.scroll_area.ensureWidgetVisible(anchor, 0, self.bubble.height())

    def _control(self, name: str | None) -> Any:
        """The control with this name, or else the top row."""
        for widget in self.scroll_area.findChildren(QWidget):
            if (
                name
                and getattr(getattr(widget, "_magic_widget", None), "name", widget.objectName())
                == name
            ):
                return widget
        return self.files.widget
