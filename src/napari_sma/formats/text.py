"""The text of a file, whichever way a scanner, an editor or a spreadsheet saved it."""

import codecs
import math
import re
import unicodedata
from pathlib import Path

from .failures import reading

LARGEST_FILE = 4_000_000  # bytes, ample for a line for each of the most views that a scan may have
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
# The heading of a column of angles.
ANGLE_HEADING = re.compile(
    r"angle|winkel|theta|tilt|omega|(?<![a-z])(rot|phi|deg|rad(ian|\b))|°", re.IGNORECASE
)

_TIDY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"}
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\ufeff\x1a\x00")
)


def read_text(path: Path, kind: str, most: int = LARGEST_FILE) -> str:
    """The text in the first `most` bytes of a file, made `plain`. `kind` names it in an error."""
    with reading(path, kind), path.open("rb") as file:
        raw = file.read(most)
    return plain(raw.decode(_encoding(raw), "replace"))


def plain(text: str) -> str:
    """The text with ordinary digits, spaces and minus signs, and with accents in one form."""
    return unicodedata.normalize("NFKC", text).translate(_TIDY)


def number(text: str) -> float:
    """A finite number with a decimal point or a decimal comma, or NaN for anything else."""
    value = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if raw.rstrip(b"\0").count(0) > len(raw) // 4:
        return "utf-16-le" if raw[0] else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        # Digits are the same in all code pages, so a wrong one can only garble names.
        return "cp1252"
    return "utf-8"
