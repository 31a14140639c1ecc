"""Noise that neighbouring views share, from afterglow, smoothing or resampling.

Differences between views hide it. It shows in how the squared difference grows with the number of
views apart: that levels off where they share nothing any more. Stripes do not change it. The object
does, so it is read in the air, or failing that wherever the views show fine grain alone.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..evidence.air import Air
from .differences import differences, stencil

_LONGEST = 24  # views apart. A correlation of 0.8 has fallen to 0.005 by then
_TILE = (24, 6)  # views and columns, which count or are left out together
_TILES = 320  # they give each correlation to about 0.01
_FEWEST_TILES = 8
_GRAIN = np.array(
    [1, 1, -2, -2, 1, 1], np.float32
)  # blind to slopes, like a small window otherwise
_FINE_GRAIN = np.array([0, 1, -3, 3, -1, 0], np.float32)
_OUTLIER = 3.0  # robust sigma by which a tile that an edge crosses stands out
_NOTABLE = 0.04  # a correlation. Less changes a test's sigma by under 5%
_NOTABLE_WITHOUT_AIR = 0.2  # a fine texture in the object gives up to about half of this
_SAME_AT_ANY_GRAIN = 0.15  # the most by which the two correlations may differ
_GAUSSIAN = 3.4  # a kurtosis. It is 3, and a little more where the noise's level changes
_BEYOND_CHANCE = 4.0  # standard errors
_LEVELLED = 1.25  # the growth from half the longest lag to all of it. What grows on is no noise


@dataclass(frozen=True, eq=False)
class Sharing:
    """How the views' noise is correlated.

    Attributes
    ----------
    correlation : array
        Of views that are 1, 2, ... apart. Empty if they are independent.
    in_differences : float
        The variance of the differences between views, over that of the views.
    """

    correlation: Array
    in_differences: float

    def __bool__(self) -> bool:
        return len(self.correlation) > 0

    @property
    def hidden(self) -> float:
        """About how much more noise the mean of a few views has than their differences show."""
        return (
            float(np.sqrt(np.maximum(self.power(0.0), 1.0)) / self.in_differences) if self else 1.0
        )

    def power(self, phase: Array | float) -> Array:
        """The noise's power at `phase` radians per view, over that of independent views."""
        table = np.linspace(0, np.pi, 257)
        lags = np.arange(1, len(self.correlation) + 1)
        power = 1 + 2 * np.cos(np.outer(table, lags)) @ self.correlation
        # Where little is left, the sum above is mostly error, and the differences know better.
        power = np.maximum(power, min(self.in_differences, 1.0) / 2)
        return np.asarray(np.interp(np.abs((phase + np.pi) % (2 * np.pi) - np.pi), table, power))


INDEPENDENT = Sharing(np.zeros(0), 1.0)


def find_sharing(straight: Array, air: Air) -> Sharing:
    """Measure it in views that are in the order of rotation and have unit steps."""
    longest = min(_LONGEST, len(straight) // 4)
    tiles, in_air = _tiles(straight, air, longest)
    if len(tiles) < _FEWEST_TILES or longest < 4:
        return INDEPENDENT
    notable = _NOTABLE if in_air else _NOTABLE_WITHOUT_AIR
    grain = _filtered(tiles, _GRAIN)
    weights = _weights(grain, longest)
    if weights is None:
        return INDEPENDENT

    # A few lags settle the usual case. Turns that interleave make their neighbours 2 or 3 apart.
    *near, far = _growth(grain, (1, 2, 3, longest // 2)) @ weights
    chance = np.sqrt(2 / (np.count_nonzero(weights) * _TILE[0] * _TILE[1]))
    if np.abs(1 - np.array(near) / far).max() < max(notable, _BEYOND_CHANCE * chance):
        return INDEPENDENT
    growth = _growth(grain, range(1, longest + 1)) @ weights
    if growth[-1] > _LEVELLED * growth[longest // 2 - 1]:
        return INDEPENDENT
    if not in_air and not _is_everywhere_alike(tiles, grain, weights, longest):
        return INDEPENDENT

    # The correlations end where the growth has reached its later level.
    later = np.cumsum(growth[::-1])[::-1] / np.arange(longest, 0, -1)
    short = np.abs(1 - growth[:-1] / later[1:]) > 2 * chance
    count = 3 + int(np.argmin(np.r_[short[3 : 2 * longest // 3], False]))
    by_view = grain.swapaxes(0, 1).reshape(grain.shape[1], -1)
    left = differences(by_view, stencil(np.arange(float(len(by_view))))) ** 2
    left = left.mean(axis=0).reshape(len(tiles), -1).mean(axis=1) @ weights
    return Sharing(1 - growth[:count] / later[count], float(left / later[count]))


def _is_everywhere_alike(tiles: Array, grain: Array, weights: Array, longest: int) -> bool:
    """Shared noise is Gaussian, and shows at any grain. Edges are rare, and fine ones move on."""
    lags = (1, longest // 2)
    coarse, fine = (_growth(a, lags) @ weights for a in (grain, _filtered(tiles, _FINE_GRAIN)))
    squares = (grain[:, lags[1] :] - grain[:, : -lags[1]])[weights > 0].astype(float) ** 2
    kurtosis = np.mean((squares / squares.mean(axis=(1, 2), keepdims=True)) ** 2)
    alike = abs(coarse[0] / coarse[1] - fine[0] / fine[1]) < _SAME_AT_ANY_GRAIN
    return bool(alike and kurtosis < _GAUSSIAN)


def _tiles(straight: Array, air: Air, longest: int) -> tuple[Array, bool]:
    """Patches of the views as (tiles, views, columns), and whether they all lie in the air."""
    shape = (min(_TILE[0] + longest, len(straight)), _TILE[1] + len(_GRAIN) - 1)
    views = np.arange(0, len(straight) - shape[0] + 1, _TILE[0])
    columns = np.arange(0, straight.shape[1] - shape[1] + 1, _TILE[1])
    if len(columns) == 0:
        return np.zeros((0, *shape)), False
    corners = [(views + v, columns + c) for v in (0, shape[0] - 1) for c in (0, shape[1] - 1)]
    clear = np.all([air.rays(*corner) for corner in corners], axis=0)
    in_air = np.count_nonzero(clear) >= 4 * _FEWEST_TILES
    rows, cols = np.nonzero(clear | (not in_air))
    chosen = np.linspace(0, len(rows) - 1, min(len(rows), _TILES)).astype(int)
    patches = np.lib.stride_tricks.sliding_window_view(straight, shape)
    return patches[views[rows[chosen]], columns[cols[chosen]]], bool(in_air)


def _filtered(tiles: Array, taps: Array) -> Array:
    matrix = np.zeros((tiles.shape[2], _TILE[1]), np.float32)
    for column in range(_TILE[1]):
        matrix[column : column + len(taps), column] = taps
    return np.asarray(tiles.reshape(-1, len(matrix)) @ matrix).reshape(*tiles.shape[:2], -1)


def _growth(grain: Array, lags: range | tuple[int, ...]) -> Array:
    """Half the mean squared difference of views that are so far apart, as (lags, tiles)."""
    changes = ((grain[:, lag:] - grain[:, :-lag]).reshape(len(grain), -1) for lag in lags)
    return np.array([np.einsum("ij,ij->i", c, c) / (2.0 * c.shape[1]) for c in changes])


def _weights(grain: Array, longest: int) -> Array | None:
    """Each tile's weight: 0 if an edge crosses it or it has no noise, or one over its level."""
    near, far = _growth(grain, (1, longest // 2))
    noisy = near > 1e-9 * near.max()
    if np.count_nonzero(noisy) < _FEWEST_TILES:
        return None
    kept = noisy.copy()
    for measure in (far, far / np.where(noisy, near, 1)):
        excess = np.log(measure[noisy] + 1e-30)
        excess -= np.median(excess)
        kept[noisy] &= excess <= _OUTLIER * 1.4826 * np.median(np.abs(excess))
    return np.asarray(kept / far[kept].mean() / np.count_nonzero(kept))
