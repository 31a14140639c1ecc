"""Many small regions, whose borders hold every edge that a window sees.

The Laplacian changes sign on an edge. So the image is cut into its hills and its hollows: each node
climbs to a summit if the image is concave there, and sinks to a bottom otherwise. Unlike a
watershed of the gradient, this keeps a wall whole that is a pixel thick.
"""

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from ..evidence import TILE, Evidence
from .labels import join, number


def basins(evidence: Evidence, known: Array) -> tuple[Array, int]:
    """The basin of each node, and their number. None crosses a border of the `known` regions.

    Tiles in which nothing can be significant are not cut up.
    """
    links = np.arange(known.size, dtype=np.int32)
    _climb(evidence.maps.smooth, evidence.maps.bend, known, evidence.active, links)
    count = number(links)
    return links.reshape(known.shape), count


@compiled_in_place
def _climb(smooth: Array, bend: Array, known: Array, active: Array, links: Array) -> None:
    size = len(smooth)
    for row in range(size):
        for col in range(size):
            node, own = row * size + col, known[row, col]
            if not own or not active[row // TILE, col // TILE]:
                for r, c in ((row, col - 1), (row - 1, col)):
                    quiet = r >= 0 and c >= 0 and not (own and active[r // TILE, c // TILE])
                    if quiet and known[r, c] == own and links[r * size + c] != links[node]:
                        join(links, node, r * size + c)
                continue
            hill, best, rise = bend[row, col] < 0, node, 0.0
            for r, c in ((row, col - 1), (row - 1, col), (row, col + 1), (row + 1, col)):
                if 0 <= r < size and 0 <= c < size and known[r, c] == own:
                    gain = (smooth[r, c] - smooth[row, col]) * (1 if hill else -1)
                    if gain > rise and (bend[r, c] < 0) == hill:
                        best, rise = r * size + c, gain
            join(links, node, best)
