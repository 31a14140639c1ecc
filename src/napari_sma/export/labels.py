"""Captions on a picture, placed so that none covers another or a marked point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ..base.arrays import Array

_FONT = 9  # points, like all the sizes here
_HEIGHT, _LETTER, _GAP = 1.5 * _FONT, 0.72 * _FONT, 3
_REACHES = (5, 14, 26, 42, 62, 86)  # from a point to its caption, the nearest first
_TURNS = np.exp(1j * np.radians(45 + 30 * np.arange(12)))


@dataclass(frozen=True)
class Caption:
    """`text` for the (row, col) `point`."""

    text: str
    point: Array
    colour: str


def place(ax: Axes, captions: Sequence[Caption]) -> int:
    """Draw `captions`, of which earlier ones choose first. Returns how many found no room.

    The axes must have their final place and limits.
    """
    scale = 72 / ax.figure.dpi
    frame = ax.bbox.get_points() * scale
    spots = ax.transData.transform(np.reshape([c.point[::-1] for c in captions], (-1, 2))) * scale
    # What is taken, as the middles and half sides of boxes.
    middles, halves, left_out = spots, np.zeros_like(spots), 0
    for caption, spot in zip(captions, spots, strict=True):
        half = np.array([_LETTER * len(caption.text) + _GAP, _HEIGHT]) / 2
        ways = np.column_stack([_TURNS.real, _TURNS.imag])
        tried = spot + np.concatenate([ways * (half + reach) for reach in _REACHES])
        apart = (np.abs(tried[:, None] - middles) >= half + halves + _GAP / 2).any(axis=2)
        free = apart.all(axis=1) & ((tried - half >= frame[0]) & (tried + half <= frame[1])).all(1)
        if not free.any():
            left_out += 1
            continue
        middle = tried[np.argmax(free)]
        middles, halves = np.vstack([middles, middle]), np.vstack([halves, half])
        ax.annotate(
            "",
            tuple(caption.point[::-1]),
            tuple(middle - spot),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "color": "white", "linewidth": 0.5, "shrinkB": 1},
        )
        ax.annotate(
            caption.text,
            tuple(caption.point[::-1]),
            tuple(middle - spot),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="center",
            fontsize=_FONT,
            bbox={"facecolor": caption.colour, "linewidth": 0, "pad": 1.5},
            zorder=5,
        )
    return left_out
