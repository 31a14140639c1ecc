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
from ..state.parts import Part
from ..state.tables import feature_table
from .curves import leaves_out_curves
from .internals import redraw_scale_bar
from .scene import Scene
from .specs import FEATURES, IMAGE, JUMP, LABELS, LIMIT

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
        if not (scene and scene.study.source and IMAGE in shown):
            self.bar.visible = self.length.visible = self.unit.visible = self.status.visible = False
            return
        study, geometry = scene.study, scene.study.source.geometry
        step = np.linalg.norm(scene.to_world((0, 1)) - scene.to_world((0, 0)))
        whose, units = f" in {title}" * bool(title), (length_unit(geometry), value_unit(geometry))
        self._draw_bar(geometry.image_pixel_size / float(step), f"{units[0]}{whose}")
        maps = " and ".join(words for role, words in _MAPS.items() if role in shown)
        _set(self.unit, text=f"{maps}, {units[1]}{whose}", visible=bool(maps))
        if not status and LABELS in shown and (found := study.get("detection")):
            status = study.look.key(feature_table(found), *units)
        if FEATURES in shown and leaves_out_curves(study, scene.view()):
            status = f"{status}\nZoom in for the smaller outlines.".strip()
        _set(self.status, text=status, visible=bool(status))

    def draw_part(self, part: Part, step: float) -> None:
        """Describe a volume instead, whose pixels are `step` apart on the canvas."""
        unit = part.unit
        self._draw_bar(part.volume.scale[-1] / step, unit)
        key = "" if part.bodies is None else part.look.key(part.bodies, unit, f"per {unit}")
        _set(self.unit, visible=False)
        _set(self.status, text=key, visible=bool(key))

    def _draw_bar(self, per_world: float, unit: str) -> None:
        length = round_length(_LONGEST_BAR * per_world / self._viewer.scene.camera.zoom)
        if self.bar.length != length / per_world:
            self.bar.length = length / per_world
            redraw_scale_bar(self.bar)
        _set(self.bar, visible=True)
        _set(self.length, text=f"{length:g} {unit}", visible=True)


def round_length(longest: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no longer than this."""
    power = 10.0 ** np.floor(np.log10(longest))
    return float(power * max((f for f in (2, 5) if f * power <= longest), default=1))


def _set(overlay: Any, **values: object) -> None:
    for name, value in values.items():
        if getattr(overlay, name) != value:
            setattr(overlay, name, value)
