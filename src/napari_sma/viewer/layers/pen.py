"""Strokes and captions that have the same size on screen at any zoom.

Strokes are the segments of a Vectors layer. A Shapes layer would triangulate each of them, which
takes a thousand times as long, and seconds when it is first used.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from napari.utils.color import ColorValue

from ...base.arrays import Array
from ..state.study import Study
from .specs import Content, View, lifted, ndim_of, vectors

# In pixels of the screen.
STROKE = 1.6
_PLATE = 16
_LETTER = 7.6  # the width of a digit in a caption. A few letters are half as wide again.
_SHADOW = "#00000080"
ON_TOP = {"opacity": 1.0, "blending": "translucent_no_depth"}  # what is drawn later covers


@cache
def rgba(colour: str) -> Array:
    """A colour as four numbers."""
    return np.array(ColorValue(colour))


class Pen:
    """Collects the strokes of one layer. `zoom` is screen pixels per image pixel."""

    def __init__(self, zoom: float) -> None:
        self.zoom = zoom
        self._parts: list[Array] = []  # each row is a start, a step and a colour

    def segments(self, starts: Array, steps: Array, colour: str) -> None:
        """Plain thin strokes."""
        part = np.empty((len(starts), 8))
        part[:, :2], part[:, 2:4], part[:, 4:] = starts, steps, rgba(colour)
        self._parts.append(part)

    def strokes(self) -> Array:
        """All that it has drawn, which any pen of the same zoom can `repeat`."""
        return np.concatenate([np.empty((0, 8)), *self._parts])

    def repeat(self, strokes: Array, shift: Array | float = 0.0) -> None:
        """Draw the `strokes` of another pen."""
        self._parts.append(strokes.copy())
        self._parts[-1][:, :2] += shift

    def curve(
        self,
        points: Array,
        colour: str,
        *,
        closed: bool = True,
        bold: bool = False,
        dashed: bool = False,
    ) -> None:
        """A curve between two dark strokes, so that it shows on any grey."""
        ends = np.roll(points, -1, axis=0) if closed else points[1:]
        starts = points[: len(ends)]
        steps = (ends - starts) * (0.6 if dashed else 1)
        lengths = np.maximum(np.hypot(*steps.T), 1e-12)[:, None]
        aside = steps[:, ::-1] * (1, -1) / lengths / self.zoom
        half = 0.55 * bold
        for offset in (-half - 0.7, half + 0.7):
            self.segments(starts + offset * aside, steps, _SHADOW)
        for offset in {-half, half}:
            self.segments(starts + offset * aside, steps, colour)

    def content(self, study: Study) -> Content:
        """The layer."""
        starts, steps, colours = np.split(self.strokes(), [2, 4], axis=1)
        live: dict[str, Any] = {"edge_width": STROKE / self.zoom}
        if len(colours):
            live["edge_color"] = colours
        style = {"vector_style": "line", **ON_TOP}
        return Content(vectors(study, starts, steps), style, live)


class Caption(NamedTuple):
    """Black text on a coloured plate, which the pen draws. `half` is half the plate's width."""

    middle: Array
    text: str
    colour: str
    bold: bool
    half: float
    across: tuple[float, float]

    @classmethod
    def beside(
        cls, point: Array, away: Array, view: View, text: str, colour: str, bold: bool = False
    ) -> "Caption":
        """One that keeps clear of a point, in the direction of the unit vector `away`."""
        half = ((len(text) + sum(map(text.count, "mMØ")) / 2) * _LETTER + 9) / 2
        clear = np.abs(_screen_axes(view.across) @ away) @ (_PLATE / 2, half) + 4
        return cls(point + away * clear / view.zoom, text, colour, bold, half, view.across)

    def draw(self, pen: Pen) -> None:
        """The plate."""
        pen.repeat(_plate(self.half, self.colour, self.bold, pen.zoom, self.across), self.middle)


def _screen_axes(across: tuple[float, float]) -> Array:
    """The screen's vertical and its horizontal, as (row, col) directions."""
    return np.array([(across[1], -across[0]), across])


@lru_cache(maxsize=64)
def _plate(half: float, colour: str, bold: bool, zoom: float, across: tuple[float, float]) -> Array:
    """Rows of strokes round the origin, with a border that is white if it stands out."""
    pen, rim = Pen(zoom), ("white", 2.5) if bold else ("black", 1)
    for shade, more in (rim, (colour, 0)):
        radius = _PLATE / 2 + more
        rows = np.linspace(-1, 1, int(2 * radius)) * (radius - STROKE / 2)
        halves = half - _PLATE / 2 + np.sqrt(radius**2 - rows**2)
        starts = np.column_stack([rows, -halves]) @ _screen_axes(across) / zoom
        pen.segments(starts, np.outer(2 * halves / zoom, across), shade)
    return pen.strokes()


def caption_texts(study: Study, captions: list[Caption]) -> Content:
    """The layer of the captions' text."""
    look = {"color": "black", "size": 8}
    style = {"size": 0, "face_color": "transparent", "border_color": "transparent", **ON_TOP}
    places, texts = np.array([c.middle for c in captions]), [c.text for c in captions]
    text = {"string": {"array": texts, "default": ""}, **look}
    return Content(lifted(study, places), style | {"ndim": ndim_of(study)}, {"text": text})


def barbs(arrows: Array, length: float) -> Array:
    """The two strokes of each arrow's head, from its tip. napari's heads are too slim to see."""
    back = -arrows * length / np.maximum(np.hypot(*arrows.T), 1e-12)[..., None]
    aside = 0.45 * back[..., ::-1] * (1, -1)
    return np.array([back + aside, back - aside])


def circle(middle: Array, axes: Array, zoom: float) -> Array:
    """An ellipse with these two half-axes, in as many steps as it needs to look round."""
    count = int(np.clip(4 * np.sqrt(zoom * np.abs(axes).max()), 12, 90))
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.asarray(middle + np.column_stack([np.cos(turn), np.sin(turn)]) @ axes)
