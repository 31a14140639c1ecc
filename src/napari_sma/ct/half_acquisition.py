"""A full turn with the axis near one end of the detector, which nearly doubles the field."""

from .geometry import Geometry, axis_index

# The detector's long side over its short side. A scan that is merely aligned badly has less.
_LEAST_OFFSET = 1.5


def is_offset(geometry: Geometry, detectors: int) -> bool:
    """Whether the axis is so far from the middle of the detector that this must be meant."""
    center = axis_index(geometry, detectors)
    short, long = sorted((center + 0.5, detectors - 0.5 - center))
    return long > _LEAST_OFFSET * short
