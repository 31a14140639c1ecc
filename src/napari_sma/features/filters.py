"""Filters on the square grids of `detect`. Beyond a grid, its border is repeated."""

import numpy as np

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from ..base.threads import in_bands

MAD = 0.6745  # the median absolute deviation of a Gaussian, in standard deviations
_TAILS = 4.0  # standard deviations, beyond which a Gaussian is cut off
# Sixth-order central differences. They keep 96% of the slope at the frequency where the smoothed
# noise peaks, so the noise model of the exact gradient holds, and errs on the safe side.
_DIFFERENCES = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60


def blurred(image: Array, sigma: float) -> Array:
    """Under a Gaussian. This is several times as fast as SciPy's filter."""
    offsets = np.arange(-int(_TAILS * sigma + 0.5), int(_TAILS * sigma + 0.5) + 1)
    taps = np.exp(-0.5 * (offsets / sigma) ** 2)
    return _correlated(image, taps / taps.sum(), taps / taps.sum())


def widened(chosen: Array, reach: int) -> Array:
    """The nodes with a chosen one within `reach` rows and columns."""
    taps = np.ones(2 * reach + 1)
    return _correlated(chosen, taps, taps) > 0


def gradient(image: Array, factor: float = 1.0) -> tuple[Array, Array]:
    """The slopes down the rows and along them, times `factor`."""
    taps, one = _DIFFERENCES * factor, np.ones(1)
    return _correlated(image, taps, one), _correlated(image, one, taps)


def laplacian(image: Array) -> Array:
    """By differences of the fourth order."""
    taps, one = np.array([-1, 16, -30, 16, -1]) / 12, np.ones(1)
    result = _correlated(image, taps, one)
    result += _correlated(image, one, taps)
    return result


def _correlated(image: Array, down: Array, along: Array) -> Array:
    source, out = np.require(image, np.float32, ["C", "W"]), np.empty(image.shape, np.float32)
    down, along = down.astype(np.float32), along.astype(np.float32)

    def band(rows: slice) -> None:
        line = np.empty(image.shape[1] + len(along) - 1, np.float32)
        _correlate(source, down, along, rows.start, line, out[rows])

    in_bands(band, len(out), len(out[0]))
    return out


@compiled_in_place
def _correlate(image: Array, down: Array, along: Array, top: int, line: Array, out: Array) -> None:
    rows, cols = image.shape
    pad = len(along) // 2
    inner = line[pad : pad + cols]
    for row in range(len(out)):
        result = out[row]
        for col in range(cols):
            inner[col] = result[col] = 0
        for k in range(len(down)):
            source, tap = image[min(max(top + row + k - len(down) // 2, 0), rows - 1)], down[k]
            for col in range(cols):
                inner[col] += tap * source[col]
        for k in range(pad):
            line[k], line[pad + cols + k] = inner[0], inner[cols - 1]
        for k in range(len(along)):
            shifted, tap = line[k : k + cols], along[k]
            for col in range(cols):
                result[col] += tap * shifted[col]


@compiled_in_place
def bilinear(image: Array, row: float, col: float) -> float:
    """The value between nodes."""
    row, col = min(max(row, 0.0), len(image) - 1.001), min(max(col, 0.0), len(image) - 1.001)
    top, left = int(row), int(col)
    upper = image[top, left] + (image[top, left + 1] - image[top, left]) * (col - left)
    lower = image[top + 1, left] + (image[top + 1, left + 1] - image[top + 1, left]) * (col - left)
    return float(upper + (lower - upper) * (row - top))


def enlarged(coarse: Array, size: int, origin: float, step: float) -> Array:
    """A `size` x `size` image from nodes that lie `step` apart from `origin` on, bilinearly."""
    places = np.clip((np.arange(size) - origin) / step, 0, len(coarse) - 1)
    before, shares = places.astype(np.intp), (places % 1).astype(np.float32)
    coarse = np.pad(coarse.astype(np.float32), (0, 1), mode="edge")
    wide = coarse.take(before, axis=1) + np.diff(coarse, axis=1).take(before, axis=1) * shares
    slopes, out = np.diff(wide, axis=0), np.empty((size, size), np.float32)

    def band(rows: slice) -> None:
        np.multiply(slopes[before[rows]], shares[rows, None], out=out[rows])
        out[rows] += wide[before[rows]]

    in_bands(band, size, size)
    return out


def block_maxima(image: Array, side: int) -> Array:
    """The largest value of each `side` x `side` block."""
    for _ in range(2):
        blocks = image[::side].copy()
        for part in (image[first::side] for first in range(1, side)):
            np.maximum(blocks[: len(part)], part, out=blocks[: len(part)])
        image = blocks.T
    return image
