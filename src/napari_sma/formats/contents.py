"""What a format's module finds in a file."""

from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array


class UprightNote(str):
    """A note on rows or columns, which is dropped if the axis of rotation lies horizontal."""


@dataclass
class Contents:
    """The parts of a scan as the file has them. None stands for a part that it lacks.

    Attributes
    ----------
    flat_positions
        For each flat, how many views came before it.
    named_angles
        The angles in the images' names. They put a list that has another order right.
    pixel_size, pixel_height, pixel_depth
        The spacing along the data's last axis and, where the file states them, along the one
        before it and the one before that.
    fan
        The distances from the source to the axis and to the detector, in the `unit` of
        `pixel_size`.
    curved
        Whether the detector is an arc about the source.
    axis_offsets
        How far the axis stands to the side of the central ray. Where the format leaves the sign or
        the unit open, each possible value is listed, the likeliest first.
    central_column
        Where the central ray meets the detector. With it, the data can choose an axis offset.
    tilt
        By how many columns the axis moves from one row to the next.
    source_row
        The row that is level with the source.
    nominal_center, stated_center
        Where the format, and where this file, puts the axis in the middle row. The data may
        move it.
    shifts
        For each view, by how many (rows, columns) it must move to line up with the others.
    unplaced_views
        The views whose angles are not known well enough. They are left out.
    in_doubt
        What the format leaves to the data: "axes", "beam" or "sense", as for `settle`.
    guesses
        A note for each of "axes", "angles", "flat" and "dark" that had to be guessed. It is dropped
        when the user gives that part.
    notes
        What else had to be assumed.
    """

    data: Any
    axes: str | None = None
    values: str = "auto"
    flat: Any = None
    dark: Any = None
    flat_positions: Array | None = None
    angles: Array | None = None
    angle_unit: str | None = None
    named_angles: Array | None = None
    pixel_size: float = 1.0
    pixel_height: float | None = None
    pixel_depth: float | None = None
    unit: str | None = None
    fan: tuple[float, float] | None = None
    curved: bool = False
    axis_offsets: tuple[float, ...] = ()
    central_column: float | None = None
    tilt: float = 0.0
    source_row: float | None = None
    nominal_center: float | None = None
    stated_center: float | None = None
    shifts: Array | None = None
    unplaced_views: tuple[int, ...] = ()
    in_doubt: set[str] = field(default_factory=set)
    guesses: dict[str, str | None] = field(default_factory=dict)
    notes: list[str | None] = field(default_factory=list)
