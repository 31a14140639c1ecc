"""The cone beam that a scanner's settings and its images make together."""

from dataclasses import dataclass, replace

from ...base.arrays import Array
from ...base.checks import InputError
from ..contents import Contents
from ..curved import curved_note
from ..images.series import FileSeries
from .settings import Settings
from .source_row import choose_source_row
from .views import Views


@dataclass(frozen=True)
class Detector:
    """The detector as the settings state it. None stands for what they do not.

    Attributes
    ----------
    pitch, row_pitch
        The distances between columns and between rows, in millimetres.
    source_rows
        The row that is level with the source: the likelier one first, if two may be meant.
    center, central_column, tilt
        As `stated_center`, `central_column` and `tilt` of the `Contents`.
    """

    pitch: float
    row_pitch: float | None = None
    rows: float | None = None
    columns: float | None = None
    source_rows: tuple[float, ...] = ()
    center: float | None = None
    central_column: float | None = None
    tilt: float = 0.0

    def binned(self, factor: float) -> "Detector":
        """The detector whose pixels are squares of `factor` of these."""

        def index(place: float) -> float:
            return (place + 0.5) / factor - 0.5

        return Detector(
            self.pitch * factor,
            self.row_pitch and self.row_pitch * factor,
            source_rows=tuple(map(index, self.source_rows)),
            center=self.center and index(self.center),
            central_column=self.central_column and index(self.central_column),
            tilt=self.tilt,
        )


def cone_beam(
    settings: Settings,
    views: Views,
    angles: Array,
    distances: tuple[float, float],
    detector: Detector,
) -> Contents:
    """Counts in a cone beam. The data decides its sense of rotation, and if its axis is upright.

    The `distances` are from the source to the axis and to the detector, in millimetres.
    """
    data = FileSeries(views.paths)
    if data.ndim != 3:
        raise InputError(f"{views.paths[0]} is not an image.")
    if distances[1] < distances[0]:
        raise InputError(
            f"{settings.path} puts the detector ({distances[1]:g} mm from the source) before the "
            f"object ({distances[0]:g} mm). Correct the file."
        )
    contents = Contents(data, "vrd", "counts", angles=angles, angle_unit="degrees", unit="mm")
    contents.fan, contents.in_doubt, contents.notes = distances, {"sense", "axes"}, [*views.notes]
    rows, columns = data.shape[1:]
    detector, change = _fitted(detector, rows, columns)
    if change:
        contents.notes.append(
            f"The images have {rows} rows of {columns} pixels, which is not the size that "
            f"{settings.path.name} gives. They are taken as {change}."
        )
    if line := settings.says_curved():
        contents.curved = True
        contents.notes.append(curved_note(line))
    contents.pixel_size, contents.pixel_height = detector.pitch, detector.row_pitch
    contents.nominal_center, contents.stated_center = (columns - 1) / 2, detector.center
    contents.central_column, contents.tilt = detector.central_column, detector.tilt
    if detector.source_rows and rows > 1:
        contents.source_row, note = choose_source_row(contents, detector.source_rows)
        contents.notes += [note] if note else []
    return contents


def _fitted(stated: Detector, rows: int, columns: int) -> tuple[Detector, str | None]:
    """The detector for images of this size, and what must have been done to them since the scan."""
    across, down = (stated.columns or columns) / columns, (stated.rows or rows) / rows
    if across == 1:  # which rows were kept, if not all, is not known
        return stated if down == 1 else replace(stated, source_rows=()), None
    if (stated.rows, stated.columns) == (columns, rows):
        return Detector(stated.row_pitch or stated.pitch, stated.pitch), "turned by 90 degrees"
    if across > 1 and across.is_integer() and (stated.rows or 0) // across == rows:
        return stated.binned(across), f"binned by {across:g}"
    cropped = Detector(stated.pitch, stated.row_pitch, tilt=stated.tilt)
    return cropped, "cropped. If they were scaled instead, all lengths are wrong"
