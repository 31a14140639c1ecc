"""Which way fan-beam data turns. With parallel rays, the other sense only mirrors the image."""

from dataclasses import replace

from ..base.arrays import Array
from .consistency import Binned, Grid
from .geometry import FanBeam, Geometry
from .misfit import Misfit

_CELLS = 48  # which leave little noise, and take little time


def reversed_sense_note(data: Array, geometry: Geometry) -> str | None:
    """Say so if the data is far more consistent with the opposite sense of rotation."""
    if not isinstance(geometry, FanBeam) or not (both := both_senses(data, geometry)):
        return None
    given, other = both
    if not (other.energy < given.energy and given.gain(other).explains()):
        return None
    return (
        "The data fits this fan beam much better with the rotation sense reversed. "
        "Negate the angles, or edges will be doubled."
    )


def both_senses(
    data: Array, geometry: Geometry, other_center: float | None = None
) -> tuple[Misfit, Misfit] | None:
    """The misfit with these angles, and with them negated. None if the scan is too small."""
    if (grid := Grid.of(data, geometry, _CELLS)) is None:
        return None
    scan = Binned.of(data, geometry, grid.cell).merged(grid.step)
    center = scan.geometry.center if other_center is None else other_center
    other = replace(
        scan, geometry=replace(scan.geometry, angles=-scan.geometry.angles, center=center)
    )
    return Misfit.of(scan, grid), Misfit.of(other, grid)
