"""Working out what a file or an array leaves open: axes, values, angles, sense and centre."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError
from ..ct.geometry import FanBeam, Geometry, ParallelBeam
from ..ct.half_acquisition import overlap_of
from ..ct.sinogram import Sinogram
from .axes import checked_array, checked_axes, guess_axes, require_stack_size, spelled
from .geometry_notes import about
from .guessing.angle_range import in_degrees, infer_angles
from .guessing.axis_direction import axis_direction
from .guessing.center import locate_axis
from .guessing.rotation_sense import decide_sense
from .guessing.tilt import with_tilt
from .rows import CleanRow
from .stack import Stack, announced, is_cone_beam, usable_row

_PARALLEL = (
    "Nothing states the shape of the beam, so it is taken as parallel. For a laboratory scanner, "
    "give the stack a FanBeam with the distances of source and detector."
)


def settle(
    data: Any, angles: ArrayLike | None, beam: Callable[[Array], Geometry], **options: Any
) -> Stack:
    """Make a `Stack`, with whatever is None or "auto" worked out. See `_settle` for `options`."""
    stack, _, _, found = _settle(data, angles, beam, every_row=True, **options)
    return replace(stack, notes=announced((), found))


def settle_row(
    data: Any, angles: ArrayLike | None, beam: Callable[[Array], Geometry], **options: Any
) -> Sinogram:
    """``settle(...).sinogram(row)``, but no other row is loaded, and this one only once."""
    stack, row, clean, found = _settle(data, angles, beam, every_row=False, **options)
    stack = replace(stack, notes=announced((), found))
    wanted = stack._row(options.get("row"))
    # The geometry that was found bears on the cleaning, if it is not the usual one.
    usual = angles is not None and not (stack.tilt or overlap_of(stack.geometry, stack.size("d")))
    return stack._finish(row, clean) if usual and row == wanted else stack.sinogram(wanted)


def _settle(
    data: Any,
    angles: ArrayLike | None,
    beam: Callable[[Array], Geometry],
    *,
    every_row: bool,
    axes: str | None = None,
    row: int | None = None,
    angle_unit: str | None = None,
    notes: Iterable[str | None] = (),
    nominal_center: float | None = None,
    stated_center: float | None = None,
    in_doubt: Collection[str] = (),
    **fields: Any,
) -> tuple[Stack, int, CleanRow, list[str | None]]:
    """The stack, the row by which it was judged with its index, and the notes to announce.

    Parameters
    ----------
    beam
        Makes the geometry from angles in degrees. A centre that it sets is final.
    every_row
        Whether other rows than `row` will be used, so that a tilt of the axis matters.
    notes
        These have not been warned of yet.
    nominal_center, stated_center
        Where the format, and where this file, puts the axis. The data may move it.
    in_doubt
        What the file does not settle: "axes" (the rotation axis may lie horizontal), "beam" (it is
        parallel for want of distances) and "sense" (the angles may need the other sign).
    fields
        The other fields of the `Stack`.
    """
    data, found, geometry = checked_array("data", data), list(notes), None
    if angles is not None:
        degrees, note = in_degrees(angles, angle_unit)
        geometry = beam(degrees)
        found.append(about(note, "angles"))
    may_turn = not axes or "axes" in in_doubt
    if not axes:
        axes, note = guess_axes(data, None if geometry is None else len(geometry.angles))
        found.append(note)
    shape = tuple(data.shape)
    require_stack_size(shape, checked_axes(shape, axes))
    if (views := shape[axes.index("v")]) < 2:
        raise InputError(f"The data holds 1 view, as {spelled(axes)}. A scan needs many.")
    if may_turn and axes == "vrd":
        axes, note = axis_direction(data)
        if axes != "vrd":  # the file's rows and columns are not ours then
            found = [other for other in found if not (other or "").startswith("The axes are")]
            nominal_center = stated_center = fields["source_row"] = None
        found.append(note)
    placeholder = geometry or ParallelBeam(np.arange(views) * 180 / views)
    stack = Stack(data, placeholder, axes=axes, **fields)
    if not every_row and is_cone_beam(stack) and stack._row(row) != stack._row(None):
        row, every_row = None, True  # only the source's row is a true fan
    index, clean = usable_row(stack, row)
    found.append(clean.guess)
    if geometry is None:
        degrees, note = infer_angles(_all_views(clean, views))
        geometry = beam(degrees)
        found.append(about(note, "angles"))
    if "beam" in in_doubt and isinstance(geometry, ParallelBeam):
        found.append(about(_PARALLEL, "beam"))
    if "sense" in in_doubt and isinstance(geometry, FanBeam):
        sign, note = decide_sense(clean.data, _of_views(geometry, clean), stated_center)
        geometry = replace(geometry, angles=sign * geometry.angles)
        found.append(about(note, "angles"))
    stack = replace(stack, geometry=geometry, values=clean.values)
    if geometry.center is None:
        used = _of_views(geometry, clean)
        center, note = locate_axis(clean.data, used, nominal_center, stated_center)
        note = about(note, "center")
        stack = replace(stack, geometry=replace(geometry, center=center))
        if "tilt" in stack.repairs and (every_row or stack.thickness > 1):
            stack, tilted = with_tilt(stack, index, clean)
            # Other rows may have shown the centre that this one does not.
            found += [tilted] if tilted and stack.geometry.center != center else [note, tilted]
        else:
            found.append(note)
    return stack, index, clean, found


def _of_views(geometry: Geometry, clean: CleanRow) -> Geometry:
    return replace(geometry, angles=geometry.angles[clean.views])


def _all_views(clean: CleanRow, count: int) -> Array:
    """The row at even steps: its neighbour stands in for a view that was left out."""
    nearest = np.interp(np.arange(count), clean.views, np.arange(len(clean.views)))
    return np.asarray(clean.data[nearest.round().astype(np.intp)])
