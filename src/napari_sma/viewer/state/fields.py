"""What the form of step 1 shows: the user's edits, over what is known about the scan."""

from typing import Any

from ...ct.geometry import axis_index
from ...edges.results import Result
from ...measuring.span import Span
from ...prepare.stack import Stack
from .stacks import beam_of
from .study import Study


def known(study: Study) -> tuple[Stack, int] | None:
    """The stack that the form describes and the row in view, once the input has been read."""
    source, stack = study.source, None if study.reads_as_built else study.get("found")
    if source and source.slices and not stack:
        part = source.slices[study.index]
        return part.stack, part.index
    return stack and (stack, stack._row(None))


def field_values(study: Study) -> dict[str, Any]:
    """Each field's content, by the names of `Form`. Fields that are left out are empty."""
    values: dict[str, Any] = {}
    if found := known(study):
        stack, row = found
        geometry = stack.row_geometry(row)
        numbers = {
            "first_angle": geometry.angles[0],
            "last_angle": geometry.angles[-1],
            "center": axis_index(geometry, stack.size("d")),
            "pixel_size": geometry.pixel_size,
            "source_to_axis": getattr(geometry, "source_to_axis", None),
            "source_to_detector": getattr(geometry, "source_to_detector", None),
            "axis_offset": getattr(geometry, "axis_offset", None),
            "pixel_aspect": stack.pixel_aspect,
        }
        values = {name: f"{number:.6g}" for name, number in numbers.items() if number is not None}
        values |= {"axes": stack.axes, "values": stack.values, "repairs": stack.repairs}
        values |= {"unit": geometry.unit or "", "beam": beam_of(geometry)}
        values["curved"] = getattr(geometry, "curved", False)
    edits = {name: getattr(study.form, name) for name in study.form.changed()}
    source = study.source
    if source and study.is_applied and source.rows[study.index] != study.form.center_row:
        edits.pop("center", None)  # with a tilted axis, this row's centre is another
    return values | edits


def own_frames(study: Study, name: str) -> str:
    """What the choice of a flat or dark says when no layer is chosen."""
    origin = study.given.origin
    frames = getattr(origin.stack, name) if origin else None
    if origin is None or frames is None:
        return "none"
    if not frames.shape:
        return f"the file's level, {float(frames):g}"
    count = origin.stack._frame_count(name)
    return f"the file's {count} frames" if count > 1 else "the file's frame"


def image_text(study: Study) -> str:
    """The size of an image pixel, which for a fan or after binning is not the detector's."""
    if not (source := study.source):
        return ""
    geometry = source.geometry
    if not geometry.unit and geometry.image_pixel_size == 1:
        return f"Image {source.size} × {source.size}"  # noqa: RUF001
    return f"Image pixel {geometry.image_pixel_size:.4g} {geometry.unit or ''}".strip()


def notes(study: Study) -> list[str]:
    """What was assumed or repaired for the slice in view."""
    if not (picture := study.get("image")):
        found = known(study)
        return list(found[0].notes) if found else []
    # Results know more than the sinogram, such as the columns that were corrected.
    results = [study.get("edges"), *(study.get(mark.kind, mark) for mark in study.here())]
    more = [
        n for r in results if isinstance(r, Result) and not isinstance(r, Span) for n in r.notes
    ]
    return list(dict.fromkeys([*picture.notes, *more]))
