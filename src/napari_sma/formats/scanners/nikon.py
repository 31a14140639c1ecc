"""Nikon: an .xtekct file, with views that the scanner has flat-fielded."""

import math
from pathlib import PureWindowsPath

from ...base.checks import InputError
from ..contents import Contents, UprightNote
from ..refusals import helical, require_upright, tilt_notes
from ..text import plain
from ..units import in_unit, labelled
from .angle_logs import read_angle_log, use_logged_angles
from .cone_beam import Detector, cone_beam
from .settings import Settings
from .views import Views, file_beside, find_views

_CT = "XTekCT"


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has(_CT) or settings.has("XTekHelixCT")


def views_of(settings: Settings) -> Views:
    """The projections."""
    if not settings.has(_CT):
        raise helical(settings.path, "it has the section [XTekHelixCT]")
    here, inner = settings.path.parent, PureWindowsPath(settings.text(_CT, "InputFolderName"))
    folder = here / (inner.name if inner.anchor else inner.as_posix())
    names = [*settings.names(_CT, "InputName"), *settings.names(_CT, "Name")]
    names = [name for name in names if name] or [plain(settings.path.stem)]
    prefixes = [name + settings.text(_CT, "InputSeparator", "_") for name in names]
    folders = [folder, here] if folder.is_dir() else [here]
    return find_views(settings, folders, prefixes, 1, settings.count(_CT, "Projections"))


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    scale = _millimetres(settings)
    to_axis, to_detector = (settings.positive(_CT, f"SrcTo{to}") for to in ("Object", "Detector"))
    # Older files say where the axis shows on the detector. Zero means that nobody measured it.
    on_detector = sum(_value(settings, f"CentreOfRotation{end}") for end in ("Top", "Bottom")) / 2
    offset = _value(settings, "ObjectOffsetX") or on_detector * to_axis / to_detector
    step = settings.number(_CT, "AngularStep")
    contents = cone_beam(
        settings,
        views,
        _value(settings, "InitialAngle") + step * views.steps,
        (to_axis * scale, to_detector * scale),
        _detector(settings, scale, offset * to_detector / to_axis),
    )
    contents.flat = _value(settings, "WhiteLevel") or None
    contents.axis_offsets = (offset * scale, -offset * scale) if offset else ()
    lean = _value(settings, "ObjectTilt")
    contents.notes += tilt_notes(settings.path, "ObjectTilt", lean, contents.data.shape[2])
    if contents.tilt and contents.data.shape[1] > 1:
        note = (
            f"{settings.path.name} gives the axis a tilt of {contents.tilt:.3g} columns per row, "
            "which is used unless the data shows another."
        )
        contents.notes.append(UprightNote(note))
    stem = views.paths[0].stem.rstrip("0123456789").rstrip("_")
    names = [f"{stem}.ang", f"{stem}_ctdata.txt", "_ctdata.txt"]
    if log := file_beside([views.paths[0], settings.path], names):
        use_logged_angles(contents, log, read_angle_log(log, views.steps), views.steps, step)
    return contents


def _value(settings: Settings, key: str) -> float:
    return settings.optional(_CT, key) or 0.0


def _millimetres(settings: Settings) -> float:
    """How long the file's unit is."""
    spelling = settings.keyword(_CT, "Units", "mm")
    if (scale := in_unit(labelled(1.0, spelling), "mm")) is None:
        raise InputError(
            f"{settings.path} gives Units as {spelling!r}, which is not a unit of length."
        )
    return scale


def _detector(settings: Settings, scale: float, offset: float) -> Detector:
    """The detector, on which the axis shows `offset` from the middle, in the file's unit."""
    pitch = settings.positive(_CT, "DetectorPixelSizeX")
    row_pitch = abs(_value(settings, "DetectorPixelSizeY")) or pitch
    rows, columns = (settings.optional(_CT, f"DetectorPixels{axis}") for axis in "YX")
    raised = _value(settings, "DetectorOffsetY") / row_pitch
    # Public readers disagree on the signs of the detector's own offsets.
    middle = (columns - 1) / 2 if columns and not _value(settings, "DetectorOffsetX") else None
    return Detector(
        pitch * scale,
        row_pitch * scale,
        rows,
        columns,
        source_rows=((rows - 1) / 2 + raised, (rows - 1) / 2 - raised) if rows else (),
        center=middle + offset / pitch if middle and offset else None,
        central_column=middle,
        tilt=_roll(settings, (rows or 0) * row_pitch) * row_pitch / pitch,
    )


def _roll(settings: Settings, height: float) -> float:
    """How far the axis moves sideways per length, down a detector of this `height`."""
    if degrees := _value(settings, "ObjectRoll"):
        require_upright(settings.path, "ObjectRoll", degrees)
        return math.tan(math.radians(degrees))
    top, bottom = (_value(settings, f"CentreOfRotation{end}") for end in ("Top", "Bottom"))
    return (bottom - top) / height if height else 0.0
