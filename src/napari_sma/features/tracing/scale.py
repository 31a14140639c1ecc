"""What one smooth window sees of the whole image, on a grid that suits it."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, dot
from ...ct.windows import Window


@dataclass(frozen=True, eq=False)
class Grid:
    """`count` x `count` nodes, `step` pixels apart from the pixel `origin` on."""

    origin: int
    step: int
    count: int

    @classmethod
    def of(cls, size: int, step: int) -> "Grid":
        """The one over an image that has a node on the axis."""
        origin = (size // 2) % step
        return cls(origin, step, len(range(origin, size, step)))

    def nodes(self, places: Array) -> Array:
        """Places in the grid's own units."""
        return np.asarray((places - self.origin * (1 + 1j)) / self.step)

    def places(self, nodes: Array) -> Array:
        """The inverse of `nodes`."""
        return np.asarray(nodes * self.step + self.origin * (1 + 1j))

    def read(self, values: Array, places: Array) -> Array:
        """Interpolate maps on this grid bilinearly. Beyond the grid, its border is read."""
        rows, cols = (
            np.clip((a - self.origin) * (1 / self.step), 0, self.count - 1.001)
            for a in (places.imag, places.real)
        )
        top, left = rows.astype(np.intp), cols.astype(np.intp)
        down, right = (rows - top).astype(np.float32), (cols - left).astype(np.float32)
        index = top * self.count + left
        flat = values.reshape(*values.shape[:-2], -1)
        a, b, c, d = (flat.take(index + i, axis=-1) for i in (0, 1, self.count, self.count + 1))
        upper = a + (b - a) * right
        read = upper + (c + (d - c) * right - upper) * down
        return np.asarray(read, np.result_type(read, float))


@dataclass(frozen=True, eq=False)
class Scale:
    """What one smooth window sees.

    Attributes
    ----------
    vectors : (count, count) complex array
        The jump vector, as col + i row.
    noise_grid, covariance
        Its (xx, xy, yy) with y up, on every other node.
    error : (count, count) array or None
        A variance that adds to that in all directions.
    searched : (count, count) bool array
    roughness : float
        The mean squared frequency of the filtered noise.
    divergence : float
        The variance of the divergence by central differences on the grid, over xx + yy.
    dof : float
        Of the covariance's estimate.
    """

    window: Window
    grid: Grid
    vectors: Array
    noise_grid: Grid
    covariance: Array
    searched: Array
    roughness: float
    divergence: float
    dof: float
    error: Array | None = None

    @property
    def sigma(self) -> float:
        """The width of the window's Gaussian, in pixels."""
        return self.window.sigma

    def jump(self, places: Array, normals: Array) -> Array:
        """The jump along given unit normals."""
        return dot(self.grid.read(self.vectors, places), normals)

    def covariance_at(self, places: Array) -> Array:
        """(xx, xy, yy), with y up."""
        covariance = self.noise_grid.read(self.covariance, places)
        if self.error is not None:
            covariance[::2] += self.grid.read(self.error, places)
        return covariance

    def deviation(self, places: Array, normals: Array) -> Array:
        """The standard deviation of `jump`."""
        xx, xy, yy = self.covariance_at(places)
        x, y = normals.real, -normals.imag
        return np.asarray(np.sqrt(np.maximum(xx * x * x + 2 * xy * x * y + yy * y * y, 1e-60)))
