"""One viewer's analyses on its canvas. It belongs to the viewer, so it outlives the dock."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.components import ViewerModel

from ...base.arrays import Array
from ...edges.shapes import Shape
from ..state.desk import Desk
from ..state.marks import Mark
from ..state.parts import Part
from ..state.study import Study
from .canvas_key import CanvasKey
from .internals import unwrapped
from .part_scene import PartScene
from .scene import Scene, as_displayed
from .specs import FEATURES, IMAGE, JUMP, LIMIT, POINTS, ROLE, THIN, ndim_of
from .volumes import PART

ARRIVING = "sma_arriving"  # metadata: the study that a layer from the reader belongs to
_SLIDER = (
    "point",
    "current_step",
    "ndisplay",
    "order",
)  # napari slices anew for each of these events
_NEAREST = 24  # image pixels from the middle of a close look to its side
# Deleting one of these layers ends the wish for it.
_WISHES = {JUMP: {"edges": False}, FEATURES: {"features": False}, THIN: {"thin": False}}
_WISHES |= {LIMIT: {"limit": None}}  # type: ignore[dict-item]


def stage_of(viewer: Any) -> "Stage":
    """The viewer's stage, with any analysis that the reader has brought since."""
    kept = vars((viewer := unwrapped(viewer)).layers)
    stage: Stage = kept.get("_sma_stage") or kept.setdefault("_sma_stage", Stage(viewer))
    stage.adopt_arrivals()
    return stage


class Stage:
    """Draws the `desk`, and tells it what the user does to the layers and the slider.

    `attended` is whether a dock is there to compute what is missing, and to call `draw`.
    """

    def __init__(self, viewer: ViewerModel) -> None:
        self.viewer, self.desk, self.key = viewer, Desk(), CanvasKey(viewer)
        self.scenes: dict[Study, Scene] = {}
        self.parts: dict[Part, PartScene] = {}
        self.attended = False
        self._drawing = False
        self._framed: tuple[Part | None, object] = (None, None)
        # The camera's centre when it last took in the whole.
        self._fitted: tuple[float, ...] = (np.nan, np.nan)
        viewer.layers.events.removed.connect(self._removed)
        viewer.layers.selection.events.active.connect(self._activated)
        self._heard = self._slider()
        for name in _SLIDER:
            getattr(viewer.dims.events, name).connect(self._slider_moved)
        camera = viewer.scene.camera
        for event in (camera.events.zoom, camera.events.center):
            event.connect(self.follow_camera)
        viewer.canvas.events.size.connect(self._resized)
        viewer.events.reset_view.connect(self._view_reset)

    def scene(self, study: Study) -> Scene:
        """The layers of an analysis."""
        return self.scenes.setdefault(study, Scene(self.viewer, study))

    def owner(self, layer: Any) -> tuple[Study, str] | None:
        """The analysis that has this layer, and the layer's role in it."""
        role = layer.metadata.get(ROLE)
        return next(
            ((s, role) for s, x in self.scenes.items() if x.layers.get(role) is layer), None
        )

    def adopt_arrivals(self) -> None:
        """Take over the layers of saved analyses, which the reader could only hand to napari."""
        for layer in [layer for layer in self.viewer.layers if ARRIVING in layer.metadata]:
            study = layer.metadata.pop(ARRIVING)
            self.scene(study).adopt(layer.metadata[ROLE], layer)
            self.desk.switch(study)

    def adopt_parts(self) -> None:
        """Take over the layers of volumes. Only a dock does: without one they are the user's."""
        for layer in [layer for layer in self.viewer.layers if PART in layer.metadata]:
            part = layer.metadata.pop(PART)
            scene = self.parts.setdefault(part, PartScene(self.viewer, part))
            scene.layers.setdefault(layer.metadata[ROLE], layer)
            self.desk.show_part(part)

    def draw(self, *, hasty: bool = False) -> None:
        """Make the layers show the desk. Not from within an event of the layer list."""
        if self._drawing:
            return
        with self._busy():
            shown = self.desk.shown
            for study in [study for study in self.scenes if study not in shown]:
                self._put_away(study)
            self._draw_parts()
            scenes = [self.scene(study) for study in shown]
            for number, scene in enumerate(scenes):
                self._bring_out(scene, scenes[0] if number else None)
            framed = [(s.study, s.bounds().tolist()) for s in scenes if IMAGE in s.layers]
            if (self.desk.part, framed) != self._framed:
                self._framed = self.desk.part, framed
                self.frame()
            for scene in scenes:
                scene.draw_overlays(self._title(scene), ready=self.attended, hasty=hasty)
                for role, layer in scene.layers.items():
                    self._name(layer, role, scene, own=len(scenes) == 1)
                if POINTS in scene.layers:
                    scene.layers[POINTS].events.data.connect(self._points_edited)
            self._draw_key()
            self._heard = self._slider()

    def follow_camera(self, _: object = None) -> None:
        """Keep the strokes' size on screen. It adds and removes no layer, so any event may call."""
        if not self._drawing:
            with self._busy():
                for scene in map(self.scene, self.desk.shown):
                    if all(layer.ndim == ndim_of(scene.study) for layer in scene.layers.values()):
                        scene.draw_overlays(self._title(scene), create=False)
                self._draw_key()

    def frame(self, points: Array | None = None) -> None:
        """Zoom to these positions, or to the images: napari's own fit counts hidden layers too."""
        if points is None and self.desk.part:
            self.look_at_part()
        scenes = [s for s in map(self.scene, self.desk.shown) if IMAGE in s.layers]
        if points is None and scenes:
            points = np.concatenate([scene.bounds() for scene in scenes])
            self._fitted = tuple((points.min(axis=0) + points.max(axis=0)) / 2)
        if points is not None:
            self._center_on((points.min(axis=0) + points.max(axis=0)) / 2)
            sides = as_displayed(self.viewer, np.ptp(points, axis=0))
            self.viewer.scene.camera.zoom = 0.97 * float(np.min(self.viewer.canvas.size / sides))

    def look_at_part(self) -> None:
        """Go to the middle of the volume in view, or of its chosen body."""
        if not (part := self.desk.part):
            return
        scene, dims, camera = self.parts[part], self.viewer.dims, self.viewer.scene.camera
        low, high = scene.bounds()
        middle, half = (low + high) / 2, max((high - low)[3 - dims.ndisplay :]) / 2
        if part.selected:
            half = max(2 * half, _NEAREST * self._pixel_of(scene))
        if dims.ndisplay == 3:
            half, camera.center = 1.25 * half, tuple(middle)  # which leaves it room to turn
        else:
            dims.set_point(dims.ndim - 3, middle[0])
        self.frame(middle[1:] + np.array([[-half], [half]]))
        self._fitted = (np.nan, np.nan) if part.selected else tuple(middle[1:])

    def _pixel_of(self, scene: PartScene) -> float:
        return float(np.linalg.norm(scene.to_world(0, 0, 1) - scene.to_world(0, 0, 0)))

    def _draw_parts(self) -> None:
        for part, scene in self.parts.items():
            if part is not self.desk.part:
                scene.put_away()
        if self.desk.part:
            self.parts[self.desk.part].draw()
        elif self._framed[0]:  # a volume was in view, and tests are made on slices
            self.viewer.dims.ndisplay = 2

    def _center_on(self, position: Array) -> None:
        """In 3D the camera keeps its depth, from which napari takes the slice on the way back."""
        camera = self.viewer.scene.camera
        depth = camera.center[0] if self.viewer.dims.ndisplay == 3 else 0
        camera.center = (depth, *as_displayed(self.viewer, position))

    def _view_reset(self, _: object) -> None:
        """Fit the visible layers alone. A hidden sinogram may be far larger than its image."""
        visible = [layer for layer in self.viewer.layers if layer.visible]
        own = any(ROLE in layer.metadata for layer in visible)
        if own and len(visible) < len(self.viewer.layers) and not self._drawing:
            with self._busy():
                self.viewer.fit_to_view(layers=visible)
            self.follow_camera()

    def look_at(self, study: Study, points: Array, *, closely: bool) -> None:
        """Bring (row, col) points into view. `closely` zooms until they fill a third of it."""
        scene, low, high = self.scene(study), points.min(axis=0), points.max(axis=0)
        view, middle = scene.view(), (low + high) / 2
        if closely and study.source:
            half = np.clip(1.5 * max(high - low), _NEAREST, max(_NEAREST, 0.6 * study.source.size))
            self.frame(np.array([scene.to_world(middle + d)[-2:] for d in (-half, half)]))
        elif not ((low >= view.low) & (high <= view.high)).all():
            self._center_on(scene.to_world(middle)[-2:])

    @contextmanager
    def _busy(self) -> Iterator[None]:
        self._drawing = True
        try:
            yield
        finally:
            self._drawing = False

    def _resized(self, _: object) -> None:
        """The images stay fitted to the canvas until the user has zoomed or panned."""
        center = as_displayed(self.viewer, np.array(self.viewer.scene.camera.center[-2:]))
        if not self._drawing and np.allclose(center, self._fitted):
            self.frame()
        self.follow_camera()

    def _title(self, scene: Scene) -> str:
        study = scene.study
        if not (self.desk.pair and study.source):
            return ""
        row = study.source.rows[study.index]  # the one slider cannot count the rows of both
        return study.given.name + f", row {row}" * (row is not None)

    def _draw_key(self) -> None:
        if part := self.desk.part:
            self.key.draw_part(part, self._pixel_of(self.parts[part]))
            return
        current = self.desk.current
        scene = self.scene(current) if current in self.desk.shown and current else None
        self.key.draw(scene, current.given.name if current and self.desk.pair else "")
        for study in self.desk.pair:  # two bars of one colour could not be told apart
            for layer in filter(None, map(self.scene(study).layers.get, (JUMP, LIMIT))):
                layer.colorbar.visible = study is current

    def _put_away(self, study: Study) -> None:
        """The reconstruction stays, hidden, as the way back. All else can be drawn again."""
        scene = self.scenes[study]
        scene.keep([IMAGE] if study.source and study in self.desk.studies else [])
        if (image := scene.layers.get(IMAGE)) is None:
            del self.scenes[study]
        elif image.name == IMAGE or image.metadata.get("sma_shown", True):
            image.visible = image.metadata["sma_shown"] = False
            self._name(image, IMAGE, scene, own=False)
            scene.place()

    def _bring_out(self, scene: Scene, beside: Scene | None) -> None:
        study, image = scene.study, scene.layers.get(IMAGE)
        if image is not None and image.ndim != ndim_of(study):
            scene.keep([])
        scene.draw_maps(self._for_screen)
        scene.place(beside)
        if (image := scene.layers.get(IMAGE)) is None:
            return
        if not image.metadata.get("sma_shown"):
            image.visible = image.metadata["sma_shown"] = True
            if study is self.desk.current:
                self.viewer.layers.selection.active = image
        if image.ndim == 3 and study is self.desk.current and self._index(scene) != study.index:
            self.viewer.dims.set_point(self.viewer.dims.ndim - 3, scene.to_world((0, 0))[0])

    def _name(self, layer: Any, role: str, scene: Scene, *, own: bool) -> None:
        """Layers say whose they are while that is in doubt. A name that the user gave stays."""
        name = role if own else f"{role} of {scene.study.given.name}"
        given = layer.name == role or layer.name.startswith((f"{role} of ", f"{role} ["))
        if given and layer.name != name and name not in self.viewer.layers:
            layer.name = name

    def _index(self, scene: Scene) -> int:
        """The slice at the slider. Another layer may have taken that beyond the stack."""
        return round(float(scene.from_world(self.viewer.dims.point)[0]))

    def _slider(self) -> dict[str, object]:
        return {name: getattr(self.viewer.dims, name) for name in _SLIDER}

    def _for_screen(self) -> bool:
        """Whether napari reads for display just now: while we draw, or while the slider moves.

        napari's own listeners come first, so it is moving as long as there is news of it to come.
        """
        displays = self._drawing or self._heard != self._slider()
        return self.attended and displays and threading.current_thread() is threading.main_thread()

    def _slider_moved(self, event: Any) -> None:
        self._heard[event.type] = self._slider()[event.type]
        if self._drawing:
            return
        if event.type in ("ndisplay", "order"):
            self.desk.changed.emit()
        for scene in map(self.scene, self.desk.shown):
            image = scene.layers.get(IMAGE)
            is_stack = image is not None and image in self.viewer.layers and image.ndim == 3
            if is_stack and scene.study.source:
                index = int(np.clip(self._index(scene), 0, len(scene.study.source) - 1))
                if self._index(scene) != scene.study.index:
                    scene.study.update(index=index)
        if not self.attended:
            self.follow_camera()

    def _activated(self, _: object) -> None:
        """Selecting a layer that is in view puts its analysis in hand."""
        layer = self.viewer.layers.selection.active
        owner = None if self._drawing or layer is None else self.owner(layer)
        if owner and layer.visible and (self.desk.part or owner[0] is not self.desk.current):
            self.desk.switch(owner[0])

    def _removed(self, event: Any) -> None:
        for part, scene in list(self.parts.items()):
            scene.layers = {role: x for role, x in scene.layers.items() if x is not event.value}
            if not scene.layers:
                del self.parts[part]
                self.desk.show_part(None if part is self.desk.part else self.desk.part)
        if not (owner := self.owner(event.value)):
            return
        study, role = owner
        del self.scenes[study].layers[role]
        if role == IMAGE:
            study.drop_source()
            self._draw_key()
        elif role in _WISHES:
            study.want(**_WISHES[role])
        else:
            study.update(dismissed=study.dismissed | {role})
            if role == POINTS:
                study.remove(*(mark for mark in study.marks if mark.kind == "point"))

    def _points_edited(self, event: Any) -> None:
        """Follow what napari's own tools, or a script, do to the tested points."""
        owner = None if self._drawing else self.owner(event.source)
        if not owner or not owner[0].recipes or str(event.action).endswith("ing"):
            return
        study, source = owner[0], owner[0].recipes.source
        old = {m: i for m, i in owner[0].recipes.indices.items() if m.kind == "point"}
        known = {(i, m.shape_in(source)): m for m, i in old.items()}
        new = []
        for place in event.source.data:
            index = int(np.clip(round(place[0]), 0, len(source) - 1)) if len(place) == 3 else 0
            shape = Shape("point", place[-2:])
            new.append(known.pop((index, shape), Mark.on(source, index, shape)))
        self.scenes[study].forget(POINTS)
        study.exchange(list(known.values()), [mark for mark in new if mark not in old])
