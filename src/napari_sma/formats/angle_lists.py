"""Lists of angles in text files, as people and spreadsheets save them."""

import csv
import re
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from .failures import reading
from .text import decoded

_LARGEST_FILE = 4_000_000  # bytes, ample for the most views that a scan may have
_ANGLE_WORD = re.compile(
    r"angle|theta|tilt|omega|(?<![a-z])(rot|phi|deg|rad(ian|\b))|°", re.IGNORECASE
)
_UNIT_SUFFIX = re.compile(r"(?<=[\d.]) ?(°|deg(rees?)?\b|rad(ians?)?\b)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)\W*[,;\t]", re.IGNORECASE)
# A spreadsheet's errors start like comments: #N/A, #DIV/0!, #WERT! and so on in other languages.
_ERROR_CELL = re.compile(r'#(N[/.]?[ADBV]|[¡¿]?[^\Wa-z][^a-z,;\t#]*[!?])(?="? *([,;\t|]|$))')


def read_angles(path: Path) -> tuple[Array, str | None]:
    """The angles in a text or NPY file, and their unit if the file names it."""
    if not path.is_file():
        raise InputError(f"There is no angle list at {path}. Check the name and the folder.")
    with reading(path, "a list of angles"):
        if (size := path.stat().st_size) > _LARGEST_FILE:
            raise InputError(f"{path} is too large for a list of angles: {size / 1e6:.0f} MB.")
        if path.suffix.lower() == ".npy":
            return np.array(np.load(path, mmap_mode="r", allow_pickle=False)), None
        text = decoded(path.read_bytes())
    try:
        return _parse(text)
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is not a list of angles: {error} Save one angle per line, such as 12.5."
        ) from None


def _parse(text: str) -> tuple[Array, str | None]:
    text = re.sub(r"[][]", "", text)
    # pandas heads an unnamed column with its number.
    text = re.sub(r"\A,0(?=[\r\n]+0,)", "index,angle", text)
    header: list[str] = []
    lines: list[str] = []
    in_table, last = False, len(text.rstrip().splitlines())
    for number, whole_line in enumerate(text.splitlines(), 1):
        line = re.split("[#%]", _ERROR_CELL.sub("error", whole_line))[0]
        line = _UNIT_SUFFIX.sub("", line).strip("\r\n ")
        if lines and re.fullmatch(r"#+", whole_line.strip()) and number < last:
            line = "error"  # how a spreadsheet shows a number that is wider than its column
        if not re.search(r"\w", line):
            if not lines and re.search(r"\w", whole_line):
                header.append(whole_line.lstrip("#% "))
            continue
        cell = _named_cell(line, header[-1]) if header else None
        words = [word for word in re.split(r"[\s;,|\"']+", line if cell is None else cell) if word]
        if lines and _SUMMARY.match(line):
            raise InputError(f"line {number}, {line[:40]!r}, is a summary of the others.")
        if in_table and cell is None:
            raise InputError(
                f"line {number}, {whole_line.strip()[:40]!r}, has other columns than the header."
            )
        if words and all(_NUMBER.fullmatch(word) for word in words):
            lines.append(line if cell is None else cell)
            in_table = cell is not None
        elif lines or re.match(r"\W*(\d[\d.]*\w?[\d.]*|error)([,;\t]|$)", line):
            raise InputError(f"line {number}, {whole_line.strip()[:40]!r}, holds no plain number.")
        else:
            header.append(line)
    if not lines:
        raise InputError("no line holds a number.")
    title = header[-1] if header else ""
    angles = _pick_column(_table(lines, title), title)
    suffix = _UNIT_SUFFIX.search(text)
    named = f"{suffix[0] if suffix else ''} {' '.join(header)}".lower()
    radians, degrees = re.search(r"(?<![a-z])rad(ians?)?\b", named), re.search("deg|°", named)
    return angles, None if bool(radians) == bool(degrees) else "radians" if radians else "degrees"


def _named_cell(line: str, title: str) -> str | None:
    """The angle's cell, quoted, if the `title` of a table names its column."""
    for delimiter in "\t;,|":
        names, cells = (next(csv.reader([row], delimiter=delimiter)) for row in (title, line))
        named = [i for i, name in enumerate(names) if _ANGLE_WORD.search(name)]
        if len(named) == 1 and 1 < len(names) == len(cells):
            return f'"{cells[named[0]].strip()}"'
    return None


def _table(lines: list[str], title: str) -> list[list[float]]:
    """The numbers of each line, after settling whether commas part numbers or their decimals."""
    # A comma inside quotes is a decimal comma.
    lines = [re.sub(r'"\s*([-+]?\d+),(\d+)\s*"', r"\1.\2", line) for line in lines]
    cells = [re.sub("[\"']", "", line).strip(" \t;,|") for line in lines]
    fields = [re.split(r"[\s;|]+", cell) for cell in cells]
    decimal = all(_NUMBER.fullmatch(field) and "." not in field for row in fields for field in row)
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
    named = [i for i, name in enumerate(names) if _ANGLE_WORD.search(name)]
    if len(names) == width and len(named) == 1:
        return np.asarray(columns[named[0]])
    if width == 2 and _counts_up(columns[0]) and np.ptp(columns[1]) > 0:
        return np.asarray(columns[1])
    raise InputError(f"it has {width} columns, and no header names one of them 'angle'.")


def _counts_up(column: Array) -> bool:
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())
