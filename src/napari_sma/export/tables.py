"""Results as tables and CSV files."""

import os
from typing import Any

import numpy as np

from ..base.checks import InputError
from ..ct.geometry import Geometry
from ..edges.glyphs import Test
from ..edges.line import LineTest
from ..edges.region import RegionTest
from ..edges.results import Result, value_unit
from ..edges.thin import thin_edges
from ..features.feature import Feature
from ..measuring.span import CAVEAT, Span
from ..saving.analysis import Analysis, require_analysis
from .text import length_unit, write_csv

TEST_COLUMNS = (
    *("kind", "row_px", "col_px", "is_edge", "p_value", "statistic"),
    *("jump", "jump_low", "jump_high", "jump_sd", "jump_unit"),
    *("angle_deg", "angle_low_deg", "angle_high_deg", "detectable_jump", "pixels"),
    *("radius_px", "alpha", "detrend", "min_jump", "kernel", "weight", "alternative"),
)
FEATURE_COLUMNS = (
    *("kind", "believed", "set_aside_as", "row_px", "col_px"),
    *("row_low_px", "row_high_px", "col_low_px", "col_high_px"),
    *("diameter", "diameter_low", "diameter_high", "length", "length_unit"),
    *("area", "area_low", "area_high", "area_unit", "interval_note"),
    *("jump", "jump_low", "jump_high", "jump_unit", "p_value", "radius_px", "alpha"),
)
_MEASUREMENT_COLUMNS = (
    *("length", "length_low", "length_high", "length_unit", "interval_note", "why_no_length"),
    *(f"{end}_{axis}_px" for end in ("first", "last", "start", "end") for axis in ("row", "col")),
    "alpha",
)
_REMARKS = ("notes", "doubts")


def describe(test: Test) -> dict[str, Any]:
    """A test's numbers under `TEST_COLUMNS`. Those that do not apply are left out."""
    spot = test.strongest if isinstance(test, RegionTest) else test
    row = {
        "row_px": spot.point[0],
        "col_px": spot.point[1],
        "is_edge": test.is_edge,
        "p_value": test.p_value,
        "statistic": spot.statistic,
        "jump": spot.jump,
        "jump_unit": test.unit,
        "angle_deg": spot.angle,
        "radius_px": test.radius,
    } | {name: getattr(test, name) for name in ("alpha", "detrend", "min_jump", "kernel")}
    if isinstance(test, RegionTest):  # no intervals: those of the strongest of many are biased
        return row | {"kind": "region", "pixels": test.pixels}
    if isinstance(test, LineTest):
        line = {"weight": test.weight, "alternative": test.alternative}
        return row | line | {"kind": "line", "jump_sd": float(np.sqrt(test.variance))}
    row["jump_low"], row["jump_high"] = test.jump_interval
    row["angle_low_deg"], row["angle_high_deg"] = test.angle_interval
    if test.alpha < 0.8:
        row["detectable_jump"] = test.detectable_jump()
    return row | {"kind": "point"}


def describe_feature(feature: Feature, geometry: Geometry, alpha: float) -> dict[str, Any]:
    """A feature's numbers under `FEATURE_COLUMNS`. Those that do not apply are left out."""
    place = feature.center or feature.points[len(feature.points) // 2].tolist()
    row = {
        "kind": feature.kind,
        "believed": feature.doubt is None,
        "set_aside_as": feature.doubt,
        "row_px": place[0],
        "col_px": place[1],
        "length": feature.length,
        "length_unit": length_unit(geometry),
        "interval_note": CAVEAT,
        "jump_unit": value_unit(geometry),
        "p_value": feature.p_value,
        "radius_px": feature.radius,
        "alpha": alpha,
    }
    for name in ("jump", "diameter", "area"):
        row[name] = getattr(feature, name)
        row[f"{name}_low"], row[f"{name}_high"] = (
            getattr(feature, f"{name}_interval") or (None,) * 2
        )
    for axis, ends in zip(("row", "col"), feature.center_interval or (), strict=False):
        row[f"{axis}_low_px"], row[f"{axis}_high_px"] = ends
    if feature.area is not None:
        row["area_unit"] = f"{row['length_unit']}^2"
    return {name: value for name, value in row.items() if value is not None}


def _describe_span(span: Span) -> dict[str, Any]:
    row: dict[str, Any] = {"why_no_length": span.reason, "alpha": span.alpha}
    points = {"start": span.start, "end": span.end}
    if span.interval and span.ends:
        row |= {"length": span.length, "length_unit": length_unit(span.geometry)}
        row |= {"length_low": span.interval[0], "length_high": span.interval[1]}
        row["interval_note"] = CAVEAT
        points["first"], points["last"] = span.ends
    for name, point in points.items():
        row[f"{name}_row_px"], row[f"{name}_col_px"] = point
    return row


def tests_csv(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write one line per test, of all slices. Column names end in their unit."""
    require_analysis(analysis)
    rows = (
        describe(test) | _source(analysis.name, part) | _remarks(test)
        for part in analysis.slices
        for test in part.tests
    )
    write_csv(path, ("name", "slice", *TEST_COLUMNS, *_REMARKS), rows)


def thin_edges_csv(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write one line per point of the scan's thin edges. Errors are standard deviations."""
    require_analysis(analysis)
    if analysis.edges is None:
        raise InputError("Thin edges come from a scan, and this analysis has none. Scan first.")
    suffixes = {"row": "_px", "col": "_px", "position": "_px", "angle": "_deg"}
    table = {
        name + suffixes.get(name.split("_")[0], ""): values.tolist()
        for name, values in thin_edges(analysis.edges).table().items()
    }
    same = _source(analysis.name, analysis) | {"jump_unit": analysis.edges.unit}
    same["doubts"] = " ".join(analysis.edges.doubts)
    rows = (dict(zip(table, row, strict=True)) | same for row in zip(*table.values(), strict=True))
    write_csv(path, ("name", "slice", *table, "jump_unit", "doubts"), rows)


def features_csv(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write one line per feature, of all slices, and then per artefact with its reason."""
    require_analysis(analysis)
    if not any(part.detection for part in analysis.slices):
        raise InputError("Features come from detect, and this analysis has none. Detect first.")
    rows = (
        describe_feature(feature, found.geometry, found.alpha)
        | {"label": label, **_source(analysis.name, part), **_remarks(found)}
        for part in analysis.slices
        if (found := part.detection)
        for label, feature in enumerate(found.features + found.artefacts, 1)
    )
    write_csv(path, ("name", "slice", "label", *FEATURE_COLUMNS, *_REMARKS), rows)


def measurements_csv(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write one line per measurement, of all slices. One without a length says why."""
    require_analysis(analysis)
    rows = (
        _describe_span(span) | _source(analysis.name, part) | _remarks(span)
        for part in analysis.slices
        for span in part.measurements
    )
    write_csv(path, ("name", "slice", *_MEASUREMENT_COLUMNS, *_REMARKS), rows)


def _remarks(result: Result) -> dict[str, Any]:
    return {name: " ".join(getattr(result, name)) for name in _REMARKS}


def _source(name: str, analysis: Analysis) -> dict[str, Any]:
    return {"name": name, "slice": analysis.row}
