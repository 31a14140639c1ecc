"""The layers of one analysis in a viewer: finding, placing and updating them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from napari.types import FullLayerData
from numpy.typing import ArrayLike

from ...base.arrays import Array
from ...edges.glyphs import Test
from ..state.computed import Mark, as_stored
from ..state.session import Work, numbered
from . import specs as layers
from .specs import Spec

WORK, ROLE = "sma_work", "sma_role"
TRANSFORM = ("scale", "translate", "rotate", "shear", "affine", "units")


def unwrapped(viewer: Any) -> ViewerModel:
    """The viewer behind napari's proxy for plugins. Its layers keep their identity."""
    return getattr(viewer, "__wrapped__", viewer)


def latest_work(viewer: ViewerModel) -> Work | None:
    """The analysis of the selected layer, or else the topmost one."""
    candidates = [*viewer.layers.selection, *reversed(viewer.layers)]
    return next((layer.metadata[WORK] for layer in candidates if WORK in layer.metadata), None)


def layer_data(spec: Spec, work: Work, placement: dict[str, Any] | None = None) -> FullLayerData:
    """A spec as the tuple from which napari makes a layer."""
    placement = dict(work.placement if placement is None else placement)
    if spec.role == layers.IMAGE:
        scale = np.array(placement.get("scale", np.ones(spec.data.ndim)), float)
        scale[-2:] /= work.results.settings.oversample
        placement["scale"] = scale
    axes = ("row", "column") if work.slices == 1 else ("z", "row", "column")
    names = {"name": spec.role, "axis_labels": axes, "metadata": {WORK: work, ROLE: spec.role}}
    return spec.data, spec.style | spec.live | placement | names, spec.kind


class Scene:
    """A view on the layers that carry one `Work`. Any of them may be deleted at any time."""

    def __init__(self, viewer: ViewerModel, work: Work) -> None:
        self.viewer, self.work = viewer, work

    def all(self) -> list[Layer]:
        """Its layers, from the bottom."""
        return [layer for layer in self.viewer.layers if layer.metadata.get(WORK) is self.work]

    def find(self, role: str) -> Any:
        """The layer with this role, or None."""
        return next((layer for layer in self.all() if layer.metadata[ROLE] == role), None)

    def remove(self, roles: Iterable[str]) -> None:
        """Delete the layers with these roles."""
        if doomed := [layer for role in roles if (layer := self.find(role)) is not None]:
            with self.viewer.layers.batched_update():  # each removal alone takes a while
                for layer in doomed:
                    self.viewer.layers.remove(layer)

    def put(self, spec: Spec, *, create: bool = True) -> Any:
        """Update the layer of a spec, or add it in its place without changing the selection."""
        if (layer := self.find(spec.role)) is not None:
            if spec.kind == "shapes":  # shapes of other kinds cannot take the place of the old
                layer.data = []
                layer.add(spec.data)
            else:
                layer.data = spec.data
            for name, value in spec.live.items():
                setattr(layer, name, value)
            return layer
        if not create:
            return None
        selected = list(self.viewer.layers.selection)
        layer = Layer.create(*layer_data(spec, self.work, self._placement()))
        rank = layers.ORDER.index
        above = [other for other in self.all() if rank(other.metadata[ROLE]) > rank(spec.role)]
        place = self.viewer.layers.index(above[0]) if above else len(self.viewer.layers)
        self.viewer.layers.insert(place, layer)
        finish(layer)
        if selected and spec.role != layers.IMAGE:
            self.viewer.layers.selection = selected
        return layer

    def follow_image(self) -> None:
        """Give all layers the place and units of the reconstruction."""
        for name, value in (self._placement() or {}).items():
            for layer in self.all():
                if layer.metadata[ROLE] != layers.IMAGE:
                    setattr(layer, name, value)

    def _placement(self) -> dict[str, Any] | None:
        if (image := self.find(layers.IMAGE)) is None:
            return None
        placement = {name: getattr(image, name) for name in TRANSFORM}
        placement["scale"] = image.scale * self._oversampling(image)
        placement["affine"] = image.affine.affine_matrix
        return placement

    def _oversampling(self, image: Layer) -> Array:
        factors = np.ones(image.ndim)
        factors[-2:] = image.data.shape[-1] / self.work.results.source.size
        return factors

    def from_world(self, position: ArrayLike) -> Array | None:
        """A position on the canvas as ([slice,] row, col), or None without a reconstruction."""
        if (image := self.find(layers.IMAGE)) is None:
            return None
        own = np.array(position, float)[-image.ndim :] / unit_factors(self.viewer, image)
        return np.asarray(image.world_to_data(own) / self._oversampling(image))

    def to_world(self, point: ArrayLike) -> Array:
        """The inverse of `from_world`."""
        image = self.find(layers.IMAGE)
        own = image.data_to_world(np.asarray(point) * self._oversampling(image))
        return np.asarray(own * unit_factors(self.viewer, image))

    def index(self) -> int:
        """The slice in view."""
        place = self.from_world(self.viewer.dims.point) if self.work.slices > 1 else None
        return (
            self.work.first
            if place is None
            else int(np.clip(round(place[0]), 0, self.work.slices - 1))
        )

    def go_to(self, index: int) -> None:
        """Move the slider to a slice."""
        if self.work.slices > 1:
            self.viewer.dims.set_point(self.viewer.dims.ndim - 3, self.to_world((index, 0, 0))[0])

    def marks(self, role: str | None = None) -> list[Mark]:
        """What the layer with this role marks, or else all marks."""
        if role is None:
            drawn = self.marks(layers.POINTS) + self.marks(layers.REGIONS)
            return drawn + list(self.work.results.masks)
        if (layer := self.find(role)) is None:
            return []
        kinds = layer.shape_type if role == layers.REGIONS else ["point"] * len(layer.data)
        places = []
        for kind, data in zip(kinds, layer.data, strict=True):
            vertices = np.atleast_2d(data)
            index = round(vertices[0, 0]) if self.work.slices > 1 else 0
            if kind in ("path", "polygon"):  # a path is closed, and a new polygon may be a line yet
                kind = "polygon" if len(vertices) > 2 else "line"
            shape = as_stored(kind, vertices[:, -2:])
            places.append((int(np.clip(index, 0, self.work.slices - 1)), shape))
        return numbered(places)

    def add_mark(self, mark: Mark) -> None:
        """Append a mark to the layer that it belongs in."""
        for spec in layers.mark_layers(self.work, [mark]):
            if len(spec.data):
                if (layer := self.find(spec.role)) is None:
                    self.put(spec)
                else:
                    layer.add(spec.data)

    def draw_tests(self, *, create: bool = True) -> None:
        """Bring the points' features, the arrows and the ellipses up to date with the results."""
        known = self.work.results.tests
        if (points := self.find(layers.POINTS)) is not None:
            outcomes = [known.get(mark) for mark in self.marks(layers.POINTS)]
            for name, value in layers.point_columns(outcomes).items():
                setattr(points, name, value)
        tests = [(m.index, test) for m in self.marks() if isinstance(test := known.get(m), Test)]
        for spec in layers.test_layers(self.work, tests):
            self.put(spec, create=create and bool(tests))

    def draw_image(self, index: int) -> None:
        """Show the reconstruction, and nothing that would cover it."""
        image = self.put(layers.image_layer(self.work, index))
        image.visible = True
        self.viewer.layers.selection.active = image
        self.go_to(index)
        self.frame()

    def frame(self) -> None:
        """Zoom to the reconstruction alone: napari's own fit counts hidden layers too."""
        size, lead = self.work.results.source.size, (0,) * (self.work.slices > 1)
        corners = [self.to_world((*lead, row, col))[-2:] for row in (0, size) for col in (0, size)]
        camera, span = self.viewer.scene.camera, np.ptp(corners, axis=0)
        camera.center = (0, *np.mean(corners, axis=0))
        camera.zoom = 0.97 * float(np.min(np.array(self.viewer.canvas.size) / span))


def finish(layer: Any) -> None:
    """Set what a layer's constructor does not take."""
    role = layer.metadata.get(ROLE)
    if role in (layers.JUMP, layers.DIRECTION, layers.LIMIT):
        layer.colorbar.visible = True
    if role == layers.SIGNIFICANT:
        layer.contour = 1


def unit_factors(viewer: ViewerModel, layer: Layer) -> Array:
    """The canvas units per unit of a layer, along each of its axes."""
    if (shared := viewer.layers.extent.units) is None:
        return np.ones(layer.ndim)
    pairs = zip(layer.units, shared[-layer.ndim :], strict=True)
    return np.array([(1 * own).to(canvas).magnitude for own, canvas in pairs])
