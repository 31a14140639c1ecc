"""The slices of a cone beam, from a band of rows that slides along the detector."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.doubts import Doubt
from ..base.limits import free_memory
from ..ct.cone import Cone
from ..ct.fourier_rebinning import Rebinning, kept_variance, lines_of_slice, rows_of_line
from .cleaning.choices import listed
from .rows import CleanRow
from .thickness import summed_up

# Cleans ascending rows, one as each is asked for. A row that cannot be used gives the reason.
Cleaner = Callable[[list[int]], Iterator[CleanRow | InputError]]
# The `data` of each row holds only how the views that share a node of the grid differ from it.
Remainders = dict[int, CleanRow | InputError]

_SPARE = 4  # lines that are kept beside the band, for slices that are asked for out of turn
_SURELY_FREE = 256e6  # bytes
_MOST_MISSING = 2  # rows side by side. Beyond this, their neighbours no longer stand in for them.


@dataclass(frozen=True, eq=False)
class _Line:
    spectrum: Array
    remainders: Remainders


class Band:
    """Keeps the spectra that the last slice needed, so the next cleans only the rows it adds.

    `shift` says how far each row's axis is from the `cone`'s. Threads may share a band.
    """

    def __init__(self, cone: Cone, shifts: Array) -> None:
        self._rebinning, self._shifts = Rebinning(cone), shifts
        self._lock = threading.Lock()
        self._lines: dict[int, _Line] = {}
        # The rows of the line that was made last, and of no other.
        self._levelled: dict[int, Array] = {}
        self._remainders: Remainders = {}

    def slice(self, row: int, cleaner: Cleaner) -> CleanRow:
        """The slice `row`. The `cleaner` must give the same rows at each call."""
        rebinning, used = self._rebinning, Remainders()
        lines = lines_of_slice(rebinning.cone, row)
        with self._lock:
            for line in set(self._lines) - set(range(lines.start - _SPARE, lines.stop + _SPARE)):
                del self._lines[line]
            missing = [line for line in lines if line not in self._lines]
            cleaned = cleaner(self._rows_to_clean(missing))
            size = len(missing) * rebinning.line_bytes
            fits = size < _SURELY_FREE or size < free_memory() / 2

            def spectrum(line: int) -> Array:
                if line not in self._lines:
                    if not fits and line - 1 in missing:  # slower for the next slice, but it works
                        del self._lines[line - 1]
                    self._lines[line] = self._line(line, cleaned)
                used.update(self._lines[line].remainders)
                return self._lines[line].spectrum

            on_grid = rebinning.slice(row, spectrum, self._shifts[row])
        return self._finished(row, on_grid, used)

    def _rows_to_clean(self, lines: list[int]) -> list[int]:
        held, wanted = set(self._remainders), []
        for line in lines:
            rows = rows_of_line(self._rebinning.cone, line)
            wanted += [row for row in rows if row not in held]
            held = set(rows)
        return wanted

    def _line(self, line: int, cleaned: Iterator[CleanRow | InputError]) -> _Line:
        rebinning, rows = self._rebinning, rows_of_line(self._rebinning.cone, line)
        for row in set(self._remainders) - set(rows):
            del self._remainders[row]
            self._levelled.pop(row, None)
        for row in rows:
            if row not in self._remainders:
                if isinstance(clean := next(cleaned), CleanRow):
                    placed, differences = rebinning.grid.place(clean.data, clean.views)
                    self._levelled[row] = rebinning.level_row(placed, row, self._shifts[row])
                    clean = replace(clean, data=differences)
                self._remainders[row] = clean
        return _Line(rebinning.spectrum(line, self._levelled), dict(self._remainders))

    def _finished(self, row: int, on_grid: Array, used: Remainders) -> CleanRow:
        if isinstance(own := used[row], InputError):
            raise InputError(str(own)) from own
        cone, sound = self._rebinning.cone, [r for r in used.values() if isinstance(r, CleanRow)]
        notes, doubts = summed_up([r.notes for r in sound]), summed_up([r.doubts for r in sound])
        lost = sorted(other for other, clean in used.items() if isinstance(clean, InputError))
        if lost:
            notes += (
                f"The nearest rows stand in for {listed('row', lost)} that cannot be used. "
                f"{used[lost[0]]}",
            )
        usable = _usable(row, lost, cone.rows)
        if (seen := cone.seen_radius(row, usable)) < min(cone.seen_radius(row), 1):
            doubts += (Doubt("detector", f"Row {row} lies between rows that cannot be used."),)
        # Views that share a node keep their own row's differences, with the noise of a slice.
        share = kept_variance(cone, range(row, row + 1)) ** 0.5
        data = self._rebinning.grid.take(on_grid, own.views, share * own.data)
        return replace(own, data=data, notes=notes, doubts=doubts, seen_radius=max(seen, 0.0))


def _usable(row: int, lost: list[int], count: int) -> range:
    """The rows about `row` up to the first wide gaps, such as the detector's black borders."""
    runs = np.split(np.array(lost, int), 1 + np.flatnonzero(np.diff(lost) > 1))
    ends = [other for run in runs if len(run) > _MOST_MISSING for other in run.tolist()]
    below, above = [end for end in ends if end < row], [end for end in ends if end > row]
    return range(max(below, default=-1) + 1, min(above, default=count))
