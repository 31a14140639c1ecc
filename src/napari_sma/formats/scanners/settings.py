"""Scanners' settings files, which look like INI files but often break its rules."""

import math
import re
from pathlib import Path

from ...base.checks import InputError
from ..failures import reading
from ..text import decoded

LARGEST_FILE = 4_000_000  # bytes
_SECTION = re.compile(r'\s*"?\[([^]]+)]')
_HELICAL = re.compile(r"heli[cx]|spiral")
_KIND_OF_SCAN = re.compile(r"traject|(scan|acquisition|motion).*(type|mode)|^(type|mode)\b")
_ON = ("on", "true", "yes")


class Settings:
    """Values by section and key, in any case, spacing and quotes. Other lines are skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path, "a settings file"), path.open("rb") as file:
            text = decoded(file.read(LARGEST_FILE))
        self.sections: dict[str, dict[str, list[str]]] = {}
        current: dict[str, list[str]] = {}
        for line in text.splitlines():
            key, equals, value = line.partition("=")
            if name := _SECTION.match(line):
                current = self.sections.setdefault(_plain(name[1]), {})
            elif equals:
                current.setdefault(_plain(key), []).append(_unquoted(value))

    def has(self, section: str, *keys: str) -> bool:
        """Whether the section is there, with any of `keys` if some are given."""
        values = self.sections.get(_plain(section))
        return values is not None and (not keys or any(_plain(key) in values for key in keys))

    def text(self, section: str, key: str, default: str = "") -> str:
        """A value as it is written."""
        return self._values(section, key)[0] if self.has(section, key) else default

    def optional(self, section: str, key: str) -> float | None:
        """A number that the file may lack."""
        numbers = {self._parsed(key, value) for value in self._values(section, key) if value}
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
        """As `number`, for a size or a count."""
        if (value := self.number(section, key)) <= 0:
            raise InputError(f"{self.path} gives {key} as {value:g}, but it must be above 0.")
        return value

    def helical_sign(self) -> str | None:
        """The line that says that the scan is helical. A sample's name may say anything."""
        for section, values in self.sections.items():
            for key, (value, *_) in values.items():
                switch = key in ("active", "enable", "enabled") and _HELICAL.search(section)
                is_on = value.lower() in _ON or bool(re.fullmatch(r"-?[0.,]*[1-9][\d.,]*", value))
                # Where a section has a switch, its other values are only kept for next time.
                asked = _HELICAL.search(key) and not _HELICAL.search(section)
                if ((switch or asked) and is_on) or (
                    _KIND_OF_SCAN.search(key) and _HELICAL.search(value.lower())
                ):
                    return f"[{section}] {key} is {value}"
        return None

    def _values(self, section: str, key: str) -> list[str]:
        return self.sections.get(_plain(section), {}).get(_plain(key), [])

    def _parsed(self, key: str, value: str) -> float:
        # Windows writes numbers in the user's language, with a decimal comma in many.
        value = re.split(r"\s+[#;]", value)[0]  # without a comment
        number = re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", value, re.IGNORECASE)
        if not number or not math.isfinite(result := float(value.replace(",", "."))):
            raise InputError(
                f"{self.path} gives {key} as {value[:40]!r}, which is no plain number."
            )
        return result


def _unquoted(value: str) -> str:
    quoted = re.match(r'\s*"([^"]*)"', value)
    return (quoted[1] if quoted else value).strip()


def _plain(name: str) -> str:
    return "".join(
        name.strip().strip('"').lower().replace("\N{GREEK SMALL LETTER MU}", "u").split()
    )
