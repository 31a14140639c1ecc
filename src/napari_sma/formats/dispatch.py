"""Telling a path's format, and handing it to that format's module."""

import os
import re
from pathlib import Path
from typing import TypeAlias

from ..base.checks import InputError
from ..prepare.geometry_notes import about
from .containers.variables import likely_scans
from .contents import Contents
from .failures import InUse
from .images import folder
from .images.series import IMAGE_SUFFIXES
from .scanners.find import is_settings_name, known_settings, read_scanner, unread_settings_note

PathLike: TypeAlias = str | os.PathLike[str]

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus")
MRC_SUFFIXES = (".mrc", ".mrcs", ".st", ".ali")
_ZEISS_SUFFIXES = (".txrm", ".txm")
_TXRM = re.compile(r"\.txrm$", re.IGNORECASE)
# Zeiss keeps the images that track its drift beside the scan.
_ZEISS_AUXILIARY = re.compile(r"_(drift|warmup)\w*\.txrm$", re.IGNORECASE)

SCAN_PATTERNS = (
    *(f"*{suffix}" for suffix in (*HDF5_SUFFIXES, ".mat", *MRC_SUFFIXES, *IMAGE_SUFFIXES)),
    *("*.txrm", "*.xtekct", "*.pca", "*.log", "*settings*.txt"),
)


def existing(path: PathLike) -> Path:
    """The path of a file or folder that is there and not empty."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a scan, but got {type(path).__name__}. For an array, use "
            "Stack.guess."
        )
    try:
        if not os.fspath(path) or not (found := Path(path).expanduser()).exists():
            raise InputError(f"There is no file or folder {os.fspath(path)!r}. Check the name.")
    except OSError as error:
        raise InputError(f"{os.fspath(path)} cannot be opened: {error.strerror}.") from error
    if found.is_file() and not found.stat().st_size:
        raise InputError(f"{found} is empty. Copy or export it again.")
    return found


def is_scan(path: PathLike) -> bool:
    """Whether a file or folder is meant as a CT scan, even if it will not read.

    Images, and folders of them, could be anything. They count only with a scanner's settings.
    """
    try:
        found = existing(path)
        if found.is_dir():
            return bool(known_settings(found) or folder.listed(found, _TXRM))
        if is_settings_name(found):
            return bool(known_settings(found.parent if "xre" in found.name.lower() else found))
        return bool(_TXRM.search(found.name)) or _holds_scan(found)
    except InUse:  # it is opened, so that the user learns why it cannot be
        return True
    except InputError:
        return False


def _holds_scan(path: Path) -> bool:
    from .containers import exchange, hdf5, matlab, nexus

    if path.suffix.lower() == ".mat":
        return matlab.holds_scan(path)
    with hdf5.opened(path) as file:
        if exchange.find_group(file):
            return True
        items = hdf5.walk(file)
        return bool(nexus.find_scans(items) or likely_scans(hdf5.shapes_of(items)))


def open_contents(path: Path, dataset: str | None, values: str, *, find_angles: bool) -> Contents:
    """The parts of the scan at `path`."""
    # Each format's library is imported only when its turn comes.
    suffix = path.suffix.lower()
    if path.is_file() and suffix == ".mat":
        from .containers.matlab import read_matlab

        return read_matlab(path, dataset)
    images = (*IMAGE_SUFFIXES, *MRC_SUFFIXES)
    if not (path.is_dir() or suffix in (*images, *_ZEISS_SUFFIXES) or is_settings_name(path)):
        return _open_hdf5(path, dataset)
    if dataset is not None:
        raise InputError(
            f"dataset applies to HDF5 and MATLAB files, but {path} is neither. Leave it out."
        )
    if path.is_dir():
        return _open_folder(path, find_angles=find_angles)
    if suffix in images:
        return _open_images(path, values, find_angles=find_angles)
    if (contents := _open_scanner(path)) is None:
        raise InputError(
            f"{path} is not in the format of a known scanner's settings: Tescan XRE, Nikon, Bruker "
            "SkyScan or Waygate. Open the folder to read the images alone."
        )
    return contents


def _open_scanner(path: Path) -> Contents | None:
    if path.is_dir():
        if contents := read_scanner(path):
            return contents
        files = [
            file for file in folder.listed(path, _TXRM) if not _ZEISS_AUXILIARY.search(file.name)
        ]
        if len(files) > 1:
            raise InputError(f"{path} holds several scans, such as {files[0].name}. Open one.")
        return _open_scanner(files[0]) if files else None
    if path.suffix.lower() in _ZEISS_SUFFIXES:
        from .scanners.zeiss import read_txrm

        return read_txrm(path)
    return read_scanner(path)


def _open_images(path: Path, values: str, *, find_angles: bool) -> Contents:
    places = []
    if path.suffix.lower() in MRC_SUFFIXES:
        from .images.mrc import read_mrc

        contents = read_mrc(path, values)
    else:
        contents = folder.read_image(path)
        places = [path.parent] if contents.data.ndim == 3 else []
    folder.add_frames(contents, places)
    if find_angles:
        folder.add_angles(contents, path, places)
    _take_as_parallel(contents, unread_settings_note([path.parent], stem=path.stem))
    return contents


def _open_folder(path: Path, *, find_angles: bool) -> Contents:
    if contents := _open_scanner(path):
        return contents
    paths, places = folder.find_projections(path)
    if places[0] != path and (contents := _open_scanner(places[0])):
        return contents
    contents = folder.read_projections(paths, places)
    listed = folder.add_angles(contents, path, places) if find_angles else None
    if listed and not _is_inside(listed, path) and listed.stem != path.stem:
        outside = f"The angles are taken from {listed}, outside the folder."
        contents.guesses["angles"] = f"{outside} {contents.guesses['angles'] or ''}".strip()
    for name, frames in (("flat", contents.flat), ("dark", contents.dark)):
        if frames is not None and not _is_inside(frames.path, path):
            contents.guesses[name] = f"The {name} is taken from {frames.path}, outside the folder."
    note = unread_settings_note(places)
    if note is None and places[0] != path:
        note = unread_settings_note([path])
    _take_as_parallel(contents, note)
    return contents


def _take_as_parallel(contents: Contents, note: str | None) -> None:
    """Say that the beam is assumed to be parallel, in the words of `note` if there is one."""
    if note:
        contents.notes.append(about(note, "beam"))
    else:
        contents.in_doubt.add("beam")


def _is_inside(path: Path, folder_path: Path) -> bool:
    return path.absolute().is_relative_to(folder_path.absolute())


def _open_hdf5(path: Path, dataset: str | None) -> Contents:
    import h5py

    from .containers import exchange, hdf5, nexus

    if path.suffix.lower() not in HDF5_SUFFIXES and not h5py.is_hdf5(path):
        raise InputError(
            f"{path} is not a CT scan in a known format. Open an HDF5, NeXus, MATLAB, MRC, TIFF, "
            "PNG or NPY file, a folder of projections, or a scanner's settings file."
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
            f"The file holds {len(scans)} scans, and the first is read: {scans[0][1]}. To "
            f"read another, set dataset to its path, such as {scans[1][1]}."
        )
    return contents
