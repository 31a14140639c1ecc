"""Means over runs of views or columns, which the noise estimates of all radii share."""

import numpy as np

from ..base.arrays import Array, block_mean, read_only
from ..base.cache import Cache

_KEPT = 8  # of each kind: more than `detect` has windows


class ViewMeans:
    """Of `straight` views, which are in the order of rotation and have unit steps."""

    def __init__(self, straight: Array) -> None:
        self.straight, self._cache = straight, Cache()

    def sectors(self, count: int) -> Array:
        """The mean views of `count` parts of the scan."""

        def means() -> Array:
            parts = np.array_split(self.straight, count)
            return read_only(np.array([part.mean(axis=0) for part in parts], float))

        return self._cache.get("sectors", count, means, _KEPT)

    @property
    def whole(self) -> Array:
        """The mean of all views."""
        return self._cache.get("whole", None, lambda: read_only(self.straight.mean(axis=0)))

    def of_views(self, run: int) -> Array:
        """The means of each `run` views."""
        return self._cache.get("views", run, lambda: block_mean(self.straight, run, 0), _KEPT)

    def of_columns(self, run: int) -> Array:
        """The means of each `run` columns, from those of half as many where that saves time."""
        if run % 2 or run == 2:
            return self._cache.get("columns", run, lambda: block_mean(self.straight, run, 1), _KEPT)
        return self._cache.get(
            "columns", run, lambda: block_mean(self.of_columns(run // 2), 2, 1), _KEPT
        )
