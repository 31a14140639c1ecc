"""Nikon: an .xtekct file, with views that the scanner has flat-fielded."""

from pathlib import Path, PureWindowsPath

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..refusals import helical, tilt_notes
from ..units import converted, labelled
from .settings import Settings
from .tables import by_image, read_table
from .views import Views, cone_beam, find_views

_CT = "XTekCT"
_EVEN = 1.0  # degrees by which a logged angle may stray from even steps and be only the log's lag


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has(_CT) or settings.has("XTekHelixCT")


def views_of(settings: Settings) -> Views:
    """The projections."""
    if not settings.has(_CT):
        raise helical(settings.path, "it has the section [XTekHelixCT]")
    here, inner = settings.path.parent, PureWindowsPath(settings.text(_CT, "InputFolderName"))
    folder = here / (inner.name if inner.anchor else inner.as_posix())
    name = settings.text(_CT, "InputName") or settings.text(_CT, "Name") or settings.path.stem
    prefix = name + settings.text(_CT, "InputSeparator", "_")
    count = int(settings.positive(_CT, "Projections"))
    return find_views(settings, [folder, here] if folder.is_dir() else [here], prefix, 1, count)


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    scale, unit = labelled(1.0, spelling := settings.text(_CT, "Units") or "mm")
    if unit is None:
        raise InputError(f"{settings.path} gives Units as {spelling!r}, which is no length.")
    scale = converted(scale, unit, "mm")
    to_axis, to_detector, pitch = (
        settings.positive(_CT, key)
        for key in ("SrcToObject", "SrcToDetector", "DetectorPixelSizeX")
    )
    rows, columns = (settings.optional(_CT, f"DetectorPixels{axis}") for axis in "YX")

    def value(key: str) -> float:
        return settings.optional(_CT, key) or 0.0

    # At the detector. Zero means that nobody measured it.
    offset = value("ObjectOffsetX") * to_detector / to_axis
    offset = offset or (value("CentreOfRotationTop") + value("CentreOfRotationBottom")) / 2
    # Public readers disagree on the signs of the detector's own offsets.
    known = columns and offset and not value("DetectorOffsetX")
    raised = value("DetectorOffsetY") / (value("DetectorPixelSizeY") or pitch)
    angles = value("InitialAngle") + settings.number(_CT, "AngularStep") * views.steps
    contents = cone_beam(
        settings,
        views,
        angles,
        (to_axis * scale, to_detector * scale),
        pitch * scale,
        shape=(rows, columns),
        source_rows=((rows - 1) / 2 + raised, (rows - 1) / 2 - raised) if rows else (),
        center=(columns - 1) / 2 + offset / pitch if columns and known else None,
    )
    contents.flat = value("WhiteLevel") or None
    for key in ("ObjectTilt", "ObjectRoll"):
        contents.notes += tilt_notes(settings.path, key, value(key), contents.data.shape[2])
    stem = views.paths[0].with_name(views.paths[0].stem.rstrip("0123456789").rstrip("_"))
    for log in (Path(f"{stem}.ang"), Path(f"{stem}_ctdata.txt"), stem.with_name("_ctdata.txt")):
        if log.is_file() and (logged := _uneven_angles(log, views, angles)) is not None:
            contents.angles = logged
            contents.sources["angles"] = (
                f"The angles are taken from {log.name}, as they are not the even steps that "
                f"{settings.path.name} gives."
            )
            break
    return contents


def _uneven_angles(log: Path, views: Views, even: Array) -> Array | None:
    _, table = read_table(log)
    if not len(table):
        return None
    logged = by_image(table[:, 0] - table[:, 0].min(), table[:, 1], views.steps)
    if logged is None:
        return None
    for sense in (1, -1):
        strays = logged - logged[0] - sense * (even - even[0])
        if np.abs((strays + 180) % 360 - 180).max() < _EVEN:
            return None
    return logged
