"""Units of length, as files spell them."""

import unicodedata

# The short symbol, the name in OME-Zarr, and the length in metres.
_UNITS = (
    ("m", "meter", 1.0),
    ("cm", "centimeter", 1e-2),
    ("mm", "millimeter", 1e-3),
    ("um", "micrometer", 1e-6),
    ("nm", "nanometer", 1e-9),
    ("angstrom", "angstrom", 1e-10),
)
LONG_NAMES = {symbol: name for symbol, name, _ in _UNITS}
METRES = {symbol: metres for symbol, _, metres in _UNITS}
_SPELLINGS = {
    **{name: symbol for symbol, name, _ in _UNITS},
    **{symbol: symbol for symbol in METRES},
    "micron": "um",
    "\N{GREEK SMALL LETTER MU}m": "um",
    "\N{LATIN SMALL LETTER A WITH RING ABOVE}": "angstrom",
}


def length_unit(spelling: str | None) -> str | None:
    """The short symbol of a unit of length, or None if it is not one."""
    word = unicodedata.normalize("NFKC", spelling or "").strip().lower()
    return (
        _SPELLINGS.get(word.removesuffix("s").replace("metre", "meter")) if word != "ms" else None
    )
