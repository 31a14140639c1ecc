"""An axis that is not parallel to the detector's columns, and so has a centre for each row."""

from dataclasses import replace

import numpy as np

from ...base.checks import InputError
from ..rows import CleanRow
from ..stack import Stack
from ..thickness import rows_about
from .center import RELIABLE, estimate_axis

# Where other rows are tried, as shares of the stack's height. Each costs a pass over the files,
# so the second pair is for when the first is empty.
_PLACES = ((0.1, 0.9), (0.3, 0.7))
_LEAST_DRIFT = 0.3  # columns over those rows: fine detail can bias one row's centre by as much
_STRAIGHT = 0.1  # the centres' scatter about their line, over its drift
_MOST_SMEAR = 4.0  # pixels: beyond this, a row of a cone beam no longer shows its centre


def with_tilt(stack: Stack, row: int, clean: CleanRow) -> tuple[Stack, str | None]:
    """Measure the tilt, and say so if there is one. `clean` is `row`, which gave the centre."""
    rows = np.flatnonzero(stack._smears() <= _MOST_SMEAR)
    if len(rows) < 3:
        return stack, None
    own = float(np.mean(rows_about(row, stack.thickness, len(stack))))
    centers, tried = {own: _center(stack, clean)}, {own}
    for places in _PLACES:
        for other in {int(rows[round(place * (len(rows) - 1))]) for place in places} - tried:
            tried.add(other)
            try:
                centers[other] = _center(stack, stack._clean(other))
            except InputError:  # that row says so itself, if it is ever asked for
                continue
        known = {index: center for index, center in centers.items() if center is not None}
        if len(known) >= 3:
            break
    else:
        return stack, None
    heights, found = np.array(list(known)) - own, np.array(list(known.values()))
    tilt, center = np.polyfit(heights, found, 1)
    drift, scatter = abs(tilt) * np.ptp(heights), np.std(found - center - tilt * heights)
    if drift < _LEAST_DRIFT or scatter > _STRAIGHT * drift:
        return stack, None
    geometry = stack.geometry
    if own not in known:
        geometry = replace(geometry, center=round(float(center), 3))
    return replace(stack, geometry=geometry, tilt=round(float(tilt), 6), center_row=own), (
        f"The axis is tilted: it moves by {tilt:.3g} columns from one row to the next, so each row "
        "has its own centre."
    )


def _center(stack: Stack, clean: CleanRow) -> float | None:
    geometry = replace(stack.geometry, angles=stack.geometry.angles[clean.views])
    center, error = estimate_axis(clean.data, geometry, geometry.center)
    return center if error <= RELIABLE else None
