"""The chance that noise alone passes a threshold anywhere in a set of pixels.

If any pixel passes, so does a local maximum of the statistic. The expected number of local maxima
above the threshold therefore bounds that chance, for any mask. Unlike Bonferroni's bound it counts
a blob of correlated pixels once, and it needs only the joint law of a pixel and its 8 neighbours.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from ..base.arrays import Array, read_only
from ..noise.models import Noise

_USUAL_THRESHOLD = 25.0
_WANTED_MAXIMA = 1500  # among the draws. They give the bound to 2.5% of alpha
_FEWEST_DRAWS, _MOST_DRAWS = 1 << 13, 1 << 18
_ROWS = 64  # at a time, which stay in the processor's cache
_NEIGHBOURS = [(row, col) for row in (-1, 0, 1) for col in (-1, 0, 1) if row or col]


class Familywise:
    """The bound for one window's `overtaking_levels` and one mask of tested pixels."""

    def __init__(self, levels: Array, dof: float, tested: Array) -> None:
        self._dof, self._pixels = dof, int(np.count_nonzero(tested))
        heights, weights = [], []
        for pattern, count in _patterns(tested):
            present = [i for i in range(8) if pattern >> i & 1]
            # A rare pattern adds little to the sum, so few draws are enough for it.
            used = max(256, min(levels.shape[1], 20 * levels.shape[1] * count // self._pixels))
            heights.append(levels[present, :used].max(axis=0, initial=0))
            weights.append(np.full(used, count / used))
        # A draw is a local maximum above z with the chance exp(-max(height, z) / 2).
        order = np.argsort(height := np.concatenate(heights, dtype=float))
        self._heights, weight = height[order], np.concatenate(weights)[order]
        self._below = np.r_[0, np.cumsum(weight)]
        self._beyond = np.r_[np.cumsum((weight * np.exp(-self._heights / 2))[::-1])[::-1], 0]

    def p_value(self, statistic: float) -> float:
        """The chance that the largest statistic exceeds this one, if there is no edge."""
        if np.isfinite(self._dof):  # the error of an estimated variance thickens the far tail
            statistic = self._dof * float(np.log1p(statistic / self._dof))
        above = np.searchsorted(self._heights, statistic)
        return min(1.0, float(self._below[above] * np.exp(-statistic / 2) + self._beyond[above]))

    def threshold(self, alpha: float) -> float:
        """The statistic whose `p_value` is `alpha`."""
        low, high = -2 * np.log(alpha), 2 * np.log(self._pixels / alpha) + 1
        if self.p_value(low) <= alpha:
            return float(low)
        while self.p_value(high) > alpha:
            high *= 2
        return float(brentq(lambda z: self.p_value(z) - alpha, low, high, xtol=1e-6))


def _patterns(tested: Array) -> list[tuple[int, int]]:
    """Which neighbours a tested pixel has, as bits, and how many pixels have just those."""
    padded, borders = np.pad(tested, 1), []
    width = padded.shape[1]
    for first in range(0, len(tested), _ROWS):
        part = padded[first : first + _ROWS + 2]
        across = part[:, :-2] & part[:, 1:-1] & part[:, 2:]
        found = np.flatnonzero(part[1:-1, 1:-1] > (across[:-2] & across[1:-1] & across[2:]))
        borders.append(found + 2 * (found // (width - 2)) + (first + 1) * width + 1)
    border = np.concatenate(borders)  # as places in `padded`
    code = sum(
        padded.take(border + row * width + col).view(np.uint8) << bit
        for bit, (row, col) in enumerate(_NEIGHBOURS)
    )
    counts = np.bincount(code, minlength=256)
    counts[255] = np.count_nonzero(tested) - len(border)
    return [(int(pattern), int(counts[pattern])) for pattern in np.flatnonzero(counts)]


def overtaking_levels(noise: Noise) -> Array:
    """For many draws of the noise: the statistic above which a pixel beats each neighbour."""
    # The correlation is that of the views' mean variance. Stripes and streaks are longer than
    # random noise and have fewer maxima, so leaving them out errs on the safe side.
    step = max(1, len(noise.random.angles) // 180)
    starts = np.arange(0, len(noise.random.angles), step)
    strength = np.add.reduceat(noise.random.terms.mean(axis=1).astype(float), starts)
    angles = noise.random.angles[np.minimum(starts + step // 2, len(noise.random.angles) - 1)]
    units = np.array([np.cos(angles), np.sin(angles)])
    seen = np.array([(0, 0), *((col, -row) for row, col in _NEIGHBOURS)]) @ units
    lags = np.linspace(0, 3, 601)
    correlation = np.cos(np.outer(lags[::20], noise.frequency)) @ noise.power
    correlation = CubicSpline(lags[::20], correlation, bc_type=("clamped", "not-a-knot"))(lags)
    between = np.interp(np.abs(seen[:, None] - seen[None, :]), lags, correlation)
    total = (units * strength) @ units.T
    units = np.linalg.solve(np.linalg.cholesky(total + 1e-9 * np.trace(total) * np.eye(2)), units)
    joint = (between * strength) @ (units[:, None] * units).reshape(4, -1).T
    joint = joint.reshape(9, 9, 2, 2).swapaxes(1, 2).reshape(18, 18)

    # Given the pixel's own vector r e, a neighbour's is r (carried e) + rest. It is the longer of
    # the two exactly while r is below the positive root of a quadratic.
    carried = joint[2:, :2]
    values, vectors = np.linalg.eigh(joint[2:, 2:] - carried @ carried.T)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    levels = _levels(carried, root, _draws(_FEWEST_DRAWS))
    # The smoother the noise, the fewer draws are maxima, and only those count.
    maxima = max(1, int(np.sum(levels.max(axis=0) < _USUAL_THRESHOLD)))
    if maxima >= _WANTED_MAXIMA:
        return levels
    count = min(_FEWEST_DRAWS << int(np.ceil(np.log2(_WANTED_MAXIMA / maxima))), _MOST_DRAWS)
    return _levels(carried, root, _draws(count))


def _levels(carried: Array, root: Array, draws: Array) -> Array:
    rest = (root.astype(np.float32) @ draws[2:]).reshape(8, 2, -1)
    shared = (carried.astype(np.float32) @ (draws[:2] / np.hypot(*draws[:2]))).reshape(8, 2, -1)
    a = np.maximum(1 - (shared**2).sum(axis=1), 1e-12)
    b, c = (shared * rest).sum(axis=1), (rest**2).sum(axis=1)
    return np.asarray(((b + np.sqrt(b * b + a * c)) / a) ** 2)


@lru_cache(maxsize=2)
def _draws(count: int) -> Array:
    """Fixed nodes for an 18-dimensional integral. NumPy keeps this legacy stream stable."""
    return read_only(np.random.RandomState(0).standard_normal((18, count)).astype(np.float32))
