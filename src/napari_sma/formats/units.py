"""Units of length, as files spell them."""

import math
import unicodedata
from contextlib import suppress
from functools import cache
from typing import Any

Length = tuple[float, str | None]  # a size, and its unit if that is known

# The units that label results, with their names in OME-Zarr.
LONG_NAMES = {
    "m": "meter",
    "cm": "centimeter",
    "mm": "millimeter",
    "um": "micrometer",
    "nm": "nanometer",
    "angstrom": "angstrom",
}


def length_unit(spelling: str | None) -> str | None:
    """The key in `LONG_NAMES` of a unit, or None if it is not one of them."""
    if spelling in LONG_NAMES:  # pint takes a third of a second to load
        return spelling
    if (metres := _metres(spelling)) is None:
        return None
    return next((unit for unit in LONG_NAMES if math.isclose(metres, _metres(unit) or 0)), None)


def labelled(value: float, spelling: str | None) -> Length:
    """A length with its unit from `LONG_NAMES`, or with None if that is not a unit of length."""
    if unit := length_unit(spelling):
        return value, unit
    metres = _metres(spelling)
    return (value, None) if metres is None else (value * metres * 1e3, "mm")


def converted(value: float, unit: str, to: str) -> float:
    """A length in another unit."""
    return value if unit == to else float(_registry().convert(value, unit, to))


def in_unit(length: Length | None, unit: str | None) -> float | None:
    """The size of a length in `unit`, or None if the length or either unit is not known."""
    if length is None or length[1] is None or unit is None:
        return None
    return converted(length[0], length[1], unit)


@cache
def _metres(spelling: str | None) -> float | None:
    word = unicodedata.normalize("NFKC", spelling or "").strip()
    if not word.isalpha():  # pint would evaluate anything else as an expression
        return None
    import pint

    for form in (word.lower(), word):  # "MM" is no megametre
        with suppress(pint.PintError, ValueError):
            return float(_registry().convert(1.0, form, "m"))
    return None


def _registry() -> Any:
    import pint

    return pint.application_registry
