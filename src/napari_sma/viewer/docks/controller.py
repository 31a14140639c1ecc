"""Keeps an analysis, its layers and the workers in step while a dock is open."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from psygnal import Signal

from ...base.checks import InputError
from ...ct.backproject import Progress
from ...saving.analysis import Analysis, Settings
from ..layers import specs as layers
from ..layers.mouse import click_callback
from ..layers.replacing import bring_forward, make_room
from ..layers.scene import ROLE, TRANSFORM, WORK, Scene, finish, latest_work
from ..state.computed import Mark, Results, Wanted, as_stored
from ..state.session import Work
from .jobs import Cancelled, Jobs


class Controller:
    """The dock's actions. `changed` fires whenever there is something new to say."""

    changed = Signal()

    def __init__(self, viewer: ViewerModel, jobs: Jobs) -> None:
        self.viewer, self.jobs = viewer, jobs
        self.scene: Scene | None = None
        self.settings = Settings()
        self.attached = False
        self._on_click = click_callback(self._clicked)
        self._watched: list[tuple[Any, Callable[..., None]]] = []
        self._drawn: tuple[Results, int] | None = None
        # Whether missing map layers are to be made, even if a later request overtakes this one.
        self._owed = False

    def attach(self) -> None:
        """Start listening to the viewer, and catch up with it."""
        if not self.attached:
            self.attached = True
            self.viewer.mouse_drag_callbacks.append(self._on_click)
            for event, callback in self._viewer_events():
                event.connect(callback)
            self._layers_changed()
            self.refresh()

    def detach(self) -> None:
        """Leave no callback behind. A file that is being written is finished."""
        if self.attached:
            self.attached = False
            self.viewer.mouse_drag_callbacks.remove(self._on_click)
            for event, callback in self._viewer_events():
                event.disconnect(callback)
            self._use(None)

    def _viewer_events(self) -> list[tuple[Any, Callable[..., None]]]:
        return [
            (self.viewer.layers.events.inserted, self._inserted),
            (self.viewer.layers.events.removed, self._removed),
            (self.viewer.layers.selection.events.active, self._layers_changed),
            (self.viewer.dims.events.point, self._moved),
        ]

    def require_scene(self) -> Scene:
        """The analysis in hand."""
        if self.scene is None:
            raise InputError("There is no reconstruction yet. Press Reconstruct in step 1.")
        return self.scene

    def start(self, work: Work) -> None:
        """Show a new reconstruction. One of the same layer takes over the marks and the scan."""
        previous = self.scene.find(layers.IMAGE) if self.scene else None
        marks = make_room(self.viewer, work)
        scene = Scene(self.viewer, work)
        work.deferred, work.selected = self.attached, marks[-1] if marks else None
        scene.draw_image(work.first)
        if previous is not None and previous not in self.viewer.layers:
            scene.find(layers.IMAGE).name = previous.name  # which may be the user's own
        for spec in layers.mark_layers(work, marks):
            if len(spec.data):
                scene.put(spec)
        self._use(scene)
        self.refresh(create=True)

    def configure(self, wanted: Wanted | None = None, **changes: Any) -> None:
        """Change settings, or which maps are wanted, and bring everything up to date."""
        self.settings = replace(self.settings, **changes)
        if self.scene:
            results = self.scene.work.results
            self.scene.work.results = results.changed(self.settings, wanted or results.wanted)
            self.refresh(create=wanted is not None)

    def clear(self) -> None:
        """Remove all tests."""
        if self.scene:
            self.scene.work.results.masks.clear()
            self.scene.remove((layers.POINTS, layers.REGIONS, layers.ELLIPSES, layers.TEST_ARROWS))

    def with_analysis(
        self, label: str, use: Callable[[Analysis], Any], done: Callable[[Any], object]
    ) -> None:
        """Gather all results in a worker, `use` them there, and hand the outcome to `done`."""
        scene = self.require_scene()
        results, marks, index = scene.work.results, scene.marks(), scene.index()
        self.jobs.run(
            label, label, lambda report: use(results.analysis(marks, index, report)), done
        )

    def refresh(self, *, create: bool = False) -> None:
        """Compute and draw what is missing. Deleted maps come back only with `create`."""
        self._refresh_tests()
        self._refresh_maps(create)

    def _refresh_tests(self, *, create: bool = True) -> None:
        if (scene := self.scene) is None:
            return
        results, marks = scene.work.results, scene.marks()
        missing = [mark for mark in marks if mark not in results.tests]
        if scene.work.selected not in marks or 0 < len(missing) < len(marks):
            scene.work.selected = (missing or marks)[-1] if marks else None

        def compute(report: Progress) -> None:
            for count, mark in enumerate(missing):
                report(count / len(missing))
                results.test(mark, report)

        def draw(_: object = None) -> None:
            for stale in results.tests.keys() - set(scene.marks()):
                del results.tests[stale]
            scene.draw_tests(create=create)
            self.changed.emit()

        if missing:
            self.jobs.run("tests", "Testing", compute, draw, draw)
        else:
            self.jobs.cancel("tests")
            draw()

    def _refresh_maps(self, create: bool) -> None:
        if (scene := self.scene) is None:
            return
        work, index = scene.work, scene.index()
        results, kinds = work.results, work.results.wanted.kinds()

        def compute(report: Progress) -> None:
            for kind in kinds:
                results.get(kind, index, report)

        def draw(_: object) -> None:
            if work.results is not results:
                return
            specs = layers.map_layers(work, index)
            # Moving the slider keeps the colours, so that slices can be compared.
            moved = self._drawn is not None and self._drawn[0] is results
            for spec in specs:
                shown = spec._replace(live={}) if moved and spec.kind == "image" else spec
                scene.put(shown, create=self._owed)
            self._owed = False
            scene.remove(set(layers.MAP_ROLES) - {spec.role for spec in specs})
            if work.slices > 1:
                scene.put(layers.image_layer(work, index), create=False)
            self._drawn = results, index
            self.changed.emit()

        def failed(error: Exception) -> None:
            if work.slices > 1 and results.peek("image", index) is not None:
                scene.put(layers.image_layer(work, index), create=False)
            if work.slices == 1 and work.results is results:  # no stale maps under new settings
                # A setting that does not work may be put right, and the maps then come back.
                scene.remove(layers.MAP_ROLES)
                self._owed = not isinstance(error, Cancelled)
                wanted = results.wanted if self._owed else Wanted()
                work.results = results.changed(results.settings, wanted)
                self.jobs.cancel("maps")
            self.changed.emit()

        self._owed |= create
        label = "Scanning" if "edges" in kinds else "Reconstructing"
        self.jobs.run("maps", label, compute, draw, failed)

    def _use(self, scene: Scene | None) -> None:
        """Make this the analysis in hand, and watch its layers."""
        for event, callback in self._watched:
            event.disconnect(callback)
        if self.scene and (scene is None or scene.work is not self.scene.work):
            self.scene.work.deferred = False
            self.jobs.cancel("tests")
            self.jobs.cancel("maps")
        self.scene = scene
        self._watched.clear()
        if scene and self.attached:
            scene.work.deferred, self.settings = True, scene.work.results.settings
            image = scene.find(layers.IMAGE)
            self._watched += [(getattr(image.events, name), self._placed) for name in TRANSFORM]
            for role in (layers.POINTS, layers.REGIONS):
                if (layer := scene.find(role)) is not None:
                    self._watched += [
                        (layer.events.data, self._edited),
                        (layer.events.mode, self._announce),
                        (layer.selected_data.events.items_changed, self._picked),
                    ]
            for event, callback in self._watched:
                event.connect(callback)
        self.changed.emit()

    def _layers_changed(self, _: object = None) -> None:
        """Follow the selected layer to its analysis, if that has a reconstruction in view."""
        active, before = self.viewer.layers.selection.active, self.scene and self.scene.work
        works = [
            None if active is None else active.metadata.get(WORK),
            before,
            latest_work(self.viewer),
        ]
        scenes = [Scene(self.viewer, work) for work in works if work]
        scenes = [scene for scene in scenes if scene.find(layers.IMAGE) is not None]
        scenes.sort(key=lambda scene: not scene.find(layers.IMAGE).visible)
        self._use(scenes[0] if scenes else None)
        if self.scene and self.scene.work is not before:
            # Later, because more of its layers may be on their way.
            self.jobs.run("switch", "", lambda _: None, self._switched)

    def _switched(self, _: object) -> None:
        if self.scene:
            bring_forward(self.scene)
            self.refresh(create=self.scene.work.put_aside)
            self.scene.work.put_aside = False

    def _inserted(self, event: Any) -> None:
        finish(event.value)
        self._layers_changed()

    def _removed(self, event: Any) -> None:
        self._layers_changed()
        role = event.value.metadata.get(ROLE)
        if (scene := self.scene) is None or event.value.metadata.get(WORK) is not scene.work:
            return
        if role in (layers.POINTS, layers.REGIONS):
            self._refresh_tests(create=False)
        # A map whose layers are all gone is no longer kept up to date.
        results = scene.work.results
        for part, roles in layers.WANTED_ROLES.items():
            if role in roles and all(scene.find(other) is None for other in roles):
                wanted = replace(results.wanted, **{part: getattr(Wanted(), part)})
                if getattr(results.wanted, part):
                    self.configure(wanted)
                    self._owed = False

    def _moved(self, _: object) -> None:
        scene = self.scene
        if scene and scene.work.slices > 1 and self._drawn != (scene.work.results, scene.index()):
            self._drawn = self._drawn and (self._drawn[0], -1)
            self._refresh_maps(create=False)
            self.changed.emit()

    def _placed(self, _: object) -> None:
        if self.scene:
            self.scene.follow_image()

    def _announce(self, _: object) -> None:
        self.changed.emit()

    def _edited(self, event: Any) -> None:
        if str(event.action) in ("added", "changed", "removed"):
            self._refresh_tests()

    def _picked(self, *_: object) -> None:
        layer = self.viewer.layers.selection.active
        if (
            self.scene
            and layer in self.scene.all()
            and len(getattr(layer, "selected_data", ())) == 1
        ):
            marks, (chosen,) = self.scene.marks(layer.metadata[ROLE]), layer.selected_data
            if chosen < len(marks):
                self.scene.work.selected = marks[chosen]
                self.changed.emit()

    def _clicked(self, position: Any) -> None:
        if (scene := self.scene) is None or not scene.find(layers.IMAGE).visible:
            return
        if set(self.viewer.dims.displayed) != {*range(self.viewer.dims.ndim)[-2:]}:
            self.jobs.errored.emit(
                "Tests are made on a slice. Go back to the 2D view of the slices."
            )
            return
        self.jobs.errored.emit("")
        place = scene.from_world(position)
        assert place is not None
        index, point = scene.index(), place[-2:]
        if not ((point >= -0.5) & (point < scene.work.results.source.size - 0.5)).all():
            return
        # A click on a tested point selects it.
        for mark in scene.marks(layers.POINTS):
            assert mark.shape
            apart = scene.to_world([*place[:-2], *mark.shape.vertices[0]]) - scene.to_world(place)
            if mark.index == index and np.linalg.norm(apart) * self.viewer.scene.camera.zoom < 5:
                scene.work.selected = mark
                self.changed.emit()
                return
        scene.work.selected = Mark(index, as_stored("point", point))
        scene.add_mark(scene.work.selected)
        self._refresh_tests()
