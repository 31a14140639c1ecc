"""A report in one HTML file that needs nothing else."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .. import __version__
from ..base.arrays import Array
from ..base.atomic import replacing
from ..base.checks import InputError
from ..ct.reconstruction import reconstruct
from ..edges.derived import Derived
from ..edges.results import Result, p_text, value_unit
from ..features.feature import Detection, Feature
from ..measuring.span import CAVEAT, Span, place_text, size_text
from ..saving.analysis import Analysis, Settings, require_analysis
from ..trust.check import trust_check
from .markup import beside, element, long_table, page, paragraph, picture, table, verdict_box
from .summary import diameter_text, edits_text, largest_pore, slice_headline, smallest_pore_text
from .tables import describe, scope_note
from .text import length_unit
from .verdicts import verdict_of
from .volume_report import volume_report

R = TypeVar("R", bound=Result)

CITATION = (
    "A. Abhishek, A. Katsevich and J. W. Webber, Statistical microlocal analysis in "
    "two-dimensional X-ray CT, arXiv:2506.05113."
)
_REST = "The CSV file has all."
_LEGEND = {
    "tests": "A test's arrow points to the denser side: orange for an edge, blue for none found.",
    "edges": "Shaded pixels are significant in the scan.",
    "detection": "Green curves (F) are believed features, and dotted pink ones were set aside. "
    "Pores are tinted red, and W is the thinnest wall.",
    "measurements": "Yellow lines (M) are measurements.",
}
_CLOSE_UPS = (
    "In each close-up the window is dashed and a region dotted, and the axes count pixels. The "
    "ellipse at the arrow's tip holds the true jump vector, and misses the foot exactly when the "
    "edge is significant. Each arrow has its own scale."
)
_SETTINGS = {
    "radius": "Radius of the window (px)",
    "alpha": "Rate of false alarms",
    "detrend": "Slopes are ignored",
    "min_jump": "Smallest jump of interest ({unit})",
    "kernel": "Interpolation",
    "control": "What the scan's rate limits",
    "weight": "Weight along a line",
    "alternative": "Sides of a line test",
    "oversample": "Oversampling of the image",
}


def report_html(path: str | os.PathLike[str], analysis: Any) -> None:
    """Write the pictures, all results, the settings, the trust check and the citation.

    `analysis` is an `Analysis`, or the volume that `detect_stack` returned. A slice that has no
    trust check yet gets one.
    """
    is_volume = hasattr(analysis, "bodies")
    title, parts = volume_report(analysis) if is_volume else _analysis_report(analysis)
    parts += [
        element("h2", "Method"),
        paragraph(CITATION, f"Computed with napari-sma {__version__}."),
    ]
    with replacing(path) as scratch:
        scratch.write_text(page(title, parts), encoding="utf-8")


def _analysis_report(analysis: Analysis) -> tuple[str, list[str]]:
    require_analysis(analysis)
    parts = [paragraph(f"Source: {analysis.source}")] if analysis.source else []
    parts += map(paragraph, scope_note(analysis.slices))
    for part in analysis.slices:
        parts += _slice(part)
    unit = value_unit(analysis.sinogram.geometry)
    settings = [
        (_SETTINGS.get(name, name).format(unit=unit), value, name)
        for name, value in analysis.settings.items()
    ]
    parts += [element("h2", "Settings"), table(("Setting", "Value", "In scripts"), settings)]
    return f"Edge analysis of {analysis.name}", parts


def _slice(analysis: Analysis) -> list[str]:
    from .pictures import overview  # which loads matplotlib

    sinogram = analysis.sinogram
    image = reconstruct(sinogram, kernel=analysis.settings["kernel"])
    verdict, doubts = _trust(analysis)
    found = analysis.detection
    wall = found.thinnest_wall() if found else None
    figure, left_out = overview(analysis, image, wall)
    legend = [text for name, text in _LEGEND.items() if getattr(analysis, name)]
    legend += [f"{left_out} captions found no room: the tables give each place."] * bool(left_out)
    parts = [] if analysis.row is None else [element("h2", f"Slice {int(analysis.row)}")]
    parts += _answer(found, wall) if found else []
    parts += [verdict, picture(figure, "The image with its results"), paragraph(" ".join(legend))]
    if analysis.tests:
        parts += [element("h3", "Tests"), *_tests(analysis, image, doubts)]
    if analysis.edges:
        parts += [element("h3", "Edge map"), paragraph(*_doubted(analysis.edges, doubts)._lines())]
    if analysis.measurements:
        parts += [element("h3", "Measurements"), *_measurements(analysis.measurements, doubts)]
    if analysis.detection:
        parts += _features(_doubted(analysis.detection, doubts))
    geometry = sinogram.geometry
    data = [
        repr(sinogram).splitlines()[0],
        f"An image pixel is {geometry.image_pixel_size:.5g} {length_unit(geometry)} wide.",
        *Derived(sinogram).data.notes,
    ]
    return [*parts, element("h3", "Data"), paragraph(*data)]


def _trust(analysis: Analysis) -> tuple[str, tuple[str, ...]]:
    """The box with the verdict, and every reason that any check found to doubt this slice."""
    results = (*analysis.tests, analysis.edges, analysis.detection, *analysis.measurements)
    options = Settings(**analysis.settings).pick("radius", "min_jump")
    try:
        trust = analysis.trust or trust_check(analysis.sinogram, **options)
        lines = trust._lines()
    except InputError as error:
        trust, lines = None, [f"It could not be made. {error}"]
    word, doubts, consequence = verdict_of([trust, *results], analysis.sinogram.doubts)
    more = [f"Doubt: {doubt}" for doubt in doubts if doubt not in lines]
    said = (f"Trust check. {lines[0]}", *consequence, *lines[1:], *more)
    return verdict_box(word if trust else "failed", *said), doubts


def _answer(found: Detection, wall: Span | None) -> list[str]:
    """The pores at a glance."""
    rows = []
    if pore := largest_pore(found):
        label = found.features.index(pore) + 1
        rows.append(("Largest pore", f"diameter {diameter_text(pore, found)} (F{label})"))
    if wall and wall.ends:
        rows.append(("Thinnest wall", f"{wall.label}, at {place_text(wall.ends[0])} (W)"))
    if smallest := smallest_pore_text(found):
        text = f"diameter {smallest}. The porosity leaves out smaller ones."
        rows.append(("Smallest pore that could be seen", text))
    level = f"Intervals are at {100 * (1 - found.alpha):g}%, and cover noise alone."
    return [
        paragraph(slice_headline(found), style="answer"),
        table((), rows),
        paragraph(*filter(None, [edits_text(found), level])),
    ]


def _doubted(result: R, doubts: tuple[str, ...]) -> R:
    """A result words its guarantee by its own doubts, and knows nothing of the other checks."""
    return replace(result, doubts=doubts)


def _warning(what: str, doubts: tuple[str, ...]) -> list[str]:
    return [f"This scan fails a check, so these {what} may not hold."] * bool(doubts)


def _tests(analysis: Analysis, image: Array, doubts: tuple[str, ...]) -> list[str]:
    from .pictures import close_up

    names = ("No.", "Kind", "Row (px)", "Column (px)", "Verdict", "p-value")
    rows, close_ups = [], []
    for number, test in enumerate(analysis.tests, 1):
        row = describe(test)
        place = (f"{row[name]:.1f}" for name in ("row_px", "col_px"))
        verdict = "edge" if test.is_edge else "none found"
        rows.append((number, row["kind"], *place, verdict, _p(test.p_value), f"{row['jump']:.3g}"))
        there = _feature_at(analysis.detection, (row["row_px"], row["col_px"]))
        text = paragraph(f"Test {number}", *_doubted(test, doubts)._lines(), *there)
        close_ups.append(beside(picture(close_up(test, image), f"Close-up of test {number}"), text))
    return [
        table((*names, f"Jump ({analysis.tests[0].unit})"), rows),
        paragraph(*_warning("p-values", doubts), _CLOSE_UPS),
        *close_ups,
    ]


def _feature_at(found: Detection | None, point: tuple[float, float]) -> list[str]:
    """A test on a crack finds no edge, as its two sides cancel. This says that it is there."""
    if found is None or (feature := found.at(point, inside=False)) is None:
        return []
    if feature.doubt:
        return [f"An artefact passes here: it was set aside as {feature.doubt}."]
    return [f"The {feature.kind} F{found.features.index(feature) + 1} passes here."]


def _features(found: Detection) -> list[str]:
    from .pictures import pore_sizes

    geometry, level = found.geometry, f"{100 * (1 - found.alpha):g}%"
    names = ("No.", "Kind", "Row (px)", "Column (px)", f"Jump ({found.unit})", "p-value")
    names_of_sizes = (f"Length ({length_unit(geometry)})", f"Diameter ({level})", f"Area ({level})")

    def common(label: str, feature: Feature) -> tuple[str, ...]:
        row, col = feature.center or feature.points[len(feature.points) // 2]
        figures = (f"{row:.1f}", f"{col:.1f}", f"{feature.jump:.3g}", _p(feature.p_value))
        kind = "pore" if feature.is_pore else feature.kind
        return (
            label,
            kind + f", {feature.edit} by the user" * bool(feature.edit),
            *figures,
            f"{feature.length:.4g}",
        )

    def sizes(f: Feature) -> tuple[str, str]:
        if not (f.diameter and f.diameter_interval and f.area and f.area_interval):
            return "", ""
        diameter = size_text(f.diameter, f.diameter_interval, geometry)
        return diameter, size_text(f.area, f.area_interval, geometry, area=True)

    parts = [element("h3", "Features"), paragraph(*found._lines())]
    if found.pores:
        diameters = np.array([pore.diameter for pore in found.pores])
        parts += [picture(pore_sizes(diameters, length_unit(geometry)), "The pores' sizes")]
    if found.features:
        rows = [(*common(f"F{i}", f), *sizes(f)) for i, f in enumerate(found.features, 1)]
        parts += [paragraph(CAVEAT), *long_table((*names, *names_of_sizes), rows, _REST)]
    if found.artefacts:
        first = len(found.features) + 1
        rows = [(*common(str(i), f), str(f.doubt)) for i, f in enumerate(found.artefacts, first)]
        parts += [element("h3", "Artefacts")]
        parts += long_table((*names, names_of_sizes[0], "Set aside as"), rows, "")
    return parts


def _measurements(spans: Sequence[Span], doubts: tuple[str, ...]) -> list[str]:
    rows = [
        (
            f"M{number}",
            span.label,
            f"{100 * (1 - span.alpha):g}%" if span.ends else "",
            *(f"{row:.1f}, {col:.1f}" for row, col in span.ends or (span.start, span.end)),
            span.reason or "",
        )
        for number, span in enumerate(spans, 1)
    ]
    names = ("No.", "Length", "Level", "From (row, column in px)", "To (px)", "Remark")
    return [table(names, rows), paragraph(CAVEAT, *_warning("intervals", doubts))]


def _p(p_value: float) -> str:
    return p_text(p_value).removeprefix("p ").removeprefix("= ")
