"""The numbered images that belong to a settings file."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..images.folder import listed
from ..text import plain
from .settings import Settings

_NUMBERED = re.compile(r"(.*?)(\d+)\.tiff?", re.IGNORECASE)


class NoViews(InputError):
    """A settings file whose images are not there."""


@dataclass
class Views:
    """The images in order, with each one's place in the scan from 0. A lost one leaves a gap."""

    paths: list[Path]
    steps: Array
    notes: list[str]


def numbered(folder: Path, prefix: str) -> dict[int, Path]:
    """The TIFF files that are named by `prefix` and a number."""
    pattern = re.compile(rf"{re.escape(prefix)}(\d+)\.tiff?", re.IGNORECASE)
    found: dict[int, Path] = {}
    # A longer number of the same value is another scan's, whose prefix ends in a zero.
    for path in sorted(_numbered_images(folder), key=lambda path: len(path.name)):
        if name := pattern.fullmatch(plain(path.name)):
            found.setdefault(int(name[1]), path)
    return found


def find_views(
    settings: Settings, folders: list[Path], prefixes: list[str], first: int, count: int | None
) -> Views:
    """The `count` views, which the scanner numbers from `first`.

    They are the first that are found with one of the `prefixes`, in one of the `folders`.
    """
    series = (numbered(folder, prefix) for folder in folders for prefix in prefixes)
    found, notes = next(filter(None, series), {}), []
    if not found and count and (found := _renamed(folders[0], count)):
        first = min(found)
        notes.append(
            f"{settings.path.name} names the images {prefixes[0]}..., but there are none. The "
            f"images from {found[first].name} on are read instead, as their number fits."
        )
    if found and (min(found) < first or len(found) >= (count or np.inf)):
        first = min(found)
    numbers = sorted(n for n in found if count is None or n - first < count)
    if len(numbers) < 2:
        raise NoViews(
            f"{settings.path} describes a scan, but its projections ({prefixes[0]}, a number, "
            f".tif) are not in {folders[0]}. Put them beside it."
        )
    # Scanners may close the turn with one more image, and some count that one and some do not.
    if (surplus := len(found) - len(numbers)) > 1:
        notes.append(f"{surplus} images beyond the {count} in {settings.path.name} are left out.")
    steps = np.array(numbers) - first
    notes += _missing_notes(steps, first, count)
    return Views([found[number] for number in numbers], steps, notes)


def _missing_notes(steps: Array, first: int, count: int | None) -> list[str]:
    expected = max(int(steps[-1]) + 1, (count or 0) - 1)
    if len(steps) >= expected:
        return []
    gap = np.setdiff1d(np.arange(len(steps) + 1), steps)[0] + first
    return [
        f"{(count or expected) - len(steps)} of the {count or expected} images are missing, "
        f"the first being number {gap}. The others keep the angles of their numbers."
    ]


def _numbered_images(folder: Path) -> list[Path]:
    return listed(folder, _NUMBERED) if folder.is_dir() else []


def _renamed(folder: Path, count: int) -> dict[int, Path]:
    """The folder's only series that has about `count` images and is not a reconstruction."""
    series: dict[str, dict[int, Path]] = defaultdict(dict)
    for path in _numbered_images(folder):
        if (name := _NUMBERED.fullmatch(path.name)) and "_rec" not in name[1].lower():
            series[name[1]][int(name[2])] = path
    fitting = [found for found in series.values() if abs(len(found) - count) <= 1]
    return fitting[0] if len(fitting) == 1 else {}


def file_beside(neighbours: list[Path], names: list[str]) -> Path | None:
    """The first of the files with these `names`, in any case, beside one of the `neighbours`."""
    for folder in dict.fromkeys(path.parent for path in neighbours):
        for name in names:
            if found := listed(folder, re.compile(rf"^{re.escape(name)}$", re.IGNORECASE)):
                return found[0]
    return None
