"""Opening a scan, whatever its format."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError, real_array
from ..ct.geometry import FanBeam, Geometry, ParallelBeam
from ..ct.sinogram import Sinogram
from ..prepare.stack import Stack, settle
from . import folder
from .angle_lists import read_angles
from .contents import Contents
from .variables import likely_scans

PathLike: TypeAlias = str | os.PathLike[str]

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus")
MRC_SUFFIXES = (".mrc", ".mrcs", ".st", ".ali")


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
) -> Sinogram:
    """Read one detector row of a scan as corrected line integrals, with its centre found.

    This is ``read_stack(...).sinogram(row)``. See `read_stack` for the formats and parameters.
    """
    stack = read_stack(
        path,
        angles,
        row=row,
        dataset=dataset,
        axes=axes,
        values=values,
        flat=flat,
        dark=dark,
        center=center,
    )
    return stack.sinogram(row)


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
) -> Stack:
    """Open a scan. Only one row is loaded, to find the centre and whatever the file leaves open.

    Each argument overrides what the file says.

    Parameters
    ----------
    path : path
        Data Exchange, NeXus or other HDF5, MATLAB, MRC, TIFF, NPY, or a folder of projections.
    angles : array_like or path, optional
        One angle per view in degrees, or a text file that lists them.
    row : int, optional
        The detector row on which the centre is found. The default is the middle one.
    dataset : str, optional
        The HDF5 dataset, NeXus entry or MATLAB variable, if the file holds several.
    axes, values
        The order of the axes and the kind of value, as for `Stack`.
    flat, dark : float, array_like or path, optional
        A path is a TIFF or NPY file, or a folder of them.
    center : float, optional
        The detector index of the rotation axis.

    Returns
    -------
    Stack
        It opens the file anew for each row, so it can be pickled and shared between threads.

    Warns
    -----
    InputWarning
        Once for each guess. The stack's `notes` keep them.
    """
    contents = _open(existing(path), dataset, find_angles=angles is None)
    if isinstance(angles, str | os.PathLike):
        contents.angles, contents.angle_unit = read_angles(Path(angles).expanduser())
    elif angles is not None:
        contents.angles, contents.angle_unit = real_array("angles", angles), None
    overridden = {"angles": angles is not None, "flat": flat is not None, "dark": dark is not None}
    if values == "line integrals":
        contents.flat = contents.dark = None
        overridden.update(flat=True, dark=True)
    notes = [*contents.notes, *(n for part, n in contents.sources.items() if not overridden[part])]

    def beam(degrees: Array) -> Geometry:
        if contents.fan is None:
            return ParallelBeam(degrees, center, contents.pixel_size, unit=contents.unit)
        return FanBeam(degrees, *contents.fan, center, contents.pixel_size, unit=contents.unit)

    return settle(
        contents.data,
        contents.angles,
        beam,
        angle_unit=contents.angle_unit,
        axes=axes or contents.axes,
        values=contents.values if values == "auto" else values,
        flat=_frames(flat, contents.flat),
        dark=_frames(dark, contents.dark),
        row=row,
        notes=notes,
        nominal_center=contents.nominal_center,
    )


def is_scan(path: PathLike) -> bool:
    """Whether an HDF5, NeXus or MATLAB file is meant as a CT scan, even if it will not read."""
    from . import exchange, hdf5, matlab, nexus

    try:
        if (file_path := existing(path)).suffix.lower() == ".mat":
            return matlab.holds_scan(file_path)
        with hdf5.opened(file_path) as file:
            if exchange.find_group(file):
                return True
            items = hdf5.walk(file)
            return bool(nexus.find_scans(items) or likely_scans(hdf5.shapes_of(items)))
    except InputError:
        return False


def existing(path: PathLike) -> Path:
    """The path of a file or folder that is there and not empty."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a scan, but got {type(path).__name__}. For an array, use "
            "Stack.guess."
        )
    if not os.fspath(path) or not (found := Path(path).expanduser()).exists():
        raise InputError(f"There is no file or folder {os.fspath(path)!r}. Check the name.")
    if found.is_file() and not found.stat().st_size:
        raise InputError(f"{found} is empty. Copy or export it again.")
    return found


def _frames(given: Any, stored: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return folder.open_frames(existing(given))
    return stored if given is None else given


def _open(path: Path, dataset: str | None, *, find_angles: bool) -> Contents:
    # Each format's library is imported only when its turn comes.
    suffix = path.suffix.lower()
    places: list[Path] = []
    if path.is_dir():
        contents, places = folder.read_folder(path)
    elif suffix in folder.IMAGE_SUFFIXES:
        contents = Contents(folder.open_image(path))
        places = [path.parent] if contents.data.ndim == 3 else []
    elif suffix in MRC_SUFFIXES:
        from .mrc import read_mrc

        contents = read_mrc(path)
    elif suffix == ".mat":
        from .matlab import read_matlab

        return read_matlab(path, dataset)
    else:
        return _open_hdf5(path, dataset)
    if dataset is not None:
        raise InputError(f"dataset applies to HDF5 and MATLAB files, but {path} is neither.")
    contents.flat = folder.frames_beside(places, contents.data, "flat")
    contents.dark = folder.frames_beside(places, contents.data, "dark")
    if find_angles and (listed := folder.angles_beside(path, places)):
        contents.angles, contents.angle_unit = read_angles(listed)
        if path.is_dir() and not _is_inside(listed, path) and listed.stem != path.stem:
            contents.sources["angles"] = f"The angles are taken from {listed}, outside the folder."
    for name, frames in (("flat", contents.flat), ("dark", contents.dark)):
        if frames is not None and path.is_dir() and not _is_inside(frames.path, path):
            contents.sources[name] = f"The {name} is taken from {frames.path}, outside the folder."
    return contents


def _is_inside(path: Path, folder_path: Path) -> bool:
    return path.absolute().is_relative_to(folder_path.absolute())


def _open_hdf5(path: Path, dataset: str | None) -> Contents:
    import h5py

    from . import exchange, hdf5, nexus

    if path.suffix.lower() not in HDF5_SUFFIXES and not h5py.is_hdf5(path):
        raise InputError(
            f"{path} is not a CT scan in a known format. Open an HDF5, NeXus, MATLAB, MRC, TIFF or "
            "NPY file, or a folder of projections."
        )
    name = None if dataset is None else "/" + dataset.strip("/")
    with hdf5.opened(path) as file:
        if group := exchange.find_group(file, name):
            return exchange.read_exchange(file, group)
        items = hdf5.walk(file)
        scans = [scan for scan in nexus.find_scans(items) if name is None or name in scan]
        if not scans:
            return hdf5.read_plain(file, items, name)
        contents = nexus.read_nexus(file, items, *scans[0])
    if len(scans) > 1:
        contents.notes.append(
            f"The file holds {len(scans)} scans, and the first is read: {scans[0][1]}. For "
            f"another, such as {scans[1][1]}, set dataset."
        )
    return contents
