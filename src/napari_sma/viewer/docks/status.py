"""A dock's footer: the progress of long work, and errors."""

from magicgui.widgets import ProgressBar

from .controls import Text, button, form
from .jobs import Jobs


class Status:
    """Shows what `jobs` is doing, and what went wrong."""

    def __init__(self, jobs: Jobs) -> None:
        self.error = Text("error", "border-left: 3px solid #D55E00; padding-left: 4px;")
        self.bar = ProgressBar(name="progress", min=0, max=100, tooltip="How far the work is.")
        self.cancel = button("Cancel", "Stop the work in progress.", jobs.abort)
        self._running = form([(self.bar, self.cancel)])
        self.widget = form([(self.error,), (self._running,)])
        self._running.hide()
        jobs.errored.connect(self.error.say)
        jobs.progressed.connect(self._progressed)

    def _progressed(self, label: str, share: float) -> None:
        self._running.setVisible(bool(label))
        self.bar.native.setFormat(f"{label} %p%")
        self.bar.native.setValue(round(share * self.bar.native.maximum()))
