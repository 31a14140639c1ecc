"""Text that leaves the program: users' names, units, and CSV files."""

import csv
import os
import re
from collections.abc import Iterable
from typing import Any

from ..base.atomic import replacing
from ..ct.geometry import Geometry

# A p-value that has underflowed is written as this bound, which spreadsheets can still hold.
SMALLEST_P = 1e-300


def printable(text: str) -> str:
    """`text` as UTF-8 can hold it. A file name's bytes in another encoding become \\xNN."""

    def escaped(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"\\x{code - 0xDC00:02x}" if 0xDC80 <= code <= 0xDCFF else f"\\u{code:04x}"

    return re.sub(r"[\ud800-\udfff]", escaped, text)


def length_unit(geometry: Geometry) -> str:
    """The unit of lengths: that of the pixel size."""
    return geometry.unit or ("px" if geometry.image_pixel_size == 1 else "units")


def write_csv(
    path: str | os.PathLike[str], columns: tuple[str, ...], rows: Iterable[dict[str, Any]]
) -> None:
    """Write `rows` one at a time. Columns that a row lacks stay empty."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({name: _cell(name, value) for name, value in row.items()} for row in rows)


def _cell(column: str, value: Any) -> Any:
    if column == "p_value":
        return max(value, SMALLEST_P)
    if not isinstance(value, str):
        return value
    # Keep a spreadsheet from running text as a formula: it hides a leading apostrophe.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
