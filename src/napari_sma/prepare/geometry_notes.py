"""Notes on how a geometry was found, which go when that part of the geometry is replaced."""

from collections.abc import Iterable
from typing import Literal, Self, overload

from ..ct.geometry import FanBeam, Geometry

# "beam" is the shape of the rays: parallel or a fan, its distances, its detector and its offset.
Part = Literal["angles", "center", "beam", "pixel_size"]


class GeometryNote(str):
    """A sentence on some `parts` of a `geometry`: that of the first stack that holds it."""

    parts: tuple[Part, ...]
    geometry: Geometry | None

    def __new__(cls, text: str, parts: tuple[Part, ...], geometry: Geometry | None = None) -> Self:
        note = super().__new__(cls, text)
        note.parts, note.geometry = parts, geometry
        return note

    def __getnewargs__(self) -> tuple[str, tuple[Part, ...]]:  # type: ignore[override]
        return "".join(self), self.parts


@overload
def about(note: str, *parts: Part) -> str: ...
@overload
def about(note: None, *parts: Part) -> None: ...
def about(note: str | None, *parts: Part) -> str | None:
    """Mark a note as true only while these `parts` of the geometry stay as they are."""
    return None if note is None else GeometryNote(note, parts)


def still_true(notes: Iterable[str], geometry: Geometry) -> tuple[str, ...]:
    """The notes that hold for `geometry`."""
    kept: list[str] = []
    for note in notes:
        if not isinstance(note, GeometryNote):
            kept.append(note)
        elif note.geometry is None:
            kept.append(GeometryNote(note, note.parts, geometry))
        elif all(_value(note.geometry, part) == _value(geometry, part) for part in note.parts):
            kept.append(note)
    return tuple(kept)


def _value(geometry: Geometry, part: Part) -> object:
    match part:
        case "angles":
            return geometry.angles.tobytes()
        case "center":
            return geometry.center
        case "pixel_size":
            return geometry.pixel_size, geometry.unit
        case "beam" if isinstance(geometry, FanBeam):
            distances = geometry.source_to_axis, geometry.source_to_detector
            return *distances, geometry.curved, geometry.axis_offset
    return None
