"""The size of a TIFF file's pixels, as OME or ImageJ state it."""

import math
import re
from html import unescape
from typing import Any, NamedTuple

import tifffile

from ..contents import Contents
from ..units import Length, in_unit, labelled


class Spacing(NamedTuple):
    """The distances between columns, rows and pages, in one unit. None if they are not stated."""

    width: float = 1.0
    height: float | None = None
    depth: float | None = None
    unit: str | None = None

    def put_in(self, contents: Contents) -> None:
        """Give `contents` these sizes."""
        contents.pixel_size, contents.pixel_height, contents.pixel_depth, contents.unit = self


def spacing_of(file: tifffile.TiffFile, page: Any) -> Spacing:
    """The spacing that the file and its first `page` state."""
    width, height, depth = (
        _ome_size(page.description, axis) or _imagej_size(file, page, axis) for axis in "XYZ"
    )
    if width is None or (unit := width[1]) is None:
        return Spacing()
    return Spacing(width[0], in_unit(height, unit), in_unit(depth, unit), unit)


def _ome_size(description: str, axis: str) -> Length | None:
    size = re.search(rf'\bPhysicalSize{axis}="(\d*\.?\d+(?:[eE][-+]?\d+)?)"', description)
    unit = re.search(rf'\bPhysicalSize{axis}Unit="([^"]*)"', description)
    if size is None or not 0 < float(size[1]) < math.inf:
        return None
    return labelled(float(size[1]), unescape(unit[1]) if unit else "um")


def _imagej_size(file: tifffile.TiffFile, page: Any, axis: str) -> Length | None:
    stated = file.imagej_metadata or {}
    unit = str(stated.get(f"{axis.lower()}unit", stated.get("unit", "")))
    if axis == "Z":
        pixels, length = 1, stated.get("spacing")
    else:
        pixels, length = page.tags.valueof(f"{axis}Resolution", (0, 0))
    # ImageJ turns a picture's dots per inch into a size, which says nothing of the object.
    if unit in ("", "pixel", "pixels", "inch") or not pixels:
        return None
    if not isinstance(length, int | float) or not 0 < length < math.inf:
        return None
    unit = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), unit)
    return labelled(length / pixels, unit)
