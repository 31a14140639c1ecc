"""Where the rays of a cone beam run, and which detector rows see a slice.

Slices are numbered as the rows: slice r lies at the height that row r sees at the axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from .geometry import FanBeam, axis_angle, column_rays, source_distance

# Of the source's distance. An object nearer to the source than this would hit its housing.
_WIDEST_FIELD = 0.7


@dataclass(frozen=True)
class Cone:
    """A detector of `rows` x `columns` pixels, whose row `level` is level with the source.

    Its pixels are `aspect` times as high as wide. Lengths are in image pixels.
    """

    geometry: FanBeam
    rows: int
    columns: int
    level: float
    aspect: float = 1.0

    @cached_property
    def source(self) -> float:
        """The distance from source to axis."""
        return source_distance(self.geometry)

    @cached_property
    def fan(self) -> Array:
        """Each column's angle from the ray through the axis, in radians."""
        return np.radians(column_rays(self.geometry, self.columns)[0])

    @cached_property
    def radius(self) -> float:
        """How far from the axis the outermost ray passes."""
        return float(self.source * min(np.sin(np.abs(self.fan).max()), _WIDEST_FIELD))

    @cached_property
    def climb(self) -> Array:
        """The slope of each column's ray in the row after `level`."""
        if self.geometry.curved:
            return np.full(self.columns, self.aspect / self.source)
        turn = np.radians(axis_angle(self.geometry))
        return np.asarray(np.cos(self.fan + turn) / np.cos(turn) * self.aspect / self.source)

    @cached_property
    def stretch(self) -> Array:
        """In each column: the height on the detector, over the height in the object, of the
        point where the ray passes closest to the axis."""
        return np.asarray(self.aspect / (self.source * np.cos(self.fan) * self.climb))

    @property
    def magnifications(self) -> tuple[float, float]:
        """Of the farthest and the nearest point of the field, over that of the axis."""
        return self.source / (self.source + self.radius), self.source / (self.source - self.radius)

    def angle(self, row: float) -> float:
        """The cone angle of a slice: in degrees from the source's plane, at the axis."""
        return float(np.degrees(np.arctan(abs(row - self.level) * self.aspect / self.source)))

    def is_level(self, row: int) -> bool:
        """Whether the source's plane runs through this row, which is then a slice as it is."""
        return abs(row - self.level) <= 0.5

    def seen_radius(self, row: int, usable: range | None = None) -> float:
        """Within this distance of the axis, every view sees the slice on the `usable` rows."""
        usable = range(self.rows) if usable is None else usable
        if self.is_level(row):
            return np.inf
        height = row - self.level
        inner, outer = sorted(
            (end - 0.5 - self.level) / height for end in (usable.start, usable.stop)
        )
        # A point at the distance r is magnified by source / (source -+ r) in the extreme views.
        along = self.source * np.cos(np.radians(axis_angle(self.geometry)))
        return float(along * min(1 - 1 / outer, 1 / inner - 1 if inner > 0 else np.inf))
