"""The layers of a volume while a dock attends to them: colours, 3D, and going to a body."""

from typing import Any

import numpy as np
from napari.components import ViewerModel

from ...base.arrays import Array
from ...edges.glyphs import SIZE
from ..state.colours import rgb
from ..state.parts import Part
from .maps import label_colours
from .scene import unit_factors
from .specs import FEATURES, IMAGE
from .volumes import BODIES


class PartScene:
    """Draws one `Part`. `layers` holds its layers by role."""

    def __init__(self, viewer: ViewerModel, part: Part) -> None:
        self.viewer, self.part = viewer, part
        self.layers: dict[str, Any] = {}
        self._hidden: list[Any] = []
        self._in_view: bool | None = None  # until it is first drawn or put away
        self._drawn: tuple[Any, ...] = ()

    def put_away(self) -> None:
        """Hide the layers. The user may show them again."""
        for layer in self.layers.values():
            if layer.visible and self._in_view is not False:
                layer.visible = False
                self._hidden.append(layer)
        self._in_view = False

    def draw(self) -> None:
        """Show the layers again, as the part and the view now ask."""
        part, solid = self.part, self.viewer.dims.ndisplay == 3
        basis, bodies = (solid, part.look, part.selected), self.layers.get(BODIES)
        if basis != self._drawn and bodies is not None and part.bodies is not None:
            bodies.colormap = label_colours(part.bodies["label"], self._colours(solid))
            if basis[:1] != self._drawn[:1]:
                self._suit(solid)
            self._drawn = basis
        while self._hidden:
            self._hidden.pop().visible = True
        if not self._in_view:
            self._in_view, image = True, self.layers.get(IMAGE)
            if image is not None:
                self.viewer.layers.selection.active = image
            for role, layer in self.layers.items():
                if layer.name.startswith(f"{role} ["):  # a scan's own had the name first
                    layer.name = f"{role} of the whole part"

    def to_world(self, row: float, y: float, x: float) -> Array:
        """The position on the canvas of a pixel in the slice of a detector row."""
        rows, layer = self.part.volume.rows, next(iter(self.layers.values()))
        place = layer.data_to_world(((row - rows.start) / rows.step, y, x))
        return np.asarray(place * unit_factors(self.viewer, layer))

    def bounds(self) -> Array:
        """The least and greatest position of the volume, or of the body that is chosen."""
        volume = self.part.volume
        if not self.part.selected:
            last = volume.reconstruction.shape[-1] - 0.5
            corners = (volume.rows[0], -0.5, -0.5), (volume.rows[-1], last, last)
        else:
            body = self.part.body(self.part.selected)
            corners = (
                (body["first_slice"], body["row_min_px"], body["col_min_px"]),
                (body["last_slice"], body["row_max_px"], body["col_max_px"]),
            )
        return np.sort([self.to_world(*corner) for corner in corners], axis=0)

    def _colours(self, solid: bool) -> Array:
        table, look = self.part.bodies, self.part.look
        assert table is not None
        colours = look.colours(table)
        if solid and look.colouring != "pore" and look.sizes is None:
            colours[np.isin(table["label"], table["inside"]), 3] = (
                0  # they would hide what they hold
            )
        if self.part.selected:
            colours[:, 3] *= not solid
            colours[table["label"] == self.part.selected] = *rgb(SIZE), 1
        return colours

    def _suit(self, solid: bool) -> None:
        """In 3D the bodies are solid, within a ghost of the part."""
        self.layers[BODIES].opacity = 1.0 if solid else 0.45
        if (image := self.layers.get(IMAGE)) is not None:
            image.opacity = 0.5 if solid else 1.0
            image.blending = "translucent_no_depth"
        if solid and (curves := self.layers.get(FEATURES)) is not None:
            curves.visible = False
