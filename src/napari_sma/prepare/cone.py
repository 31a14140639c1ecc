"""One row of a cone beam as a fan, and how far that is from true."""

from ..ct.geometry import Geometry, column_rays, source_distance

# In pixels. Less than this is within the blur of the detector's own rows.
HARMLESS_SMEAR = 1.0


def cone_smear(geometry: Geometry, detectors: int, height: float) -> float:
    """The range of heights, in pixels, that a row mixes when it is `height` rows off the source.

    Its rays climb by height / distance per pixel, all the way across the field.
    """
    distances = column_rays(geometry, detectors)[1]
    return float(2 * max(-distances[0], distances[-1]) * abs(height) / source_distance(geometry))


def cone_remarks(row: int, level: float, assumed: bool, smear: float) -> tuple[str, str | None]:
    """The note on `row`, and a doubt if its smear matters. The source is level with `level`."""
    source = f"the middle row, {level:g}, is assumed to be" if assumed else f"row {level:g} is"
    where = f"This is a cone-beam scan, in which {source} level with the source."
    if abs(row - level) <= 0.5:
        return f"{where} Row {row} is a true fan-beam slice.", None
    note = (
        f"{where} Row {row} is treated as a fan, and the cone smears it over up to {smear:.1f} "
        "pixels along the axis."
    )
    if smear < HARMLESS_SMEAR:
        return note, None
    return note, (
        f"The cone beam smears row {row} over up to {smear:.1f} pixels along the axis, so edges "
        f"blur and may be false. Take a row nearer to {level:g}, which is level with the source."
    )
