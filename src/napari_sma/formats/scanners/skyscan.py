"""Bruker SkyScan: a .log file, with views that the scanner has usually flat-fielded."""

import re
from pathlib import Path

from ...base.checks import InputError
from ..contents import Contents
from ..images.folder import listed
from .cone_beam import Detector, cone_beam
from .settings import Settings
from .skyscan_drift import add_drift
from .views import Views, find_views

_CT = "Acquisition"
# A tall sample is scanned in connected parts, whose names end in ~00, ~01 and so on.
_PART = re.compile(r"~(\d\d)?_?$")


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has(_CT, "Object to Source (mm)", "Rotation Step (deg)")


def views_of(settings: Settings) -> Views:
    """The projections. A copy of the log lies among the reconstructions, often one folder down."""
    here, stated = settings.path.parent, settings.optional(_CT, "Number of Files")
    folders = [here, here.absolute().parent] if settings.has("Reconstruction") else [here]
    count = settings.count(_CT, "Number of Files") if stated else None
    return find_views(settings, folders, _prefixes(settings), 0, count)


def _prefixes(settings: Settings) -> list[str]:
    """How the images' names may start, the likeliest first."""
    stem = settings.path.stem
    stated = [name for name in settings.names(_CT, "Filename Prefix") if name] or [stem]
    named = [end[1] for name in (stem, *stated) if (end := _PART.search(name)) and end[1]]
    current = int(settings.optional(_CT, "Current scan number") or 1)
    part = named[0] if named else f"{current - 1:02}"
    bases = dict.fromkeys(_PART.sub("", name) for name in (*stated, stem))
    parts = [f"{base}~{part}{gap}" for base in bases for gap in ("", "_")]
    return parts + stated if named or _PART.search(stated[0]) else stated + parts


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    if (path := settings.keyword(_CT, "Scanning Trajectory", "round")) != "round":
        raise InputError(
            f"{settings.path} has the trajectory {path.upper()}. Only ROUND is supported."
        )
    to_axis, to_detector, micrometres = (
        settings.positive(_CT, key)
        for key in ("Object to Source (mm)", "Camera to Source (mm)", "Image Pixel Size (um)")
    )
    sense = -1 if settings.keyword(_CT, "Rotation Direction", "cc") == "cw" else 1
    rows, columns = (settings.optional(_CT, f"Number of {what}") for what in ("Rows", "Columns"))
    line = settings.optional(_CT, "Optical Axis (line)")
    contents = cone_beam(
        settings,
        views,
        sense * settings.number(_CT, "Rotation Step (deg)") * views.steps,
        (to_axis, to_detector),
        Detector(
            micrometres / 1000 * to_detector / to_axis,
            rows=rows,
            columns=columns,
            # TIGRE counts the line from the bottom, as the scanner counts its slices.
            source_rows=(rows - 1 - line, line) if line and rows else (line,) if line else (),
        ),
    )
    if settings.keyword(_CT, "Flat Field Correction", "on") != "off":
        contents.flat = settings.optional(_CT, "Reference Intensity") or None
    contents.notes += _part_notes(settings, views.paths[0])
    add_drift(contents, settings, views, _prefixes(settings))
    return contents


def _part_notes(settings: Settings, image: Path) -> list[str]:
    """A note on the other parts of a connected scan that have no log of their own."""
    if not (own := re.match(r"(.*)~\d\d", image.name)):
        return []
    pattern = re.compile(rf"^{re.escape(own[1])}~\d\d")
    files = listed(image.parent, pattern)
    parts = {path.name[: own.end()] for path in files if path.suffix.lower().startswith(".tif")}
    logged = {path.stem for path in files if path.suffix.lower() == ".log"}
    if not (others := sorted(parts - logged - {own[0]})):
        return []
    return [
        f"The folder holds {len(parts)} connected scans, and {own[0]} is read. For another, copy "
        f"{settings.path.name} to a name such as {others[0]}.log, and open that."
    ]
