"""Work off the main thread, with progress and cancel.

napari's generator workers swallow RuntimeError, which FINUFFT raises, so these are plain threads.
A timer on the main thread collects what they finish.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, TypeVar

from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QEventLoop, QObject, QTimer

from ...base.checks import collected
from ...ct.backproject import Progress
from ...formats.progress import reporting
from ..state.wording import failure_of

T = TypeVar("T")

_NOTICEABLE = 0.15  # seconds: a bar that flashed up for every click would only distract


class Cancelled(Exception):
    """Raised inside a job, at its next report of progress."""


@dataclass(eq=False)
class Job:
    """Something that a worker has yet to deliver."""

    label: str
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]
    future: "Future[Any]" = field(init=False)
    started: float = field(default_factory=time.monotonic)
    share: float = 0.0
    cancelled: bool = False

    def report(self, share: float) -> None:
        """The `progress` argument for the work."""
        if self.cancelled:
            raise Cancelled
        self.share = share


class Jobs:
    """Runs one job at a time in each lane. A new job cancels the one of the same name."""

    progressed = Signal(str, float)  # the label is empty when nothing takes long
    errored = Signal(object)  # a Failure, or None once the user tries something else

    def __init__(self, owner: QObject) -> None:
        self.pending: dict[Hashable, Job] = {}
        self._lanes: dict[Hashable, ThreadPoolExecutor] = defaultdict(lambda: ThreadPoolExecutor(1))
        self._timer = QTimer(owner)
        self._timer.setInterval(10)
        self._timer.timeout.connect(self.collect)

    @property
    def busy(self) -> bool:
        """Whether any job has yet to deliver."""
        return bool(self.pending)

    def run(
        self,
        name: Hashable,
        label: str,
        function: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[Exception], object] | None = None,
        lane: str | None = None,
    ) -> Job:
        """Call `function` in a worker, and then `done` with its result on the main thread."""
        self.cancel(name)
        job = self.pending[name] = Job(label, done, failed or self.complain)

        def task() -> Any:
            job.report(0.0)
            # Warnings are notes as well, and the dock shows those. Any job may have to load a row.
            with collected(), reporting(job.report):
                return function(job.report)

        job.future = self._lanes[lane or name].submit(task)
        self._timer.start()
        return job

    def complain(self, error: Exception) -> None:
        """Have an error shown."""
        self.errored.emit(failure_of(error))

    def cancel(self, name: Hashable = None) -> None:
        """Drop a job, or all jobs. They stop at their next report, and deliver nothing."""
        for known in [known for known in self.pending if name in (None, known)]:
            self.pending.pop(known).cancelled = True

    def wait(self, jobs: list[Job], seconds: float) -> None:
        """Give quick jobs the time to finish, and collect them."""
        if jobs:
            wait([job.future for job in jobs], seconds)
            self.collect()

    def collect(self) -> None:
        """Deliver what is finished."""
        for name, job in list(self.pending.items()):
            if job.future.done() and self.pending.get(name) is job:
                del self.pending[name]
                try:
                    job.done(job.future.result())
                except Exception as error:
                    job.failed(error)
        slow = [
            job for job in self.pending.values() if time.monotonic() - job.started > _NOTICEABLE
        ]
        self.progressed.emit(*((slow[0].label, slow[0].share) if slow else ("", 0.0)))
        if not self.pending:
            self._timer.stop()


def while_painting(function: Callable[[], T]) -> T:
    """Wait for `function` in a thread. Meanwhile the window is painted, but takes no input."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(function)
        while not wait([future], 0.02).done:
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    return future.result()
