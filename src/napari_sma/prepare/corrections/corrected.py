"""What the corrections that go from one sinogram to another share."""

from typing import Any

from ...base.arrays import Array
from ...base.checks import collected
from ...ct.sinogram import Sinogram


def corrected(
    sinogram: Sinogram, data: Array, variance: Any, leftover_rings: Array | None, note: str
) -> Sinogram:
    """`sinogram` with other data and one more note. What was said before is not said again."""
    with collected():
        result = Sinogram(
            data,
            sinogram.geometry,
            variance,
            doubts=sinogram.doubts,
            leftover_rings=leftover_rings,
            seen_radius=sinogram.seen_radius,
        )
    vars(result).update(notes=(*sinogram.notes, note))
    return result
