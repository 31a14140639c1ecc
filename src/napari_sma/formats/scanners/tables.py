"""Tables with a line for each view, which scanners write beside their settings."""

import re
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ..failures import reading
from ..text import decoded
from .settings import LARGEST_FILE


def read_table(path: Path, *, commas: bool = False) -> tuple[list[str], Array]:
    """The names in the last line of the header, and the lines that start with two numbers.

    Other cells are NaN. With `commas`, those part the cells, and are no decimal marks.
    """
    with reading(path, "a table"), path.open("rb") as file:
        text = decoded(file.read(LARGEST_FILE))
    names: list[str] = []
    rows: list[list[float]] = []
    for line in text.splitlines():
        marks = r"\t|;" if "\t" in line or ";" in line else r"[\s:,]+" if commas else r":?\s+"
        cells = [cell.strip(' ":') for cell in re.split(marks, line.strip())]
        values = [_number(cell) for cell in cells]
        if len(values) > 1 and np.isfinite(values[:2]).all():
            rows.append(values)
        elif len(cells) > 1 and not (rows and names and len(rows[-1]) == len(names)):
            names, rows = [cell.lower() for cell in cells], rows if len(rows) > 1 else []
    width = max([len(names), 2, *map(len, rows)])
    padded = [row + [np.nan] * (width - len(row)) for row in rows]
    return names, np.array(padded).reshape(-1, width)


def by_image(numbers: Array, values: Array, wanted: Array) -> Array | None:
    """The values of the `wanted` images, if the table has them all. A retaken one counts last."""
    found = dict(zip(numbers.tolist(), values.tolist(), strict=True))
    result = np.array([found.get(number, np.nan) for number in wanted.tolist()])
    return result if np.isfinite(result).all() else None


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
