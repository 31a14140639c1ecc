"""Lists of angles in text files, as people and spreadsheets save them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError, warn
from .failures import reading
from .text import ANGLE_HEADING, LARGEST_FILE, NUMBER, number, read_text

_KIND = "a list of angles"
_SHORTEST_TABLE = 3  # lines. Fewer lines of numbers above a heading belong to the header.
_FEWEST_INDICES = 8  # fewer would be taken as radians, with a warning of their own
_WHOLE_TURNS = (180, 181, 360, 361)  # views for which steps of one degree are usual
_UNIT_SUFFIX = re.compile(r"(?<=[\d.]) ?(°|deg(rees?)?\b|rad(ians?)?\b)", re.IGNORECASE)
_INDEX_HEADING = re.compile(r"\W*(index|idx|n[or]?|number|view|proj\w*|frame|image)\W*", re.I)
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)\W*[,;\t]", re.IGNORECASE)
_DATE_OR_TIME = re.compile(r"\W*(\d+([-./])\d+\2\d+|\d+:\d\d)")
# Text that stands where a number should: it is marked as missing, or starts like a number.
_BAD_VALUE = re.compile(
    r"\W*(\d[\d.]*\w?[\d.]*|error|n/?a|nan|inf(inity)?|null|none)\W*([,;\t]|$)", re.IGNORECASE
)
# A spreadsheet's errors start like comments: #N/A, #DIV/0!, #WERT! and so on in other languages.
_ERROR_CELL = re.compile(r'#(N[/.]?[ADBV]|[¡¿]?[^\Wa-z][^a-z,;\t#]*[!?])(?="? *([,;\t|]|$))')


class AngleList(NamedTuple):
    """The angles of a file, their unit if it names one, and a note if they look wrong."""

    angles: Array
    unit: str | None = None
    note: str | None = None


class _Line(NamedTuple):
    number: int
    written: str
    text: str  # without comments and units

    def __str__(self) -> str:
        return f"line {self.number}, {self.written.strip()[:40]!r},"


def read_angles(path: Path) -> tuple[Array, str | None]:
    """The angles in a text or NPY file, and their unit if the file names it. Warns of its note."""
    angles, unit, note = read_angle_list(path)
    if note:
        warn(note)
    return angles, unit


def read_angle_list(path: Path) -> AngleList:
    """The angles in a text or NPY file."""
    if not path.is_file():
        raise InputError(f"There is no angle list at {path}. Check the name and the folder.")
    with reading(path, _KIND):
        if (size := path.stat().st_size) > LARGEST_FILE:
            raise InputError(f"{path} is too large for a list of angles: {size / 1e6:.0f} MB.")
        if path.suffix.lower() == ".npy":
            return _npy_list(path)
    text = read_text(path, _KIND)
    try:
        header, rows = _header_and_rows(_lines(text))
        title = header[-1] if header else ""
        angles = _pick_column(_table(rows, title), title)
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is not a list of angles: {error} Save one angle per line, such as 12.5."
        ) from None
    unit = _unit(text, header)
    return AngleList(angles, unit, None if unit else _index_note(path, angles, title))


def _npy_list(path: Path) -> AngleList:
    angles = np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    if angles.dtype.kind == "f" and len(bad := np.flatnonzero(~np.isfinite(angles))):
        raise InputError(
            f"{path} is not a list of angles: its entry {bad[0]}, counting from 0, is "
            f"{angles.flat[bad[0]]}. Give each view a finite angle."
        )
    return AngleList(angles, None, _index_note(path, angles, ""))


def _unit(text: str, header: list[str]) -> str | None:
    """The unit behind the numbers, or else the one that the header's last such line names."""
    suffix = _UNIT_SUFFIX.search(text)
    for line in (*header[-1:], suffix[0] if suffix else "", *header[-2::-1]):
        radians = re.search(r"(?<![a-z])rad(ians?)?\b", line, re.IGNORECASE)
        if bool(radians) != bool(re.search("deg|°", line, re.IGNORECASE)):
            return "radians" if radians else "degrees"
    return None


def _index_note(path: Path, angles: Array, title: str) -> str | None:
    """A warning for a list that may hold the views' numbers in place of their angles."""
    if angles.ndim != 1 or angles.dtype.kind not in "iuf" or len(angles) < _FEWEST_INDICES:
        return None
    usual = len(angles) in _WHOLE_TURNS and not _INDEX_HEADING.fullmatch(title)
    if usual or ANGLE_HEADING.search(title) or not _counts_up(angles):
        return None
    return (
        f"{path.name} only counts from {angles[0]:g} to {angles[-1]:g}, like an index column. The "
        "numbers are taken as the angles. If the steps were not one degree, pass the true angles."
    )


def _lines(text: str) -> list[_Line]:
    """The lines that hold any letter or digit."""
    text = re.sub(r"[][]", "", text)
    # pandas heads an unnamed column with its number.
    text = re.sub(r"\A,0(?=[\r\n]+0,)", "index,angle", text)
    lines: list[_Line] = []
    after_number = False
    written = text.splitlines()
    while written and not re.search(r"\w", written[-1]):
        written.pop()
    for index, whole in enumerate(written, 1):
        line = re.split("[#%]", _ERROR_CELL.sub("error", whole))[0]
        line = _UNIT_SUFFIX.sub("", line).strip(" ")
        # A spreadsheet saves a lone empty cell as "", and a number wider than its column as ###.
        if whole.strip() == '""' or (after_number and re.fullmatch("#+", whole.strip())):
            line = "error" if lines and (after_number or _is_one_name(lines[-1].text)) else ""
        if re.search(r"\w", line + whole):
            lines.append(_Line(index, whole, line if re.search(r"\w", line) else ""))
            after_number = _all_numbers(line) if lines[-1].text else after_number
    return lines


def _header_and_rows(lines: list[_Line]) -> tuple[list[str], list[str]]:
    """The lines above the numbers, and of each other line the part that holds angles."""
    start = _title_index(lines)
    header = [line.text or line.written.lstrip("#% ") for line in lines[:start]]
    rows: list[str] = []
    in_columns = False
    for line in lines[start:]:
        if not line.text:
            header += [] if rows else [line.written.lstrip("#% ")]
            continue
        title = header[-1] if header else ""
        cell = _named_cell(line.text, title)
        if rows and _SUMMARY.match(line.text):
            raise InputError(f"{line} is a summary of the others. Delete it.")
        if in_columns and cell is None:
            raise InputError(f"{line} has other columns than the header.")
        if _all_numbers(cell or line.text):
            rows.append(cell or line.text)
            in_columns = cell is not None
        elif len(rows) < _SHORTEST_TABLE and _is_header(line.text, title, bool(rows)):
            header.append(line.text)
            rows = []
        else:
            raise InputError(f"{line} does not hold the angle as a plain, finite number.")
    if not rows:
        raise InputError("no line holds a number.")
    return header, rows


def _title_index(lines: list[_Line]) -> int:
    """Where a title names the angles' column right above a table. Anything may stand before it."""
    run = 0
    for index, line in enumerate(lines):
        run = run + 1 if _all_numbers(line.text) else 0
        if run == _SHORTEST_TABLE:
            break
        title = line.text or line.written.lstrip("#% ")
        below = [other.text for other in lines[index + 1 : index + 1 + _SHORTEST_TABLE]]
        rows = [_named_cell(text, title) or text for text in below]
        if _is_title(title) and len(rows) == _SHORTEST_TABLE and all(map(_all_numbers, rows)):
            return index
    return 0


def _is_header(text: str, title: str, after_numbers: bool) -> bool:
    """Whether a line near the top is part of the header, and not an angle that is spoiled."""
    if _is_title(text) or _DATE_OR_TIME.match(text):
        return True
    under_title = _is_one_name(title) or _named_cell(text, title) is not None
    if _BAD_VALUE.match(text) or (under_title and re.search(r"\d", text)):
        return False
    return not after_numbers or bool(re.search(r"[:=,;\t]|\w \w+ \w", text))


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[\s;,|\"']+", text) if word]


def _all_numbers(text: str) -> bool:
    words = _words(text)
    return bool(words) and not np.isnan([number(word) for word in words]).any()


def _is_title(text: str) -> bool:
    """Whether a line names a column of angles. "Start angle, 0" does not."""
    return bool(ANGLE_HEADING.search(text)) and not any(map(NUMBER.fullmatch, _words(text)))


def _is_one_name(title: str) -> bool:
    return _is_title(title) and len(_words(re.sub(r"\(.*\)", "", title))) == 1


def _named_cell(line: str, title: str) -> str | None:
    """The angle's cell, quoted, if the `title` of a table names its column."""
    for delimiter in "\t;,|" if _is_title(title) else "":
        names, cells = (next(csv.reader([row], delimiter=delimiter), []) for row in (title, line))
        named = [i for i, name in enumerate(names) if ANGLE_HEADING.search(name)]
        if len(named) == 1 and 1 < len(names) == len(cells):
            return f'"{cells[named[0]].strip()}"'
    return None


def _table(lines: list[str], title: str) -> list[list[float]]:
    """The numbers of each line. A comma may separate two numbers, or mark the decimals of one."""
    # A comma inside quotes is a decimal comma.
    lines = [re.sub(r'"\s*([-+]?\d+),(\d+)\s*"', r"\1.\2", line) for line in lines]
    cells = [re.sub("[\"']", "", line).strip(" \t;,|") for line in lines]
    fields = [re.split(r"[\s;|]+", cell) for cell in cells]
    decimal = all(NUMBER.fullmatch(field) and "." not in field for row in fields for field in row)
    decimal &= not any(field.endswith(",") for row in fields for field in row)
    if decimal and all(len(row) == 1 and "," in row[0] for row in fields):
        decimal = not _is_index_and_angle([row[0].split(",") for row in fields], title)
    if not decimal:
        fields = [re.split(r"[\s;|,]+", cell) for cell in cells]
    return [[float(field.replace(",", ".")) for field in row] for row in fields]


def _is_index_and_angle(pairs: list[list[str]], title: str) -> bool:
    """Whether lines such as "3,6" are two columns rather than 3.6."""
    if not all(left.lstrip("+-").isdigit() and right.isdigit() for left, right in pairs):
        return False
    left, right = np.array(pairs, float).T
    if np.ptp(right) == 0 or any(len(text) > 1 and text[0] == "0" for _, text in pairs):
        return False
    if not (_counts_up(left) or _counts_up(right)):
        return False
    if "," in title.strip(", ") or (np.diff(right) > 0).all() or (np.diff(right) < 0).all():
        return True
    raise InputError(f"a line such as {','.join(pairs[1])!r} may be one number or two.")


def _pick_column(rows: list[list[float]], title: str) -> Array:
    """The angles among the numbers of a table."""
    width, flat = len(rows[0]), np.concatenate(rows)
    steps = np.diff(flat)
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return flat
    if (steps > 0).all() or (steps < 0).all():
        return flat  # one list, wrapped over several lines
    if odd := [row for row in rows if len(row) != width]:
        raise InputError(f"its lines differ in length, as {rows[0]} and {odd[0]} do.")
    columns = np.array(rows).T
    names = re.sub(r" +\(", "(", title).split()
    named = [i for i, name in enumerate(names) if ANGLE_HEADING.search(name)]
    if len(names) == width and len(named) == 1:
        return np.asarray(columns[named[0]])
    if width == 2 and _counts_up(columns[0]) and np.ptp(columns[1]) > 0:
        return np.asarray(columns[1])
    raise InputError(f"it has {width} columns, and no header names one of them 'angle'.")


def _counts_up(column: Array) -> bool:
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())
