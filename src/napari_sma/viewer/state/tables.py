"""An analysis as tables for people: plain names, units, and a row that stands for its subject."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...ct.geometry import Geometry
from ...edges.glyphs import Test
from ...edges.results import p_text, value_unit
from ...export.summary import Columns, body_kinds
from ...export.tables import describe
from ...export.text import length_unit
from ...features.feature import Detection
from ...measuring.span import CAVEAT, Span
from .cards import numbers
from .parts import Part
from .study import Study

TABLES = ("Tests", "Features", "Measurements", "Thin edges", "Bodies")
_FEATURE_TABLES: WeakKeyDictionary[Detection, Columns] = WeakKeyDictionary()


class Column(NamedTuple):
    """Values are kept as they are, for sorting, and worded only when they come into view."""

    title: str
    values: Sequence[Any] | Array
    words: Callable[[Any], str] = lambda value: value if isinstance(value, str) else f"{value:.4g}"

    def text(self, row: int) -> str:
        """A cell."""
        value = self.values[row]
        return "" if value is None or value != value else self.words(value)


class Table(NamedTuple):
    """`subjects` holds each row's mark, feature or point."""

    subjects: Sequence[Any] = ()
    columns: Sequence[Column] = ()
    remark: str = ""


def table_basis(study: Study, name: str) -> object:
    """All that a table is made from, which is cheap to compare."""
    if name == "Features":
        return study.wanted.features and study.get("detection"), study.wanted.artefacts, study.look
    if name == "Thin edges":
        return study.wanted.thin and study.get("thin")
    return [(mark, study.outcome(mark.kind, mark)) for mark in study.marks], study.source


def table(study: Study, name: str) -> Table:
    """One of `TABLES`."""
    if not study.source or name == "Bodies":
        return Table(remark="Step 4 finds the bodies of a stack." * (name == "Bodies"))
    makers = (_tests, _features, _measurements, _thin)
    return makers[TABLES.index(name)](study, study.source.geometry)


def _marked(study: Study, kind: Any) -> tuple[list[Any], list[Any], list[Column]]:
    labels = {m: n for m, n in numbers(study).items() if isinstance(study.get(m.kind, m), kind)}
    prefix = "M" * (kind is Span)
    counts = [int(label.removeprefix(prefix)) for label in labels.values()]
    columns = [Column("No.", counts, f"{prefix}{{}}".format)]
    if study.source and len(study.source) > 1:
        columns.append(Column("Slice", [mark.row for mark in labels]))
    return list(labels), [study.get(mark.kind, mark) for mark in labels], columns


def _tests(study: Study, geometry: Geometry) -> Table:
    marks, tests, columns = _marked(study, Test)
    rows, unit = [describe(test) for test in tests], value_unit(geometry)

    def column(name: str) -> list[Any]:
        return [row.get(name) for row in rows]

    columns += [
        Column("Kind", column("kind")),
        Column("Result", ["edge" if test.is_edge else "no edge found" for test in tests]),
        Column("p-value", column("p_value"), _p_value),
        Column(f"Jump ({unit})", column("jump"), "{:.3g}".format),
        Column("from", column("jump_low"), "{:.3g}".format),
        Column("to", column("jump_high"), "{:.3g}".format),
        Column("Direction (°)", column("angle_deg"), "{:.0f}".format),
        *_place(column("row_px"), column("col_px")),
        Column("Radius (px)", column("radius_px")),
    ]
    return Table(marks, columns, "" if marks else "Click the image to test a point.")


def _features(study: Study, geometry: Geometry) -> Table:
    if not (study.wanted.features and (detection := study.get("detection"))):
        return Table(remark="Press Scan to list the features.")
    aside, unit = study.wanted.artefacts, length_unit(geometry)
    data, listed = feature_table(detection), detection.features + detection.artefacts
    rows = np.flatnonzero(study.look.chosen(data) & (aside | (data["doubt"] == "")))
    data = {name: values[rows] for name, values in data.items()}
    columns = [
        Column("No.", data["label"], "F{}".format),
        Column("Kind", np.where(data["is_pore"], "pore", data["kind"]), str),
        *[Column("Your edit", data["edit"], str)] * any(data["edit"]),
        *[Column("Set aside as", data["doubt"], str)] * aside,
        Column(f"Diameter ({unit})", data["diameter"], "{:.5g}".format),
        Column("±", _margin(data, "diameter"), _two_digits),
        Column(f"Area ({unit}²)", data["area"], "{:.5g}".format),
        Column("±", _margin(data, "area"), _two_digits),
        Column(f"Length ({unit})", data["length"]),
        Column(f"Jump ({detection.unit})", data["jump"], "{:.3g}".format),
        Column(f"Value ({detection.unit})", data["value"], "{:.3g}".format),
        Column("Inside", data["inside"], lambda label: f"F{label}" if label else ""),
        Column("p-value", data["p_value"], _p_value),
        *_place(data["row"], data["col"]),
    ]
    return Table([listed[row] for row in rows], columns, CAVEAT)


def feature_table(found: Detection) -> Columns:
    """``found.table(artefacts=True)``, made once for the dock's table, its histogram and layer."""
    if found not in _FEATURE_TABLES:
        _FEATURE_TABLES[found] = found.table(artefacts=True)
    return _FEATURE_TABLES[found]


def bodies_table(part: Part) -> Table:
    """A volume's bodies. Each row's subject is its label."""
    if part.bodies is None:
        return Table(remark="This volume has no bodies.")
    rows, unit = part.look.chosen(part.bodies), part.unit
    data = {name: values[rows] for name, values in part.bodies.items()}
    columns = [
        Column("No.", data["label"], "B{}".format),
        Column("Kind", body_kinds(data), str),
        Column(f"Diameter ({unit})", data["diameter"]),
        Column(f"Volume ({unit}³)", data["volume"], "{:.5g}".format),
        Column("±", _margin(data, "volume"), _two_digits),
        Column("Inside", data["inside"], lambda label: f"B{label}" if label else ""),
        Column("Cut off", data["cut_off"], lambda cut: "yes" if cut else ""),
        Column("Slice", data["center_slice"], "{:.1f}".format),
        *_place(data["row_px"], data["col_px"]),
    ]
    return Table(data["label"].tolist(), columns, CAVEAT)


def _measurements(study: Study, geometry: Geometry) -> Table:
    marks, spans, columns = _marked(study, Span)
    low, high = np.reshape([span.interval or (np.nan, np.nan) for span in spans], (-1, 2)).T
    columns += [
        Column(f"Length ({length_unit(geometry)})", [s.length for s in spans], "{:.5g}".format),
        Column("±", list((high - low) / 2), _two_digits),
        Column("Remark", [span.reason or "" for span in spans]),
    ]
    return Table(marks, columns, CAVEAT if marks else "Choose Measure, and drag across a hole.")


def _thin(study: Study, geometry: Geometry) -> Table:
    if not (study.wanted.thin and (thin := study.get("thin"))):
        return Table(remark='Tick "Thin edges" under More in step 3.')
    columns = [
        *_place(*thin.position.T),
        Column("Position error (px)", thin.position_error, "{:.2g}".format),
        Column("Direction (°)", thin.angle, "{:.0f}".format),
        Column(f"Jump ({value_unit(geometry)})", thin.jump, "{:.3g}".format),
        Column("p-value", thin.p_value, _p_value),
    ]
    return Table(thin.position, columns, "The error is a standard deviation, of noise alone.")


def _place(rows: Any, cols: Any) -> list[Column]:
    return [Column("Row (px)", rows, "{:.1f}".format), Column("Column (px)", cols, "{:.1f}".format)]


def _margin(data: dict[str, Any], name: str) -> Any:
    return np.maximum(data[name] - data[f"{name}_low"], data[f"{name}_high"] - data[name])


def _p_value(value: float) -> str:
    return p_text(value).removeprefix("p ").removeprefix("= ")


def _two_digits(value: float) -> str:
    """Such as "320", and not "3.2e+02"."""
    return f"{float(f'{value:.2g}'):g}"
