"""What is said about a slice of a cone beam, and up to which cone angle it holds."""

import numpy as np

from ..base.doubts import Doubt
from ..ct.cone import Cone
from ..ct.geometry import Geometry, column_rays, source_distance

# Both are measured by `benchmarks/cone.py angles`. A circular orbit misses surfaces that lie within
# the cone angle of flat, whatever the method.
_WIDEST_ANGLE = 10.0
# Rebinning displaces a surface that slopes by 45 degrees by half of this: its distance from
# the axis, in pixels, times the squared tangent of the cone angle.
_MOST_DISTORTION = 3.0
_REBINNED = "is rebinned from the rows that see it."


def cone_smear(geometry: Geometry, detectors: int, height: float) -> float:
    """The range of heights, in pixels, that a row mixes when it is `height` pixels off the source.

    Its rays climb by height / distance per pixel, all the way across the field.
    """
    distances = column_rays(geometry, detectors)[1]
    return float(2 * max(-distances[0], distances[-1]) * abs(height) / source_distance(geometry))


def widest_angle(cone: Cone) -> float:
    """The cone angle, in degrees, up to which sizes and jumps hold."""
    slope = np.sqrt(_MOST_DISTORTION / cone.radius)
    return min(_WIDEST_ANGLE, float(np.degrees(np.arctan(slope))))


def cone_note(cone: Cone, row: int, assumed: bool) -> str:
    """Where the source is, which may be `assumed`, and what that makes of `row`."""
    level = cone.level
    source = f"the middle row, {level:g}, is assumed to be" if assumed else f"row {level:g} is"
    where = f"This is a cone-beam scan, in which {source} level with the source."
    if cone.is_level(row):
        return f"{where} Row {row} is a true fan-beam slice."
    return (
        f"{where} The slice at the height of row {row}, at a cone angle of {cone.angle(row):.1f} "
        f"degrees, {_REBINNED}"
    )


def was_rebinned(notes: tuple[str, ...]) -> bool:
    """Whether a sinogram with these notes is a slice of a cone beam, off the source's level."""
    return any(note.endswith(_REBINNED) for note in notes)


def unseen_note(radius: float) -> str:
    """For a slice of which only the part within `radius` was seen throughout."""
    return (
        f"Only the part of this slice within {radius:.0f} pixels of the axis stays on the detector "
        "in every view. The rest of the image is approximate, and is not tested."
    )


def cone_doubt(cone: Cone, row: int) -> Doubt | None:
    """A doubt if the slice is too far from the source's level."""
    if cone.angle(row) <= (widest := widest_angle(cone)):
        return None
    reach = np.tan(np.radians(widest)) * cone.source / cone.aspect
    first, last = max(np.ceil(cone.level - reach), 0), min(cone.level + reach, cone.rows - 1)
    nearer = (
        f"Use the rows {first:.0f} to {np.floor(last):.0f}, or scan" if first <= last else "Scan"
    )
    return Doubt(
        "cone angle",
        f"This slice is at a cone angle of {cone.angle(row):.1f} degrees, and results hold up to "
        f"{widest:.1f} in this scan. Beyond that, sloping surfaces are displaced and flat ones "
        f"cast shadows. {nearer} again with this part level with the source.",
    )
