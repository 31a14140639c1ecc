"""The pieces of edge round some places, traced as ridges of the gradient."""

from collections.abc import Sequence

import numpy as np
from contourpy import contour_generator
from scipy import sparse

from ..base.arrays import Array, dot
from .boundaries import Boundaries
from .chains import Chains, evenly
from .readings import SPACING
from .smoothed import Smoothed

EXTENT = 24.0  # scales round each place
_WEAKEST = 0.4  # of the steepness at the places: where a ridge ends
_NEIGHBOUR = 0.7  # of the same: what a ridge must reach somewhere, which noise does not
_FEWEST, _FEWEST_ROUND = 5, 10  # points on an open and on a closed arc


def arcs_round(smoothed: Smoothed, places: Sequence[complex], scale: float) -> Boundaries | None:
    """Open and closed curves, each with a jump of its own and free ends. None if none shows."""
    curves = _ridges(smoothed, np.array(places), scale, np.sqrt(2) * scale, EXTENT * scale)
    if not (count := len(curves)):
        return None
    closed = np.array([closed for _, closed in curves])
    return Boundaries(
        Chains(np.array([len(points) for points, _ in curves]), closed),
        np.concatenate([points for points, _ in curves]),
        np.full(count, scale),
        np.arange(2 * np.count_nonzero(~closed)).reshape(2, -1),
        sparse.eye_array(count, format="csr"),
        np.zeros(count, bool),
        patch=True,
    )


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
            anticlockwise = np.vdot(points, np.roll(points, -1)).imag > 0
            curves.append((points if anticlockwise else points[::-1], closed))
    return curves
