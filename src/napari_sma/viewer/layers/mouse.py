"""The mouse on the canvas: clicks test, drags draw or move, and anything else is left to napari."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.components import ViewerModel
from psygnal import Signal

from ...base.arrays import Array
from ...edges.shapes import Shape
from ..state.cards import to_edit
from ..state.marks import Grip, Mark, grip_at
from ..state.study import Study
from .scene import Scene
from .specs import IMAGE
from .stage import Stage

# Each tool, and the kind of shape that it draws.
TOOLS = {
    "Point": "point",
    "Line": "line",
    "Box": "rectangle",
    "Oval": "ellipse",
    "Polygon": "polygon",
    "Measure": "line",
}
# In pixels of the screen: how far a hand moves while it clicks, and how near it must be to grip.
_JITTER, _REACH = 4, 6

Gesture = Generator[None, None, None]


class Hand:
    """Turns gestures into changes of the analysis under the pointer."""

    refused = Signal(str, str)  # why, and the control that would help

    def __init__(self, stage: Stage) -> None:
        self._stage, self.tool = stage, "Point"
        self._corners: list[Array] = []
        # The last click's test, and what was selected before it.
        self._clicked: tuple[Study, Mark, Any] | None = None

    def use(self, tool: str) -> None:
        """Take up a tool, and drop a polygon that is not finished."""
        self.tool, self._corners = tool, []
        if study := self._stage.desk.current:
            study.update(draft=None)

    def pressed(self, viewer: ViewerModel, event: Any) -> Gesture:
        """napari's drag callback."""
        self._clicked, active = None, viewer.layers.selection.active
        if event.button != 1 or (active is not None and active.mode != "pan_zoom"):
            return
        if event.modifiers:
            if list(event.modifiers) == ["Shift"]:
                self._pick(event.position)
            return
        scene, place, position = self._scene_at(event.position), np.array(event.pos), event.position
        start = scene.from_world(position)[-2:] if scene else np.zeros(2)
        grip = self._grip(scene, start) if scene else None
        held = grip if self.tool == "Point" else None
        draws = scene and self.tool not in ("Point", "Polygon")
        moved = False
        with _without_panning(viewer, bool(held or draws)):
            while event.type != "mouse_release":
                yield
                # The release counts as well: a busy window may see none of the moves before it.
                if not moved and np.linalg.norm(np.array(event.pos) - place) <= _JITTER:
                    continue
                if scene and scene.study.source and (held or draws):
                    end = scene.from_world(event.position)[-2:]
                    if held:
                        mark = scene.study.move(held.mark, held.dragged(end - start), amend=moved)
                        held = held._replace(mark=mark)
                    else:
                        scene.study.update(draft=Shape(TOOLS[self.tool], [start, end]))
                moved = True
        if not moved:
            self._click(scene, start, grip)
        elif scene and draws and scene.study.draft:
            scene.study.add(scene.study.draft, measures=self.tool == "Measure")

    def hovered(self, _: ViewerModel, event: Any) -> None:
        """A polygon's next corner follows the pointer."""
        study = self._stage.desk.current
        if self._corners and study and study.source:
            self._sketch(study, self._stage.scene(study).from_world(event.position)[-2:])

    def double_clicked(self, _: ViewerModel, event: Any) -> None:
        """Finish a polygon. Otherwise napari zooms, and the first click was not meant as a test."""
        study = self._stage.desk.current
        if study and len(self._corners) > 2:
            corners, self._corners = self._corners, []
            study.add(Shape("polygon", corners))
        elif self._clicked and self._clicked[0].marks[-1:] == (self._clicked[1],):
            study, _, selected = self._clicked
            study.undo()
            study.history.undone.clear()
            study.select(selected)
        self._clicked = None

    def _click(self, scene: Scene | None, point: Array, grip: Grip | None) -> None:
        dims, current = self._stage.viewer.dims, self._stage.desk.current
        if self._stage.desk.part:
            return
        if current and not current.source:
            message = f"{current.given.name} is not reconstructed yet. Press Reconstruct."
            self.refused.emit(message, "reconstruct")
        elif current and set(dims.displayed) != {*range(dims.ndim)[-2:]}:
            self.refused.emit("Tests are made on a slice. Go back to the 2D view of it.", "point")
        elif scene is None:
            return
        elif self.tool == "Polygon":
            self._corners.append(point)
            self._sketch(scene.study, point)
        elif grip:
            scene.study.select(grip.mark)
        elif self.tool == "Point":
            selected = scene.study.selected
            self._clicked = scene.study, scene.study.add(Shape("point", point)), selected

    def _pick(self, position: Any) -> None:
        """Choose a feature without testing it, along with those that are chosen already."""
        scene = self._scene_at(position)
        found = scene.study.get("detection") if scene else None
        if scene and found and (feature := found.at(scene.from_world(position)[-2:])):
            before = to_edit(scene.study)
            picked = tuple(f for f in (*before, feature) if f is not feature or f not in before)
            scene.study.update(selected=picked[-1] if picked else None, picked=picked)

    def _sketch(self, study: Study, pointer: Array) -> None:
        corners = [*self._corners, pointer]
        study.update(draft=Shape("polygon" if len(corners) > 2 else "line", corners))

    def _scene_at(self, position: Any) -> Scene | None:
        """The image under the pointer, whose analysis is then the one in hand."""
        desk, dims = self._stage.desk, self._stage.viewer.dims
        if set(dims.displayed) != {*range(dims.ndim)[-2:]}:
            return None
        for scene in map(self._stage.scene, desk.shown):
            image, source = scene.layers.get(IMAGE), scene.study.source
            point = scene.from_world(position)[-2:]
            inside = source and ((point >= -0.5) & (point < source.size - 0.5)).all()
            if image is not None and image.visible and inside:
                if scene.study is not desk.current:
                    self._corners = []
                    desk.switch(scene.study)
                return scene
        return None

    def _grip(self, scene: Scene, point: Array) -> Grip | None:
        source = scene.study.source
        assert source
        shapes = [(m, shape) for m in scene.study.here() if (shape := m.shape_in(source))]
        return grip_at(shapes, point, _REACH / scene.view().zoom) if shapes else None


@contextmanager
def _without_panning(viewer: ViewerModel, holds: bool) -> Iterator[None]:
    camera = viewer.scene.camera
    before, camera.mouse_pan = camera.mouse_pan, camera.mouse_pan and not holds
    try:
        yield
    finally:
        camera.mouse_pan = before
