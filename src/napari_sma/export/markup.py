"""The pieces of an HTML page. All text that goes in stays text."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from .text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 500  # rows of a table: nobody reads more
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em; }
table { border-collapse: collapse; font-size: 14px; margin: 1em 0; } img { max-width: 100%; }
td, th { border-bottom: 1px solid #ccc; padding: .25em .9em .25em 0; text-align: left; }
td, th { vertical-align: top; } p, td { white-space: pre-line; } p { overflow-wrap: anywhere; }
.beside { display: flex; gap: 1.2em; align-items: center; break-inside: avoid; }
.beside img { width: 290px; flex: none; }
.passed, .faint, .failed { border-left: .4em solid #009E73; background: #f3f3f3; padding: .6em; }
.faint { border-color: #E69F00; } .failed { border-color: #D55E00; }
.answer { font-size: 20px; font-weight: bold; margin-bottom: 0; }
"""


def page(title: str, parts: Iterable[str]) -> str:
    """A whole page, which needs no other file."""
    head = f'<meta charset="utf-8">{element("title", title)}<style>{_STYLE}</style>'
    start = f'<!DOCTYPE html><html lang="en"><head>{head}</head><body>'
    return "\n".join([start, element("h1", title), *parts, "</body></html>\n"])


def element(tag: str, text: object, style: str = "") -> str:
    """Text between two tags. `style` is a class of the style sheet."""
    opening = f'{tag} class="{style}"' if style else tag
    return f"<{opening}>{escape(printable(str(text)))}</{tag}>"


def paragraph(*lines: str, style: str = "") -> str:
    """Lines of text."""
    return element("p", "\n".join(lines), style)


def table(names: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table with a line of names."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(element(tag, cell) for cell in cells)}</tr>"

    return "\n".join(["<table>", line("th", names), *(line("td", row) for row in rows), "</table>"])


def long_table(names: Iterable[str], rows: Sequence[Iterable[object]], rest: str) -> list[str]:
    """The first rows of a table. `rest` says where the others are."""
    more = paragraph(f"These are the first {_MOST_LISTED} of {len(rows):,}. {rest}")
    return [table(names, rows[:_MOST_LISTED]), *[more] * (len(rows) > _MOST_LISTED)]


def verdict_box(word: str, *lines: str) -> str:
    """Lines beside a bar in the colour of a `Result.verdict`."""
    return paragraph(*lines, style={"calibrated": "passed", "failed": "failed"}.get(word, "faint"))


def picture(figure: "Figure", description: str) -> str:
    """A figure as a PNG within the page."""
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=120)
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def beside(*parts: str) -> str:
    """Pieces side by side."""
    return f'<div class="beside">{"".join(parts)}</div>'
