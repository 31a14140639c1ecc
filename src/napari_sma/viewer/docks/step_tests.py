"""Step 2 of the dock: tests at points, along lines and in regions, and measurements."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from magicgui.widgets import FloatSpinBox
from qtpy.QtWidgets import QComboBox, QLineEdit, QSizePolicy

from ...base.checks import at_least
from ...edges.glyphs import Test
from ...edges.line import LineTest
from ...edges.region import RegionTest
from ...planning.dose_and_radius import plan
from ..state.cards import Card, selection_card, trust_badge
from ..state.form import FieldError, read_number
from ..state.marks import Mark
from ..state.study import DEFAULTS, Study
from .controller import Controller
from .controls import Choice, Field, Text, button, guarded, narrow, quietly, tick
from .messages import CardView
from .opening import PLOTS, open_dock
from .panel import Step

_HINTS = {
    "Point": "Click the image: is there an edge here? Drag a test to move it, or the image to pan.",
    "Line": "Drag across an edge to test in that direction alone.",
    "Box": "Drag a rectangle: is there an edge anywhere in it?",
    "Oval": "Drag an ellipse: is there an edge anywhere in it?",
    "Polygon": "Click the corners of a region, and double-click to finish.",
    "Measure": "Drag across a hole, a wall or a gap, from outside to outside.",
}
_RADII = ("auto", "2", "3", "4", "6", "8", "12", "16", "24")


class TestStep:
    """The tools, the window's settings, and the selected test in words."""

    def __init__(self, controller: Controller, show_table: Callable[[str], None]) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        self.tools = {
            name: button(name, hint, guard(partial(self.use_tool, name)))
            for name, hint in _HINTS.items()
        }
        for tool in self.tools.values():
            tool.native.setCheckable(True)
            tool.native.setStyleSheet("QPushButton:checked { background: #2F6FD0; color: white; }")
        self.radius = QComboBox()
        self.radius.setObjectName("radius")
        self.radius.setEditable(True)
        self.radius.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.radius.setCompleter(None)
        self.radius.addItems(_RADII)
        self.radius.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.radius.setToolTip(
            "The radius of the tested disc, in pixels. A larger one finds fainter edges, but "
            "places them less exactly. Auto takes it from the scan's noise and contrast."
        )
        narrow(self.radius)
        self.alpha = FloatSpinBox(
            name="alpha",
            min=0.0001,
            max=0.5,
            step=0.0001,
            tooltip="The risk that you accept of calling noise an edge. 0.05 is 5%.",
        )
        self.alpha.native.setSingleStep(0.01)
        self.alpha.native.setMinimumWidth(self.radius.fontMetrics().horizontalAdvance("0" * 15))
        self.alpha.native.setKeyboardTracking(False)
        self.detrend = tick(
            "detrend",
            "Ignore smooth slopes",
            "Do not call shading, such as cupping, an edge (detrend). This costs some "
            "sensitivity, and a strong edge up to three radii away is then found too.",
        )
        self.min_jump = Field("min_jump", "Report only jumps above this, in image values.", "any")
        self.weight = Choice(
            "weight", ["linear", "sign"], "How a line test weights the values along the line."
        )
        self.alternative = Choice(
            "alternative",
            [("rise or fall", "two-sided"), ("rise only", "greater")],
            "Whether a line test counts only a rise in the direction in which you drew.",
        )
        self.card = CardView(7, controller.mend.emit)
        self.undo = button(
            "Undo",
            "Take back the last change of a test, the form or the features (Ctrl+Z).",
            controller.undo,
        )
        self.redo = button(
            "Redo", "Make it again (Ctrl+Shift+Z).", partial(controller.undo, redo=True)
        )
        self.clear = button(
            "Clear", "Remove all tests. Delete removes the selected one.", self._clear
        )
        self.table = button("Table", "List all tests.", guard(lambda: show_table(self._table())))
        self.plots = button(
            "Plots",
            "Plot the selected test's profile and uncertainty.",
            guard(partial(open_dock, controller.viewer, PLOTS)),
        )
        self.wanted_jump = Field("jump_of_interest", "The jump that you need to find.", "jump")
        self.feature = Field("feature_width", "The width of the feature, in pixels.", "width")
        self.plan = button(
            "Plan",
            "Find the radius or dose that would show this jump at the selected test.",
            guard(self._plan),
        )
        self.advice = Text("advice")
        rows = [
            tuple(self.tools.values()),
            ("Radius", self.radius, " Alpha", self.alpha),
            (self.card,),
            (self.undo, self.redo, self.clear, self.table, self.plots),
        ]
        more = [
            (self.detrend,),
            ("Smallest jump", self.min_jump),
            ("Line test", self.weight, self.alternative),
            ("To find a", self.wanted_jump, self.feature, self.plan),
            (self.advice,),
        ]
        folds = {("More", "Slopes, a smallest jump, line tests and planning."): more}
        self.widget = Step("2  Test and measure", rows, folds)

        self._settings = (self.alpha, self.detrend, self.weight, self.alternative)
        self._planned_for: object = None
        for control in self._settings:
            control.changed.connect(guard(partial(self._set, control)))
        self._radius_field = cast(QLineEdit, self.radius.lineEdit())
        self._radius_field.setToolTip(self.radius.toolTip())
        self._radius_field.editingFinished.connect(guard(self._set_radius))
        self.radius.activated.connect(guard(self._set_radius))
        self.min_jump.native.editingFinished.connect(guard(self._set_min_jump))

    def use_tool(self, name: str) -> None:
        """Make the mouse do this on the canvas."""
        self._controller.schedule()
        study = self._controller.require_study()
        self._controller.hand.use(name)
        study.select(None if name != "Point" else study.selected)  # which makes room for the hint
        if (layer := self._controller.viewer.layers.selection.active) is not None:
            layer.mode = "pan_zoom"

    def update(self) -> None:
        """Show the settings, the tool in use and the selected test."""
        study, tool = self._controller.study, self._controller.hand.tool
        settings, ready = study.settings if study else DEFAULTS, bool(study and study.source)
        for control in self._settings:
            quietly(control, getattr(settings, control.name))
        if not self.min_jump.native.isModified():
            self.min_jump.fill(settings.min_jump or None)
        if not self._radius_field.isModified():
            self.radius.setEditText(_radius_text(study))
        for name, key in self.tools.items():
            with key.changed.blocked():
                key.native.setChecked(ready and name == tool)

        card = selection_card(study) if study else None
        hint = Card(tool, (_HINTS[tool],)) if ready else Card("", ("Reconstruct first.",))
        self.card.display(card or hint, trust_badge(study) if study and card else None)
        test = self._selected()
        self.plots.enabled = self.plan.enabled = test is not None
        self.clear.enabled = self.table.enabled = bool(study and study.marks)
        self.undo.enabled = bool(study and study.history.before)
        self.redo.enabled = bool(study and study.history.undone)
        if test is not self._planned_for:
            self.advice.say("")

    def _configure(self, **changes: Any) -> None:
        self._controller.schedule()
        if (study := self._controller.study) is None:
            raise FieldError("open", "Settings belong to a scan. Open one first.")
        study.configure(**changes)

    def _set(self, control: Any) -> None:
        self._configure(**{control.name: control.value})

    def _set_radius(self) -> None:
        text = self.radius.currentText().strip().lower()
        self._radius_field.setModified(False)
        if text != _radius_text(self._controller.study):
            self._controller.schedule()
            radius = None if text.startswith("auto") else read_number("radius", text)
            self._configure(radius="auto" if radius is None else at_least("radius", radius, 1))

    def _set_min_jump(self) -> None:
        if self.min_jump.native.isModified():
            value = at_least("min_jump", self.min_jump.number() or 0.0, 0)
            self.min_jump.native.setModified(False)
            self._configure(min_jump=value)

    def _clear(self) -> None:
        if study := self._controller.study:
            study.remove(*study.marks)

    def _table(self) -> str:
        study = self._controller.require_study()
        chosen = study.selected if isinstance(study.selected, Mark) else study.marks[0]
        return "Measurements" if chosen.measures else "Tests"

    def _selected(self) -> Test | None:
        study = self._controller.study
        return study.selected_test() if study else None

    def _plan(self) -> None:
        study, test = self._controller.require_study(), self._selected()
        assert study.source and test
        spot = test.strongest if isinstance(test, RegionTest) else test
        options = study.settings.pick("radius")
        options |= {"jump": self.wanted_jump.required(), "feature_size": self.feature.number()}
        options["angle"] = spot.angle if test.is_edge or isinstance(test, LineTest) else None
        load = partial(study.source.sinogram, study.index)

        def done(found: Any) -> None:
            if self._selected() is test:
                self._planned_for = test
                self.advice.say("\n".join([*found._lines(), *found.notes[len(test.notes) :]]))

        self._controller.jobs.run(
            "plan", "Planning", lambda _: plan(load(), spot.point, **options), done
        )


def _radius_text(study: Study | None) -> str:
    radius = study.settings.radius if study else DEFAULTS.radius
    if not isinstance(radius, str):
        return f"{radius:g}"
    found = study.get("radius") if study else None
    return f"auto ({found:g} px)" if found else "auto"
