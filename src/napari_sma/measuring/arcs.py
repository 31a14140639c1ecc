"""The pieces of edge round some places, traced as ridges of the gradient."""

from collections.abc import Sequence

import numpy as np
from contourpy import contour_generator
from scipy.linalg import block_diag

from ..base.arrays import Array, dot
from .chains import evenly
from .readings import SPACING
from .smoothed import Smoothed

EXTENT = 24.0  # scales round each place
_MOST = 160  # points: a crowded patch is cut smaller, as the fit takes their number cubed
_WEAKEST = 0.4  # of the steepness at the places: where a ridge ends
_NEIGHBOUR = 0.7  # of the same: what a ridge must reach somewhere, which noise does not
_FEWEST, _FEWEST_ROUND = 5, 10  # points on an open and on a closed arc


class Arcs:
    """Open and closed curves, whose points lie curve after curve. The denser side is on the left.

    Attributes
    ----------
    points, jumps : (points,) arrays
        The jumps are rough.
    before, after : (points,) arrays
        The index of each point's neighbours, or its own at an open end.
    inward : (points,) array
        How many points lie between each and the nearest open end.
    bends : int
        In how many independent ways the curvature can change along them.
    """

    def __init__(self, smoothed: Smoothed, places: Sequence[complex], scale: float) -> None:
        sigma = np.sqrt(2) * scale
        for extent in EXTENT * np.array([1, 0.7, 0.5]):
            curves = _ridges(smoothed, np.array(places), scale, sigma, extent * scale)
            if sum(len(points) for points, _ in curves) <= _MOST:
                break
        self.points = np.concatenate([np.zeros(0, complex), *(points for points, _ in curves)])
        if not curves:
            return
        after, inward, slopes, first = [], [], [], 0
        for points, closed in curves:
            index = np.arange(len(points))
            after.append(first + np.r_[index[1:], 0 if closed else index[-1]])
            inward.append(np.minimum(index, index[::-1]) + closed * len(index))
            slopes.append(_derivative(len(index), closed))
            first += len(index)
        self.after, self.inward = np.concatenate(after), np.concatenate(inward)
        self.before, goes_on = np.arange(len(self.after)), self.after != np.arange(len(self.after))
        self.before[self.after[goes_on]] = np.flatnonzero(goes_on)
        self.bends = sum(len(points) - (1 if closed else 3) for points, closed in curves)
        self._slopes = block_diag(*slopes)
        self.jumps = np.abs(smoothed.read(sigma, self.points)[1]) * sigma * np.sqrt(2 * np.pi)

    @property
    def pieces(self) -> Array:
        """Each point's normal, away from the denser side, times its share of the length."""
        return np.asarray(
            -1j * (self._slopes @ self.points.real + 1j * (self._slopes @ self.points.imag)) + 1e-9
        )


def _derivative(count: int, closed: bool) -> Array:
    """The matrix of differences along a curve, of the fourth order except near open ends."""
    one = np.eye(count)
    near, far = (np.roll(one, step, 1) - np.roll(one, -step, 1) for step in (1, 2))
    matrix = (8 * near - far) / 12
    if not closed:
        matrix[[0, 1, -2, -1]] = np.array(np.gradient(one, axis=0))[[0, 1, -2, -1]]
    return np.asarray(matrix)


def _ridges(
    smoothed: Smoothed, places: Array, scale: float, sigma: float, reach: float
) -> list[tuple[Array, bool]]:
    x, y = (
        np.arange(part.min() - reach, part.max() + reach, scale)
        for part in (places.real, places.imag)
    )
    grid = x + 1j * y[:, None]
    gradient = smoothed.read(sigma, grid.ravel())[1].reshape(grid.shape)
    steepness, wanted = np.abs(gradient), np.abs(smoothed.read(sigma, places)[1]).min()
    up, right = np.gradient(steepness)
    far = np.abs(grid[..., None] - places).min(axis=-1) > reach
    rising = np.ma.masked_array(
        dot(right + 1j * up, gradient), far | (steepness < _WEAKEST * wanted)
    )

    curves = []
    for line in contour_generator(x, y, rising, line_type="Separate").lines(0):
        traced = np.asarray(line) @ np.array([1, 1j])
        closed, length = bool(traced[0] == traced[-1]), np.abs(np.diff(traced)).sum()
        count = int(np.ceil(length / SPACING / scale))
        if count < _FEWEST:
            continue
        if closed:
            points = evenly(traced, max(count, _FEWEST_ROUND))
        else:  # out and back again is a closed polygon
            points = evenly(np.r_[traced, traced[::-1]], 2 * count)[: count + 1]
        own, tangents = smoothed.read(sigma, points)[1], np.gradient(points)
        left = dot(own, 1j * tangents / np.abs(tangents))
        # The valley between two edges that rise alike is a contour too.
        sides = (
            smoothed.read(sigma, points + side * scale * own / np.abs(own))[1] for side in (-1, 1)
        )
        ridge = np.mean(2 * np.abs(own) - sum(map(np.abs, sides))) > 0
        if ridge and np.abs(left).max() > _NEIGHBOUR * wanted:
            curves.append((points if left.sum() > 0 else points[::-1], closed))
    return curves
