"""Scanners' settings files, which look like INI files but often break its rules."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from ...base.checks import InputError
from ..curved import CURVED
from ..text import number, read_text

_SECTION = re.compile(r'\s*"?\[([^]]+)]')
_COMMENT = re.compile(r"\s+(#|;|//).*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_HELICAL = re.compile(r"heli[cx]|spiral")
_KIND_OF_SCAN = re.compile(r"traject|(scan|acquisition|motion).*(type|mode)|^(type|mode)\b")
_KIND_OF_DETECTOR = re.compile(r"(detector|camera).*(type|shape|geometry)")


class Settings:
    """Values by section and key, in any case, spacing and quotes. Other lines are skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, dict[str, list[str]]] = {}
        current: dict[str, list[str]] = {}
        for line in read_text(path, "a settings file").splitlines():
            key, equals, value = _without_cells(line).partition("=")
            if name := _SECTION.match(line):
                current = self.sections.setdefault(_folded(name[1]), {})
            elif equals:
                current.setdefault(_folded(key), []).append(_unquoted(value))

    def has(self, section: str, *keys: str) -> bool:
        """Whether the section is there, with any of `keys` if some are given."""
        values = self.sections.get(_folded(section))
        return values is not None and (not keys or any(_folded(key) in values for key in keys))

    def text(self, section: str, key: str, default: str = "") -> str:
        """A value without the comment behind it."""
        return self.names(section, key)[-1] if self.has(section, key) else default

    def names(self, section: str, key: str) -> list[str]:
        """A file's name as it is written, and without what may be a comment, as in "Part #1"."""
        written = self._values(section, key)[:1]
        return list(dict.fromkeys([*written, *(_COMMENT.sub("", name) for name in written)]))

    def keyword(self, section: str, key: str, default: str) -> str:
        """A word such as "on" or "mm", in lower case."""
        return self.text(section, key).rstrip(".").lower() or default

    def optional(self, section: str, key: str) -> float | None:
        """A number that the file may lack."""
        values = [_COMMENT.sub("", f" {value}").strip() for value in self._values(section, key)]
        numbers = {self._parsed(key, value) for value in values if value}
        if len(numbers) > 1:
            raise InputError(
                f"{self.path} gives {key} in [{section}] as both {min(numbers):g} and "
                f"{max(numbers):g}. Remove the wrong line."
            )
        return numbers.pop() if numbers else None

    def number(self, section: str, key: str) -> float:
        """A number without which the scan cannot be read."""
        if (value := self.optional(section, key)) is None:
            raise InputError(
                f"{self.path} lacks {key} in its section [{section}], so the scan's geometry is "
                "not known. Restore the file, or add that line."
            )
        return value

    def positive(self, section: str, key: str) -> float:
        """As `number`, for a size."""
        if (value := self.number(section, key)) <= 0:
            raise InputError(f"{self.path} gives {key} as {value:g}, but it must be above 0.")
        return value

    def count(self, section: str, key: str) -> int:
        """As `positive`, for a whole number."""
        if not (value := self.positive(section, key)).is_integer():
            raise InputError(
                f"{self.path} gives {key} as {self.text(section, key)!r}, but it must be a whole "
                "number. Write it without a mark between the thousands."
            )
        return int(value)

    def says_helical(self) -> str | None:
        """The line that says that the scan is helical. A sample's name may say anything."""
        for section, key, value in self._lines():
            switch = key in ("active", "enable", "enabled") and _HELICAL.search(section)
            # Where a section has a switch, its other values are only kept for next time.
            asked = _HELICAL.search(key) and not _HELICAL.search(section)
            named = _KIND_OF_SCAN.search(key) and _HELICAL.search(value.lower())
            if named or ((switch or asked) and _is_on(value)):
                return f"[{section}] {key} is {value}"
        return None

    def says_curved(self) -> str | None:
        """The line that says that the detector is curved."""
        for section, key, value in self._lines():
            named = _KIND_OF_DETECTOR.search(section + key) and CURVED.search(value)
            if named or (CURVED.search(key) and "detector" in section + key and _is_on(value)):
                return f"[{section}] {key} is {value}"
        return None

    def _lines(self) -> Iterator[tuple[str, str, str]]:
        for section, values in self.sections.items():
            for key, (value, *_) in values.items():
                yield section, key, _COMMENT.sub("", value)

    def _values(self, section: str, key: str) -> list[str]:
        return self.sections.get(_folded(section), {}).get(_folded(key), [])

    def _parsed(self, key: str, value: str) -> float:
        # Windows writes a decimal comma in many languages, but then in the whole file.
        if _THOUSANDS.fullmatch(value) and self._uses_decimal_points():
            raise InputError(
                f"{self.path} gives {key} as {value!r}, where the comma may mark thousands or "
                "decimals. Write it as the file's other numbers are written."
            )
        if math.isnan(result := number(value)):
            raise InputError(
                f"{self.path} gives {key} as {value[:40]!r}, which is not a plain number. Write "
                "it like 1200.5, without a unit."
            )
        return result

    def _uses_decimal_points(self) -> bool:
        values = [value for _, _, value in self._lines()]
        points, commas = (
            sum(bool(re.fullmatch(rf"-?\d+[{mark}]\d+", value)) for value in values)
            for mark in ".,"
        )
        return points > commas


def _is_on(value: str) -> bool:
    return value.lower() in ("on", "true", "yes") or abs(number(value)) > 0


def _without_cells(line: str) -> str:
    """The line without the quotes and the empty cells that a spreadsheet adds."""
    line = line.rstrip(",;\t ")
    whole = re.fullmatch(r'\s*"([^"]*=.*)"', line)
    return whole[1].replace('""', '"') if whole else line


def _unquoted(value: str) -> str:
    quoted = re.match(r"""\s*(?:"([^"]*)"|'([^']*)'\s*$)""", value)
    return (quoted[1] or quoted[2] or "" if quoted else value).strip()


def _folded(name: str) -> str:
    """A section's or a key's name, without case, spaces and quotes."""
    name = name.strip().strip('"').lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(name.split())
