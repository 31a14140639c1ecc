"""Results as tables and CSV files."""

import csv
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base.atomic import replacing
from ..base.checks import InputError
from ..edges.glyphs import Test
from ..edges.line import LineTest
from ..edges.region import RegionTest
from ..edges.thin import thin_edges
from ..saving.analysis import Analysis, require_analysis

TEST_COLUMNS = (
    *("kind", "row_px", "col_px", "is_edge", "p_value", "statistic"),
    *("jump", "jump_low", "jump_high", "jump_sd", "jump_unit"),
    *("angle_deg", "angle_low_deg", "angle_high_deg", "detectable_jump", "pixels"),
    *("radius_px", "alpha", "detrend", "min_jump", "kernel", "weight", "alternative"),
)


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


def tests_csv(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write one line per test, of all slices. Column names end in their unit."""
    require_analysis(analysis)
    rows = (
        describe(test) | _source(analysis.name, part) | {"notes": " ".join(test.notes)}
        for part in analysis.slices
        for test in part.tests
    )
    _write(path, ("name", "slice", *TEST_COLUMNS, "notes"), rows)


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
    rows = (dict(zip(table, row, strict=True)) | same for row in zip(*table.values(), strict=True))
    _write(path, ("name", "slice", *table, "jump_unit"), rows)


def _source(name: str, analysis: Analysis) -> dict[str, Any]:
    return {"name": name, "slice": analysis.row}


def _write(
    path: str | os.PathLike[str], columns: tuple[str, ...], rows: Iterable[dict[str, Any]]
) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula: it hides a leading apostrophe."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
