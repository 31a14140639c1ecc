"""What an inspection asks first, in the words and bins that the dock and the reports share."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..features.feature import Detection, Feature
from ..measuring.span import size_text, with_margin
from .text import length_unit

Columns = dict[str, Array]

_BINS = (5, 24)  # the fewest and the most


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1,200 pores"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def headline(pores: int, porosity: float | None, interval: tuple[float, float] | None) -> str:
    """The count of the pores, and the porosity with its interval."""
    if not pores or porosity is None or math.isnan(porosity):
        return counted(pores, "pore") if pores else "No pore found"
    low, high = interval or (porosity, porosity)
    share = with_margin(100 * porosity, (100 * low, 100 * high))
    return f"{counted(pores, 'pore')}, porosity {share}%"


def slice_headline(found: Detection) -> str:
    """The `headline` of a slice."""
    return headline(len(found.pores), found.porosity, found.porosity_interval)


def largest_pore(found: Detection) -> Feature | None:
    """The pore of the greatest diameter."""
    return max(found.pores, key=lambda pore: pore.diameter or 0, default=None)


def diameter_text(feature: Feature, found: Detection) -> str:
    """An outline's diameter with its interval and unit, and nothing for other features."""
    if feature.diameter is None or feature.diameter_interval is None:
        return ""
    return size_text(feature.diameter, feature.diameter_interval, found.geometry)


def smallest_pore_text(found: Detection) -> str:
    """The diameter below which a pore may have been missed, if that is known."""
    diameter = found.smallest_pore
    known = diameter is not None and math.isfinite(diameter)
    return f"{diameter:.2g} {length_unit(found.geometry)}" if known else ""


def edits_text(found: Detection) -> str:
    """What the user has changed, or nothing."""
    counts = Counter(f.edit for f in (*found.features, *found.artefacts) if f.edit)
    parts = ", ".join(f"{count:,} {edit}" for edit, count in counts.items())
    return f"Edited by the user: {parts}. The guarantee does not cover edits." if parts else ""


def volume_unit(volume: Any) -> str:
    """The unit of a volume's lengths."""
    return str(volume.unit or ("px" if volume.scale[1] == 1 else "units"))


def body_kinds(bodies: Columns) -> Array:
    """A word for each body. A void that opens to the outside is no pore."""
    is_open = bodies.get("is_open", False)
    return np.where(bodies["is_pore"], "pore", np.where(is_open, "open void", "body"))


def size_bins(diameters: Array) -> Array:
    """The edges of a histogram's bins. They grow by a factor, as sizes span decades."""
    low, high = diameters.min() / 1.02, diameters.max() * 1.02
    return np.geomspace(low, high, int(np.clip(2 * math.sqrt(len(diameters)), *_BINS)) + 1)
