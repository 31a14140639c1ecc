"""One detector row, from readings to repaired line integrals: the steps, and their order."""

import numpy as np

from ...base.arrays import Array
from ...base.doubts import Doubt, causes_of
from ...ct.geometry import Geometry, source_distance
from ...ct.half_acquisition import overlap_of
from ...ct.missing_samples import fill_bad, flaky_columns, starved, unmeasured_doubts
from ...ct.rebin import rotation_order
from ...ct.truncation import is_truncated
from ..flat_field import guess_values, minus_log, open_beam
from ..rows import CleanRow, RawRow
from .beam_loss import beam_offsets, lost_views
from .borders import between, lit_by_flat, lit_by_views, with_borders
from .bright_spots import LEAST_VIEWS, repair_spots
from .choices import counted, listed
from .missing_views import DOUBTFUL_GAP, HARMLESS_GAP, HARMLESS_VIEWS, WIDEST_GAP, fill_gap
from .references import references
from .saturation import saturation_doubt

_FULL_TURN = 330.0  # degrees, at least


def clean_row(raw: RawRow, repairs: tuple[str, ...]) -> CleanRow:
    """Apply dark, flat and logarithm, with the `repairs` that the row turns out to need."""
    size = raw.readings.shape[1]
    readings = raw.readings if len(raw.views) == len(raw.readings) else raw.readings[raw.views]
    flat, dark, notes = references(raw, readings, repairs)
    values, guess, lit = _kind_and_columns(raw.values, readings, flat, dark, "borders" in repairs)
    notes += [guess] if guess else []
    readings = readings[:, lit]
    doubts: list[str] = []
    if values == "line integrals":
        data = readings.astype(np.result_type(readings.dtype, np.float32).newbyteorder("="))
    else:
        flats = None if raw.flats is None else raw.flats[raw.flat_frames, lit]
        if doubt := saturation_doubt(readings, flats, raw.white_level):
            notes.append(doubt)
            doubts.append(Doubt("saturation", doubt))
        flat, dark = (None if frame is None else frame[..., lit] for frame in (flat, dark))
        if values == "counts" and flat is None:
            flat, note = open_beam(readings)
            notes.append(note)
        data = minus_log(readings, flat, dark)

    order = rotation_order(raw.geometry.angles[raw.views])[0]
    data, views = _repair_views(_taken(data, order), raw.views[order], raw, repairs, notes, doubts)
    if len(views) < len(order):
        data, views = _close_gaps(data, views, raw, notes, doubts)
    if data.shape[1] < size:
        notes.append(
            f"Ignored black borders of {lit.start} and {size - lit.stop} columns at the detector's "
            "ends. They are filled in from the columns beside them, so pixel positions stay."
        )
        if (lit.start and is_truncated(data)[0]) or (lit.stop < size and is_truncated(data)[1]):
            doubts.append(
                Doubt(
                    "detector",
                    "The object reaches into a black border of the detector, so the rim of the "
                    "image was not measured. Leave it out with a mask.",
                )
            )
        data = with_borders(data, lit, size)
    recorded = np.argsort(views)
    return CleanRow(
        _taken(data, recorded), views[recorded], values, guess, tuple(notes), tuple(doubts)
    )


def _kind_and_columns(
    values: str, readings: Array, flat: Array | None, dark: Array | None, borders: bool
) -> tuple[str, str | None, slice]:
    """The kind of value, a note if that is a guess, and the columns between the borders."""
    everything, guess = slice(0, readings.shape[1]), None
    if values == "auto" and flat is None and dark is None:
        # Black borders would pass for the air beside line integrals.
        values, guess = guess_values(readings[:, lit_by_views(readings, intensity=False)])
        if values == "line integrals":
            values, guess = guess_values(readings)
    elif values == "auto":
        values = "counts"
    if not borders:
        return values, guess, everything
    some = readings[:: max(1, len(readings) // 64)]
    if values == "line integrals":
        return values, guess, between(np.isfinite(some).sum(axis=0) == 0)
    black = 0.0 if dark is None else dark
    if flat is not None and np.ptp(beam := np.atleast_2d(flat)[0]) != 0:
        return values, guess, lit_by_flat(beam - black)
    return values, guess, lit_by_views(some - black, intensity=True)


def _repair_views(
    data: Array,
    views: Array,
    raw: RawRow,
    repairs: tuple[str, ...],
    notes: list[str],
    doubts: list[str],
) -> tuple[Array, Array]:
    """Repair line integrals in the order of rotation, and add to `notes`. Some views may go."""
    follow_beam = "beam" in repairs and len(data) >= LEAST_VIEWS
    if follow_beam and (lost := lost_views(data)).any():
        data, views = data[~lost], views[~lost]
    if (bad := ~np.isfinite(data)).any():
        count, flaky = np.count_nonzero(bad), flaky_columns(bad)
        found = unmeasured_doubts(data)
        doubts += found
        if "starvation" in causes_of(found):
            count -= np.count_nonzero(starved(data, bad))
        bad[:, flaky] = True
        fill_bad(data, bad, raw.geometry.angles[views])
        rest = f", and the rest of the columns that often fail {flaky[:8]}" if flaky else ""
        if count:
            notes.append(
                f"Repaired {count} samples that hold no measurement (NaN, infinite, "
                f"or at or below the dark level){rest} from their neighbours."
            )
    if follow_beam and (offsets := beam_offsets(data)).any():
        data -= offsets[:, None].astype(data.dtype)
        changed = listed("view", np.sort(views[offsets != 0]))
        notes.append(f"Levelled {changed} in which the beam was suddenly dimmer or brighter.")
    if "spots" in repairs:
        sweep = _sweep(raw.geometry, raw.readings.shape[1])
        if spots := repair_spots(data, max(2, int(np.ceil(sweep)))):
            notes.append(
                f"Repaired bright spots in {counted(spots, 'sample')}, from the views beside them."
            )
    return data, views


def _close_gaps(
    data: Array, views: Array, raw: RawRow, notes: list[str], doubts: list[str]
) -> tuple[Array, Array]:
    """Put views back where those that lost the beam leave a harmful gap, and say what was done."""
    order, angles = rotation_order(raw.geometry.angles[raw.views])
    every, size = raw.views[order], raw.readings.shape[1]
    present = np.isin(every, views)
    whole = np.zeros((len(every), data.shape[1]), data.dtype)
    whole[present] = data
    # Over a full turn, the views opposite stand in.
    needed = np.ptp(angles) < _FULL_TURN or overlap_of(raw.geometry, size)
    places, used = np.flatnonzero(present), present.copy()
    for index in np.flatnonzero(np.diff(places) > 1) + 1:
        first, last = places[index - 1], places[index]
        count, gap = last - first - 1, angles[last] - angles[first]
        if not needed or gap > WIDEST_GAP or (count <= HARMLESS_VIEWS and gap <= HARMLESS_GAP):
            continue
        sweep = _sweep(raw.geometry, size)
        whole[first + 1 : last] = fill_gap(data[:index], data[index:], count, sweep)
        used[first:last] = True
        if gap > DOUBTFUL_GAP:
            doubts.append(
                Doubt(
                    "few views",
                    f"The beam was lost over {gap:.0f} degrees, whose views are interpolated. "
                    "Streaks may remain along those views.",
                )
            )
    for done, which in (("Left out", ~used), ("Interpolated", used & ~present)):
        if which.any():
            lost = listed("view", np.sort(every[which]))
            notes.append(f"{done} {lost} in which the beam was lost.")
    return whole[used], every[used]


def _sweep(geometry: Geometry, detectors: int) -> float:
    """The most columns by which a point in the field moves from one view to the next."""
    step = np.radians(np.quantile(np.diff(rotation_order(geometry.angles)[1]), 0.9))
    radius = detectors * (1.0 if overlap_of(geometry, detectors) else 0.6)
    # What is nearer to a fan's source is magnified.
    magnified = 1 / max(1 - radius / source_distance(geometry), 0.5)
    return float(min(radius * step * magnified, detectors))


def _taken(data: Array, order: Array) -> Array:
    """The views in `order`, without a copy if they are so already."""
    return data if (np.diff(order) == 1).all() else data[order]
