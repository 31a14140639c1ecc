"""Work off the main thread, with progress and cancel.

napari's generator workers swallow RuntimeError, which FINUFFT raises, so these are plain threads.
A timer on the main thread collects what they finish.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from psygnal import Signal
from qtpy.QtCore import QObject, QTimer

from ...base.checks import InputError, collected
from ...ct.backproject import Progress


class Cancelled(Exception):
    """Raised inside a job, at its next report of progress."""


@dataclass(eq=False)
class _Job:
    label: str
    done: Callable[[Any], object]
    failed: Callable[[Exception], object] | None
    future: "Future[Any]" = field(init=False)
    started: float = field(default_factory=time.monotonic)
    share: float = 0.0
    cancelled: bool = False

    def report(self, share: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.share = share


class Jobs:
    """Runs one job at a time in each lane. A new job cancels the one before it in its lane."""

    progressed = Signal(str, float)  # the label is empty when nothing takes long
    errored = Signal(str)
    warned = Signal(list)

    def __init__(self, owner: QObject) -> None:
        self._jobs: dict[str, _Job] = {}
        self._lanes: dict[str, ThreadPoolExecutor] = defaultdict(lambda: ThreadPoolExecutor(1))
        self._timer = QTimer(owner)
        self._timer.setInterval(5)
        self._timer.timeout.connect(self._collect)

    @property
    def busy(self) -> bool:
        """Whether any job has yet to deliver."""
        return bool(self._jobs)

    def run(
        self,
        lane: str,
        label: str,
        function: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Call `function` in a worker, and then `done` with its result on the main thread."""
        self.cancel(lane)
        job = self._jobs[lane] = _Job(label, done, failed)

        def task() -> tuple[Any, list[str]]:
            job.report(0.0)
            with collected() as messages:
                return function(job.report), messages

        job.future = self._lanes[lane].submit(task)
        self._timer.start()

    def cancel(self, lane: str | None = None) -> None:
        """Drop a lane's job, or all jobs. They stop at their next report, and deliver nothing."""
        for name in [name for name in self._jobs if lane in (None, name)]:
            self._jobs.pop(name).cancelled = True

    def abort(self) -> None:
        """Cancel everything on the user's behalf, which counts as each job's failure."""
        jobs = list(self._jobs.values())
        self.cancel()
        for job in jobs:
            if job.failed:
                job.failed(Cancelled())

    def _collect(self) -> None:
        for lane, job in list(self._jobs.items()):
            if job.future.done() and self._jobs.get(lane) is job:
                self.cancel(lane)
                try:
                    result, messages = job.future.result()
                    job.done(result)
                    self.warned.emit(messages)
                except Exception as error:
                    self.errored.emit(explain(error))
                    if job.failed:
                        job.failed(error)
        # A bar that flashes up for every click would only distract.
        slow = [job for job in self._jobs.values() if time.monotonic() - job.started > 0.15]
        self.progressed.emit(*((slow[0].label, slow[0].share) if slow else ("", 0.0)))
        if not self._jobs:
            self._timer.stop()


def explain(error: Exception) -> str:
    """An error in words for the dock. Those that are not the input's fault are also logged."""
    if isinstance(error, InputError | OSError):
        return str(error)
    logging.getLogger("napari_sma").error("Unexpected error", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"
