"""Views at any angles, laid on the even and periodic grid that a Fourier transform needs."""

import numpy as np
from scipy import fft, sparse

from ..base.arrays import Array, smoothstep
from .coverage import Coverage, group_angles
from .rebin import rotation_order

_CONTINUED = 60.0  # degrees by which a short scan is continued before it repeats


class ViewGrid:
    """`size` nodes, `step` degrees apart. Each view belongs to the nearest, which `nodes` gives.

    No view is interpolated, so noise that was independent stays so.
    """

    def __init__(self, angles: Array) -> None:
        start = rotation_order(angles)[1][0]
        self.step = _usual_step(angles)
        turn = max(2, round(360 / self.step))
        along = (angles - start + self.step / 2) % 360
        self.nodes = (along / self.step).astype(np.intp) % turn
        continued = int(self.nodes.max() + 1 + _CONTINUED / self.step)
        self.size = min(turn, int(fft.next_fast_len(continued)))

    def place(self, data: Array, views: Array) -> tuple[Array, Array]:
        """Lay the `data` of some `views` on the grid.

        Returns the value at each node, and how each view that shares its node differs from that.
        """
        nodes = self.nodes[views]
        counts = np.bincount(nodes, minlength=self.size)
        shares = (1 / counts[nodes]).astype(np.float32)
        means = sparse.csr_array((shares, (nodes, range(len(nodes)))), (self.size, len(nodes)))
        placed = np.asarray(means @ data.astype(np.float32, copy=False))
        fill_gaps(placed, counts > 0)
        shared = counts[nodes] > 1
        return placed, data[shared] - placed[nodes[shared]]

    def take(self, placed: Array, views: Array, differences: Array) -> Array:
        """The inverse of `place`."""
        nodes = self.nodes[views]
        data = placed[nodes]
        data[np.bincount(nodes)[nodes] > 1] += differences
        return np.asarray(data)


def fill_gaps(values: Array, known: Array) -> None:
    """Fill the gaps along the first axis, which is periodic, with mirror images of their sides.

    A mirror image joins without a jump, and has the same noise as what it continues.
    """
    if known.all():
        return
    places, gaps, size = np.flatnonzero(known), np.flatnonzero(~known), len(known)
    after = np.searchsorted(places, gaps)
    behind, ahead = (gaps - places[after - 1]) % size, (places[after % len(places)] - gaps) % size
    share = smoothstep(2 * behind / (behind + ahead) - 0.5).astype(values.dtype)[:, None]
    first, second = (places[index % len(places)] for index in (after - behind, after + ahead - 1))
    values[gaps] = (1 - share) * values[first] + share * values[second]


def _usual_step(angles: Array) -> float:
    """The step of an even scan, even if views are left out, or else the mean step."""
    gaps = np.diff(group_angles(rotation_order(angles)[1], 360.0)[0])
    usual = gaps[np.abs(gaps - np.median(gaps)) <= np.median(gaps) / 4] if len(gaps) else gaps
    return float(usual.mean()) if len(usual) > 0.75 * len(gaps) else Coverage.of(angles, 360.0).step
