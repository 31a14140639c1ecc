"""What a volume's bodies add up to: its pores and its porosity, as numbers and in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..features.porosity import Porosity
from ..measuring.span import with_margin
from .voids import Section

Table = dict[str, Array]

_OF_LARGEST = ("volume", "volume_low", "volume_high", "length_unit", "cut_off", "slices")


@dataclass(frozen=True)
class Totals:
    """As "links.json" holds them.

    Attributes
    ----------
    bodies, closed, open : int
        How many bodies there are, and how many of them are pores and open voids.
    largest : dict or None
        Some of the largest pore's columns.
    areas : list
        For each slice: the area of its pores, that of the sample, and the margin of their ratio.
    """

    bodies: int
    closed: int
    open: int
    largest: dict[str, Any] | None
    areas: list[list[float]]

    @classmethod
    def of(cls, table: Table, sections: dict[int, Section], slices: int) -> "Totals":
        """From the table of bodies, and the finished ones of so many `slices`."""
        flags = np.zeros((2, table["label"].max(initial=0) + 1), bool)
        flags[:, table["label"]] = table["is_pore"], table["is_open"]
        areas, largest = np.zeros((slices, 3)), None
        for index, section in sections.items():
            if (own := section.porosity(*flags)).sample:
                areas[index] = own.pores, own.sample, own.margin
        if table["is_pore"].any():
            row = np.argmax(table["volume"] * table["is_pore"])
            largest = {name: table[name][row].item() for name in _OF_LARGEST}
        closed, opened = flags.sum(axis=1).tolist()
        return cls(len(table["label"]), closed, opened, largest, areas.tolist())

    @property
    def porosity(self) -> Porosity:
        """Neighbouring rows may share noise, so the margins add in full, as if they all did."""
        pores, sample, margins = np.array(self.areas).T
        whole = float(sample.sum())
        return Porosity(float(pores.sum()), whole, margins @ sample / whole if whole else np.nan)

    def lines(self, slices: int) -> list[str]:
        """The pores of a volume with so many finished `slices`. Nothing without a sample."""
        if np.isnan(share := self.porosity.share):
            return []
        lines = ["No pore was found."]
        if pore := self.largest:
            low, high = self.porosity.interval
            size, *ends = np.cbrt([6 / np.pi * pore[name] for name in _OF_LARGEST[:3]]).tolist()
            unit, volume = pore["length_unit"], pore["volume"]
            lines = [
                f"{self.closed:,} pore{'s' * (self.closed > 1)}, porosity "
                f"{with_margin(100 * share, (100 * low, 100 * high))}%. The largest pore has a "
                f"volume of {with_margin(volume, (pore['volume_low'], pore['volume_high']))} "
                f"{unit}³ and a diameter of {with_margin(size, (ends[0], ends[1]))} {unit}"
                f"{', and is cut off' * pore['cut_off']}."
            ]
            if pore["slices"] == slices > 1:
                lines.append(
                    "It runs through all slices, and may open beyond them. If it is the air in a "
                    "container, leave that out with a mask."
                )
        if self.open:
            voids = "1 void opens" if self.open == 1 else f"{self.open:,} voids open"
            lines.append(f"{voids} to the outside air. Open voids do not count as porosity.")
        return lines
