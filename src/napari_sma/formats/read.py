"""Opening a scan, whatever its format."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError, real_array
from ..base.limits import out_of_memory
from ..ct.sinogram import Sinogram
from ..prepare.settle import settle, settle_row
from ..prepare.stack import Stack
from .angle_lists import AngleList, read_angle_list
from .contents import Contents
from .dispatch import SCAN_PATTERNS as SCAN_PATTERNS
from .dispatch import PathLike as PathLike
from .dispatch import existing as existing
from .dispatch import is_scan as is_scan
from .dispatch import open_contents
from .images.file_names import matched
from .images.folder import open_frames
from .progress import shown
from .reconstructed import reconstruction_doubt, require_projections
from .stack_arguments import Skips, stack_arguments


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
    as_projections: bool = False,
) -> Sinogram:
    """Read the slice of one detector row as corrected line integrals, with its centre found.

    This is ``read_stack(..., row=row).sinogram(row)``, but it does not measure the axis's
    tilt, so it loads fewer rows. See `read_stack` for the formats and parameters.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.read("sample_data/inserts.h5", row=1)
    >>> sinogram.data.shape  # views, detectors
    (180, 128)
    """
    with _loading(path, progress):
        contents = _contents(path, angles, dataset, axes, values, flat, dark, as_projections)
        skips = Skips(skip_views, skip_flats, skip_darks)
        beam, options = stack_arguments(contents, row, center, skips, thickness, repairs)
        return settle_row(contents.data, contents.angles, beam, **options)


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
    as_projections: bool = False,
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
    as_projections : bool
        Read images that look like reconstructed slices, which are otherwise refused unless their
        angles are known. Their results carry a doubt.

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
        contents = _contents(path, angles, dataset, axes, values, flat, dark, as_projections)
        skips = Skips(skip_views, skip_flats, skip_darks)
        beam, options = stack_arguments(contents, row, center, skips, thickness, repairs)
        return settle(contents.data, contents.angles, beam, **options)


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
    as_projections: bool,
) -> Contents:
    """What the file holds, with what the user gave in its place."""
    contents = open_contents(existing(path), dataset, values, find_angles=angles is None)
    if angles is not None:
        _replace_angles(contents, angles)
    if contents.named_angles is not None and contents.angles is not None:
        _order_by_names(contents, contents.angles, contents.named_angles)
    if axes:
        contents.axes, contents.guesses["axes"] = axes, None
        contents.in_doubt.discard("axes")
    _replace_frames(contents, values, flat, dark)
    if contents.angles is None and contents.flat is None:
        if as_projections:
            contents.notes.append(reconstruction_doubt(contents.data))
        else:
            require_projections(contents.data, str(path))
    return contents


def _replace_angles(contents: Contents, angles: Any) -> None:
    if isinstance(angles, str | os.PathLike):
        given = read_angle_list(Path(angles).expanduser())
    else:
        given = AngleList(real_array("angles", angles))
    contents.angles, contents.angle_unit, contents.guesses["angles"] = given
    contents.in_doubt.discard("sense")
    contents.unplaced_views = ()


def _order_by_names(contents: Contents, listed: Array, named: Array) -> None:
    if (ordered := matched(listed, named)) is not None:
        contents.angles = ordered
        contents.notes.append(
            "The list has the angles that the images' names give, but in another order. Each "
            "image gets the angle that its name gives."
        )


def _replace_frames(contents: Contents, values: str, flat: Any, dark: Any) -> None:
    """Use the kind of value, the flat and the dark that the user gave."""
    if values != "auto":
        contents.values = values
    for name, frames in (("flat", flat), ("dark", dark)):
        if frames is not None or values == "line integrals":
            is_path = isinstance(frames, str | os.PathLike)
            setattr(contents, name, open_frames(existing(frames)) if is_path else frames)
            contents.guesses[name] = None
    if flat is not None or contents.flat is None:
        contents.flat_positions = None
