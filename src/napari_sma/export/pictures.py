"""The report's pictures: the slice with all its results, and a close-up of each test."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..base.arrays import Array
from ..edges.glyphs import ARTEFACT, EDGE, FEATURE, PORE, SIZE, Test, contrast_limits, glyph
from ..edges.line import LineTest
from ..edges.region import RegionTest
from ..edges.results import value_unit
from ..features.feature import Feature
from ..measuring.span import Span
from ..saving.analysis import Analysis
from .labels import Caption, place
from .summary import size_bins
from .text import printable

_NAMED_FEATURES = 40  # more captions would hide the image; the table gives each one's place
_LEAST_VIEW = 12  # pixels from a close-up's middle to its side
_CASING = [withStroke(linewidth=2.4, foreground="black", alpha=0.5)]  # to show on white too


def overview(analysis: Analysis, image: Array, wall: Span | None = None) -> tuple[Figure, int]:
    """The picture of a slice, and how many of its captions found no room."""
    figure = Figure(figsize=(8, 6.8), layout="constrained")
    ax, (low, high) = figure.add_subplot(), contrast_limits(image)
    bar = figure.colorbar(ax.imshow(image, cmap="gray", vmin=low, vmax=high), ax=ax)
    unit = printable(value_unit(analysis.sinogram.geometry))
    bar.set_label(f"value ({unit})", parse_math=False)
    if analysis.edges:
        marked = np.where(analysis.edges.significant, 1, np.nan)
        ax.imshow(marked, cmap=ListedColormap([EDGE]), alpha=0.25)
    ax.set(xlabel="column (px)", ylabel="row (px)", autoscale_on=False)
    captions = [
        Caption(str(number), *_draw_test(ax, test, len(image) / 14))
        for number, test in enumerate(analysis.tests, 1)
    ]
    captions += [
        Caption(f"M{number}", _draw_span(ax, span), SIZE)
        for number, span in enumerate(analysis.measurements, 1)
    ]
    if wall:
        captions.append(Caption("W", _draw_span(ax, wall), SIZE))
    if found := analysis.detection:
        _tint(ax, np.array([False, *(f.is_pore for f in found.features)])[found.labels])
        _draw_curves(ax, found.artefacts, ARTEFACT, ":")
        _draw_curves(ax, found.features, FEATURE, "-")
        captions += [
            Caption(f"F{number}", feature.points[np.argmax(feature.points @ (-1, 1))], FEATURE)
            for number, feature in enumerate(found.features[:_NAMED_FEATURES], 1)
        ]
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return figure, place(ax, captions)


def pore_sizes(diameters: Array, unit: str) -> Figure:
    """The histogram of the pores' diameters."""
    figure = Figure(figsize=(6, 2.6), layout="constrained")
    ax, edges = figure.add_subplot(), size_bins(diameters)
    ax.stairs(np.histogram(diameters, edges)[0], edges, fill=True, color=PORE)
    ax.set(xscale="log", ylabel="pores")
    marks = edges[:: len(edges) // 7 + 1]
    ax.set_xticks(marks, [f"{mark:.3g}" for mark in marks])
    ax.minorticks_off()
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set_xlabel(f"diameter ({printable(unit)})", parse_math=False)
    return figure


def porosity_profile(rows: range, porosity: Array) -> Figure:
    """The porosity of each slice."""
    figure = Figure(figsize=(6, 2.6), layout="constrained")
    ax = figure.add_subplot()
    ax.plot(rows, 100 * porosity, ".-", color=PORE, markersize=3)
    ax.set(xlabel="slice (detector row)", ylabel="porosity (%)", ylim=(0, None))
    return figure


def sections(cuts: dict[str, tuple[Array, Array, float]]) -> Figure:
    """Cuts through a volume. Each has its title, image, pores, and its pixels' height to width."""
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    low, high = contrast_limits(
        np.concatenate([np.nan_to_num(c[0]).ravel() for c in cuts.values()])[None]
    )
    for number, (title, (image, pores, aspect)) in enumerate(cuts.items(), 1):
        ax = figure.add_subplot(1, len(cuts), number)
        ax.imshow(image, cmap="gray", vmin=low, vmax=high)
        _tint(ax, pores)
        ax.set(title=title, aspect=aspect, xticks=[], yticks=[])
    return figure


def _tint(ax: Axes, pores: Array) -> None:
    ax.imshow(np.where(pores, 1, np.nan), cmap=ListedColormap([PORE]), alpha=0.4)


def close_up(test: Test, image: Array) -> Figure:
    """The pixels about a test, in a contrast of their own, under its window, arrow and ellipse."""
    spot = test.strongest if isinstance(test, RegionTest) else test
    reach = max(_LEAST_VIEW, 3 * test.radius)
    drawn = glyph(test, 0.7 * reach)
    shown = [np.add(spot.point, [[-reach], [reach]]), *(s.outline() for s in drawn.shapes.values())]
    if isinstance(test, RegionTest):
        shown.append(np.argwhere(test.mask))
    low, high = np.vstack(shown).min(axis=0), np.vstack(shown).max(axis=0)
    middle, half = (low + high) / 2, 0.54 * max(high - low)
    (top, left), (bottom, right) = np.clip(
        [middle - half, middle + half + 2], 0, len(image)
    ).astype(int)
    part = image[top:bottom, left:right]
    figure = Figure(figsize=(2.9, 2.8))
    ax, (dark, bright) = figure.add_axes((0.16, 0.1, 0.8, 0.87)), contrast_limits(part)
    # Noise alone is not stretched to black and white, and no pixel outshines the drawing.
    bright = dark + 1.4 * max(bright - dark, float(np.ptp(contrast_limits(image))) / 4)
    extent = (left - 0.5, right - 0.5, bottom - 0.5, top - 0.5)
    ax.imshow(part, cmap="gray", vmin=dark, vmax=bright, extent=extent, interpolation="nearest")
    ax.set(xlim=(middle[1] - half, middle[1] + half), ylim=(middle[0] + half, middle[0] - half))
    ax.locator_params(nbins=4, integer=True)
    ax.tick_params(labelsize=9)
    _draw_test(ax, test, 0.7 * reach)
    return figure


def _draw_test(ax: Axes, test: Test, longest: float) -> tuple[Array, str]:
    """Returns the place of its caption, and its colour."""
    drawn = glyph(test, longest)
    style: dict[str, Any] = {"color": drawn.colour, "linewidth": 1.4, "path_effects": _CASING}
    for name, shape in drawn.shapes.items():
        if name != "direction":  # the text gives that range, and its wedge would hide the window
            dashes = "-" if name == "confidence" else "--"
            ax.fill(*shape.outline().T[::-1], fill=False, linestyle=dashes, **style)
    if isinstance(test, LineTest):
        turn = np.radians(test.angle)
        ends = drawn.foot + np.outer([-test.radius, test.radius], [-np.sin(turn), np.cos(turn)])
        ax.plot(*ends.T[::-1], "--", **style)
    elif isinstance(test, RegionTest) and test.shape:
        ax.fill(*test.shape.outline().T[::-1], fill=False, linestyle=":", **style)
    elif isinstance(test, RegionTest):
        places = np.arange(-1, test.size + 1)
        border: dict[str, Any] = {"colors": drawn.colour, "linewidths": 1.1, "linestyles": ":"}
        ax.contour(places, places, np.pad(test.mask, 1), [0.5], **border)
    foot, tip = tuple(drawn.foot[::-1]), tuple((drawn.foot + drawn.arrow)[::-1])
    arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8, **style}
    ax.annotate("", tip, foot, arrowprops=arrow, annotation_clip=False).set_in_layout(False)
    ax.plot(*foot, ".", markersize=3, color=drawn.colour)
    return drawn.foot, drawn.colour


def _draw_span(ax: Axes, span: Span) -> Array:
    """Returns the place of its caption."""
    ends = np.array(span.ends or (span.start, span.end))
    line = "o-" if span.ends else ":"
    ax.plot(*ends.T[::-1], line, color=SIZE, linewidth=1.1, markersize=3, path_effects=_CASING)
    return np.asarray(ends.mean(axis=0))


def _draw_curves(ax: Axes, features: Iterable[Feature], colour: str, dashes: str) -> None:
    curves = [np.r_[f.points, f.points[: int(f.kind == "outline")]][:, ::-1] for f in features]
    ax.add_collection(LineCollection(curves, colors=colour, linewidths=1, linestyles=dashes))
