"""Finding a scan among named arrays, in files that follow no standard."""

import math
import re
from pathlib import Path

from ...base.checks import InputError
from ...ct.sinogram import MIN_DETECTORS

Shapes = dict[str, tuple[int, ...]]

_SCAN = re.compile(r"sino|proj|radon|tomo", re.IGNORECASE)
_ANGLES = re.compile(r"angle|theta|tilt|rotation|(?<![a-z])(ang|rot|phi|omega)s?(?![a-z])", re.I)
# A whole word, so that a flatworm is not a flat.
_WORD = r"(?<![a-z])({})(.?(field|frame|image|img|current))?s?(?![a-z])"
FLAT = re.compile(_WORD.format("flat|white|open.?beam|ff|ob|i0"), re.IGNORECASE)
DARK = re.compile(_WORD.format("dark|df|dc"), re.IGNORECASE)


def _images(shapes: Shapes) -> list[str]:
    """The arrays that have the shape of a scan, and are not named as its flats or darks."""
    return [
        name
        for name, shape in shapes.items()
        if len(shape) in (2, 3)
        and sorted(shape)[-2] > 1
        and max(shape) >= MIN_DETECTORS
        and not (FLAT.search(_last(name)) or DARK.search(_last(name)))
    ]


def likely_scans(shapes: Shapes) -> list[str]:
    """The arrays that are named like a scan or, failing that, have a list of angles to match."""
    candidates = _images(shapes)
    named = [name for name in candidates if _SCAN.search(_last(name))]
    counts = {math.prod(shapes[name]) for name in _angle_lists(shapes)}
    return named or [name for name in candidates if counts & set(shapes[name])]


def choose_scan(path: Path, shapes: Shapes, dataset: str | None, *, any_name: bool) -> str:
    """The name of the measurements. With `any_name`, a lone array needs no sign of being a scan."""
    listed = ", ".join(f"{name} {shapes[name]}" for name in _images(shapes)[:8])
    if dataset is not None:
        if dataset not in shapes:
            raise InputError(f"{path} has no array {dataset!r}. Its images: {listed or 'none'}.")
        return dataset
    found = likely_scans(shapes) or (_images(shapes) if any_name else [])
    if len(found) == 1:
        return found[0]
    if not listed:
        raise InputError(f"{path} is not a CT scan: it holds no 2D or 3D array of numbers.")
    problem = (
        "holds several arrays that may be the scan" if found else "does not look like a CT scan"
    )
    raise InputError(
        f"{path} {problem}. Set dataset to the array that holds the measurements: {listed}."
    )


def choose_angles(shapes: Shapes, scan: str) -> tuple[str | None, str | None]:
    """The name of the scan's angles, and a note if there was a choice."""
    lists = _angle_lists(shapes)
    # A list of the wrong length is still returned, so that the mismatch is reported.
    lists = [name for name in lists if math.prod(shapes[name]) in shapes[scan]] or lists
    lists = [name for name in lists if _folder(name) == _folder(scan)] or lists
    if len(lists) > 1:
        return lists[0], (
            f"The angles are taken from {lists[0]}, not {lists[1]}. If that is wrong, pass angles."
        )
    return (lists[0] if lists else None), None


def choose_frames(shapes: Shapes, scan: str, pattern: re.Pattern[str]) -> str | None:
    """The name of the flats or darks beside the scan."""
    beside = (name for name in shapes if name != scan and _folder(name) == _folder(scan))
    return next((n for n in beside if pattern.search(_last(n)) and math.prod(shapes[n]) > 1), None)


def _angle_lists(shapes: Shapes) -> list[str]:
    return [
        name
        for name, shape in shapes.items()
        if _ANGLES.search(_last(name))
        and shape
        and 1 < max(shape) == math.prod(shape)
        and not (FLAT.search(_last(name)) or DARK.search(_last(name)))
    ]


def _last(name: str) -> str:
    return name.rpartition("/")[2]


def _folder(name: str) -> str:
    return name.rpartition("/")[0]
