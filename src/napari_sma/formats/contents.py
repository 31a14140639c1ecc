"""What a format's module finds in a file."""

from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array


@dataclass
class Contents:
    """The parts of a scan as the file has them. None stands for a part that it lacks.

    Attributes
    ----------
    flat_positions
        For each flat, how many views came before it.
    named_angles
        The angles in the images' names. They put a list that has another order right.
    pixel_size, pixel_height
        Along the data's last axis and, where that differs, along the one before.
    fan
        The distances from the source to the axis and to the detector, in the `unit` of
        `pixel_size`.
    source_row
        The row that is level with the source.
    nominal_center, stated_center
        Where the format, and where this file, puts the axis. The data may move it.
    shifts
        For each view, by how many (rows, columns) it must move to line up with the others.
    in_doubt
        What the format leaves to the data: "axes", "beam" or "sense", as for `settle`.
    sources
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
    unit: str | None = None
    fan: tuple[float, float] | None = None
    source_row: float | None = None
    nominal_center: float | None = None
    stated_center: float | None = None
    shifts: Array | None = None
    in_doubt: set[str] = field(default_factory=set)
    sources: dict[str, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
