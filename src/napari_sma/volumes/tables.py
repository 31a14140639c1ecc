"""Reading a volume's CSV tables back as columns."""

import csv
from pathlib import Path

import numpy as np

from ..base.arrays import Array

_TEXT = ("kind", "set_aside_as", "interval_note", "verdict", "causes")
_WHOLE = (
    "slice",
    "body",
    "label",
    "inside",
    "first_slice",
    "last_slice",
    "slices",
    "missed_slices",
)
_TRUTH = ("believed", "in_doubt", "cut_off", "is_pore", "is_open")


def read_table(path: Path) -> dict[str, Array]:
    """The columns, as ``pandas.DataFrame`` takes them. A number that does not apply is NaN."""
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    return {name: _column(name, [row[i] for row in rows]) for i, name in enumerate(names)}


def _column(name: str, cells: list[str]) -> Array:
    if name in _TEXT or name.endswith("_unit"):
        return np.array(cells, str)
    if name in _TRUTH:
        return np.array([cell == "True" for cell in cells], bool)
    return np.array([cell or "nan" for cell in cells], int if name in _WHOLE else float)
