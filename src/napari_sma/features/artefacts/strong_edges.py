"""A scan's strong edges, as the causes of artefacts: fringes, streaks and cupping."""

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import dot
from ..curves import Curve, gathered, pairs_of
from .shape import straightened

FAINT = 0.15  # of a strong edge's jump: its own streaks and its beam hardening stay below this
STREAKS = 0.05  # and those of sampling, which fill the whole image, below this
_LARGE = 0.25  # of the image's side: the length from which an edge counts in full
_FRINGE = 0.25  # of its edge's jump, which the overshoot of phase contrast stays below
_FRINGE_REACH = 6.0  # pixels, beyond the tail
_TAIL = 0.5  # the same for the blurred tail of an edge, and for its lobes in a limited range
_TAIL_REACH = 2.5  # sigmas
_PARALLEL = np.cos(np.radians(25))  # what noise leaves of a faint ridge's direction
_GRAZING = np.cos(np.radians(8))  # the same once it is straightened
_OUTWARDS = np.cos(np.radians(45))
_MOSTLY = 0.6  # of a curve's length
_TRIED = 24  # points of a curve
_RAYS = 4000  # strong points whose tangents are tried


def strongest(curves: list[Curve], size: int) -> float:
    """The jump that sets the level of artefacts. A dense speck spoils few rays, and counts less."""
    return max((c.jump * min(1, c.length / (_LARGE * size)) for c in curves), default=0.0)


class StrongEdges:
    """The curves that are not faint beside `level`."""

    def __init__(self, curves: list[Curve], size: int) -> None:
        self.level = strongest(curves, size)
        strong = [curve for curve in curves if curve.jump >= FAINT * self.level]
        self._points = gathered(strong)
        self._points["jump"] = np.repeat([c.jump for c in strong], [len(c.points) for c in strong])
        self._highest = self._points["jump"].max()
        self._tree = KDTree(pairs_of(self._points["at"]))
        bodies = [c for c in strong if c.closed and c.area > 0 and c.jump > self.level / 2]
        self._middles = np.array([body.points["at"].mean() for body in bodies], complex)
        self._radii = np.sqrt([body.area / np.pi for body in bodies])
        self._densities = np.array([body.jump for body in bodies])

    def has_as_fringe(self, curve: Curve, limited: bool) -> bool:
        """Whether a much stronger edge runs close beside it."""
        if curve.jump > _TAIL * self._highest:
            return False
        points, tail = curve.points[_some(curve)], _TAIL_REACH * curve.sigma
        groups = self._tree.query_ball_point(pairs_of(points["at"]), tail + _FRINGE_REACH)
        own = np.repeat(np.arange(len(points)), list(map(len, groups)))
        other = self._points.take(np.concatenate(groups).astype(np.intp))
        apart = other["at"] - points["at"][own]
        beside = np.abs(dot(other["normal"], apart)) > _PARALLEL * np.abs(apart)
        beside &= np.abs(dot(other["normal"], points["normal"][own])) > _PARALLEL
        share = np.where((np.abs(apart) < tail) | limited, _TAIL, _FRINGE)
        beside &= curve.jump < share * other["jump"]
        return len(np.unique(own[beside])) > _MOSTLY * len(points)

    def spoil_the_ray_of(self, curve: Curve) -> bool:
        """Whether it runs along rays that graze a far stronger edge, or cross a far denser body."""
        at, normal = (values[_some(curve), None] for values in straightened(curve))
        strong = self._points[:: max(1, len(self._points) // _RAYS)]
        strong = strong[curve.jump < FAINT * strong["jump"]]
        grazing = np.abs(dot(strong["normal"], normal)) > _GRAZING
        grazing &= np.abs(dot(strong["at"] - at, strong["normal"])) < 2 * curve.sigma
        apart = self._middles - at
        through = (np.abs(dot(apart, normal)) < self._radii) & (np.abs(apart) > self._radii)
        through &= curve.jump < FAINT * self._densities
        return bool((grazing.any(axis=1) | through.any(axis=1)).mean() > _MOSTLY)

    def cup_towards(self, curve: Curve) -> bool:
        """Whether it grows denser towards the rim of the body that it lies in, all along."""
        at, normal = straightened(curve)
        rim = self._points[self._tree.query(pairs_of(at))[1]]
        outwards = (dot(normal, rim["normal"]) < -_OUTWARDS) & (dot(normal, rim["at"] - at) > 0)
        return curve.share(outwards) > _MOSTLY


def _some(curve: Curve) -> slice:
    return slice(None, None, max(1, len(curve.points) // _TRIED))
