"""The top and bottom of a body, where its surface lies nearly flat.

A slice there holds the body only in part. And a cone beam, which cannot see flat surfaces from the
side, lets them cast faint shadows on the slices beyond.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array
from .outlines import Line

BLUR = 3  # slices over which a flat surface is spread, at most
_PARTIAL = 0.8  # of the body's jump. Noise alone seldom leaves less.
_SHADOW = 0.25  # of the jump that casts it. Within the cone angle that holds, shadows are fainter.


@dataclass
class _Profile:
    """A body's outlines, as (slice, area, size of the jump, row, col, radius)."""

    outlines: list[tuple[float, ...]] = field(default_factory=list)

    def summary(self) -> Array:
        """Its first and last slice, its full jump, and the centre and radius of either end."""
        index, area, jump, *place = np.array(self.outlines).T
        ends = [np.array(place)[:, np.abs(index - end) <= BLUR] for end in index[[0, -1]]]
        discs = [end[:, end[2].argmax()] for end in ends]
        weight = area**2 * jump  # wide outlines are far from the caps, and faint ones say little
        return np.asarray(np.r_[index[[0, -1]], weight @ jump / (weight.sum() + 1e-300), *discs])


class Ends:
    """What the outlines of all bodies show of their ends.

    Attributes
    ----------
    shadows : set of int
        The bodies that a cone beam has made.
    """

    def __init__(
        self, outlines: Iterable[tuple[int, int, Line]], slices: int, cone_beam: bool
    ) -> None:
        """Take each outline as (slice, body, line), in the order of the volume's `slices`."""
        profiles: defaultdict[int, _Profile] = defaultdict(_Profile)
        # A small spot's fitted jump trades off against its area, but its mean value does not.
        self._contrasts = defaultdict[int, float](float)
        for index, body, line in outlines:
            contrast = abs(line["contrast" if "contrast" in line else "jump"])
            self._contrasts[body] = max(self._contrasts[body], contrast)
            radius = np.ptp(line["points"], axis=0).max() / 2
            own = (index, line["area"], abs(line["jump"]), line["row_px"], line["col_px"], radius)
            profiles[body].outlines.append(own)
        self._summaries = {body: profile.summary() for body, profile in profiles.items()}
        self.shadows = self._shadows((0, slices - 1)) if cone_beam and profiles else set()

    def share(self, index: int, body: int, line: Line) -> float:
        """How much of the slice's thickness the body fills within an outline."""
        first, last, full = self._summaries[body][:3]
        is_cap = min(index - first, last - index) < BLUR and abs(line["jump"]) < _PARTIAL * full
        return float(abs(line["jump"]) / full) if is_cap else 1.0

    def _shadows(self, cuts: tuple[int, int]) -> set[int]:
        """Thin and faint bodies just beyond the end of a much stronger one, or beside it.

        A body that reaches one of the slices `cuts` goes on there, and has no end.
        """
        table = np.array(list(self._summaries.values()))
        heights, jumps = np.r_[table[:, 0], table[:, 1]], np.tile(table[:, 2], 2)
        rows, cols, radii = np.r_[table[:, 3:6], table[:, 6:9]].T
        real = ~np.isin(heights, cuts)
        found = set()
        for body, (first, last, jump, row, col, radius, *_) in self._summaries.items():
            if last - first < BLUR:
                near = (heights >= first - BLUR) & (heights <= last + BLUR)
                near &= np.hypot(rows - row, cols - col) < 2 * radii + radius
                if (near & real & (min(jump, self._contrasts[body]) < _SHADOW * jumps)).any():
                    found.add(body)
        return found
