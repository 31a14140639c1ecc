"""Opening a scan, whatever its format."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError, collected, real_array
from ..base.limits import out_of_memory
from ..ct.geometry import FanBeam, Geometry, ParallelBeam
from ..ct.sinogram import Sinogram
from ..prepare.settle import settle, settle_row
from ..prepare.stack import Stack
from .angle_lists import read_angles
from .contents import Contents
from .dispatch import SCAN_PATTERNS as SCAN_PATTERNS
from .dispatch import PathLike as PathLike
from .dispatch import existing as existing
from .dispatch import is_scan as is_scan
from .dispatch import open_contents
from .images.file_names import matched
from .images.folder import open_frames
from .progress import shown
from .shifts import apply_shifts


def read(
    path: PathLike,
    row: int | None = None,
    angles: ArrayLike | PathLike | None = None,
    *,
    dataset: str | None = None,
    axes: str | None = None,
    values: str = "auto",
    flat: ArrayLike | PathLike | None = None,
    dark: ArrayLike | PathLike | None = None,
    center: float | None = None,
    thickness: int = 1,
    repairs: bool | Iterable[str] = True,
    skip_views: Iterable[int] = (),
    skip_flats: Iterable[int] = (),
    skip_darks: Iterable[int] = (),
    progress: Callable[[float], object] | None = None,
) -> Sinogram:
    """Read one detector row of a scan as corrected line integrals, with its centre found.

    This is ``read_stack(..., row=row).sinogram(row)``, but loads no other rows to measure the
    axis's tilt. See `read_stack` for the formats and parameters.
    """
    with _loading(path, progress):
        contents = _contents(path, angles, dataset, axes, values, flat, dark)
        options = _options(contents, skip_flats, skip_darks)
        options.update(row=row, thickness=thickness, repairs=repairs, skip_views=skip_views)
        if contents.pixel_height is not None:
            return _stack(contents, center, options).sinogram(row)
        return settle_row(contents.data, contents.angles, _beam(contents, center), **options)


def read_stack(
    path: PathLike,
    angles: ArrayLike | PathLike | None = None,
    *,
    row: int | None = None,
    dataset: str | None = None,
    axes: str | None = None,
    values: str = "auto",
    flat: ArrayLike | PathLike | None = None,
    dark: ArrayLike | PathLike | None = None,
    center: float | None = None,
    thickness: int = 1,
    repairs: bool | Iterable[str] = True,
    skip_views: Iterable[int] = (),
    skip_flats: Iterable[int] = (),
    skip_darks: Iterable[int] = (),
    progress: Callable[[float], object] | None = None,
) -> Stack:
    """Open a scan. Only a few rows are loaded, to find the centre and what the file leaves open.

    Each argument overrides what the file says.

    Parameters
    ----------
    path : path
        Data Exchange, NeXus or other HDF5, MATLAB, MRC, TIFF, PNG, NPY, a folder of projections, or
        a laboratory scanner's folder or settings file.
    angles : array_like or path, optional
        One angle per view in degrees, or a text file that lists them.
    row : int, optional
        The detector row on which the centre is found. The default is the one level with the source,
        or else the middle one.
    dataset : str, optional
        The HDF5 dataset, NeXus entry or MATLAB variable, if the file holds several.
    axes, values
        The order of the axes and the kind of value, as for `Stack`.
    flat, dark : float, array_like or path, optional
        A path is a TIFF, PNG or NPY file, or a folder of them.
    center : float, optional
        The detector index of the rotation axis.
    thickness, repairs, skip_views, skip_flats, skip_darks
        How many rows are averaged, what is repaired and what is left out, as for `Stack`.
    progress : callable, optional
        Called with the share that is done, from 0 to 1. It may raise, to cancel. Without it, a slow
        load shows a bar in a terminal.

    Returns
    -------
    Stack
        It opens the file anew for each row, so it can be pickled and shared between threads.

    Warns
    -----
    InputWarning
        Once for each guess. The stack's `notes` keep them.
    """
    with _loading(path, progress):
        contents = _contents(path, angles, dataset, axes, values, flat, dark)
        options = _options(contents, skip_flats, skip_darks)
        options.update(row=row, thickness=thickness, repairs=repairs, skip_views=skip_views)
        return _stack(contents, center, options)


@contextmanager
def _loading(path: PathLike, progress: Callable[[float], object] | None) -> Iterator[None]:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of the share done, but is {progress!r}.")
    try:
        with shown(progress):
            yield
    except MemoryError as error:
        raise out_of_memory(f"Reading {path}") from error


def _contents(
    path: PathLike,
    angles: Any,
    dataset: str | None,
    axes: str | None,
    values: str,
    flat: Any,
    dark: Any,
) -> Contents:
    """What the file holds, with what the user gave in its place."""
    contents = open_contents(existing(path), dataset, values, find_angles=angles is None)
    if isinstance(angles, str | os.PathLike):
        contents.angles, contents.angle_unit = read_angles(Path(angles).expanduser())
    elif angles is not None:
        contents.angles, contents.angle_unit = real_array("angles", angles), None
    if values != "auto":
        contents.values = values
    if values == "line integrals":
        contents.flat = contents.dark = None
    contents.axes = axes or contents.axes
    for name, frames in (("flat", flat), ("dark", dark)):
        if frames is not None:
            is_path = isinstance(frames, str | os.PathLike)
            setattr(contents, name, open_frames(existing(frames)) if is_path else frames)
    if flat is not None or contents.flat is None:
        contents.flat_positions = None
    given = {"angles": angles, "axes": axes or None, "flat": flat, "dark": dark}
    for part, value in given.items():
        if value is not None or (part in ("flat", "dark") and values == "line integrals"):
            contents.sources.pop(part, None)
            contents.in_doubt.discard("sense" if part == "angles" else part)
    if contents.named_angles is not None and contents.angles is not None:
        ordered = matched(contents.angles, contents.named_angles)
        if ordered is not None:
            contents.angles = ordered
            contents.notes.append(
                "The list has the angles that the images' names give, but in another order. Each "
                "image gets the angle that its name gives."
            )
    return contents


def _options(contents: Contents, skip_flats: Any, skip_darks: Any) -> dict[str, Any]:
    """The arguments of `settle` that come from the file."""
    if contents.shifts is not None:
        apply_shifts(contents, skip_flats, skip_darks)
        skip_flats = skip_darks = ()
    names = ["angle_unit", "axes", "values", "flat", "dark", "flat_positions", "source_row"]
    names += ["nominal_center", "stated_center", "in_doubt"]
    options = {name: getattr(contents, name) for name in names}
    notes = [*contents.notes, *contents.sources.values()]
    return {**options, "notes": notes, "skip_flats": skip_flats, "skip_darks": skip_darks}


def _beam(contents: Contents, center: float | None) -> Callable[[Array], Geometry]:
    def beam(degrees: Array) -> Geometry:
        if contents.fan is None:
            return ParallelBeam(degrees, center, contents.pixel_size, unit=contents.unit)
        return FanBeam(degrees, *contents.fan, center, contents.pixel_size, unit=contents.unit)

    return beam


def _stack(contents: Contents, center: float | None, options: dict[str, Any]) -> Stack:
    stack = settle(contents.data, contents.angles, _beam(contents, center), **options)
    if contents.pixel_height is None or stack.axes.endswith("d"):
        return stack
    with collected():  # the geometry has had its say
        return replace(stack, geometry=replace(stack.geometry, pixel_size=contents.pixel_height))
