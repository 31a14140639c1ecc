"""Shapes drawn on the image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError, one_of, real_array, whole

# The least and the most vertices of each kind.
_VERTICES = {
    "point": (1, 1),
    "line": (2, 2),
    "rectangle": (4, 4),
    "ellipse": (4, 4),
    "polygon": (3, np.inf),
}


@dataclass(frozen=True, init=False)
class Shape:
    """A shape on the image, described as napari describes it. It can stand in for a mask.

    Parameters
    ----------
    kind : {"rectangle", "ellipse", "polygon", "line", "point"}
    vertices : (count, 2) array_like
        (row, col) in image pixels. An ellipse has the four corners of the box around it. Two
        opposite corners are enough for an upright rectangle or ellipse.
    """

    kind: str
    vertices: tuple[tuple[float, float], ...]

    def __init__(self, kind: str, vertices: ArrayLike) -> None:
        least, most = _VERTICES[one_of("kind", kind, _VERTICES)]
        points = np.atleast_2d(real_array("vertices", vertices)).astype(float)
        if least == 4 and points.shape == (2, 2):
            points = np.column_stack([points[[0, 0, 1, 1], 0], points[[0, 1, 1, 0], 1]])
        if points.shape[1:] != (2,) or not (least <= len(points) <= most):
            raise InputError(
                f"A {kind} needs {least} (row, col) vertices, but they have shape {points.shape}."
            )
        if not np.isfinite(points).all():
            raise InputError("vertices must be finite.")
        vars(self).update(kind=kind, vertices=tuple(map(tuple, points.tolist())))

    def outline(self) -> Array:
        """The border as (row, col) points."""
        points = np.array(self.vertices)
        if self.kind != "ellipse":
            return points
        turn = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]
        a, b = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
        return np.asarray(points.mean(axis=0) + a * np.cos(turn) + b * np.sin(turn))

    def mask(self, size: int) -> Array:
        """The pixels of a `size` x `size` image whose centres lie inside."""
        from skimage.draw import polygon2mask

        if self.kind in ("point", "line"):
            raise InputError(f"A {self.kind} has no inside. Use a rectangle, ellipse or polygon.")
        return np.asarray(polygon2mask((whole("size", size),) * 2, self.outline()))  # type: ignore[no-untyped-call]
