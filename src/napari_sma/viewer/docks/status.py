"""A dock's footer: the progress of long work, and otherwise a line of the dock's own."""

from collections.abc import Callable
from html import escape

from magicgui.widgets import ProgressBar
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QSizePolicy, QStackedWidget, QWidget

from ...edges.glyphs import ARTEFACT, EDGE, FEATURE, NO_EDGE, PORE, SIZE
from ..layers.maps import JUMP_COLOURS
from ..state.results import Failure
from .controls import Text, button
from .jobs import Jobs
from .messages import ALARM
from .panel import form

_LEGEND = {
    "edge": EDGE,
    "no edge": NO_EDGE,
    "|F|": JUMP_COLOURS[-2][:7],
    "feature": FEATURE,
    "pore": PORE,
    "artefact": ARTEFACT,
    "size": SIZE,
}


class Progress(QStackedWidget):
    """Shows what `jobs` is doing, in the place of `idle`."""

    def __init__(self, jobs: Jobs, cancel: Callable[[], object], idle: QWidget) -> None:
        super().__init__()
        self.bar = ProgressBar(name="progress", min=0, max=100, tooltip="How far the work is.")
        self.cancel = button("Cancel", "Stop the work in progress.", cancel)
        self.cancel.native.setMaximumWidth(70)
        self.addWidget(idle)
        self.addWidget(form([(self.bar, self.cancel)]))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        jobs.progressed.connect(self._progressed)

    def _progressed(self, label: str, share: float) -> None:
        self.setCurrentIndex(int(bool(label)))
        self.bar.native.setFormat(f"{label} %p%" if share else f"{label}…")
        self.bar.native.setValue(round(share * self.bar.native.maximum()))


class Status:
    """The footer of the smaller docks, which also shows their errors."""

    def __init__(self, jobs: Jobs) -> None:
        self.error = Text("error", f"border-left: 3px solid {ALARM}; padding-left: 4px;")
        self.widget = form([(self.error,), (Progress(jobs, jobs.cancel, QWidget()),)])
        jobs.errored.connect(self._errored)

    def _errored(self, failure: Failure | None) -> None:
        self.error.say(failure.message if failure else "")


def legend() -> QLabel:
    """What each colour on the canvas means."""
    entries = (
        f'<span style="color: {c}">■</span>&nbsp;{escape(name)}' for name, c in _LEGEND.items()
    )
    label = QLabel(f'<span style="font-size: small">{" ".join(entries)}</span>')
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setAlignment(Qt.AlignmentFlag.AlignCenter)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    label.setToolTip(
        "Orange: the test finds an edge, and its arrow points to the denser side. Blue: it finds "
        "none. Violet: the size of the jump. Green: a believed feature. Red: a pore. Pink: "
        "a feature that was set aside. Yellow: a measured size. Grey: no result."
    )
    return label
