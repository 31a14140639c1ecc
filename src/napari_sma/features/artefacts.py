"""Structure that is in the image, but not in the object.

It is no noise, so no p-value tells it. But each kind has a cause that leaves a mark: a ring is
concentric, shading is blunt, a fringe follows a strong edge, and a streak lies on a ray that grazes
one.
"""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..noise.tested_data import TestedData
from .curves import Curve, dot, gathered, pairs_of
from .rings import Rings
from .scale_space import Scale

FAINT = 0.15  # of a strong edge's jump: its streaks and its beam hardening stay below this
_SLOPED = 0.4  # the share of the jump that is found beside a curve too, from which it is a slope
_BLUNT = 0.4  # of the way from a slope's sharpness to that of the scan's strong edges
_SELECTED = 0.8  # deviations by which following the noise sharpens a ridge
_FRINGE = (
    0.25  # of its edge's jump, which the overshoot of phase contrast or sharpening stays below
)
_FRINGE_REACH = 6.0  # sigmas
_TAIL = 0.5  # the same for the blurred tail of an edge, and for its lobes in a limited range
_TAIL_REACH = 2.5  # sigmas
_SPECK = 4.0  # sigmas of length: the window itself draws out any speck so far
_LIMITED_ARC = np.radians(45)  # what a limited range shows of an outline, and no streak has
_PARALLEL = np.cos(np.radians(25))
_MOSTLY = 0.6  # of a curve's length
_STRAIGHT = 8  # points to either side, about 5 sigmas, whose chord is a streak's direction
_GRAZING = np.radians(8)  # the error of that direction
_SHORT = 10.0  # sigmas of length, below which a faint piece has no shape to be judged by
_CLUTTERED = 1.25  # clutter over noise, beyond what plain noise shows
_MARGIN, _SHORT_MARGIN = 3.7, 15.0  # times the clutter, and more over the length in sigmas
_SEEN = 0.7  # of a faint outline, the rest being bridged
_ROUND = 0.25  # area over that of a circle of equal length: an ellipse of 1 to 10 has this
_ARC = np.radians(120)  # a steady turn that no streak makes


class Artefacts:
    """Judges curves against the scan's strongest ones."""

    def __init__(self, data: TestedData, scales: list[Scale], curves: list[Curve]) -> None:
        self._scales, self._rings = scales, Rings(data)
        self._limited = data.layout.limited
        self._points = gathered(curves)
        self._jumps = np.repeat([c.jump for c in curves], [len(c.points) for c in curves])
        self._tree = KDTree(pairs_of(self._points["at"]))
        strongest = max(curves, key=lambda curve: curve.jump)
        self._strongest = strongest.jump
        longest = max(
            (c for c in curves if c.jump > strongest.jump / 2), key=lambda curve: curve.length
        )
        self._blur = self._blur_of(longest)
        self._strong = np.flatnonzero(self._jumps > FAINT * strongest.jump)
        bodies = [c for c in curves if c.closed and c.area > 0 and c.jump > strongest.jump / 2]
        dense = [(c.points["at"].mean(), np.sqrt(c.area / np.pi), c.jump) for c in bodies]
        self._dense = np.array(dense, complex).reshape(-1, 3).T

    def of_stretch(self, curve: Curve) -> str | None:
        """The reasons that a part of a curve shows as well as the whole."""
        faint = curve.jump < FAINT * self._strongest
        if self._rings.concentric(curve) and self._rings.is_arc(curve) and self._ring(curve, faint):
            return "ring"
        if curve.typical(curve.points["slope"]) > _SLOPED or (faint and self._blunt(curve)):
            return "shading"
        return "fringe" if self._follows_a_strong_edge(curve) else None

    def of_whole(self, curve: Curve) -> str | None:
        """All reasons. No streak is closed, so those need the whole curve."""
        if doubt := self.of_stretch(curve):
            return doubt
        if not curve.closed and curve.length < _SPECK * curve.sigma:
            return "fragment" if curve.jump < self._strongest else None
        if curve.jump > FAINT * self._strongest:
            return None
        if _lost_in_clutter(curve):
            return "streak"
        if _encloses(curve) or _steady_turn(curve) > (_LIMITED_ARC if self._limited else _ARC):
            return None
        if self._limited:
            return "limited range"
        if self._lies_on_a_spoiled_ray(curve):
            return "streak"
        if curve.length < _SHORT * curve.sigma:
            return "fragment"
        return "ring" if self._rings.concentric(curve) and self._ring(curve, faint=True) else None

    def _ring(self, curve: Curve, faint: bool) -> bool:
        """Where the two sides cannot be compared, a strong step is believed."""
        twin = self._rings.has_twin(curve)
        return (faint or bool(curve.polarity)) if twin is None else not twin

    def _jumps_at(self, curve: Curve, index: int) -> float:
        points = curve.points
        at = points["at"] - bool(curve.polarity) * points["across"] * points["normal"]
        return float(np.average(self._scales[index].jump(at, points["normal"]), 0, points["step"]))

    def _index(self, curve: Curve) -> int:
        return round(2 * np.log2(curve.sigma / self._scales[0].sigma))

    def _blur_of(self, curve: Curve) -> float:
        """The variance of the blur across an edge, from its jump under two windows."""
        fine = max(0, self._index(curve) - 1)
        wide = min(fine + 2, len(self._scales) - 1)
        if curve.polarity or wide == fine:
            return 0.0
        a, b = (self._scales[index].sigma ** 2 for index in (fine, wide))
        ratio = np.clip((self._jumps_at(curve, fine) / self._jumps_at(curve, wide)) ** 2, 0.4, 1)
        return float(a * b * (1 - ratio) / max(ratio * b - a, 0.1 * a))

    def _blunt(self, curve: Curve) -> bool:
        """A sharp edge keeps its jump under a window of half the width. A slope keeps half."""
        if (index := self._index(curve)) < 2:
            return False
        variance, selected = curve.sigma**2, _SELECTED * curve.typical(curve.points["deviation"])
        sharp = np.sqrt((variance + self._blur) / (variance + 4 * self._blur))
        background = curve.typical(curve.points["background"])
        kept = (self._jumps_at(curve, index - 2) - background / 2 - selected) / curve.jump
        return bool(kept < 0.5 + _BLUNT * (sharp - 0.5))

    def _follows_a_strong_edge(self, curve: Curve) -> bool:
        if curve.jump > _TAIL * self._strongest:
            return False
        points = curve.points[:: max(1, len(curve.points) // 32)]
        groups = self._tree.query_ball_point(pairs_of(points["at"]), _FRINGE_REACH * curve.sigma)
        own = np.repeat(np.arange(len(points)), list(map(len, groups)))
        other = np.concatenate(groups).astype(np.intp)
        normal, apart = self._points["normal"][other], self._points["at"][other] - points["at"][own]
        beside = np.abs(dot(normal, apart)) > _PARALLEL * np.abs(apart)
        beside &= np.abs(dot(normal, points["normal"][own])) > _PARALLEL
        tail = (np.abs(apart) < _TAIL_REACH * curve.sigma) | self._limited
        beside &= np.where(tail, _TAIL, _FRINGE) * self._jumps[other] > curve.jump
        return len(np.unique(own[beside])) > _MOSTLY * len(points)

    def _lies_on_a_spoiled_ray(self, curve: Curve) -> bool:
        stronger = self._strong[FAINT * self._jumps[self._strong] > curve.jump]
        strong = self._points[stronger[:: max(1, len(stronger) // 4000)]]
        at, normal = (a[:: max(1, len(a) // 16), None] for a in _straightened(curve))
        apart = strong["at"] - at
        grazing = np.abs(dot(strong["normal"], normal)) > np.cos(_GRAZING)
        grazing &= np.abs(dot(apart, strong["normal"])) < 2 * curve.sigma
        spoiled = grazing.any(axis=1)
        middles, radii, jumps = self._dense
        apart = middles - at
        through = (np.abs(dot(apart, normal)) < radii.real) & (np.abs(apart) > radii.real)
        spoiled |= (through & (FAINT * jumps.real > curve.jump)).any(axis=1)
        return bool(spoiled.mean() > _MOSTLY)


def _lost_in_clutter(curve: Curve) -> bool:
    """Where streaks outweigh the noise, no chance can be computed, and a wide margin stands in."""
    points = curve.points
    if curve.typical(points["clutter"] / points["deviation"]) < _CLUTTERED:
        return False
    margin = _MARGIN + _SHORT_MARGIN / (curve.length / curve.sigma + 1e-9)
    return curve.typical(points["jump"] / points["clutter"]) < margin


def _encloses(curve: Curve) -> bool:
    """Whether a closed curve was seen nearly all round, and has an inside, unlike a short streak."""
    seen = curve.points["step"].sum() / curve.length
    return curve.closed and seen > _SEEN and 4 * np.pi * abs(curve.area) > _ROUND * curve.length**2


def _straightened(curve: Curve) -> tuple[Array, Array]:
    """Places and normals without the noise's wiggles."""
    at = curve.averaged(curve.points["at"], _STRAIGHT // 2)
    index = np.arange(len(at))
    ahead, behind = (
        curve.points["at"].take(index + i, mode="clip") for i in (_STRAIGHT, -_STRAIGHT)
    )
    return at, 1j * (ahead - behind) / (np.abs(ahead - behind) + 1e-12)


def _steady_turn(curve: Curve) -> float:
    """The angle that a curve subtends, if it is close to a circle's arc, and otherwise 0."""
    if curve.length < _SPECK * curve.sigma:
        return 0.0
    at = curve.points["at"] - curve.points["at"].mean()
    design = np.column_stack([2 * at.real, 2 * at.imag, np.ones(len(at))])
    x, y, _ = np.linalg.lstsq(design, np.abs(at) ** 2)[0]
    spokes = at - complex(x, y)
    radius = np.abs(spokes).mean()
    if np.abs(spokes).std() > min(0.3 * curve.sigma, 0.15 * radius):
        return 0.0
    return float(abs(np.angle(spokes[1:] / spokes[:-1]).sum()))
