"""Tables with a line for each view, which scanners write beside their settings."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ..text import number, read_text


@dataclass
class Table:
    """The headings of the columns in lower case, and their `values`. NaN marks other cells."""

    names: list[str]
    values: Array

    def column(self, heading: re.Pattern[str] | str) -> Array | None:
        """The first column whose heading matches."""
        found = (i for i, name in enumerate(self.names) if re.search(heading, name))
        return next((self.values[:, index] for index in found), None)


def read_table(path: Path) -> Table:
    """The longest table in a file. Titles, totals and other text are passed over."""
    tables: dict[tuple[str, ...], list[list[float]]] = {}
    names: tuple[str, ...] = ()
    above: list[list[str]] = []
    for line in read_text(path, "a table").splitlines():
        cells = _cells(line)
        values = [number(cell) for cell in cells]
        if np.isfinite(values[:1]).any() or np.isfinite(values).sum() > 1:
            names, above = _headings(above, len(cells)) or names, []
            tables.setdefault(names, []).append(values)
        elif any(cells):
            above.append(cells)
    # Of tables that are equally long, the earlier ones are part of the header.
    names, rows = max(reversed(tables.items()), key=lambda table: len(table[1]), default=((), []))
    width = max([len(names), 2, *map(len, rows)])
    padded = [row + [np.nan] * (width - len(row)) for row in rows]
    return Table(list(names), np.array(padded).reshape(-1, width))


def by_image(numbers: Array, values: Array, wanted: Array) -> Array:
    """The values of the `wanted` images, or NaN. Of an image that was retaken, the last counts."""
    found = dict(zip(numbers.tolist(), values.tolist(), strict=True))
    return np.array([found.get(image, np.nan) for image in wanted.tolist()])


def _cells(line: str) -> list[str]:
    """The cells of a line. The comma marks decimals in "1: 0,5", and separates in "1, 0.5"."""
    line = re.sub(r"(?<=\w) +\(", "(", line.strip(" "))
    is_csv = "," in line and re.search(r'[."a-z]|, |^[^\s:]*$', line, re.IGNORECASE)
    if delimiter := next((mark for mark in "\t;" if mark in line), "," if is_csv else None):
        cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter))
    else:
        cells = re.split(r"[:\s]+", line)
    cells = [cell.strip(' ":') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _headings(above: list[list[str]], width: int) -> tuple[str, ...]:
    """The names of `width` columns. A name and its unit may stand on two lines."""
    lines = [cells for cells in above[-2:] if len(cells) >= max(width, 2)]
    if len(lines) == 2 and len(lines[0]) != len(lines[1]):
        lines.pop(0)
    return tuple(" ".join(parts).lower().strip() for parts in zip(*lines, strict=True))
