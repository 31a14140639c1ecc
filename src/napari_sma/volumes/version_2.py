"""The pores of a volume of format version 2, whose tables have jumps but no values."""

from pathlib import Path

import numpy as np

from ..base.arrays import Array
from .layout import BODY_TABLE, FEATURE_TABLE
from .tables import read_table
from .totals import Table, Totals
from .voids import Section, is_hollow


def completed(bodies: Table) -> Table:
    """Add the later columns. A value is the sum of the jumps from the outside air inwards."""
    holders, jumps = (_by_label(bodies, name) for name in ("inside", "jump"))
    values, holder, seen = jumps.copy(), holders, 0
    while holder.any() and (seen := seen + 1) < len(holders):
        values, holder = values + jumps[holder], holders[holder]
    value = values[bodies["label"]]
    is_pore = is_hollow(value, bodies["jump"]) & (bodies["inside"] > 0)
    return bodies | {"value": value, "is_pore": is_pore, "is_open": np.zeros_like(is_pore)}


def totals(path: Path, rows: range) -> Totals:
    """Those of the tables at `path`, with every enclosed void as a pore."""
    bodies, features = completed(read_table(path / BODY_TABLE)), read_table(path / FEATURE_TABLE)
    holders, sections = _by_label(bodies, "inside"), {}
    for index, row in enumerate(rows):
        own = np.flatnonzero((features["slice"] == row) & (features["body"] > 0))
        body, area, high = (features[name][own] for name in ("body", "area", "area_high"))
        sections[index] = Section(body, holders[body], area, high - area)
    return Totals.of(bodies, sections, len(rows))


def _by_label(bodies: Table, name: str) -> Array:
    column = np.zeros(bodies["label"].max(initial=0) + 1, bodies[name].dtype)
    column[bodies["label"]] = bodies[name]
    return column
