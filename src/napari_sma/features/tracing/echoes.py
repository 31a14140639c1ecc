"""What a wide window makes of edges that a finer one has traced already.

It blurs them into each other and far over their surroundings, where they hide fainter edges and
feign new ones. That is predicted from the traced curves, and taken out.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...base.arrays import Array
from .scale import Scale

_ERROR = 0.15  # of an echo: a fine window reads a blurred or unresolved edge this much too low
_REACH = 4.5  # sigmas, where the strongest edge is below any that can be told from artefacts


def without_echoes(scale: Scale, known: Array) -> Scale:
    """The scale less the echo of the `known` points, whose error counts as noise."""
    if not len(known):
        return scale
    echo = _echo(scale, known)
    vectors, error = scale.vectors.copy(), np.zeros(scale.vectors.shape, np.float32)
    index = echo.row.astype(np.intp) * scale.grid.count + echo.col
    vectors.ravel()[index] -= echo.data
    error.ravel()[index] = (_ERROR * np.abs(echo.data)) ** 2
    return replace(scale, vectors=vectors, error=error)


def _echo(scale: Scale, known: Array) -> sparse.coo_array:
    grid, shape = scale.grid, (scale.grid.count,) * 2
    nodes = grid.nodes(known["at"])
    rows, cols = (np.clip(a, 0, grid.count - 1.001) for a in (nodes.imag, nodes.real))
    down, right = rows % 1, cols % 1
    strength = known["normal"] * known["jump"] * known["step"]
    strength *= np.sqrt(2 * np.pi) * scale.sigma / grid.step**2
    shares = np.array([1 - down, down])[:, None] * [1 - right, right]
    corners = np.indices((2, 2))[..., None] + np.array([rows, cols], np.intp)[:, None, None]
    entries = ((shares * strength).astype(np.complex64).ravel(), tuple(corners.reshape(2, -1)))
    # Sharing a point among four nodes has blurred it by a variance of 1/6 already.
    width = np.sqrt((scale.sigma / grid.step) ** 2 - 1 / 6)
    offsets = np.arange(-int(_REACH * width), int(_REACH * width) + 1)
    offsets = offsets[np.abs(offsets) < grid.count]
    taps = np.exp(-0.5 * (offsets / width) ** 2) / (np.sqrt(2 * np.pi) * width)
    blur = sparse.diags_array(taps, offsets=offsets, shape=shape, format="csr", dtype=np.float32)
    return (blur @ sparse.csr_array(entries, shape=shape) @ blur).tocoo()
