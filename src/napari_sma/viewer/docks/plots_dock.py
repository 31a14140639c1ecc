"""The dock that plots the selected test."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QSizePolicy

from ...edges.glyphs import Test
from ...edges.line import LineTest
from ...edges.region import RegionTest
from ..layers.internals import unwrapped
from ..layers.stage import stage_of
from .controls import Choice, Text, button, guarded
from .figure import Canvas
from .files import ask_for_path
from .jobs import Jobs
from .panel import Panel, form
from .status import Status

_PLOTS = ("profile", "plane", "direction", "magnitude", "roc", "power")
_TITLES = ("Profile", "Jump vector", "Direction", "Magnitude", "ROC", "Power against noise")


class PlotsDock(Panel):
    """It looks for a new selection a few times a second, so dragging a point stays smooth."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self._viewer, self.jobs = unwrapped(napari_viewer), Jobs(self.native)
        self._shown: tuple[Any, ...] = ()
        self.canvas, self.hint, self.status = Canvas(), Text("hint"), Status(self.jobs)
        self.which = Choice(
            "plot",
            [("All plots", ""), *zip(_TITLES, _PLOTS, strict=True)],
            "Show one plot, larger.",
        )
        self.export = button(
            "Export…", "Save the picture as PNG, PDF or SVG.", guarded(self.jobs, self._export)
        )
        self.export.enabled = False
        layout = self.native.layout()
        layout.addWidget(form([(self.which, self.export), (self.hint,)]))
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.status.widget)
        self.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._timer = QTimer(self.native)
        self._timer.timeout.connect(self.follow)

    def appeared(self) -> None:
        self._shown = ()
        self._timer.start(200)

    def vanished(self) -> None:
        self._timer.stop()
        self.jobs.cancel()

    def follow(self) -> None:
        """Draw again if the test, the theme or the room has changed."""
        study = stage_of(self._viewer).desk.current
        test = study.selected_test() if study else None
        state = (test, self.which.value, self._viewer.theme, self.canvas.width() // 40)
        if state == self._shown:
            return
        self._shown, name = state, self.which.value
        self.jobs.cancel()
        hint = (
            "" if isinstance(test, Test) else "Test a point, a line or a region to see its plots."
        )
        if isinstance(test, LineTest) and name in ("plane", "direction", "magnitude"):
            hint = "A line test has no such plot. Click a point instead."
        self.hint.say(hint or repr(test).splitlines()[0])
        self.export.enabled = False
        if hint or not (study and study.source and test):
            self.canvas.plot(None, self._viewer.theme)
            return
        load = partial(study.source.sinogram, study.index)

        def prepare(_: object) -> Any:
            """Drawing once off screen loads matplotlib and fills the sinogram's caches."""
            draw = partial(_draw, load(), test, name)
            draw(None)
            return draw

        def done(draw: Any) -> None:
            self.canvas.plot(draw, self._viewer.theme)
            self.export.enabled = True

        self.jobs.run("plots", "Plotting", prepare, done)

    def _export(self) -> None:
        if path := ask_for_path(self.native, "Export plots", Path("plots.png"), ".pdf", ".svg"):
            self.canvas.export(path)


def _draw(sinogram: Any, test: Test, name: str, figure: Any) -> None:
    from ... import plots

    if not name:
        plots.summary(sinogram, test, figure)
        return
    spot = test.strongest if isinstance(test, RegionTest) else test
    ax = figure and figure.add_subplot(projection="polar" if name == "direction" else None)
    getattr(plots, name)(*((sinogram, spot) if name in ("profile", "power") else (spot,)), ax)
