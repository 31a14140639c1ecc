"""While a dock is open: computes what the state lacks, and has the layers and the dock drawn."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Points
from psygnal import Signal
from qtpy.QtCore import QObject, Qt, QTimer
from qtpy.QtWidgets import QApplication

from ...features import editing
from ...features.feature import Feature
from ...saving.analysis import Analysis
from ..layers.following import InputLayers
from ..layers.mouse import Hand
from ..layers.stage import stage_of
from ..state.archive import gather
from ..state.cards import to_edit
from ..state.form import FieldError
from ..state.results import Failure, Key
from ..state.study import Study
from ..state.wording import failure_of
from .jobs import Job, Jobs

_INSTANT = 0.03  # seconds to wait for a click's test, which saves drawing it as pending first
_FRAME = 30  # milliseconds


class Controller:
    """Every change of the state leads to one `sync`, after which `changed` fires."""

    changed = Signal()
    mend = Signal(object)  # a Remedy that the user has chosen

    def __init__(self, viewer: ViewerModel, owner: QObject) -> None:
        self.viewer, self.jobs, self.stage = viewer, Jobs(owner), stage_of(viewer)
        self.owner = owner
        self.desk, self.hand, self.inputs = (
            self.stage.desk,
            Hand(self.stage),
            InputLayers(self.stage),
        )
        self.attached = self._waiting = False
        self._undo: list[Callable[[], object]] = []
        self._zooming: list[Any] = []
        self._timer = QTimer(owner)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.sync)
        self._rest = QTimer(owner)
        self._rest.setSingleShot(True)
        self._rest.timeout.connect(self._finish)
        self.hand.refused.connect(self._refused)

    @property
    def busy(self) -> bool:
        """Whether anything is still to be computed or drawn."""
        return self.jobs.busy or self._timer.isActive() or self._rest.isActive()

    @property
    def study(self) -> Study | None:
        """The analysis in hand."""
        return self.desk.current

    def require_study(self) -> Study:
        """The analysis in hand, which must have an image."""
        if (study := self.study) is None:
            raise FieldError("open", "There is no scan yet. Open one, or a sample.")
        if study.source is None:
            raise FieldError("reconstruct", "There is no reconstruction yet. Press Reconstruct.")
        return study

    def attach(self) -> None:
        """Start listening to the viewer, and catch up with it."""
        if self.attached:
            return
        self.attached = self.stage.attended = True
        viewer, hand, layers = self.viewer, self.hand, self.viewer.layers.events
        for event, callback in (
            (self.desk.changed, self.schedule),
            (layers.inserted, self.inputs.inserted),
            *(
                (event, self.schedule)
                for event in (layers.inserted, layers.removed, layers.renamed)
            ),
            *((event, self._show_busy) for event in (layers.inserting, layers.removing)),
        ):
            event.connect(callback)
            self._undo.append(partial(event.disconnect, callback))
        for callbacks, gesture in (
            (viewer.mouse_drag_callbacks, hand.pressed),
            (viewer.mouse_move_callbacks, hand.hovered),
            (viewer.mouse_double_click_callbacks, hand.double_clicked),
        ):
            callbacks.append(gesture)
            self._undo.append(partial(callbacks.remove, gesture))
        for key, action in self._keys().items():
            before = viewer.bind_key(key, None, overwrite=True)
            viewer.bind_key(key, lambda _, action=action: action(), overwrite=True)
            self._undo.append(partial(viewer.bind_key, key, before, overwrite=True))
        self.inputs.catch_up()
        self.schedule()

    def detach(self) -> None:
        """Leave no callback behind. A file that is being written is finished."""
        if self.attached:
            self.hand.use("Point")
            self._let_zoom()
            self.attached = self.stage.attended = False
            while self._undo:
                self._undo.pop()()
            self._timer.stop()
            self._rest.stop()
            self._show_busy(None)
            for name in [name for name in self.jobs.pending if isinstance(name, Key)]:
                self.jobs.cancel(name)

    def schedule(self, _: object = None) -> None:
        """Have `sync` called soon. Layers cannot be added or removed from within their events."""
        if self.attached and not self._timer.isActive():
            self._timer.start(0)

    def sync(self) -> None:
        """Bring the workers, the layers and the dock in line with the state."""
        try:
            self.stage.adopt_arrivals()
            self.inputs.sync()
            self.stage.adopt_parts()
            self.jobs.wait(self._launch("clicks"), _INSTANT)
            self._timer.stop()
            self.stage.draw(hasty=True)
            self._let_zoom()
            self._share_keys()
            self.changed.emit()
            self._launch("sources", "images")
            self._rest.start(_FRAME)
        finally:
            self._show_busy(None)

    def _finish(self) -> None:
        """What can wait until the canvas has been painted. Workers would slow that down too."""
        if not self._timer.isActive():
            self.stage.draw()
            self._launch()

    def cancel(self) -> None:
        """Stop all work, on the user's behalf."""
        for study in self.desk.studies:
            if study is self.study or study in self.desk.pair:
                study.cancel()
        self.jobs.cancel()
        self.jobs.collect()

    def with_analysis(
        self, label: str, use: Callable[[Analysis], Any], done: Callable[[Any], object]
    ) -> None:
        """Gather all results in a worker, `use` them there, and hand the outcome to `done`."""
        study = self.require_study()
        assert study.recipes
        collect = partial(gather, study.recipes, study.index, study.given.name)

        def failed(error: Exception) -> None:
            self.jobs.errored.emit(Failure(failure_of(error).message, "save"))

        self.jobs.run(label, label, lambda report: use(collect(report)), done, failed)

    def delete(self) -> None:
        """Remove the selected test, measurement or features."""
        if (study := self.study) and not self.desk.part:
            if isinstance(study.selected, Feature):
                study.revise(editing.remove, *(f for f in to_edit(study) if f.doubt is None))
            else:
                study.remove(study.selected)

    def show(self, subject: Any) -> None:
        """Select a feature or a wall, and go to it."""
        study = self.require_study()
        study.select(subject)
        points = subject.points if isinstance(subject, Feature) else np.array(subject.ends)
        self.stage.look_at(study, points, closely=True)

    def deselect(self) -> None:
        """Go back to the Point tool, and to all of a volume's bodies."""
        self.hand.use("Point")
        if (part := self.desk.part) and part.selected:
            part.update(selected=0)
            self.stage.look_at_part()

    def undo(self, *, redo: bool = False) -> None:
        """Take back the last change, or make it again."""
        if (study := self.study) and not self.desk.part:
            study.undo(redo=redo)

    def _launch(self, *lanes: str) -> list[Job]:
        """Start the new tasks, of these lanes or of all. Drop jobs that are no longer wanted."""
        tasks, started = {task.key: (study, task) for study, task in self.desk.tasks()}, []
        renewed = {key.basis[0] for key in tasks if key.kind == "source"}  # type: ignore[index]
        for name, job in list(self.jobs.pending.items()):
            if isinstance(name, Key) and name not in tasks:
                # An image that is under way is finished, or a drag of the centre would show none.
                live = name.kind == "source" and name.basis[0] in renewed  # type: ignore[index]
                if not (live and (job.future.running() or job.future.done())):
                    self.jobs.cancel(name)
        for key, (study, task) in tasks.items():
            if key not in self.jobs.pending and (not lanes or task.lane in lanes):
                deliver = partial(study.deliver, key)
                failed = partial(_deliver_failure, deliver)
                started.append(self.jobs.run(key, task.label, task.run, deliver, failed, task.lane))
        return started

    def _keys(self) -> dict[str, Callable[[], object]]:
        redo = partial(self.undo, redo=True)
        return {
            "Delete": self.delete,
            "Backspace": self.delete,
            "Control-Z": self.undo,
            "Control-Shift-Z": redo,
            "Escape": self.deselect,
        }

    def _share_keys(self) -> None:
        """A selected Points layer would take Delete for itself, even with no point selected."""

        def delete(layer: Points) -> None:
            layer.remove_selected() if layer.selected_data else self.delete()

        for scene in self.stage.scenes.values():
            for layer in scene.layers.values():
                if isinstance(layer, Points):
                    for key in ("Delete", "Backspace"):
                        layer.bind_key(key, delete, overwrite=True)

    def _let_zoom(self) -> None:
        """The double-click that finishes a polygon is not for napari."""
        callbacks = self.viewer.mouse_double_click_callbacks
        if self.hand.tool == "Polygon":
            self._zooming += [other for other in callbacks if other != self.hand.double_clicked]
            callbacks[:] = [self.hand.double_clicked]
        else:
            callbacks[:0], self._zooming = self._zooming, []

    def _show_busy(self, event: object) -> None:
        """Adding or removing a layer holds up the window, and no worker can do it."""
        if event is not None and not self._waiting:
            QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
            self.schedule()
        elif event is None and self._waiting:
            QApplication.restoreOverrideCursor()
        self._waiting = event is not None

    def _refused(self, message: str, control: str) -> None:
        self.jobs.errored.emit(Failure(message, control))


def _deliver_failure(deliver: Callable[[Failure], None], error: Exception) -> None:
    deliver(failure_of(error))
