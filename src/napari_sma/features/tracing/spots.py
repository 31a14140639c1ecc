"""Round spots that are too faint for their boundary to be traced.

All round a spot the jump vectors point to its middle, or away from it. Their divergence adds that
up, and stands out from the noise about one and a half times as far as the boundary does.
"""

import numpy as np

from ...base.arrays import Array, dot
from ..curves import POINT, Curve, gathered, nearest
from .scale import Scale
from .sieve import Sieve
from .significance import Significance
from .surroundings import surroundings

_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)
_RADII = np.arange(0.8, 2.45, 0.1)  # sigmas: the divergence peaks for a disc of radius root 2
_LOPSIDED = 0.35  # of the mean jump: beside an edge or in a corner, its first harmonic is larger
_NARROWEST = 0.4  # of the mean jump, which every diameter has: along a line there is none
_ALIKE = 0.7  # of a spot's jump: the liveliest place on a streak is not much above the rest
_NEAR = 7.0  # sigmas beyond its rim
_CLUTTER_MARGIN = 2.0  # the power of clutter over noise that a spot must make up for


def spots(rest: Scale, finer: Scale, significance: Significance, alpha: float) -> list[Curve]:
    """The significant spots of one scale, as circles whose size a `finer` scale gives."""
    middles, scores = _peaks(rest, significance.spot_threshold(alpha))
    inwards = -np.sign(scores)[:, None] * _DIRECTIONS
    slope, clutter = surroundings(rest, middles)
    rims = middles[:, None] + np.sqrt(2) * rest.sigma * _DIRECTIONS
    jumps = rest.jump(rims, inwards) - dot(slope[:, None], inwards)
    deviation = rest.deviation(rims, inwards)
    across = (jumps + np.roll(jumps, len(_DIRECTIONS) // 2, axis=1)).min(axis=1) / 2
    all_round = np.abs(jumps @ _DIRECTIONS) < _LOPSIDED * jumps.sum(axis=1)
    all_round &= across > _NARROWEST * jumps.mean(axis=1)
    # Artefacts have longer tails than noise, so clutter counts for more than its deviation.
    p_values = significance.spot_p_value(np.abs(scores) / clutter**_CLUTTER_MARGIN)
    found = []
    for i in np.flatnonzero((p_values < alpha) & all_round):
        circles = middles[i] + rest.sigma * np.outer(_RADII, _DIRECTIONS)
        best = int(np.argmax(finer.jump(circles, inwards[i]).mean(axis=1)))
        points = np.zeros(len(_DIRECTIONS), POINT)
        points["at"], points["normal"], points["jump"] = circles[best], inwards[i], jumps[i].mean()
        points["step"] = abs(circles[best, 1] - circles[best, 0])
        points["deviation"] = points["clutter"] = deviation[i]
        points["sigma"], points["p_value"] = rest.sigma, p_values[i]
        found.append(Curve(points if scores[i] > 0 else points[::-1].copy(), closed=True))
    return found


def apart(found: list[Curve], traced: list[Curve], whole: list[Curve]) -> list[Curve]:
    """The clearest of the spots that overlap, unless curves say more of that place.

    No `traced` curve may run through a spot's middle, and no `whole` outline or line along it.
    """
    found = sorted(found, key=lambda spot: spot.points["p_value"][0])
    middles = np.array([spot.points["at"].mean() for spot in found], complex)
    radii = np.array([spot.length / (2 * np.pi) for spot in found])
    sigmas = np.array([spot.sigma for spot in found])
    distance, index = nearest(middles, (points := gathered(whole))["at"])
    if len(points):
        sigmas = np.maximum(sigmas, points["sigma"][index])
    free = distance > radii + sigmas
    free &= nearest(middles, gathered(traced)["at"])[0] > radii / 2
    for i in np.flatnonzero(free):
        if free[i]:
            free[i + 1 :] &= np.abs(middles[i + 1 :] - middles[i]) > np.maximum(
                radii[i + 1 :], radii[i]
            )
    return [spot for spot, chosen in zip(found, free, strict=True) if chosen]


def is_outshone(spot: Curve, artefacts: Array) -> bool:
    """Whether artefacts near a spot are longer than its rim, and hardly fainter."""
    beyond = np.abs(artefacts["at"] - spot.points["at"].mean()) - spot.length / (2 * np.pi)
    near = (beyond > spot.sigma) & (beyond < _NEAR * spot.sigma)  # pieces of its own rim are none
    return bool(artefacts["step"] @ (near & (artefacts["jump"] > _ALIKE * spot.jump)) > spot.length)


def _peaks(scale: Scale, threshold: float) -> tuple[Array, Array]:
    """The places where the divergence peaks, and its deviations there: positive for dense spots."""
    vectors, (xx, _, yy), count = scale.vectors.ravel(), scale.covariance, scale.grid.count

    def squares_in(rows: slice) -> Array:
        first, last = rows.start * count, rows.stop * count
        across = vectors[first - 1 : last - 1] - vectors[first + 1 : last + 1]
        down = vectors[first - count : last - count] - vectors[first + count : last + count]
        return np.reshape(np.square(across.real + down.imag), (-1, count))

    def flow(index: Array) -> Array:
        left, right, up, down = (
            vectors.take(index + i, mode="clip") for i in (-1, 1, -count, count)
        )
        return np.asarray((left - right).real + (up - down).imag)

    index = Sieve(scale, (xx + yy) / 2).find(squares_in, 8 * scale.divergence * threshold**2)
    for offset in (1, count - 1, count, count + 1):
        before, here, after = (np.abs(flow(index + i)) for i in (-offset, 0, offset))
        index = index[(here >= before) & (here > after)]
    nodes = index % count + 1j * (index // count)
    for offset, unit in ((1, 1), (count, 1j)):
        before, here, after = (np.abs(flow(index + i)) for i in (-offset, 0, offset))
        nodes += unit * (after - before) / (2 * (2 * here - before - after))
    xx, _, yy = scale.covariance_at(places := scale.grid.places(nodes))
    return places, flow(index) / np.sqrt(4 * scale.divergence * (xx + yy))
