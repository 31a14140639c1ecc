"""The two resampling steps from a fan to parallel views, as compiled loops."""

import numpy as np

from ..base.arrays import Array
from ..base.compiled import compiled


@compiled
def resample_columns(views: Array, starts: Array, columns: Array, taps: Array, out: Array) -> None:
    """Multiply each view by a sparse matrix, of which the three arrays are the compressed rows."""
    for view in range(len(views)):
        values = views[view]
        for new in range(out.shape[1]):
            total = out.dtype.type(0)
            for entry in range(starts[new], starts[new + 1]):
                total += taps[entry] * values[columns[entry]]
            out[view, new] = total


@compiled
def resample_views(
    views: Array, nodes: Array, angles: Array, fan: Array, weights: Array, out: Array
) -> None:
    """Read each column of `views` at `angles` plus its `fan` angle, by Keys' cubic.

    `nodes` are the views' ascending angles, and the first once more a turn later. `fan` ascends.
    `weights` multiply the result, and have its shape or one row.
    """
    count = len(views)
    for new in range(len(angles)):
        weight = weights[new if len(weights) > 1 else 0]
        angle = nodes[0] + (angles[new] + fan[0] - nodes[0]) % 360 - fan[0]
        left = min(int(np.searchsorted(nodes, angle + fan[0], side="right")) - 1, count - 1)
        done = stop = 0
        while done < len(fan):
            start, end = nodes[left] - angle, nodes[left + 1] - angle
            while stop < len(fan) and fan[stop] < end:
                stop += 1
            before, second, after = left - 1, (left + 1) % count, (left + 2) % count
            for column in range(done, stop):
                f = (fan[column] - start) / (end - start)
                a, b = views[before, column], views[left, column]
                c, d = views[second, column], views[after, column]
                curve = c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a))
                out[new, column] = weight[column] * (b + f * curve / 2)
            done, left = stop, second
            if left == 0:
                angle -= 360
