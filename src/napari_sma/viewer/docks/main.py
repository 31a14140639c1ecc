"""The main dock: reconstruct, test, scan."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtWidgets import QWidget

from ..layers.scene import unwrapped
from ..state.source import ORIGIN
from .controller import Controller
from .controls import Panel, Text
from .files import Files
from .jobs import Jobs
from .status import Status
from .step_reconstruct import ReconstructStep
from .step_scan import ScanStep
from .step_tests import TestStep


class Dock(Panel):
    """Puts the three steps together, and keeps them in line with the viewer."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.controller = controller = Controller(unwrapped(napari_viewer), Jobs(self.native))
        self.reconstruct_step = ReconstructStep(controller)
        self.test_step = TestStep(controller)
        self.scan_step = ScanStep(controller, self.test_step.show_table)
        self.files = Files(controller, self.reconstruct_step.reconstruct)
        self.status = Status(controller.jobs)
        parts = (self.files, self.reconstruct_step, self.test_step, self.scan_step)
        self.arrange([part.widget for part in parts], self.status.widget)
        self._work: object = None
        self._warnings: list[str] = []
        controller.changed.connect(self._update)
        controller.jobs.warned.connect(self._warned)
        # Notes can push the later steps out of view, so new results are scrolled to.
        for text in (self.test_step.details, self.scan_step.summary, self.scan_step.trust):
            text.changed.connect(partial(self._said, text))
        self.appeared()

    def _said(self, text: Text, words: str) -> None:
        if words:
            self.reveal(text.native)

    def _connections(self) -> list[tuple[Any, Callable[[Any], None]]]:
        events = self.controller.viewer.layers.events
        changes = (events.inserted, events.removed, events.renamed)
        return [
            (events.removing, self._claim_canvas),
            *((e, self._layers_changed) for e in changes),
        ]

    def _claim_canvas(self, _: object) -> None:
        """Make the canvas' OpenGL context the current one.

        Removing a layer makes napari run its queued OpenGL commands in whichever context is
        current. If other layers have changed since the last paint, the wrong one crashes it.
        """
        window = self.native
        while window.parent() is not None:
            window = window.parent()
        for canvas in window.findChildren(QWidget):
            if canvas.inherits("QOpenGLWidget"):  # its module differs between Qt 5 and 6
                canvas.makeCurrent()

    def appeared(self) -> None:
        if not self.controller.attached:
            for event, callback in self._connections():
                event.connect(callback)
            viewer = self.controller.viewer
            opened = [layer for layer in viewer.layers if ORIGIN in layer.metadata]
            first = self.reconstruct_step.layer.value is None
            chosen = opened[-1] if opened else viewer.layers.selection.active
            self.reconstruct_step.update_choices(chosen if first else None)
            self.scan_step.area.reset_choices()
            self.controller.attach()

    def vanished(self) -> None:
        if self.controller.attached:
            for event, callback in self._connections():
                event.disconnect(callback)
            self.controller.detach()

    def _layers_changed(self, event: Any) -> None:
        self.reconstruct_step.update_choices(event.value if event.type == "inserted" else None)
        self.scan_step.area.reset_choices()

    def _warned(self, messages: list[str]) -> None:
        if messages:
            self._warnings += messages
            self._update()

    def _update(self) -> None:
        scene = self.controller.scene
        self.test_step.update()
        self.scan_step.update()
        self.files.save_button.enabled = scene is not None
        if scene:
            if scene.work is not self._work:
                self._work, self._warnings = scene.work, []
                self.reconstruct_step.follow(scene.work.results)
            self.reconstruct_step.show_notes(scene, self._warnings)
