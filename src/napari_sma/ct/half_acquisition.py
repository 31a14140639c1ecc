"""A full turn with the axis near one end of the detector, which nearly doubles the field.

Lines near the axis are measured from both sides, and the others from one. Weights that add up to 1
over the two sides, and fall smoothly to 0 at the detector's short end, make one scan of them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, smoothstep
from .coverage import Coverage
from .geometry import Geometry, axis_index, column_rays

# The detector's long side over its short side. A scan that is merely aligned badly has less than
# the first, and stays as it is. Up to the second, the sides are blended in the usual image.
_BLENDED, _WIDENED = 1.3, 1.75
_LEAST_TURN = 300.0  # degrees: a full turn, of which some views may be lost
# The blend is steep enough that most of a wide overlap is averaged, and so has less noise, and
# gentle enough that a small error of the centre leaves no ring.
_BLEND_SHARE, _LEAST_BLEND = 1 / 8, 48.0  # of the detector, and in pixels
_UNUSED = 2  # columns at the short end, which then is at zero and needs no continuation


@dataclass(frozen=True)
class Overlap:
    """The part of a half acquisition that is measured twice.

    Attributes
    ----------
    side
        1 if the detector reaches out towards positive distances from the axis, or else -1.
    radius, field_radius
        Of the circles that are seen from both sides, and from at least one, in image pixels.
    blend
        The distance over which a view fades out, at the short end.
    size
        The side of the image. It does not follow the centre, so a tilted scan's rows share it.
    """

    side: int
    radius: float
    field_radius: float
    blend: float
    size: int

    def fade(self, distance: ArrayLike) -> Array:
        """How far a view is relied on at signed distances from the axis: from 0 to 1."""
        return smoothstep((self.side * np.asarray(distance) + self.radius) / self.blend)

    def weight(self, distance: Array) -> Array:
        """A ray's share of its line, over a turn without gaps."""
        near, far = self.fade(distance), self.fade(-distance)
        return np.asarray(near / (near + far))

    def filter_gain(self, distance: Array, reach: float) -> Array:
        """The variance that a filter of this reach finds, over that which the weights there give.

        The weights change within the filter, so their squares count as a mean.
        """
        around = distance[:, None] + reach * np.cos(np.pi * (np.arange(8) + 0.5) / 8)
        mean, own = (self.weight(d) ** 2 + self.weight(-d) ** 2 for d in (around, distance))
        return np.asarray(mean.mean(axis=1) / own)


def overlap_of(geometry: Geometry, detectors: int) -> Overlap | None:
    """The overlap, if this is a half acquisition."""
    center = axis_index(geometry, detectors)
    short, long = sorted((center + 0.5, detectors - 0.5 - center))
    if long <= _BLENDED * short:
        return None
    arcs = Coverage.of(geometry.angles, 360.0).arcs
    if arcs and sum(length for _, length in arcs) < _LEAST_TURN:
        return None
    distances = column_rays(geometry, detectors)[1]
    near, far = sorted((float(-distances[0]), float(distances[-1])))
    radius = max(near - _UNUSED, 0.5)
    blend = min(radius, max(_BLEND_SHARE * detectors, _LEAST_BLEND))
    size = 2 * detectors if long > _WIDENED * short else detectors
    field = min(far + 0.5, (size - 1) / 2)
    return Overlap(1 if 2 * center < detectors else -1, radius, field, blend, size)


def half_acquisition_note(overlap: Overlap) -> str:
    """What follows for the image."""
    return (
        "The axis is far off the detector's middle over a full turn, as in a half acquisition. "
        f"The two sides are blended within {overlap.radius:.0f} pixels of the axis, and the image "
        f"is {overlap.size} pixels wide."
    )
