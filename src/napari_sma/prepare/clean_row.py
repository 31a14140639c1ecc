"""One detector row, from readings to repaired line integrals."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..ct.missing_samples import fill_bad, flaky_columns
from .flat_field import guess_values, mean_frame, minus_log, open_beam


@dataclass(frozen=True, eq=False)
class RawRow:
    """One row as it was recorded. Frames are along the first axis of each array.

    `views`, `flat_frames` and `dark_frames` index the frames that are to be used.
    """

    readings: Array
    flats: Array | None
    darks: Array | None
    angles: Array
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


def clean_row(raw: RawRow, repairs: tuple[str, ...]) -> CleanRow:
    """Apply dark, flat and logarithm, with the `repairs` that the row turns out to need."""
    readings, values, guess = raw.readings[raw.views], raw.values, None
    shape = readings.shape[1:]
    flat = None if raw.flats is None else mean_frame("flat", raw.flats[raw.flat_frames], shape)
    dark = None if raw.darks is None else mean_frame("dark", raw.darks[raw.dark_frames], shape)
    notes: list[str] = []
    if values == "auto" and flat is None and dark is None:
        values, guess = guess_values(readings)
        notes.append(guess)
    elif values == "auto":
        values = "counts"
    if values == "counts" and flat is None:
        flat, note = open_beam(readings)
        notes.append(note)
    if values == "line integrals":
        data = readings.astype(np.result_type(readings.dtype, np.float32).newbyteorder("="))
    else:
        data = minus_log(readings, flat, dark)
    if (bad := ~np.isfinite(data)).any():
        count, flaky = np.count_nonzero(bad), flaky_columns(bad)
        bad[:, flaky] = True
        fill_bad(data, bad, raw.angles[raw.views])
        rest = f", and the rest of the columns that often fail {flaky[:8]}" if flaky else ""
        notes.append(
            f"Repaired {count} samples that hold no measurement (NaN, infinite, "
            f"or at or below the dark level){rest} from their neighbours."
        )
    return CleanRow(data, raw.views, values, guess, tuple(notes), ())
