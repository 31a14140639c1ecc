"""Bruker SkyScan: a .log file, with views that the scanner has usually flat-fielded."""

import re

import numpy as np

from ...base.checks import InputError
from ..contents import Contents
from ..images.folder import listed
from .settings import Settings
from .tables import read_table
from .views import Views, cone_beam, find_views

_CT = "Acquisition"


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has(_CT, "Object to Source (mm)", "Rotation Step (deg)")


def views_of(settings: Settings) -> Views:
    """The projections. A copy of the log lies among the reconstructions, often one folder down."""
    here, count = settings.path.parent, settings.optional(_CT, "Number of Files")
    folders = [here, here.absolute().parent] if settings.has("Reconstruction") else [here]
    return find_views(settings, folders, _prefix(settings), 0, int(count) if count else None)


def _prefix(settings: Settings) -> str:
    return settings.text(_CT, "Filename Prefix") or settings.path.stem


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    if (path := settings.text(_CT, "Scanning Trajectory", "ROUND")).upper() != "ROUND":
        raise InputError(f"{settings.path} has the trajectory {path}. Only ROUND is supported.")
    to_axis, to_detector, micrometres = (
        settings.positive(_CT, key)
        for key in ("Object to Source (mm)", "Camera to Source (mm)", "Image Pixel Size (um)")
    )
    sense = -1 if settings.text(_CT, "Rotation Direction").upper() == "CW" else 1
    rows, columns = (settings.optional(_CT, f"Number of {what}") for what in ("Rows", "Columns"))
    line = settings.optional(_CT, "Optical Axis (line)")
    contents = cone_beam(
        settings,
        views,
        sense * settings.number(_CT, "Rotation Step (deg)") * views.steps,
        (to_axis, to_detector),
        micrometres / 1000 * to_detector / to_axis,
        shape=(rows, columns),
        # TIGRE counts the line from the bottom, as the scanner counts its slices.
        source_rows=(rows - 1 - line, line) if line and rows else (line,) if line else (),
    )
    if settings.text(_CT, "Flat Field Correction", "ON").upper() != "OFF":
        contents.flat = settings.optional(_CT, "Reference Intensity") or None
    _refuse_drift(settings, views)
    return contents


def _refuse_drift(settings: Settings, views: Views) -> None:
    """A second, short scan may have measured the source's drift, for NRecon to undo if asked."""
    name = re.compile(rf"^{re.escape(_prefix(settings))}_?(TS|iif)\.(crv|csv)$", re.IGNORECASE)
    for path in listed(views.paths[0].parent, name):
        table = read_table(path, commas=True)[1]
        shifts = table[:, np.isfinite(table).all(axis=0)][:, -2:]
        if shifts.size and (moved := float(np.ptp(shifts, axis=0).max())) > 1:
            raise InputError(
                f"{path.name} lists shifts of the views over {moved:.1f} pixels, which are not "
                "supported, as their signs are not known. To read the views as they are, with "
                "edges blurred by as much, move that file out of the folder."
            )
