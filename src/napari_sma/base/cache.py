"""A small cache of results that are derived from one sinogram."""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Cache:
    """Keeps the most recently used entries of each kind. Safe to use from several threads."""

    def __init__(self) -> None:
        self._entries: dict[str, dict[Hashable, Any]] = defaultdict(dict)
        self._lock = threading.Lock()

    def get(self, kind: str, key: Hashable, compute: Callable[[], T], keep: int = 2) -> T:
        """Return the entry for `key`, computing it if it is missing."""
        with self._lock:
            entries = self._entries[kind]
            if key in entries:
                value: T = entries.pop(key)
                entries[key] = value
                return value
        # Outside the lock, so that a click need not wait for a scan.
        value = compute()
        with self._lock:
            entries[key] = value
            while len(entries) > keep:
                del entries[next(iter(entries))]
        return value

    def __reduce__(self) -> tuple[type["Cache"], tuple[()]]:
        """Copies and pickles start empty."""
        return Cache, ()
