"""Results, each under a key that names all that it was computed from.

Whatever is shown is looked up under the key that the present state gives. So a result for other
settings, or one that a worker delivers late, is never found.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...base.checks import InputError
from ...ct.backproject import Progress
from .source import KEPT_SLICES

# Kinds of result that are as large as an image.
BULKY = ("image", "edges", "arrows", "thin", "limit", "search", "detection")


class Key(NamedTuple):
    """`basis` is the data and the settings. `place` is a slice's index, or a mark."""

    kind: str
    basis: Hashable
    place: Hashable = None


class Task(NamedTuple):
    """How to compute one result. The tasks of a lane run in turn, and lanes side by side."""

    key: Key
    lane: str
    label: str
    run: Callable[[Progress | None], Any]


@dataclass(frozen=True)
class Failure:
    """Why there is no result, and the name of the control that mends it, if one does."""

    message: str
    control: str | None = None


CANCELLED = Failure("Cancelled.")


class Results:
    """Any thread may read it, and add to it."""

    def __init__(self) -> None:
        self._values: dict[Key, Any] = {}
        self._given: set[Key] = set()

    def get(self, key: Key) -> Any:
        """A result, its `Failure`, or None if it has not been computed."""
        return self._values.get(key)

    def put(self, key: Key, value: Any) -> None:
        """Remember a result."""
        self._values[key] = value

    def give(self, key: Key, value: Any) -> None:
        """Remember a result from a script or a file. It is never dropped to save memory."""
        self._values[key] = value
        self._given.add(key)

    def require(self, task: Task, progress: Progress | None = None) -> Any:
        """A result, computed here and now if need be."""
        if (value := self.get(task.key)) is None or value is CANCELLED:
            self.put(task.key, value := task.run(progress))
            self.trim(KEPT_SLICES)
        if isinstance(value, Failure):
            raise InputError(value.message)
        return value

    def keep(self, wanted: Callable[[Key, Any], bool]) -> None:
        """Drop all other results."""
        for key, value in list(self._values.items()):
            if not wanted(key, value):
                self._values.pop(key, None)
                self._given.discard(key)

    def trim(self, count: int, spare: Hashable = None) -> None:
        """Of each bulky kind keep only the latest `count` slices, and the slice `spare`."""
        kinds: dict[str, list[Key]] = defaultdict(list)
        for key in list(self._values):
            if key.kind in BULKY and key not in self._given and key.place != spare:
                kinds[key.kind].append(key)
        for keys in kinds.values():
            for key in keys[: max(len(keys) - count, 0)]:
                self._values.pop(key, None)
