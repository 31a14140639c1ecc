"""The text of a file, whichever way a scanner, an editor or a spreadsheet saved it."""

import codecs
import unicodedata

_TIDY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"}
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\ufeff\x1a\x00")
)


def decoded(raw: bytes) -> str:
    """The text, with plain digits, spaces and minus signs."""
    return unicodedata.normalize("NFKC", raw.decode(_encoding(raw), "replace")).translate(_TIDY)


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
