"""The layers that an analysis can have, and how one is described before it exists."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ..state.study import Study

ROLE = "sma_role"  # in the metadata of each such layer, and of the user's copies of it
STUDY = "sma_study"  # beside it: the key of the analysis, by which the writers find it

# From the bottom of the layer list to its top. A role is also its layer's name.
IMAGE, LIMIT, LABELS = "reconstruction", "detectable jump", "labels"
JUMP, DIRECTION, SIGNIFICANT = "edge strength", "edge direction", "significant pixels"
THIN, THIN_NORMALS, ARROWS = "thin edges", "thin edge normals", "edge arrows"
ARTEFACTS, FEATURES, REGIONS, ELLIPSES = "artefacts", "features", "regions", "ellipses"
REGION_STROKES, TEST_STROKES = "region strokes", "test strokes"
TEST_ARROWS, POINTS, CAPTIONS = "test arrows", "tested points", "captions"
ORDER = (
    *(IMAGE, LIMIT, LABELS, JUMP, DIRECTION, SIGNIFICANT, THIN, THIN_NORMALS, ARROWS),
    *(ARTEFACTS, FEATURES, REGIONS, ELLIPSES, REGION_STROKES, TEST_STROKES),
    *(TEST_ARROWS, POINTS, CAPTIONS),
)


class Content(NamedTuple):
    """`style` is set once, so that the user's changes last, and `live` at every update."""

    data: Any
    style: dict[str, Any]
    live: dict[str, Any]


class Spec(NamedTuple):
    """A layer that should be there. It is drawn again only when its `basis` has changed.

    A layer that is not `needed` has nothing to show: it is emptied, but not made.
    """

    role: str
    kind: str
    basis: object
    content: Callable[[], Content]
    needed: bool = True


class Same:
    """Part of a basis that is compared by identity, as an array must be."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and self.value is other.value


class View(NamedTuple):
    """The canvas as an image sees it: screen pixels per image pixel, and the corners in sight.

    `across` is the (row, col) direction that runs from left to right on the screen.
    """

    zoom: float
    low: tuple[float, float]
    high: tuple[float, float]
    across: tuple[float, float] = (0.0, 1.0)

    @classmethod
    def of(cls, zoom: float, corners: Array, across: Array | tuple[int, int] = (0, 1)) -> "View":
        """The zoom is rounded by up to 4%, so that the smallest changes redraw nothing."""
        low, high = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        unit = np.round(np.divide(across, np.hypot(*across)), 4).tolist()
        rounded = float(2 ** (np.round(8 * np.log2(zoom)) / 8))
        return cls(rounded, tuple(low), tuple(high), tuple(unit))

    def widened(self, size: int) -> "View":
        """With a margin, in steps so coarse that most pans leave it as it is."""
        step = 256 / self.zoom
        low = np.clip((np.floor(np.divide(self.low, step)) - 1) * step, -1, size)
        high = np.clip((np.ceil(np.divide(self.high, step)) + 1) * step, -1, size)
        return View(self.zoom, tuple(low.tolist()), tuple(high.tolist()), self.across)


def ndim_of(study: Study) -> int:
    """With one slice, all layers are 2D."""
    return 3 if study.source and len(study.source) > 1 else 2


def lifted(study: Study, points: Array, index: Any = None) -> Array:
    """(row, col) points, with the slice in front if there are several."""
    points = np.reshape(points, (-1, 2))
    if ndim_of(study) == 2:
        return points
    return np.column_stack(
        [np.broadcast_to(study.index if index is None else index, len(points)), points]
    )


def vectors(study: Study, starts: Array, steps: Array, index: Any = None) -> Array:
    """The data of a Vectors layer."""
    return np.stack([lifted(study, starts, index), lifted(study, steps, 0)], axis=1)
