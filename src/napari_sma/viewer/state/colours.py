"""How outlines and bodies are coloured. A table has `label`, `diameter`, `is_pore` and `value`."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...edges.glyphs import PORE
from ...export.summary import Columns

COLOURINGS = ("pore", "size", "material")
# From small or light, to large or dense. Each gets brighter, and shows on any grey.
_SCALES = {
    "size": ("#3B4CC0", "#1FA4C9", "#35D07F", "#F4EB3A"),
    "material": ("#2A3FD4", "#B23BC9", "#F2704B", "#FFE9A0"),
}


@dataclass(frozen=True)
class Look:
    """One of `COLOURINGS`, and the range of diameters that is chosen in the histogram, if any."""

    colouring: str = "pore"
    sizes: tuple[float, float] | None = None

    def of_pores(self, table: Columns) -> bool:
        """Whether the histogram counts the pores alone."""
        return self.colouring == "pore" and bool((table["is_pore"] & _sized(table)).any())

    def counted(self, table: Columns) -> Array:
        """The rows that the histogram counts."""
        return np.asarray(_sized(table) & (table["is_pore"] | (not self.of_pores(table))))

    def chosen(self, table: Columns) -> Array:
        """The rows in the chosen bars, or all."""
        if self.sizes is None:
            return np.ones(len(table["label"]), bool)
        low, high = self.sizes
        return np.asarray(
            self.counted(table) & (table["diameter"] >= low) & (table["diameter"] < high)
        )

    def colours(self, table: Columns) -> Array:
        """RGBA for each row."""
        shown = _sized(table) & self.chosen(table)
        if self.colouring == "pore":
            shown &= table["is_pore"] | (self.sizes is not None)
            return np.column_stack([np.tile(rgb(PORE), (len(shown), 1)), shown])
        return np.column_stack([self.shades(self._values(table), table), shown])

    def shades(self, values: Array, table: Columns) -> Array:
        """RGB for values of the kind that it colours by."""
        ends = np.array([*self._range(table)])
        if self.colouring == "size":
            values, ends = np.log(np.fmax(values, ends[0])), np.log(ends)
        shares = np.nan_to_num((values - ends[0]) / (np.ptp(ends) or 1))
        stops = np.array([rgb(colour) for colour in _SCALES[self.colouring]])
        places = np.linspace(0, 1, len(stops))
        return np.column_stack([np.interp(shares, places, channel) for channel in stops.T])

    def key(self, table: Columns, length_unit: str, value_unit: str) -> str:
        """What the colours mean, unless the dock's legend says so."""
        if self.colouring == "pore" or not _sized(table).any():
            return ""
        name, unit = (
            ("Diameter", length_unit) if self.colouring == "size" else ("Value", value_unit)
        )
        low, high = self._range(table)
        return f"{name}: blue {low:.3g} to yellow {high:.3g} {unit}"

    def _values(self, table: Columns) -> Array:
        return table["diameter"] if self.colouring == "size" else table.get("value", table["jump"])

    def _range(self, table: Columns) -> tuple[float, float]:
        values = self._values(table)[_sized(table)]
        values = values[np.isfinite(values)]
        return (values.min(), values.max()) if values.size else (1.0, 1.0)


def rgb(colour: str) -> Array:
    """A colour such as "#FF5A4F", as three numbers from 0 to 1."""
    return np.array([channel / 255 for channel in bytes.fromhex(colour[1:7])])


def _sized(table: Columns) -> Array:
    """The rows of believed outlines, and of bodies."""
    return np.asarray((table["diameter"] > 0) & (table.get("doubt", "") == ""))
