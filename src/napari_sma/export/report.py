"""A report in one HTML file that needs nothing else."""

import base64
import io
import os
from html import escape
from importlib.metadata import version
from typing import Any

import numpy as np

from ..base.atomic import replacing
from ..ct.reconstruction import reconstruct
from ..edges.derived import Derived
from ..edges.glyphs import EDGE, contrast_limits, glyph
from ..edges.region import RegionTest
from ..edges.results import value_unit
from ..saving.analysis import Analysis, Settings, require_analysis
from ..trust.check import trust_check

CITATION = (
    "A. Abhishek, A. Katsevich and J. W. Webber, Statistical microlocal analysis in "
    "two-dimensional X-ray CT, arXiv:2506.05113."
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; } img { max-width: 100%; }
td, th { border-bottom: 1px solid #ccc; padding: .3em 1em .3em 0; text-align: left; }
td { vertical-align: top; } p, td { white-space: pre-line; }
"""
_LEGEND = (
    "Arrows point to the denser side: orange for an edge, blue for none found. The ellipse at an "
    "arrow's tip holds the true jump vector, and misses the foot exactly when the edge is "
    "significant. Shaded pixels are significant in the scan."
)


def report_html(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write the picture, the tests, the settings, the trust check and the citation.

    A slice that has no trust check yet gets one.
    """
    require_analysis(analysis)
    title = f"Edge analysis of {escape(analysis.name)}"
    parts = [f"<h1>{title}</h1>"]
    for part in analysis.slices:
        parts += _slice(part)
    parts += [
        "<h2>Settings</h2>",
        _table(("Setting", "Value"), list(analysis.settings.items())),
        "<h2>Method</h2>",
        _text(f"{CITATION}\nComputed with napari-sma {version('napari-sma')}."),
    ]
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    page = "\n".join([f'<!DOCTYPE html><html lang="en"><head>{head}</head><body>', *parts])
    with replacing(path) as scratch:
        scratch.write_text(f"{page}\n</body></html>\n", encoding="utf-8")


def _slice(analysis: Analysis) -> list[str]:
    sinogram = analysis.sinogram
    trust = analysis.trust or trust_check(sinogram, **Settings(**analysis.settings).pick("radius"))
    parts = [] if analysis.row is None else [f"<h2>Slice {int(analysis.row)}</h2>"]
    parts += [
        f'<img alt="The image with its tests" src="data:image/png;base64,{_png(analysis)}">',
        _text(_LEGEND),
    ]
    if analysis.tests:
        rows = [(i, *_split(test._lines())) for i, test in enumerate(analysis.tests, 1)]
        parts += ["<h2>Tests</h2>", _table(("No.", "Verdict", "Estimate"), rows)]
    if analysis.edges:
        parts += ["<h2>Scan</h2>", _text("\n".join(analysis.edges._lines()))]
    data = [repr(sinogram).splitlines()[0], *Derived(sinogram).data.notes]
    parts += ["<h2>Trust check</h2>", _text("\n".join(trust._lines()))]
    return [*parts, "<h2>Data</h2>", _text("\n".join(data))]


def _split(lines: list[str]) -> tuple[str, str]:
    return lines[0], "\n".join(lines[1:])


def _text(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(names: tuple[str, ...], rows: list[Any]) -> str:
    def line(tag: str, cells: tuple[Any, ...]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    return "\n".join(["<table>", line("th", names), *(line("td", row) for row in rows), "</table>"])


def _png(analysis: Analysis) -> str:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    image = reconstruct(analysis.sinogram, kernel=analysis.settings["kernel"])
    figure = Figure(figsize=(8, 6.8), layout="constrained")
    ax, (low, high) = figure.add_subplot(), contrast_limits(image)
    bar = figure.colorbar(ax.imshow(image, cmap="gray", vmin=low, vmax=high), ax=ax)
    bar.set_label(value_unit(analysis.sinogram.geometry), parse_math=False)
    if analysis.edges:
        marked = np.where(analysis.edges.significant, 1, np.nan)
        ax.imshow(marked, cmap=ListedColormap([EDGE]), alpha=0.35)
    ax.set(xlabel="column", ylabel="row", autoscale_on=False)
    for number, test in enumerate(analysis.tests, 1):
        drawn = glyph(test)
        shapes = list(drawn.shapes.values())
        if isinstance(test, RegionTest) and test.shape:
            shapes.append(test.shape)
        for shape in shapes:
            ax.fill(*shape.outline().T[::-1], fill=False, color=drawn.colour, linewidth=1)
        foot, tip = tuple(drawn.foot[::-1]), tuple((drawn.foot + drawn.arrow)[::-1])
        style = {"arrowstyle": "-|>", "color": drawn.colour, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tip, foot, arrowprops=style)
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
        ax.annotate(str(number), foot, (6, 8), textcoords="offset points", bbox=box)
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return base64.b64encode(buffer.getvalue()).decode()
