"""Moving the results of a version 1 file into the wider image of a half acquisition.

Version 1 made every image as wide as the detector. A half acquisition now has a wider one about the
same axis, so the saved places would point at other things. No other number changes.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import read_only
from ..edges.shapes import Shape
from .analysis import Analysis

_MAPS = ("mask", "jump", "angle", "statistic", "p_value", "significant", "_covariance")


def widened(analysis: Analysis) -> Analysis:
    """`analysis` with its results placed on its sinogram's image."""
    old, size = analysis.sinogram.data.shape[1], analysis.sinogram.size
    if size == old:
        return analysis
    shift = size // 2 - old // 2
    note = (
        f"This result was saved when only the middle {old} x {old} pixels of this half acquisition "
        f"were reconstructed. Its places have moved by {shift} pixels with the wider image. Test "
        "again to use all of the data."
    )

    def moved(item: Any) -> Any:
        if item is None:
            return None
        if isinstance(item, Shape):
            return Shape(item.kind, np.add(item.vertices, shift))
        changes = {"size": size, "notes": (*item.notes, note)}
        for name, value in vars(item).items():
            if name in ("shape", "strongest"):
                changes[name] = moved(value)
            elif name == "point":
                changes[name] = (value[0] + shift, value[1] + shift)
            elif name in _MAPS and np.ndim(value) >= 2:
                margins = [(0, 0)] * (value.ndim - 2) + [(shift, size - old - shift)] * 2
                untested = False if value.dtype == bool else np.nan
                changes[name] = read_only(np.pad(value, margins, constant_values=untested))
        return replace(item, **changes)

    return replace(
        analysis,
        tests=[moved(test) for test in analysis.tests],
        edges=moved(analysis.edges),
        trust=moved(analysis.trust),
        untested=[moved(shape) for shape in analysis.untested],
        others=[widened(other) for other in analysis.others],
    )
