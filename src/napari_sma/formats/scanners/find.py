"""Telling which scanner wrote a folder, or that it has settings which no reader knows."""

import re
from pathlib import Path
from types import ModuleType

from ...base.checks import InputError
from ..contents import Contents
from ..images.folder import listed
from ..refusals import helical
from ..text import LARGEST_FILE, read_text
from . import nikon, skyscan, waygate, xre
from .settings import Settings
from .views import NoViews, Views

_VENDORS = (xre, nikon, skyscan, waygate)
_OWN_SUFFIX = r"\.(xtek\w*ct|pca)$"  # no other program's
_MAY_BE_READ = re.compile(rf"{_OWN_SUFFIX}|\.log$|settings.*\.txt$", re.IGNORECASE)
_LIKE_SETTINGS = re.compile(
    rf"{_OWN_SUFFIX}|\.(log|ini|cfg|conf|xml|json|toml|ya?ml|par|prm|pc[jpr]|nsipro|vgi|txrm)$"
    r"|(setting|param|config|geometr|acqui|metadata).*\.(txt|csv|dat)$",
    re.IGNORECASE,
)
_TEXT = re.compile(r"\.(txt|csv|dat|info?)$", re.IGNORECASE)
_SOURCE_DISTANCE = re.compile(
    r"\b(sod|sdd|sid|fod|fdd)\b|(source|src|focus).{0,8}(obj|det|axis|cam|sample|dist)"
    r"|(object|camera|detector).{0,8}source",
    re.IGNORECASE,
)


def is_settings_name(path: Path) -> bool:
    """Whether a file is named like the settings of a scanner that can be read."""
    return bool(_MAY_BE_READ.search(path.name))


def known_settings(path: Path) -> list[tuple[ModuleType, Settings]]:
    """The settings of known scanners in a file or a folder, the likeliest first."""
    paths = listed(path, _MAY_BE_READ) if path.is_dir() else [path]
    found = []
    # Copies and the settings of reconstructions have longer names.
    for file in sorted(filter(Path.is_file, paths), key=lambda file: len(file.name)):
        if file.stat().st_size <= LARGEST_FILE:
            settings = Settings(file)
            found += [(vendor, settings) for vendor in _VENDORS if vendor.recognises(settings)][:1]
    return found


def read_scanner(path: Path) -> Contents | None:
    """The scan of a settings file or its folder, or None if no known scanner wrote it."""
    found = known_settings(path)
    if not found and path.is_file() and "xre" in path.name.lower():
        found = known_settings(path.parent)  # of its several files, not each has the geometry
    scans: dict[Path, tuple[ModuleType, Settings, Views]] = {}
    errors = []
    for vendor, settings in found:
        if sign := settings.says_helical():
            raise helical(settings.path, sign)
        try:
            views = vendor.views_of(settings)
        except NoViews as error:
            errors.append(error)
        else:
            scans.setdefault(views.paths[0], (vendor, settings, views))
    if not scans:
        if errors:
            raise errors[0]
        return None
    (vendor, settings, views), *others = scans.values()
    contents: Contents = vendor.read(settings, views)
    if others:
        contents.notes.append(
            f"The folder holds {len(scans)} scans, and {settings.path.name} is read. For another, "
            f"open its settings file, such as {others[0][1].path.name}."
        )
    return contents


def unread_settings_note(places: list[Path], *, stem: str | None = None) -> str | None:
    """A warning that images are read as parallel beam although settings lie beside them.

    In the first of `places`, anything like settings counts, or with `stem` only what has that name
    or tells of a source. In the others, which may hold anything, only a known scanner's do.
    """
    own = listed(places[0], _LIKE_SETTINGS)
    own = [path for path in own if path.is_file() and (stem is None or path.stem == stem)]
    own += [path for path in listed(places[0], _TEXT) if stem is None and _tells_of_source(path)]
    try:
        known = [settings.path for place in places for _, settings in known_settings(place)]
    except InputError:  # a file that may not be read, in a folder that is someone else's
        known = []
    if not known and not own:
        return None
    advice = "open that file instead" if known else "give the stack a FanBeam with its distances"
    return (
        f"{(known or own)[0].name} may hold the scanner's settings, but is not read, so the scan "
        f"is taken as parallel beam. If it is from a laboratory scanner, {advice}."
    )


def _tells_of_source(path: Path) -> bool:
    try:
        return bool(_SOURCE_DISTANCE.search(read_text(path, "text", 1 << 16)))
    except InputError:
        return False
