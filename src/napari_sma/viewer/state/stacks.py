"""From an input and the form to a `Stack`, and to the script lines that make the same one."""

from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np

from ...base.checks import InputError
from ...ct.backproject import Progress
from ...ct.geometry import FanBeam, Geometry, ParallelBeam
from ...export.script import geometry_code
from ...formats.angle_lists import read_angles
from ...formats.read import existing, read_stack
from ...formats.reconstructed import ReconstructedImage, require_projections
from ...prepare.guessing.angle_range import in_degrees
from ...prepare.guessing.center import find_center
from ...prepare.stack import Stack
from .form import FieldError, Form
from .inputs import Input

_SKIPS = ("skip_views", "skip_flats", "skip_darks")
_MEANING = ("axes", "values", "flat", "dark", "angles")  # of the data's numbers
_INSIST = "type their last angle here"
_DISTANCES = ("source_to_axis", "source_to_detector")


def read(given: Input, form: Form, progress: Progress | None = None) -> Stack:
    """The stack as the reader gives it, with whatever the form leaves open worked out."""
    options = _reading(form)
    if given.origin and not options:
        return given.origin.stack
    key = tuple(options.items())
    return given.stacks.get("stack", key, lambda: _read(given, options, progress))


def set_up(given: Input, form: Form, progress: Progress | None = None) -> Stack:
    """The stack with all of the form applied. A changed geometry has its centre found again."""
    found = stack = read(given, form, progress)
    if given.origin is None and not (form.first_angle or form.last_angle or form.angle_list):
        try:
            require_projections(given.data, "This layer")
        except ReconstructedImage as error:
            advice = str(error).replace("give their angles, or set as_projections=True", _INSIST)
            raise FieldError("last_angle", advice) from error
    if (geometry := _geometry(found.geometry, form)) != found.geometry:
        notes = found.notes
        if form.first_angle or form.last_angle:  # what was assumed about them no longer applies
            notes = tuple(note for note in notes if "angles" not in note)
        if form.beam:
            notes = tuple(note for note in notes if "parallel" not in note)
        stack = replace(found, geometry=geometry, notes=notes)
    if (deviation := form.number("noise")) is not None:
        if deviation <= 0:
            raise FieldError("noise", f"The noise must be above 0, but is {deviation:g}.")
        stack = replace(stack, variance=deviation**2)
    if (aspect := form.number("pixel_aspect")) is not None:
        stack = replace(stack, pixel_aspect=aspect)

    center, row = form.number("center"), form.center_row
    if center is None and _rays(geometry) != _rays(found.geometry):
        row = stack._row(form.count("row", 0))
        center = find_center(stack.sinogram(row))
    if center is None:
        return stack
    placed: dict[str, Any] = {"center_row": row} if stack.tilt and row is not None else {}
    return replace(stack, geometry=replace(geometry, center=center), **placed)


def stack_code(given: Input, form: Form, stack: Stack) -> list[str]:
    """Lines that define the result of `set_up` as `stack`."""
    origin, options = given.origin, _reading(form)
    if origin is None:
        defaults = {f.name: f.default for f in fields(Stack) if f.default is not MISSING}
        return [f"stack = sma.Stack({given.code}, {_differences(stack, defaults, form)})"]
    lines, base = list(origin.code), origin.stack
    if origin.path:
        options = origin.reading | options
        named = (f"{k}={v.code if isinstance(v, Input) else repr(v)}" for k, v in options.items())
        lines = [f"stack = sma.read_stack({', '.join([repr(str(origin.path)), *named])})"]
        base = read(given, form)
    if changes := _differences(stack, vars(base), form):
        lines += ["from dataclasses import replace", f"stack = replace(stack, {changes})"]
    return lines


def _reading(form: Form) -> dict[str, Any]:
    """The arguments for the reader that the user has set."""
    options = {name: getattr(form, name) for name in ("axes", "values", "flat", "dark", "repairs")}
    options |= {name: form.indices(name) or None for name in _SKIPS}
    options |= {"angles": form.angle_list, "row": form.count("row", 0)}
    options["thickness"] = form.count("thickness", 1)
    return {name: value for name, value in options.items() if value is not None}


def _read(given: Input, options: dict[str, Any], progress: Progress | None) -> Stack:
    origin = given.origin
    options = {k: v.data if isinstance(v, Input) else v for k, v in options.items()}
    if origin and origin.path:
        return read_stack(origin.path, progress=progress, **(origin.reading | options))
    if listed := options.get("angles"):
        options["angles"] = in_degrees(*read_angles(existing(listed)))[0]
    if origin:
        return _reread(origin.stack, options)
    if given.data is None:
        raise InputError("This layer is an RGB image. A sinogram has one value per sample.")
    stack = Stack.guess(given.data, **options)
    # The layer's own scale is all that is known of its pixels.
    pitch, unit = given.spacing(stack.axes, "d")
    named = None if unit in ("pixel", "px") else unit
    return replace(stack, geometry=replace(stack.geometry, pixel_size=pitch, unit=named))


def _reread(known: Stack, options: dict[str, Any]) -> Stack:
    """Change a stack that has no file to go back to. It keeps all that is not changed."""
    options.pop("row", None)
    meaning = {k: options.pop(k) for k in _MEANING if k in options}
    if not meaning:
        return replace(known, **options)
    axes = meaning.setdefault("axes", known.axes)
    if meaning.setdefault("values", "auto" if "flat" in meaning else known.values) in (
        "auto",
        "counts",
    ):
        meaning = {"flat": known.flat, "dark": known.dark} | meaning
    if known.data.shape[axes.index("v")] == known.size("v"):
        meaning.setdefault("angles", known.geometry.angles)
    new = Stack.guess(known.data, repairs=options.get("repairs", known.repairs), **meaning)
    geometry = replace(known.geometry, angles=new.geometry.angles, center=new.geometry.center)
    options |= {name: getattr(new, name) for name in ("axes", "values", "flat", "dark", "notes")}
    if new.flat is not known.flat:
        options["flat_positions"] = None
    variance = known.variance if axes == known.axes else None
    return replace(known, geometry=geometry, variance=variance, **options)


def _geometry(found: Geometry, form: Form) -> Geometry:
    angles = found.angles
    if form.first_angle or form.last_angle:
        ends = form.number("first_angle", angles[0]), form.number("last_angle", angles[-1])
        angles = np.linspace(*ends, len(angles))
    pitch = form.number("pixel_size", found.pixel_size)
    unit = found.unit if form.unit is None else form.unit.strip() or None
    if (form.beam or beam_of(found)) == "parallel":
        return ParallelBeam(angles, found.center, pitch, unit=unit)
    distances = {name: form.number(name, getattr(found, name, None)) for name in _DISTANCES}
    for name, distance in distances.items():
        if distance is None:
            raise FieldError(name, "A fan beam needs this distance. Fill it in.")
    return FanBeam(
        angles,
        center=found.center,
        pixel_size=pitch,
        unit=unit,
        curved=getattr(found, "curved", False) if form.curved is None else form.curved,
        axis_offset=form.number("axis_offset", getattr(found, "axis_offset", 0.0)),
        **distances,
    )


def beam_of(geometry: Geometry) -> str:
    """The form's name for the shape of the beam."""
    return "fan" if isinstance(geometry, FanBeam) else "parallel"


def _rays(geometry: Geometry) -> object:
    """All of a geometry that bears on where the centre is found."""
    fan = isinstance(geometry, FanBeam) and (
        geometry.source_to_detector / geometry.pixel_size,
        geometry.axis_offset / geometry.source_to_axis,
        geometry.curved,
    )
    return geometry.angles.tolist(), fan


def _differences(stack: Stack, base: dict[str, Any], form: Form) -> str:
    """The fields in which `stack` differs from `base`, as keyword arguments."""
    parts = []
    for name in (f.name for f in fields(stack) if f.name not in ("data", "notes")):
        value, other = getattr(stack, name), base.get(name)
        if value is other or (not hasattr(value, "shape") and np.all(value == other)):
            continue
        if name == "geometry":
            code = geometry_code(value)
        elif name in ("flat", "dark") and value is not None:
            if (frames := getattr(form, name)) is None:
                continue
            code = frames.code
        else:
            code = repr(np.asarray(value).tolist() if hasattr(value, "shape") else value)
        parts.append(f"{name}={code}")
    return ", ".join(parts)
