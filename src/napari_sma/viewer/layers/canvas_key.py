"""The scale bar, and the unit of the colour bar.

napari's own scale bar reads the layers' units, and gives up once one layer is in pixels and another
in millimetres. So this one is told its length, and has its text beside it. Its own
text cannot be switched off, and is made too small to see.
"""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.components.overlays import ScaleBarOverlay, TextOverlay

from ...edges.results import value_unit
from ...export.text import length_unit
from ..state.cards import canvas_status
from .internals import redraw_scale_bar
from .scene import Scene
from .specs import IMAGE, JUMP, LIMIT

_LONGEST_BAR = 130  # pixels of the screen
_MAPS = {JUMP: "Jump |F|", LIMIT: "Detectable jump"}


class CanvasKey:
    """Overlays of the canvas, which describe the analysis in hand."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.bar = ScaleBarOverlay(font_size=1, box=True, position="bottom_left")
        self.length = TextOverlay(font_size=8, box=True, position="bottom_left")
        self.unit = TextOverlay(font_size=8, box=True, position="top_right")
        self.status = TextOverlay(font_size=9, box=True, position="top_left")
        viewer.canvas.overlay_tiling.top_right = "vertical"  # the unit above its colour bar
        for name in ("bar", "length", "unit", "status"):
            viewer.canvas.overlays[f"sma_{name}"] = getattr(self, name)

    def draw(self, scene: Scene | None, title: str) -> None:
        """`title` says which of two images they are for."""
        layers = scene.layers if scene else {}
        shown = [role for role, layer in layers.items() if layer.visible]
        status = canvas_status(scene.study, self._viewer.dims.ndisplay) if scene else ""
        _set(self.status, text=status, visible=bool(status))
        if not (scene and scene.study.source and IMAGE in shown):
            self.bar.visible = self.length.visible = self.unit.visible = False
            return
        geometry = scene.study.source.geometry
        step = np.linalg.norm(scene.to_world((0, 1)) - scene.to_world((0, 0)))
        per_world = geometry.image_pixel_size / float(step)
        length = round_length(_LONGEST_BAR * per_world / self._viewer.scene.camera.zoom)
        whose = f" in {title}" * bool(title)
        maps = " and ".join(words for role, words in _MAPS.items() if role in shown)
        if self.bar.length != length / per_world:
            self.bar.length = length / per_world
            redraw_scale_bar(self.bar)
        _set(self.bar, visible=True)
        _set(self.length, text=f"{length:g} {length_unit(geometry)}{whose}", visible=True)
        _set(self.unit, text=f"{maps}, {value_unit(geometry)}{whose}", visible=bool(maps))


def round_length(longest: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no longer than this."""
    power = 10.0 ** np.floor(np.log10(longest))
    return float(power * max((f for f in (2, 5) if f * power <= longest), default=1))


def _set(overlay: Any, **values: object) -> None:
    for name, value in values.items():
        if getattr(overlay, name) != value:
            setattr(overlay, name, value)
