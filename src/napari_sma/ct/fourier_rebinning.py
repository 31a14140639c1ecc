"""The rows of a cone beam, rebinned into the fan-beam sinogram of any slice.

A point at the height z is seen higher up while it is near the source, and lower down while it is
far. How near it is shows in how fast it crosses the fan: if its fan angle changes by g' for each
radian of rotation, it is seen at the height z (1 - g') `Cone.stretch`. And in a row's spectrum over
views (harmonic k) and columns (frequency w), what moves at a speed of -k / w columns per radian
lies at (k, w). So a slice takes each (k, w) from the row in which it appears.

This is the Fourier rebinning of PET, in the fan's own coordinates. Only rows are interpolated, so
the noise keeps its spectrum along views and columns, and stripes stay in their columns.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import fft

from ..base.arrays import Array
from .cone import Cone
from .view_grid import ViewGrid, fill_gaps

_PHASES = 64  # places between two rows
_SHARP, _SOFT = 3, 2  # rows to either side that the two interpolations reach
# Waves longer than the field do not show a speed. In radians over the field's radius.
_LOWEST_FREQUENCY = 1.0


def rows_of_slice(cone: Cone, row: int) -> range:
    """The detector rows from which a slice is made."""
    if cone.is_level(row):
        return range(row, row + 1)
    lines = lines_of_slice(cone, row)
    ends = [rows_of_line(cone, line) for line in (lines[0], lines[-1])]
    return range(min(ends[0].start, row), max(ends[1].stop, row + 1))


def kept_variance(cone: Cone, rows: range) -> float:
    """The share of one row's noise variance that is left in the mean of the slices `rows`."""
    lines = np.arange(rows.start - 1, rows.stop + 1)
    # These are the weights at the axis. Elsewhere they differ, but their squares add up alike.
    weights = [lines == row if cone.is_level(row) else _soft(lines - row) for row in rows]
    level = np.cos(np.radians(cone.angle(rows[len(rows) // 2])))
    return float(np.sum(np.mean(weights, axis=0) ** 2) * level**2)


def rows_of_line(cone: Cone, line: int) -> range:
    """The detector rows that a line crosses: a row, bent by `Cone.stretch`."""
    return _around(cone, cone.level + (line - cone.level) * cone.stretch, _SHARP)


def lines_of_slice(cone: Cone, row: int) -> range:
    """The lines whose spectra a slice needs."""
    return _around(cone, cone.level + (row - cone.level) * np.array(cone.magnifications), _SOFT)


def _around(cone: Cone, places: Array, reach: int) -> range:
    first, last = _steps(cone, np.array([places.min(), places.max()])) // _PHASES
    return range(max(first + 1 - reach, 0), min(last + 1 + reach, cone.rows))


def _steps(cone: Cone, places: Array) -> Array:
    """Places between rows as whole numbers. Beyond the detector its last row stands in."""
    return np.asarray(np.rint(places.clip(0, cone.rows - 1) * _PHASES).astype(np.intp))


class Rebinning:
    """The steps from the detector rows of a `cone` to its slices.

    `level_row` prepares a row, `spectrum` transforms a line of such rows, and `slice` gathers the
    spectra. Their results do not depend on the slice that they are for, so slices share them.
    """

    def __init__(self, cone: Cone) -> None:
        self.cone, self.grid = cone, ViewGrid(cone.geometry.angles)
        self._width = int(fft.next_fast_len(cone.columns + max(32, cone.columns // 8), real=True))
        self._frequency = 2 * np.pi * fft.rfftfreq(self._width)
        # Spectra are kept in the order of magnification, so each gives a slice one stretch.
        magnification = self._magnification().ravel()
        self._order = np.argsort(magnification, kind="stable")
        self._sorted = magnification[self._order]
        self.line_bytes = len(magnification) * np.dtype(np.complex64).itemsize

    def _magnification(self) -> Array:
        """Of what lies at each harmonic and frequency."""
        cone, frequency = self.cone, self._frequency
        harmonic = fft.fftfreq(self.grid.size, self.grid.step / 360)[:, None]
        speed = -harmonic * frequency / (frequency**2 + (_LOWEST_FREQUENCY / cone.radius) ** 2)
        speed[:, frequency >= np.pi] = 0  # a wave at the Nyquist frequency has no direction
        # A flat detector's columns are not quite even in angle. Long chords count most.
        chords = np.maximum(cone.radius**2 - (cone.source * np.sin(cone.fan)) ** 2, 1)
        pitch = np.average(np.gradient(cone.fan), weights=chords)
        return np.asarray(np.clip(1 - pitch * speed, *cone.magnifications))

    def level_row(self, placed: Array, row: int, shift: float) -> Array:
        """Shorten a row's sloping rays to level ones, and undo the `shift` of its axis."""
        slope = (row - self.cone.level) * self.cone.climb
        level = placed / np.sqrt(1 + slope**2).astype(np.float32)
        if not shift:
            return np.asarray(level)
        spectrum = fft.rfft(self._continued(level)) * self._phases(-shift)
        return np.asarray(fft.irfft(spectrum, self._width)[:, : self.cone.columns])

    def spectrum(self, line: int, levelled: Mapping[int, Array]) -> Array:
        """The spectrum of a line, from its `rows_of_line`. The nearest stand in for a lost one."""
        cone, rows = self.cone, rows_of_line(self.cone, line)
        steps = _steps(cone, cone.level + (line - cone.level) * cone.stretch)
        offsets = np.arange(1 - _SHARP, _SHARP + 1)[:, None]
        sources = (steps // _PHASES + offsets).clip(0, cone.rows - 1) - rows.start
        weights = np.zeros((len(rows), cone.columns), np.float32)
        np.add.at(
            weights, (sources, np.arange(cone.columns)), _sharp(offsets - steps % _PHASES / _PHASES)
        )
        values = np.zeros((self.grid.size, cone.columns), np.float32)
        for row, weight in zip(rows, weights, strict=True) if levelled else ():
            data = levelled[row] if row in levelled else _stand_in(row, levelled)
            for start, stop in _runs(weight != 0):
                values[:, start:stop] += data[:, start:stop] * weight[start:stop]
        return np.asarray(fft.rfft2(self._continued(values)).take(self._order))

    def slice(self, row: int, spectrum: Callable[[int], Array], shift: float) -> Array:
        """A slice on the grid of views, with its axis moved by `shift` columns.

        It asks for the spectra of its `lines_of_slice` in ascending order.
        """
        cone = self.cone
        rising = slice(None, None, 1 if row > cone.level else -1)
        steps = _steps(cone, cone.level + (row - cone.level) * self._sorted[rising])
        gathered = np.zeros(len(steps), np.complex64)
        kernel = _soft(np.arange(-_SOFT * _PHASES, _SOFT * _PHASES) / _PHASES).astype(np.float32)
        for line in range(steps[0] // _PHASES + 1 - _SOFT, steps[-1] // _PHASES + 1 + _SOFT):
            first = (line - _SOFT) * _PHASES
            part = slice(*np.searchsorted(steps, [first, first + len(kernel)]))
            values = spectrum(min(max(line, 0), cone.rows - 1))[rising]
            gathered[part] += values[part] * kernel.take(steps[part] - first)
        whole = np.empty((self.grid.size, len(self._frequency)), np.complex64)
        whole.ravel()[self._order[rising]] = gathered
        if shift:
            whole *= self._phases(shift)
        return np.asarray(fft.irfft2(whole, (self.grid.size, self._width))[:, : cone.columns])

    def _continued(self, values: Array) -> Array:
        padded = np.empty((len(values), self._width), np.float32)
        padded[:, : self.cone.columns] = values
        fill_gaps(padded.T, np.arange(self._width) < self.cone.columns)
        return padded

    def _phases(self, shift: float) -> Array:
        return np.asarray(np.exp(-1j * shift * self._frequency), np.complex64)


def _stand_in(row: int, others: Mapping[int, Array]) -> Array:
    apart = min(abs(other - row) for other in others)
    return np.asarray(np.mean([others[r] for r in (row - apart, row + apart) if r in others], 0))


def _runs(marked: Array) -> Array:
    """The start and stop of each run of True."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _sharp(apart: Array) -> Array:
    """Lanczos' weights of the rows that are so far `apart` from each place."""
    weights = np.where(apart % 1 == 0, apart == 0, np.sinc(apart) * np.sinc(apart / _SHARP))
    return np.asarray(weights / weights.sum(axis=0))


def _soft(apart: Array) -> Array:
    """Weights of three lines. They add up to 1, and their squares to 1/2.

    The place changes with the frequency, so weights whose squares changed with the place would
    colour the noise. Negative ones would ring: a pore would leave a dense spot in the next slice.
    """
    nearest = np.rint(apart)
    fraction = apart - nearest
    outer = (2 - np.sqrt(1 - 3 * fraction**2)) / 3
    beside = (outer - nearest * fraction) / 2
    return np.asarray(np.select([nearest == 0, np.abs(nearest) == 1], [1 - outer, beside]))
