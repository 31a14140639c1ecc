"""Sharing out work on many points among the cores."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.threads import cores, together

T = TypeVar("T")

_FEWEST = 4096  # points, below which another thread gains nothing


def in_runs(work: Callable[[int, int], T], counts: Array | int) -> list[T]:
    """Call ``work(first, last)`` for runs of chains with so many points each, or of points."""
    total = int(np.sum(counts))
    threads = 1 if total < _FEWEST else min(cores(), 1 + total // _FEWEST)
    bounds = np.linspace(0, total, threads + 1).astype(int)
    if np.ndim(counts):
        bounds = np.unique(np.searchsorted(np.cumsum(counts) - counts, bounds))
    return together([partial(work, *pair) for pair in pairwise(bounds.tolist())])
