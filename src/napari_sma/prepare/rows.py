"""One detector row, before and after cleaning."""

import math
from dataclasses import dataclass

from ..base.arrays import Array
from ..ct.geometry import Geometry


@dataclass(frozen=True, eq=False)
class RawRow:
    """One row as it was recorded. Frames are along the first axis of each array.

    `views`, `flat_frames` and `dark_frames` index the frames that are to be used.
    """

    readings: Array
    flats: Array | None
    darks: Array | None
    geometry: Geometry
    values: str
    views: Array
    flat_frames: Array
    dark_frames: Array
    flat_positions: tuple[float, ...] | None
    white_level: float | None


@dataclass(frozen=True, eq=False)
class CleanRow:
    """The line integrals of the recorded `views`. `guess` is the note on `values`, if any."""

    data: Array
    views: Array
    values: str
    guess: str | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    seen_radius: float = math.inf  # as for a `Sinogram`
