"""The tests' geometry as Shapes layers, for scripts to read.

They are hidden: napari draws shapes slowly and at a width that grows with the zoom, so what is seen
are the strokes of `marks`.
"""

import numpy as np

from ...edges.glyphs import Glyph
from ...edges.shapes import Shape
from ..state.study import Study
from .specs import Content, lifted, ndim_of


def drawn_shapes(study: Study, shapes: list[tuple[int, Shape]]) -> Content:
    """Shapes, each with its slice."""
    data = [(lifted(study, np.array(shape.vertices), index), shape.kind) for index, shape in shapes]
    style = {"ndim": ndim_of(study), "visible": False, "face_color": "transparent"}
    return Content(data, style | {"edge_color": "white", "edge_width": 0.3}, {})


def glyph_shapes(study: Study, glyphs: list[tuple[int, Glyph, float]]) -> Content:
    """The shapes of glyphs whose arrows have the length 1, each with its slice and its length."""
    shapes, meanings = [], []
    for index, unit, length in glyphs:
        for meaning, shape in unit.shapes.items():
            scale = 1 if meaning == "window" else length
            vertices = unit.foot + scale * (np.array(shape.vertices) - unit.foot)
            shapes.append((index, Shape(shape.kind, vertices)))
            meanings.append(meaning)
    return drawn_shapes(study, shapes)._replace(live={"features": {"shows": meanings}})
