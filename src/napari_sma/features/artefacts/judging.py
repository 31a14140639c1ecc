"""Structure that is in the image, but not in the object.

It is no noise, so no p-value tells it. But each kind has a cause that leaves a mark: a ring is
concentric, shading is blunt, a fringe follows a strong edge, and a streak lies on a ray that grazes
one. And all but rings are faint beside the edges that cause them.
"""

from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...noise.tested_data import TestedData
from ..curves import Curve, pairs_of
from ..tracing.scale import Scale
from ..tracing.selection import Selection
from . import shape
from .rings import Rings
from .sharpness import Sharpness
from .strong_edges import FAINT, STREAKS, StrongEdges

_LIMITED_FAINT = 0.25  # `FAINT` for the streaks and lobes of a limited range
_SLOPED = 0.4  # the share of the jump that is found beside a curve too, from which it is a slope
_FAINT_SLOPED = 0.2  # the same for a faint curve, whose wide window leaves no blur to be seen
_VAGUE = 20.0  # sigmas of length
_RIPPLE = 0.5  # the slope all around a curve, over its own jump
_MAIN_SHARE = 0.5  # of the main boundaries' jump: a soft edge that is so strong is no shading
_SPECK = 4.0  # sigmas of length: the window itself draws out any speck so far
_CLUTTERED = 1.25  # clutter over noise, beyond what plain noise shows
_MARGIN, _SHORT_MARGIN = 3.7, 15.0  # times the clutter, and more over the length in sigmas
_CLEAR = 7.0  # times the clutter, at which a closed curve is a body even in what passed for air
_MANY = 10  # streaks: what so many others match is likely to be one more
_MOSTLY = 0.6  # of a curve's length


class Artefacts:
    """Judges one scan's curves. Each method gives the reason to set a curve aside, or None."""

    def __init__(self, data: TestedData, scales: list[Scale], traced: Selection) -> None:
        curves = traced.curves + traced.cluttered + traced.spots
        jumps = sorted(curve.jump for curve in traced.cluttered)
        self._streak_level = jumps[-_MANY] if len(jumps) >= _MANY else 0.0
        self._data, self.rings = data, Rings(data)
        self._strong, self._sharpness = StrongEdges(curves, data.size), Sharpness(scales, curves)

    def is_faint(self, curve: Curve, share: float = FAINT) -> bool:
        """Whether the scan's strong edges could have caused so large a jump."""
        return curve.jump < share * self._strong.level

    def of_stretch(self, curve: Curve) -> str | None:
        """The reasons that a part of a curve shows as well as the whole."""
        faint = self.is_faint(curve)
        if curve.typical(curve.points["slope"]) > (_FAINT_SLOPED if faint else _SLOPED):
            return "shading"
        minor = faint or curve.jump < _MAIN_SHARE * self._sharpness.main_jump
        if minor and self._sharpness.is_blunt(curve):
            return "shading"
        return "fringe" if self._strong.has_as_fringe(curve, self._data.layout.limited) else None

    def of_whole(self, curve: Curve) -> str | None:
        """All reasons but rings. No streak is closed or bends, so those need the whole curve."""
        if doubt := self.of_stretch(curve):
            return doubt
        if not curve.closed and curve.length < _SPECK * curve.sigma:
            return "fragment" if self.is_faint(curve, 1) else None
        if self._data.layout.limited:
            true_arc = shape.is_arc(curve) and not _is_lost_in_clutter(curve)
            return (
                "limited range" if self.is_faint(curve, _LIMITED_FAINT) and not true_arc else None
            )
        # A true core inside a body is closed, or at least long.
        vague = not curve.closed and curve.length < _VAGUE * curve.sigma
        if self.is_faint(curve) and (
            self._strong.cup_towards(curve) if vague else self.is_cupping(curve)
        ):
            return "shading"
        if self.is_faint(curve, STREAKS):
            return self._of_very_faint(curve)
        return self._of_faint(curve) if self.is_faint(curve) else None

    def is_cupping(self, curve: Curve) -> bool:
        """Whether it is a ripple on the slope that beam hardening gives a body towards its rim."""
        on_a_slope = curve.typical(curve.points["background"]) > _RIPPLE * curve.jump
        return (on_a_slope or _is_lost_in_clutter(curve)) and self._strong.cup_towards(curve)

    def of_clutter(self, curve: Curve) -> str:
        """For a faint curve that is no stronger than what is all around it."""
        return "streak" if self._strong.spoil_the_ray_of(curve) else "clutter"

    def _of_faint(self, curve: Curve) -> str | None:
        """Only the artefacts of one strong edge are so strong, and its shape tells them."""
        if shape.goes_round(curve):
            return None
        if _is_lost_in_clutter(curve):
            return self.of_clutter(curve)
        if self._strong.spoil_the_ray_of(curve):
            return "streak"
        if shape.is_short(curve):
            return "fragment" if _is_cluttered(curve) else None
        ring = self.rings.concentric(curve) and not self.rings.is_true(curve, strong=False)
        return "ring" if ring else None

    def _of_very_faint(self, curve: Curve) -> str | None:
        """Streaks of this strength are everywhere, and make up any shape where they are dense."""
        alike = _is_cluttered(curve) or curve.jump < self._streak_level
        lost = _is_lost_in_clutter(curve) or (alike and not curve.closed)
        if lost or self._is_in_the_air(curve):
            return self.of_clutter(curve)
        return "fragment" if shape.is_short(curve) and not curve.closed else self._of_faint(curve)

    def _is_in_the_air(self, curve: Curve) -> bool:
        if curve.closed and curve.clarity > _CLEAR:
            return False
        cols, rows = (
            np.rint(pairs_of(curve.points["at"])).astype(np.intp).clip(0, self._data.size - 1).T
        )
        return curve.share(self._air[rows, cols]) > _MOSTLY

    @cached_property
    def _air(self) -> Array:
        return self._data.air.pixels(self._data.size, 0)


def _is_cluttered(curve: Curve) -> bool:
    return curve.typical(curve.points["clutter"] / curve.points["deviation"]) > _CLUTTERED


def _is_lost_in_clutter(curve: Curve) -> bool:
    """Where streaks outweigh the noise, no chance can be computed, and a wide margin stands in."""
    margin = _MARGIN + _SHORT_MARGIN / (curve.length / curve.sigma + 1e-9)
    return _is_cluttered(curve) and curve.clarity < margin
