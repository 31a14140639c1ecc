"""What `measure` returns."""

import math
from dataclasses import dataclass

from ..ct.geometry import Geometry
from ..edges.results import Result

Point = tuple[float, float]

CAVEAT = "The interval covers noise, and not the scanner's calibration or beam hardening."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Span(Result):
    """The result of `measure`. Printing it gives a summary.

    Attributes
    ----------
    start, end : (row, col)
        The line, as it was passed.
    length : float or None
        Along the line from its first edge to its last, in the geometry's unit.
    interval : (low, high) or None
        Of `length`, at level 1 - alpha. It covers noise alone.
    ends : ((row, col), (row, col)) or None
        Where the line crosses those two edges.
    reason : str or None
        Why the three above are None: fewer than two edges, or two that cannot be resolved.
    radius : float
        Of the window that saw the fainter of the two edges, in pixels.
    """

    start: Point
    end: Point
    length: float | None = None
    interval: tuple[float, float] | None = None
    ends: tuple[Point, Point] | None = None
    reason: str | None = None

    @property
    def label(self) -> str:
        """The length for a caption, such as "12.34 ± 0.02 mm", or "no length"."""
        if self.length is None or self.interval is None:
            return "no length"
        return size_text(self.length, self.interval, self.geometry)

    def _lines(self) -> list[str]:
        if self.ends is None:
            return [
                f"No length from {place_text(self.start)} to {place_text(self.end)}. {self.reason}"
            ]
        first, last = map(place_text, self.ends)
        level = f"{100 * (1 - self.alpha):g}% interval"
        return [f"{self.label} between the edges at {first} and {last} ({level})", CAVEAT]


def size_text(
    value: float, interval: tuple[float, float], geometry: Geometry, *, area: bool = False
) -> str:
    """A length or an area with its unit, rounded to the digits that its interval leaves."""
    unit = geometry.unit or ("px" if geometry.image_pixel_size == 1 else "units")
    return f"{with_margin(value, interval)} {unit}{'²' * area}"


def with_margin(value: float, interval: tuple[float, float]) -> str:
    """Such as "12.34 ± 0.02", or the value alone if the interval has no width or no end."""
    margin = max(value - interval[0], interval[1] - value)
    if not 0 < margin < math.inf:
        return f"{value:.4g}"
    # One digit of the margin, or two where it starts with 1 and rounding would change it much.
    digits = -math.floor(math.log10(margin / 1.95))
    value, margin, shown = round(value, digits), round(margin, digits), max(digits, 0)
    return f"{value:.{shown}f} ± {margin:.{shown}f}"


def place_text(point: Point) -> str:
    """A (row, col) point in a sentence."""
    return f"({point[0]:.1f}, {point[1]:.1f})"
