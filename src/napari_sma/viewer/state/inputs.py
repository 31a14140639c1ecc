"""From an image layer and the first step's form to a `Source`. Runs in a worker."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.checks import InputError
from ...ct.geometry import FanBeam, Geometry, ParallelBeam
from ...formats.angle_lists import read_angles
from ...formats.read import existing
from ...prepare.angle_range import in_degrees
from ...prepare.center import find_center
from ...prepare.stack import Stack, is_cone_beam
from .source import Origin, Source


@dataclass(frozen=True, eq=False)
class Input:
    """What was read off a layer on the main thread. Frames are (data, script expression)."""

    name: str
    token: object
    origin: Origin | None
    data: tuple[Any, str]
    flat: tuple[Any, str] | None = None
    dark: tuple[Any, str] | None = None
    axes: str | None = None
    values: str | None = None
    angle_list: str = ""


@dataclass(frozen=True)
class Form:
    """The geometry as the user left it. None stands for what was found, or for nothing."""

    angle_range: tuple[float, float] | None
    center: float | None
    pixel_size: float
    unit: str | None
    distances: tuple[float, float] | None
    deviation: float | None
    row: int | None
    binning: int


def inspect(given: Input) -> Stack:
    """Work out whatever the layer and the user have left open."""
    known = given.origin.stack if given.origin else None
    if known and not (given.axes or given.values or given.flat or given.dark or given.angle_list):
        return known
    data, axes, values = given.data[0], given.axes, given.values or "auto"
    flat, dark = (frames and frames[0] for frames in (given.flat, given.dark))
    angles = in_degrees(*read_angles(existing(given.angle_list)))[0] if given.angle_list else None
    if not known:
        return Stack.guess(data, angles, axes=axes, values=values, flat=flat, dark=dark)

    axes, values = axes or known.axes, given.values or ("auto" if given.flat else known.values)
    if values in ("auto", "counts"):
        flat, dark = known.flat if flat is None else flat, known.dark if dark is None else dark
    if angles is None and known.data.shape[axes.index("v")] == known.size("v"):
        angles = known.geometry.angles
    stack = Stack.guess(known.data, angles, axes=axes, values=values, flat=flat, dark=dark)
    geometry = replace(known.geometry, angles=stack.geometry.angles, center=stack.geometry.center)
    variance = known.variance if axes == known.axes else None
    return replace(stack, geometry=geometry, variance=variance)


def build(given: Input, found: Stack, form: Form) -> Source:
    """Apply the form. The centre is found again if it is open, or the geometry has changed."""
    angles = found.geometry.angles
    if form.angle_range:
        angles = np.linspace(*form.angle_range, len(angles))
    rest: Any = (found.geometry.center, form.pixel_size)
    geometry: Geometry = ParallelBeam(angles, *rest, unit=form.unit)
    if form.distances:
        geometry = FanBeam(angles, *form.distances, *rest, unit=form.unit)
    stack = replace(found, geometry=geometry)
    if form.angle_range:  # what was assumed about the angles no longer applies
        stack = replace(stack, notes=tuple(note for note in stack.notes if "angles" not in note))
    if form.deviation is not None:
        stack = replace(stack, variance=form.deviation**2)

    row, center = None if len(stack) == 1 else form.row, form.center
    if row is None:
        require_slices(stack)
    changed = form.angle_range or form.distances or isinstance(found.geometry, FanBeam)
    if center is None and (row is not None or (changed and geometry != found.geometry)):
        center = find_center(stack.sinogram(row))
    if center is not None:
        stack = replace(stack, geometry=replace(geometry, center=center))

    source = Source.of(given.name, given.origin or Origin(found, ()))
    lines, parts = source.code
    if not given.origin:
        parts = {"data": given.data[1]}
    parts |= {name: frames[1] for name in ("flat", "dark") if (frames := getattr(given, name))}
    parts = {name: code for name, code in parts.items() if getattr(stack, name) is not None}
    if form.deviation is not None:
        parts["variance"] = repr(form.deviation**2)
    indices = tuple(range(len(stack)))
    rows = source.rows if len(source.rows) == len(stack) else indices
    if row is not None:
        indices, rows = (stack._row(row),), (rows[row],)
    return Source(given.name, given.token, stack, (lines, parts), indices, rows, form.binning)


def require_slices(stack: Stack) -> None:
    """Refuse to show the rows of a cone beam as slices."""
    if is_cone_beam(stack):
        raise InputError(
            "This is a cone-beam volume: its rows are tilted fans, not slices, so they cannot be "
            "tested one by one. Choose the single detector row that is level with the source."
        )
