"""Results as tables and CSV files."""

import os
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..base.checks import InputError
from ..edges.glyphs import Test
from ..edges.line import LineTest
from ..edges.region import RegionTest
from ..edges.results import Result
from ..edges.thin import thin_edges
from ..features.feature import Detection
from ..measuring.span import CAVEAT, Span
from ..saving.analysis import Analysis, require_analysis
from .summary import edits_text
from .text import length_unit, write_csv
from .verdicts import verdict_of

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
_REMARKS = ("notes", "doubts", "verdict", "causes")
_REGION_COLUMNS = ("value", "value_low", "value_high", "inside", "is_pore", "edit")
_CSV_NAMES = {"doubt": "set_aside_as"} | {
    name: f"{name}_px"
    for name in ("row", "col", "row_low", "row_high", "col_low", "col_high", "radius")
}
_SEE_ABOVE = "See the slice's first line."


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


def feature_rows(found: Detection) -> list[dict[str, Any]]:
    """``found.table(artefacts=True)`` under the CSV file's names, without the empty cells."""
    table, unit = found.table(artefacts=True), length_unit(found.geometry)
    columns = {_CSV_NAMES.get(name, name): values.tolist() for name, values in table.items()}
    columns["believed"] = (table["doubt"] == "").tolist()
    columns["area_unit"] = np.where(np.isnan(table["area"]), "", f"{unit}^2").tolist()
    same = {"length_unit": unit, "jump_unit": found.unit, "alpha": found.alpha}
    same["interval_note"] = CAVEAT
    return [
        {name: cell for name, cell in zip(columns, cells, strict=True) if cell == cell != ""} | same
        for cells in zip(*columns.values(), strict=True)
    ]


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
        describe(test) | _source(analysis.name, part) | _remarks(test, part)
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
    same |= _remarks(analysis.edges, analysis)
    del same["notes"]
    rows = (dict(zip(table, row, strict=True)) | same for row in zip(*table.values(), strict=True))
    write_csv(path, ("name", "slice", *table, "jump_unit", *_REMARKS[1:]), rows)


def features_csv(
    path: str | os.PathLike[str], analysis: Analysis, *, artefacts: int | None = 20
) -> None:
    """Write one line per feature, of all slices, and then per artefact with its reason.

    Of each slice it lists so many `artefacts`, those with the largest jumps, or with None all. What
    the user has removed is always listed. A slice's notes stand on its first line.
    """
    require_analysis(analysis)
    if artefacts is not None and not (isinstance(artefacts, Integral) and artefacts >= 0):
        raise InputError(f"artefacts must be None or a whole number from 0, but is {artefacts!r}.")
    if not (parts := [part for part in analysis.slices if part.detection]):
        raise InputError("Features come from detect, and this analysis has none. Detect first.")

    def lines(part: Analysis, found: Detection) -> Iterator[dict[str, Any]]:
        rows = _without_weak_artefacts(listed := feature_rows(found), artefacts)
        notes = [*scope_note(parts), *filter(None, [edits_text(found)])]
        if left_out := len(listed) - len(rows):
            notes.append(f"{left_out:,} more that were set aside are not listed.")
        remarks = _remarks(found, part)
        remarks["notes"] = " ".join([*notes, *found.notes])
        # A program may tell the lines that are in doubt by that column, so it is never empty.
        later = {"notes": "", "interval_note": "", "doubts": _SEE_ABOVE * bool(remarks["doubts"])}
        for number, row in enumerate(rows):
            yield row | _source(analysis.name, part) | remarks | (later if number else {})

    rows = (line for part in parts if part.detection for line in lines(part, part.detection))
    columns = ("name", "slice", "label", *FEATURE_COLUMNS, *_REMARKS, *_REGION_COLUMNS)
    write_csv(path, columns, rows)


def scope_note(parts: Sequence[Analysis]) -> list[str]:
    """That a few slices of a stack are not the whole part. Nothing for a scan of one row."""
    if not (rows := [str(part.row) for part in parts if part.row is not None]):
        return []
    which = f"slice{'s' * (len(rows) > 1)} {', '.join(rows)}"
    return [f"This holds only {which} of the stack. detect_stack lists the whole part."]


def _without_weak_artefacts(rows: list[dict[str, Any]], most: int | None) -> list[dict[str, Any]]:
    aside = [row for row in rows if not row["believed"] and row.get("edit") != "removed"]
    aside.sort(key=lambda row: -abs(row["jump"]))
    weak = set() if most is None else {row["label"] for row in aside[most:]}
    return [row for row in rows if row["label"] not in weak]


def measurements_csv(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write one line per measurement, of all slices. One without a length says why."""
    require_analysis(analysis)
    rows = (
        _describe_span(span) | _source(analysis.name, part) | _remarks(span, part)
        for part in analysis.slices
        for span in part.measurements
    )
    write_csv(path, ("name", "slice", *_MEASUREMENT_COLUMNS, *_REMARKS), rows)


def _remarks(result: Result, part: Analysis) -> dict[str, Any]:
    verdict = verdict_of([result, part.trust])
    return {
        "notes": " ".join(result.notes),
        "doubts": " ".join(verdict.doubts),
        "verdict": verdict.word,
        "causes": "; ".join(verdict.causes),
    }


def _source(name: str, analysis: Analysis) -> dict[str, Any]:
    return {"name": name, "slice": analysis.row}
