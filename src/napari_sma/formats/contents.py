"""What a format's module finds in a file."""

from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array


@dataclass
class Contents:
    """The parts of a scan as the file has them. None stands for a part that it lacks.

    Attributes
    ----------
    fan
        The distances from the source to the axis and to the detector, in the `unit` of
        `pixel_size`.
    nominal_center
        Where the format puts the axis. It serves when the data cannot tell.
    sources
        A note for each of "angles", "flat" and "dark" whose place had to be guessed.
    notes
        What else had to be assumed.
    """

    data: Any
    axes: str | None = None
    values: str = "auto"
    flat: Any = None
    dark: Any = None
    angles: Array | None = None
    angle_unit: str | None = None
    pixel_size: float = 1.0
    unit: str | None = None
    fan: tuple[float, float] | None = None
    nominal_center: float | None = None
    sources: dict[str, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
