"""Step 2 of the dock: tests at points, along lines and in regions."""

from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, FloatSpinBox
from qtpy.QtWidgets import QApplication

from ...base.checks import InputError, at_least
from ...edges.glyphs import EDGE, NEUTRAL, NO_EDGE, Test
from ...edges.line import LineTest
from ...edges.region import RegionTest
from ...planning.dose_and_radius import plan
from ..layers import specs as layers
from .controller import Controller
from .controls import Number, Text, button, choice, folded, guarded, quietly
from .opening import PLOTS, open_dock

# Each tool's layer, that layer's mode, and what it does.
_TOOLS = {
    "Point": (layers.IMAGE, "pan_zoom", "Click the image to test a point. Dragging pans."),
    "Line": (layers.REGIONS, "add_line", "Drag across an edge to test in that direction alone."),
    "Box": (layers.REGIONS, "add_rectangle", "Drag a rectangle: is there an edge anywhere in it?"),
    "Oval": (layers.REGIONS, "add_ellipse", "Drag an ellipse: is there an edge anywhere in it?"),
    "Polygon": (layers.REGIONS, "add_polygon", "Click the corners, and double-click to finish."),
    "Move": (layers.POINTS, "select", "Drag a test to move it, or select it and press Delete."),
}


class TestStep:
    """The tools, the window's settings, and the selected test in words."""

    def __init__(self, controller: Controller) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        self.tools = {
            name: button(name, tip, guard(partial(self.use_tool, name)))
            for name, (_, _, tip) in _TOOLS.items()
        }
        for tool in self.tools.values():
            tool.native.setCheckable(True)
            tool.native.setStyleSheet("QPushButton:checked { border: 1px solid #E69F00; }")
        self.radius = FloatSpinBox(
            name="radius",
            min=1,
            max=500,
            step=1,
            tooltip="The radius of the tested disc, in pixels. A larger one finds fainter edges, "
            "but places them less exactly.",
        )
        self.alpha = FloatSpinBox(
            name="alpha",
            min=0.0001,
            max=0.5,
            step=0.0001,
            tooltip="The risk that you accept of calling noise an edge. 0.05 is 5%.",
        )
        self.radius.native.setDecimals(1)
        self.alpha.native.setSingleStep(0.01)
        for box in (self.radius, self.alpha):
            box.native.setKeyboardTracking(False)
        self.detrend = CheckBox(
            name="detrend",
            text="Ignore smooth slopes (detrend)",
            tooltip="Do not call shading, such as cupping, an edge. This costs some sensitivity, "
            "and strong edges echo out to three radii.",
        )
        self.min_jump = Number(
            "smallest_jump", "Report only jumps above this size, in image values (min_jump).", "any"
        )
        self.weight = choice(
            "weight", ["linear", "sign"], "How a line test weights the values along the line."
        )
        self.alternative = choice(
            "alternative",
            [("rise or fall", "two-sided"), ("rise only", "greater")],
            "Whether a line test counts only a rise in the direction in which you drew.",
        )
        self.verdict, self.details = Text("verdict"), Text("details")
        self.plots = button(
            "Plots", "Plot the selected test's profile and uncertainty.", guard(self._open_plots)
        )
        self.table = button(
            "Table",
            "List the numbers of all tests.",
            guard(partial(self.show_table, layers.TEST_ARROWS)),
        )
        self.clear = button("Clear", "Remove all tests.", guard(controller.clear))
        self.wanted_jump = Number("jump_of_interest", "The jump that you need to find.", "jump")
        self.feature = Number("feature_width", "The width of the feature, in pixels.", "width")
        self.plan = button(
            "Plan",
            "Find the radius or dose that would show this jump at the selected test.",
            guard(self._plan),
        )
        self.advice = Text("plan")
        more = [
            (self.detrend,),
            ("Smallest jump", self.min_jump),
            ("Line test", self.weight, self.alternative),
            ("To find a", self.wanted_jump, self.feature, self.plan),
            (self.advice,),
        ]
        rows = [
            tuple(self.tools.values()),
            ("Radius", self.radius, " Alpha", self.alpha),
            (self.verdict,),
            (self.details,),
            (self.plots, self.table, self.clear),
            (folded("More", "Slopes, a smallest jump, line tests and planning.", more),),
        ]
        self.widget = folded("2  Test", "Ask whether there is an edge at a place.", rows, bold=True)

        self._settings = (self.radius, self.alpha, self.detrend, self.weight, self.alternative)
        self._shown: object = None
        self.update()
        for widget in self._settings:
            widget.changed.connect(partial(self._set, widget.name))
        self.min_jump.native.editingFinished.connect(guard(self._set_min_jump))

    def _set(self, name: str, value: Any) -> None:
        guarded(self._controller.jobs, partial(self._controller.configure, **{name: value}))()

    def _set_min_jump(self) -> None:
        value = at_least("The smallest jump", self.min_jump.number() or 0.0, 0)
        if value != self._controller.settings.min_jump:
            self._controller.configure(min_jump=value)

    def use_tool(self, name: str) -> None:
        """Select the layer and the mode in which the mouse does this."""
        try:
            scene = self._controller.require_scene()
            role, mode, _ = _TOOLS[name]
            chosen = scene.work.selected
            if name == "Move" and chosen and chosen.shape and chosen.shape.kind != "point":
                role = layers.REGIONS
            if scene.find(role) is None:
                scene.put(layers.mark_layers(scene.work, [])[role == layers.REGIONS])
            if name == "Point" and scene.find(layers.TEST_ARROWS) is not None:
                role = layers.TEST_ARROWS  # so that an open table goes on listing the tests
            layer = scene.find(role)
            scene.viewer.layers.selection.active = layer
            layer.visible, layer.mode = True, mode
        finally:
            self.update()

    def update(self) -> None:
        """Show the controller's settings, the tool in use and the selected test."""
        controller = self._controller
        for widget in self._settings:
            if widget.value != (value := getattr(controller.settings, widget.name)):
                quietly(widget, value)
        if not self.min_jump.native.hasFocus():
            self.min_jump.fill(controller.settings.min_jump or None)
        mode = getattr(controller.viewer.layers.selection.active, "mode", "pan_zoom")
        for name, (_, own, _) in _TOOLS.items():
            with self.tools[name].changed.blocked():
                self.tools[name].native.setChecked(controller.scene is not None and mode == own)

        outcome, colour = self._selected(), NEUTRAL
        if isinstance(outcome, Test):
            head, *lines = outcome._lines()
            head, colour = head.rsplit(" (", 1)[0], EDGE if outcome.is_edge else NO_EDGE
        elif outcome:
            head, lines = "Not tested", [outcome]
        else:
            hint = next((tip for _, own, tip in _TOOLS.values() if own == mode), _TOOLS["Point"][2])
            head, lines = "", [hint if controller.scene else "Reconstruct first."]
        self.verdict.native.setStyleSheet(
            f"font-weight: bold; border-left: 4px solid {colour}; padding-left: 3px;"
        )
        self.verdict.say(head)
        self.details.say("\n".join(lines))
        self.plots.enabled = self.table.enabled = self.plan.enabled = isinstance(outcome, Test)
        self.clear.enabled = outcome is not None
        if outcome is not self._shown:
            self._shown = outcome
            self.advice.say("")

    def _selected(self) -> Test | str | None:
        scene = self._controller.scene
        mark = scene.work.selected if scene else None
        if scene is None or mark is None or mark.index != scene.index():
            return None
        return scene.work.results.tests.get(mark)

    def _open_plots(self) -> None:
        open_dock(self._controller.viewer, PLOTS)

    def show_table(self, role: str) -> None:
        """Open napari's table on the layer with this role."""
        scene = self._controller.require_scene()
        scene.draw_tests()
        scene.viewer.layers.selection.active = scene.find(role)
        open_dock(scene.viewer, "Features table widget", plugin="napari")
        QApplication.processEvents()
        scene.frame()

    def _plan(self) -> None:
        scene, test = self._controller.require_scene(), self._selected()
        if not isinstance(test, Test):
            raise InputError("Planning is for a place. Click the image first.")
        spot = test.strongest if isinstance(test, RegionTest) else test
        options = self._controller.settings.pick("radius")
        options |= {"jump": self.wanted_jump.required(), "feature_size": self.feature.number()}
        options["angle"] = spot.angle if test.is_edge or isinstance(test, LineTest) else None
        source, index = scene.work.results.source, scene.index()
        self._controller.jobs.run(
            "plan",
            "Planning",
            lambda _: plan(source.sinogram(index), spot.point, **options),
            lambda found: self.advice.say(
                "\n".join([*found._lines(), *found.notes[len(test.notes) :]])
            ),
        )
