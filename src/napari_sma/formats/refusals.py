"""Scans that are not on a steady circle about an upright axis, as all formats refuse them."""

import math
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError

_STEADY = 0.002  # the share by which a distance may vary: a pixel at the rim of 1000 columns
_MOST_TILT = 5.0  # degrees. An axis that leans more was tilted on purpose.


def helical(path: Path | str, sign: str) -> InputError:
    """The error for a helical scan. `sign` says how it shows."""
    return InputError(
        f"{path} is a helical scan ({sign}), which is not supported. The source must "
        "move on a circle about the object."
    )


def require_steady(path: Path | str, part: str, distances: Array, total: float) -> None:
    """Refuse a scan whose magnification changes, as the `distances` of a `part` do."""
    if np.ptp(distances) > _STEADY * total:
        raise InputError(
            f"In {path} the distance of the {part} changes from view to view, between "
            f"{distances.min():g} and {distances.max():g}, which is not supported."
        )


def require_upright(path: Path, name: str, degrees: float) -> None:
    """Refuse an axis that leans far. `name` is the setting that says so."""
    if abs(degrees) > _MOST_TILT:
        raise InputError(
            f"{path} is a laminography scan, or has a tilted axis ({name} is {degrees:g} degrees), "
            "which is not supported. The axis must be at right angles to the beam."
        )


def tilt_notes(path: Path, name: str, degrees: float, columns: int) -> list[str]:
    """Refuse an axis that leans far, and describe one that leans enough to matter."""
    require_upright(path, name, degrees)
    if (stray := columns / 2 * math.tan(math.radians(abs(degrees)))) <= 1:
        return []
    return [
        f"The axis leans by {degrees:g} degrees ({name}), so at the rim of the field of view a "
        f"slice strays {stray:.1f} pixels up or down as the object turns. That is not corrected."
    ]
