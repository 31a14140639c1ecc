"""The curves along which one scale's jump peaks.

They are the zero lines of twice the image's second derivative along the gradient, plus that across
it. The first alone pulls a curved edge inwards and the Laplacian pushes it outwards, by equal
amounts; this sum does neither (Verbeek and van Vliet, doi:10.1109/34.297954).
"""

import numpy as np

from ...base.arrays import Array, dot
from ...theory.gaussian_vectors import mahalanobis
from ..curves import POINT, Curve, gathered, scattered
from ..joining.stray_ends import tidied
from .scale import Scale
from .sieve import Sieve
from .significance import Significance
from .surroundings import surroundings
from .zero_lines import zero_lines

FAINTEST = 3.0  # deviations, on average, down to which a ridge is followed: below, it goes astray
_DIP = 2.0  # and at any one point
_FLATTEST = 1e-7  # the least variance over the largest, which single precision can hold
_BESIDE = np.array([-4, -3.25, -2.5, 2.5, 3.25, 4])  # sigmas, where a sharp edge has faded
_OPPOSITE = np.arange(0.4, 3.61, 0.4)  # sigmas: a thin line's flanks lie 2 apart, a blurred one's 3
_BALANCE = 0.4  # of a flank's jump, which the other flank of a line has at least
_SLOPE_NOISE = 0.2  # subtracting an estimated slope adds this share to the noise
_SMOOTHING = 4  # points to either side, about 2.5 sigmas, over which noise has changed


def trace(scale: Scale, significance: Significance, alpha: float) -> list[Curve]:
    """The ridges in each patch of the image that holds a significant point."""
    points, starts, closed = _traced(scale, _near_seeds(scale, significance.threshold(alpha)))
    if not len(points):
        return []
    at, normal = points["at"], points["normal"]
    slope, clutter = surroundings(scale, at)
    points["sigma"], points["background"] = scale.sigma, dot(slope, normal)
    points["jump"] = scale.jump(at, normal) - points["background"]
    points["deviation"] = scale.deviation(at, normal)
    points["clutter"] = points["deviation"] * clutter
    # Where the gradient is least between two edges, the jump along the normal is negative.
    scores, stops = points["jump"] / points["deviation"], np.append(starts[1:], len(points))
    ridges = []
    for i in np.flatnonzero(np.add.reduceat(scores > FAINTEST, starts) > 2):
        line, score = (
            Curve(points[starts[i] : stops[i]], bool(closed[i])),
            scores[starts[i] : stops[i]],
        )
        on_ridge = (score > _DIP) & (line.averaged(score, _SMOOTHING) > FAINTEST)
        for run in line.runs(on_ridge):
            ridges += tidied(run)
    _look_beside(scale, ridges)
    for ridge in ridges:
        ridge.points["p_value"] = significance.p_value(_score(ridge.points))
    return ridges


def _score(points: Array) -> Array:
    """The least of the jump with and without the slope, in deviations: both must be significant."""
    jump, slope = points["jump"], points["slope"]
    excess = jump * (1 - slope - np.minimum(slope, _SLOPE_NOISE * (1 - slope)))
    return np.asarray(np.minimum(excess, jump + points["background"]) / points["deviation"])


def _near_seeds(scale: Scale, seed: float) -> Array:
    """The flat indices of the nodes in and beside the patches that hold a seed."""
    vectors, count = scale.vectors, scale.grid.count
    # No direction has less noise than the quietest, so this gives the most that a node can reach.
    sieve = Sieve(scale, _quietest(scale.covariance))
    seeds = sieve.find(lambda rows: _squared(vectors[rows]), seed**2)
    found, places = vectors.take(seeds), scale.grid.places(seeds % count + 1j * (seeds // count))
    front = seeds[mahalanobis(found.real, -found.imag, scale.covariance_at(places)) > seed**2]

    # Patches grow from the seeds. A ridge of one node's width needs its neighbours to be placed.
    fresh, near = scale.searched.flatten(), [front]
    fresh[front] = False
    offsets = np.delete(np.add.outer([-count, 0, count], [-1, 0, 1]), 4)[:, None]
    while len(front):
        beside = front + offsets
        near.append(beside := _distinct(beside[fresh[beside]]))
        fresh[beside] = False
        front = beside[sieve.passes(beside, _squared(vectors.take(beside)), _DIP**2)]
    return np.sort(np.concatenate(near))


def _quietest(covariance: Array) -> Array:
    """The variance in the direction that has the least."""
    xx, xy, yy = covariance
    total = xx + yy + np.float32(1e-37)
    uneven = np.sqrt(np.square((xx - yy) / total) + np.square(2 * xy / total))
    return np.asarray(np.maximum((1 - uneven) / 2, _FLATTEST) * total)


def _squared(vectors: Array) -> Array:
    parts = np.square(vectors.view(vectors.real.dtype))
    return np.asarray(parts[..., ::2] + parts[..., 1::2])


def _distinct(index: Array) -> Array:
    """As `numpy.unique`, whose hashing is several times slower."""
    index = np.sort(index)
    return np.concatenate([index[:1], index[1:][index[1:] != index[:-1]]])


def _traced(scale: Scale, index: Array) -> tuple[Array, Array, Array]:
    """The `zero_lines` among some nodes, as points with their places and normals."""
    if not len(index):
        return np.zeros(0, POINT), index, index
    count, vectors = scale.grid.count, scale.vectors.ravel()
    by_col, by_row = (vectors[index + i] - vectors[index - i] for i in (1, count))
    unit = vectors[index] / (np.abs(vectors[index]) + 1e-37)
    bend = by_col.real + by_row.imag + dot(unit, by_col * unit.real + by_row * unit.imag)
    nodes, starts, closed = zero_lines(index, bend.astype(float), count)
    at, lasts = scale.grid.places(nodes), np.append(starts, len(nodes))[1:] - 1
    ahead, behind = np.roll(at, -1), np.roll(at, 1)
    ahead[lasts], behind[starts] = at[np.where(closed, [starts, lasts], [lasts, starts])]
    points = np.zeros(len(at), POINT)
    points["at"], points["step"] = at, np.abs(ahead - behind) / 2 + 1e-9
    points["normal"] = 0.5j * (ahead - behind) / points["step"]
    return points, starts, closed


def _look_beside(scale: Scale, curves: list[Curve]) -> None:
    """Fill in `slope` and `across`, from the jump along each point's normal."""
    points = gathered(curves)
    at, normal = points["at"], points["normal"]
    beside = np.median(scale.jump(at + np.outer(_BESIDE * scale.sigma, normal), normal), axis=0)
    beside -= points["background"]
    sides = []
    for side in (1, -1):
        offsets = np.r_[0, side * _OPPOSITE * scale.sigma]
        profile = scale.jump(at + np.outer(offsets, normal), normal) - points["background"]
        lowest, columns = profile.argmin(axis=0), np.arange(len(at))
        opposite = np.where(lowest < len(_OPPOSITE), -profile[lowest, columns], 0)
        after = np.maximum((profile < 0).argmax(axis=0), 1)
        high, low = profile[after - 1, columns], profile[after, columns]
        middle = offsets[after - 1] + offsets[1] * np.clip(high / (high - low + 1e-300), 0, 1)
        sides += [np.maximum(opposite, 0), middle]
    parts = scattered(np.column_stack([beside, *sides]), curves)
    for curve, part in zip(curves, parts, strict=True):
        jump, slope, ahead, behind = (
            curve.averaged(values, _SMOOTHING)
            for values in (curve.points["jump"], part[:, 0], part[:, 1], part[:, 3])
        )
        curve.points["slope"] = np.clip(slope / jump, 0, 1)
        opposite, middle = np.where(ahead > behind, part[:, 1:3].T, part[:, 3:].T)
        flank = (np.maximum(ahead, behind) > _BALANCE * jump) & (opposite > 0)
        curve.points["across"] = np.where(flank, middle, 0)
