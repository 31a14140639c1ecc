"""Structure that is in the image, but not in the object.

It is no noise, so no p-value tells it. But each kind has a cause that leaves a mark: a ring is
concentric, shading is blunt, a fringe follows a strong edge, and a streak lies on a ray that grazes
one.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..noise.tested_data import TestedData
from .curves import Curve, dot, gathered, pairs_of
from .rings import Rings
from .scale import Scale

FAINT = 0.15  # of a strong edge's jump: its streaks and its beam hardening stay below this
STREAKS = 0.05  # and those of sampling, which fill the whole image, below this
_LARGE = 0.25  # of the image's side: the length from which an edge counts in full
_SLOPED = 0.4  # the share of the jump that is found beside a curve too, from which it is a slope
_FAINT_SLOPED = 0.2  # the same for a faint curve, whose wide window leaves no blur to be seen
_BLUNT = 0.4  # of the way from a slope's sharpness to that of the scan's strong edges
_TELLING = 0.75  # where even the strong edges keep less, sharpness tells nothing
_MAIN = 5  # curves that show the scan's own blur
_SELECTED = 0.8  # deviations by which following the noise sharpens a ridge
_FRINGE = (
    0.25  # of its edge's jump, which the overshoot of phase contrast or sharpening stays below
)
_FRINGE_REACH = 6.0  # pixels, beyond the tail
_TAIL = 0.5  # the same for the blurred tail of an edge, and for its lobes in a limited range
_TAIL_REACH = 2.5  # sigmas
_SPECK = 4.0  # sigmas of length: the window itself draws out any speck so far
_LIMITED_FAINT = 0.25  # `FAINT` for the streaks and lobes of a limited range
_LIMITED_ARC = np.radians(45)  # what a limited range shows of an outline, and no streak has
_ON_ARC = 0.25  # sigmas, by which a ridge that is seen well strays
_PARALLEL = np.cos(np.radians(25))
_OUTWARDS = np.cos(np.radians(45))
_CLEAR = 7.0  # times the clutter
_MOSTLY = 0.6  # of a curve's length
_STRAIGHT = 4  # points to either side, about 2.5 sigmas, whose chord is a streak's direction
_GRAZING = np.radians(8)  # the error of that direction
_SHORT = 10.0  # sigmas of length, below which a faint piece has no shape to be judged by
_CLUTTERED = 1.25  # clutter over noise, beyond what plain noise shows
_MARGIN, _SHORT_MARGIN = 3.7, 15.0  # times the clutter, and more over the length in sigmas
_SEEN = 0.7  # of a faint outline, the rest being bridged
_ROUND = 0.25  # the roundness of an ellipse of 1 to 10
_ARC = np.radians(120)  # a steady turn that no streak makes


def strongest(curves: list[Curve], size: int) -> float:
    """The jump that sets the level of artefacts. A dense speck spoils few rays, and counts less."""
    return max(curve.jump * min(1, curve.length / (_LARGE * size)) for curve in curves)


class Artefacts:
    """Judges curves against the scan's strongest ones."""

    def __init__(self, data: TestedData, scales: list[Scale], curves: list[Curve]) -> None:
        self._scales, self._rings = scales, Rings(data)
        self._data = data
        self._limited = data.layout.limited
        self._points = gathered(curves)
        self._jumps = np.repeat([c.jump for c in curves], [len(c.points) for c in curves])
        self._sharpest = self._jumps.max()
        self._tree = KDTree(pairs_of(self._points["at"]))
        self._strongest = strongest(curves, data.size)
        main = sorted(curves, key=lambda curve: -curve.jump * curve.length)[:_MAIN]
        self._blur, self._main_jump = np.quantile(
            [(self._blur_of(curve), curve.jump) for curve in main],
            0.5,
            axis=0,
            weights=[curve.jump * curve.length for curve in main],
            method="inverted_cdf",
        ).tolist()
        self._strong = np.flatnonzero(self._jumps > FAINT * self._strongest)
        self._strong_tree = KDTree(pairs_of(self._points["at"][self._strong]))
        bodies = [c for c in curves if c.closed and c.area > 0 and c.jump > self._strongest / 2]
        dense = [(c.points["at"].mean(), np.sqrt(c.area / np.pi), c.jump) for c in bodies]
        self._dense = np.array(dense, complex).reshape(-1, 3).T

    def rings(self, curve: Curve) -> Array:
        """Which points of a curve lie on a ring."""
        return self._rings.on(curve, strong=curve.jump > FAINT * self._strongest)

    def of_stretch(self, curve: Curve) -> str | None:
        """The reasons that a part of a curve shows as well as the whole."""
        faint = curve.jump < FAINT * self._strongest
        if curve.typical(curve.points["slope"]) > (_FAINT_SLOPED if faint else _SLOPED):
            return "shading"
        if curve.jump < max(_TAIL * self._main_jump, FAINT * self._strongest) and self._blunt(
            curve
        ):
            return "shading"
        return "fringe" if self._follows_a_strong_edge(curve) else None

    def of_whole(self, curve: Curve) -> str | None:
        """All reasons. No streak is closed or bends, so those need the whole curve."""
        if self.rings(curve).all():
            return "ring"
        if doubt := self.of_stretch(curve):
            return doubt
        if not curve.closed and curve.length < _SPECK * curve.sigma:
            return "fragment" if curve.jump < self._strongest else None
        if curve.jump > (_LIMITED_FAINT if self._limited else FAINT) * self._strongest:
            return None
        if self._limited:
            return None if _is_arc(curve) and not _lost_in_clutter(curve) else "limited range"
        long = curve.length > _SHORT * curve.sigma
        shaped = _encloses(curve) if curve.closed else _bends(curve)
        if _lost_in_clutter(curve) and (curve.jump < STREAKS * self._strongest or not shaped):
            return self.of_clutter(curve)
        if _lost_in_clutter(curve) and self._is_cupping(curve):
            return "shading"
        if curve.jump < STREAKS * self._strongest and self._is_in_the_air(curve):
            return self.of_clutter(curve)
        if shaped and (curve.closed or curve.jump > STREAKS * self._strongest or long):
            return None
        if self._lies_on_a_spoiled_ray(curve):
            return "streak"
        if not long:
            return (
                "fragment" if _cluttered(curve) or curve.jump < STREAKS * self._strongest else None
            )
        ring = self._rings.concentric(curve) and not self._rings.is_true(curve, strong=False)
        return "ring" if ring else None

    def of_clutter(self, curve: Curve) -> str:
        """The reason for a faint curve that is no stronger than what is all around it."""
        return "streak" if self._lies_on_a_spoiled_ray(curve) else "clutter"

    def _jumps_at(self, curve: Curve, index: int) -> float:
        jumps = self._scales[index].jump(curve.flanks, curve.points["normal"])
        return float(np.average(jumps, 0, curve.points["step"]))

    def _index(self, curve: Curve) -> int:
        return round(float(2 * np.log2(curve.sigma / self._scales[0].sigma)))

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
        variance, index = curve.sigma**2, self._index(curve)
        sharp = np.sqrt((variance + self._blur) / (variance + 4 * self._blur))
        if index < 2 or sharp < _TELLING:
            return False
        background, noise = (
            curve.typical(curve.points[name]) for name in ("background", "deviation")
        )
        kept = (
            self._jumps_at(curve, index - 2)
            - background / 2
            - _SELECTED * noise * (not curve.closed)
        )
        return bool(kept / curve.jump < 0.5 + _BLUNT * (sharp - 0.5))

    def _follows_a_strong_edge(self, curve: Curve) -> bool:
        if curve.jump > _TAIL * self._sharpest:
            return False
        points = curve.points[:: max(1, len(curve.points) // 32)]
        groups = self._tree.query_ball_point(
            pairs_of(points["at"]), _FRINGE_REACH + _TAIL_REACH * curve.sigma
        )
        own = np.repeat(np.arange(len(points)), list(map(len, groups)))
        other = np.concatenate(groups).astype(np.intp)
        normal, apart = self._points["normal"][other], self._points["at"][other] - points["at"][own]
        beside = np.abs(dot(normal, apart)) > _PARALLEL * np.abs(apart)
        beside &= np.abs(dot(normal, points["normal"][own])) > _PARALLEL
        tail = (np.abs(apart) < _TAIL_REACH * curve.sigma) | self._limited
        beside &= np.where(tail, _TAIL, _FRINGE) * self._jumps[other] > curve.jump
        return len(np.unique(own[beside])) > _MOSTLY * len(points)

    def _is_cupping(self, curve: Curve) -> bool:
        """Whether it grows denser towards the rim of the body that it lies in, all along."""
        at, normal = _straightened(curve)
        rim = self._points[self._strong[self._strong_tree.query(pairs_of(at))[1]]]
        outwards = (dot(normal, rim["normal"]) < -_OUTWARDS) & (dot(normal, rim["at"] - at) > 0)
        return curve.share(outwards) > _MOSTLY

    def _is_in_the_air(self, curve: Curve) -> bool:
        """A small, faint body may pass for air in the views. It shows by being clear and closed."""
        points = curve.points
        if curve.closed and curve.typical(points["jump"] / points["clutter"]) > _CLEAR:
            return False
        rows, cols = (
            np.rint(part).astype(np.intp) for part in (points["at"].imag, points["at"].real)
        )
        return (
            curve.share(
                self._air[rows.clip(0, len(self._air) - 1), cols.clip(0, len(self._air) - 1)]
            )
            > _MOSTLY
        )

    @cached_property
    def _air(self) -> Array:
        return self._data.air.pixels(self._data.size, 0)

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


def _cluttered(curve: Curve) -> bool:
    return curve.typical(curve.points["clutter"] / curve.points["deviation"]) > _CLUTTERED


def _lost_in_clutter(curve: Curve) -> bool:
    """Where streaks outweigh the noise, no chance can be computed, and a wide margin stands in."""
    points = curve.points
    margin = _MARGIN + _SHORT_MARGIN / (curve.length / curve.sigma + 1e-9)
    return _cluttered(curve) and curve.typical(points["jump"] / points["clutter"]) < margin


def _encloses(curve: Curve) -> bool:
    """Whether a closed curve was seen nearly all round, and has an inside, as no streak has."""
    seen = curve.points["step"].sum() / curve.length
    return curve.closed and seen > _SEEN and curve.roundness > _ROUND


def _straightened(curve: Curve) -> tuple[Array, Array]:
    """Places and normals without the noise's wiggles."""
    at = curve.averaged(curve.points["at"], _STRAIGHT // 2)
    index = np.arange(len(at))
    ahead, behind = (
        curve.points["at"].take(index + i, mode="clip") for i in (_STRAIGHT, -_STRAIGHT)
    )
    return at, 1j * (ahead - behind) / (np.abs(ahead - behind) + 1e-12)


def _bends(curve: Curve) -> bool:
    """Whether a curve faces all ways in turn. Streaks face one way, and two that meet, two."""
    _, normals = _straightened(curve)
    alignment = abs(np.average(normals**2, 0, curve.points["step"]))
    return bool(alignment < np.sinc(_ARC / np.pi))


def _is_arc(curve: Curve) -> bool:
    """Whether a curve is long, and keeps to a circle's arc that is clearly not straight."""
    at = curve.points["at"] - curve.points["at"].mean()
    design = np.column_stack([2 * at.real, 2 * at.imag, np.ones(len(at))])
    x, y, _ = np.linalg.lstsq(design, np.abs(at) ** 2)[0]
    spokes = at - complex(x, y)
    if curve.length < _SHORT * curve.sigma or np.abs(spokes).std() > _ON_ARC * curve.sigma:
        return False
    return bool(abs(np.angle(spokes[1:] / spokes[:-1]).sum()) > _LIMITED_ARC)
