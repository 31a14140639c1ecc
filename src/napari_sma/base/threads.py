"""Running NumPy work side by side: its large operations release the interpreter's lock."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator, ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cached_property
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_BAND = 1 << 17  # elements of a band of rows, whose temporaries stay in the processor's cache

_limit: ContextVar[int] = ContextVar("limit", default=0)  # 0 for none


@contextmanager
def limited(count: int) -> Iterator[None]:
    """Let this thread's work use at most `count` cores, as other work runs beside it."""
    token = _limit.set(max(1, min(count, _limit.get() or count)))
    try:
        yield
    finally:
        _limit.reset(token)


class _SerialBlas(ContextDecorator):
    """While any such work runs, BLAS has one thread.

    Our matrices are small, and after each product its idle threads spin on the cores that we need.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


serial_blas = _SerialBlas()


def cores() -> int:
    """How many cores this process may use: Dask's count, or fewer if OMP_NUM_THREADS says so."""
    # The variable may list a count for each level of nesting. The first is ours.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    most = min(filter(None, (int(asked) if asked.isdecimal() else 0, _limit.get())), default=0)
    if most == 1:
        return 1
    # Imported here, as it takes a tenth of a second and small work never asks.
    from dask.system import CPU_COUNT

    return min(most or CPU_COUNT, CPU_COUNT)


def together(tasks: Sequence[Callable[[], T]], *, parallel: bool = True) -> list[T]:
    """Run tasks at once. The first runs on the caller's thread."""
    if not parallel or len(tasks) == 1 or cores() == 1:
        return [task() for task in tasks]
    with ThreadPoolExecutor(len(tasks) - 1) as pool:
        others = [pool.submit(copy_context().run, task) for task in tasks[1:]]
        return [tasks[0](), *(other.result() for other in others)]


def in_bands(work: Callable[[slice], object], rows: int, width: int) -> None:
    """Call `work` for bands of an image's rows, on all cores if there are many bands."""
    step = max(1, _BAND // width)
    bands = [slice(start, min(start + step, rows)) for start in range(0, rows, step)]
    if len(bands) < 4 or cores() == 1:
        for band in bands:
            work(band)
    else:
        with ThreadPoolExecutor(cores()) as pool:
            for task in [pool.submit(copy_context().run, work, band) for band in bands]:
                task.result()
