"""Progress of loads that open many files, which happen deep inside an array's indexing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Progress = Callable[[float], object]

_FEW_FRAMES = 32  # flats and darks are so few, and done at once
_REPORTS = 100  # in one pass over the frames
# Most loads take one pass, but how many is not known ahead. Each gets this share of what is left.
_SHARE_OF_PASS = 0.9


class _Meter:
    """Turns any number of passes into one share that only rises."""

    def __init__(self, report: Progress) -> None:
        self.report, self.done = report, 0.0


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def reporting(progress: Progress) -> Iterator[None]:
    """Call `progress` with the share that is done of this thread's loads. It may raise."""
    token = _meter.set(_Meter(progress))
    try:
        yield
    finally:
        _meter.reset(token)
    progress(1.0)


@contextmanager
def shown(progress: Progress | None) -> Iterator[None]:
    """As `reporting`. If nobody listens, a terminal gets a bar once a load proves slow."""
    if progress is not None:
        with reporting(progress):
            yield
    elif _meter.get() is not None:
        yield
    else:
        with _terminal_bar() as bar, reporting(bar):
            yield


@contextmanager
def _terminal_bar() -> Iterator[Progress]:
    bars: list[Any] = []

    def show(share: float) -> None:
        if not bars and share < 1:
            from tqdm import tqdm

            layout = "Reading {percentage:3.0f}%|{bar}| {elapsed}"
            bars.append(tqdm(total=1.0, delay=1.0, leave=False, disable=None, bar_format=layout))
        for bar in bars:
            bar.update(share - bar.n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()


def counted(frames: int) -> Iterator[int]:
    """As ``range(frames)``, reporting on the way."""
    meter = _meter.get()
    if meter is None or frames <= _FEW_FRAMES:
        yield from range(frames)
        return
    start, share = meter.done, _SHARE_OF_PASS * (1 - meter.done)
    meter.done += share
    for index in range(frames):
        if index % max(1, frames // _REPORTS) == 0:
            meter.report(start + share * index / frames)
        yield index
