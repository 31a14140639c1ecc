"""The layers of one analysis in a viewer: placing them, and bringing them up to date."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from napari.types import FullLayerData
from numpy.typing import ArrayLike

from ...base.arrays import Array
from ..state.study import Study
from .curves import curve_specs
from .internals import refill, relabel, simplify_thumbnail
from .maps import map_specs
from .marks import mark_specs
from .specs import (
    DIRECTION,
    ELLIPSES,
    IMAGE,
    JUMP,
    LIMIT,
    ORDER,
    POINTS,
    ROLE,
    SIGNIFICANT,
    STUDY,
    TEST_ARROWS,
    Spec,
    View,
    ndim_of,
)

TRANSFORM = ("scale", "translate", "rotate", "shear", "affine", "units")


class Scene:
    """Draws one `Study`. `layers` holds its layers by role, and `_bases` what each one shows."""

    def __init__(self, viewer: ViewerModel, study: Study) -> None:
        self.viewer, self.study = viewer, study
        self.layers: dict[str, Any] = {}
        self._bases: dict[str, Any] = {}
        self._placed: object = None

    def all(self) -> list[Layer]:
        """Its layers, from the bottom."""
        return [self.layers[role] for role in ORDER if role in self.layers]

    def draw_maps(self, for_screen: Callable[[], bool]) -> None:
        """Bring the image layers up to date."""
        for spec in map_specs(self.study, for_screen):
            self.put(spec)

    def draw_overlays(
        self, title: str = "", *, ready: bool = False, create: bool = True, hasty: bool = False
    ) -> None:
        """Bring the other layers up to date. Without `create`, none is added or removed.

        `hasty` leaves out those that hold the tests' numbers, which are slow and add little.
        """
        specs = overlay_specs(self.study, self.view(), title, ready=ready)
        for spec in specs:
            if not (hasty and spec.role in (TEST_ARROWS, POINTS, ELLIPSES)):
                self.put(spec if create else spec._replace(needed=False))
        if create:
            self.keep(spec.role for spec in (*map_specs(self.study), *specs))

    def keep(self, roles: Iterable[str]) -> None:
        """Delete all other layers."""
        if doomed := [self.layers.pop(role) for role in self.layers.keys() - set(roles)]:
            with self.viewer.layers.batched_update():  # each removal alone takes a while
                for layer in doomed:
                    self.viewer.layers.remove(layer)

    def forget(self, role: str) -> None:
        """Note that someone else has changed a layer, so that it is drawn again."""
        self._bases.pop(role, None)

    def put(self, spec: Spec) -> None:
        """Update the layer of a spec, or add it in its place without changing the selection."""
        if (layer := self.layers.get(spec.role)) is None:
            if spec.needed and spec.role not in self.study.dismissed:
                self._add(spec)
        elif self._bases.get(spec.role) != spec.basis:
            self._bases[spec.role] = spec.basis
            data, _, live = spec.content()
            if spec.kind in ("vectors", "points"):
                refill(self.viewer, layer, data, live)
            elif spec.kind == "shapes":
                layer.data = data
                layer.features = live.get("features", layer.features)
            elif spec.kind == "labels":
                relabel(layer, data, live)
            else:
                layer.data = data
                for name, value in (live and self._contrast(layer, spec, live)).items():
                    setattr(layer, name, value)

    def _contrast(self, layer: Any, spec: Spec, live: dict[str, Any]) -> dict[str, Any]:
        """Contrast stays while the slider moves, so that slices can be compared.

        The user's own stays as well, until the values are of quite another size.
        """
        basis, (low, high) = self._bases.get(f"{spec.role} contrast", (None, (0, 0)))
        new_low, new_high = live["contrast_limits"]
        similar = abs(new_low - low) + abs(new_high - high) < 0.3 * (high - low)
        if similar or basis == spec.basis[0]:  # type: ignore[index]
            return {}
        self._bases[f"{spec.role} contrast"] = spec.basis[0], (new_low, new_high)  # type: ignore[index]
        return {"contrast_limits_range": (new_low, new_high), **live}

    def _add(self, spec: Spec) -> None:
        selected = list(self.viewer.layers.selection)
        placement = self._placement() or base_placement(self.study, spec.role)
        layer = Layer.create(*layer_data(spec, self.study, placement))
        above = [x for role, x in self.layers.items() if ORDER.index(role) > ORDER.index(spec.role)]
        place = min(map(self.viewer.layers.index, above), default=len(self.viewer.layers))
        self.adopt(spec.role, layer)
        self._bases[spec.role] = spec.basis
        self.viewer.layers.insert(place, layer)
        if selected and spec.role != IMAGE:
            self.viewer.layers.selection = selected

    def adopt(self, role: str, layer: Any) -> None:
        """Make a layer the one with this role, and set what its constructor does not take."""
        self.layers[role] = layer
        simplify_thumbnail(layer)
        if role in (IMAGE, JUMP, LIMIT) and self.study.recipes:
            kind = {IMAGE: "image", JUMP: "edges", LIMIT: "limit"}[role]
            limits = tuple(layer.contrast_limits)
            self._bases[f"{role} contrast"] = self.study.recipes.bases[kind], limits
        if role in (JUMP, DIRECTION, LIMIT):
            layer.colorbar.visible, layer.colorbar.font_size = True, 8
            layer.colorbar.size = (12, 110)
        if role == SIGNIFICANT:
            layer.contour = 1
        if role == IMAGE:
            self._placed = None
            for name in TRANSFORM:
                getattr(layer.events, name).connect(self.follow_image)

    def place(self, beside: "Scene | None" = None) -> None:
        """Put the image where its input says, or to the right of another one and as large."""
        source, image = self.study.source, self.layers.get(IMAGE)
        if source is None or image is None:
            return
        placement = base_placement(self.study, IMAGE)
        basis = (placement, beside, beside and beside.bounds().tolist())
        if basis == self._placed:
            return
        scale, translate = np.array(placement["scale"]), np.zeros(image.ndim)
        if beside:
            (top, _), (bottom, right) = beside.bounds() / unit_factors(self.viewer, image)[-2:]
            scale[-2:] = (bottom - top) / image.data.shape[-1]
            translate[-2:] = top + scale[-1] / 2, right + (bottom - top) / 30
            if image.ndim == 3 == beside.layers[IMAGE].ndim:  # each keeps its slice in view
                other = beside.layers[IMAGE]
                scale[0] = other.scale[0]
                translate[0] = other.translate[0] + scale[0] * (
                    beside.study.index - self.study.index
                )
        if self._placed is not None or beside:
            image.scale, image.units = scale, placement["units"]
            if beside or (isinstance(self._placed, tuple) and self._placed[1]):
                image.translate = translate
        self._placed = basis

    def follow_image(self, _: object = None) -> None:
        """Give all layers the place and units of the reconstruction."""
        for name, value in (self._placement() or {}).items():
            for role, layer in self.layers.items():
                own = layer.affine.affine_matrix if name == "affine" else getattr(layer, name)
                if role != IMAGE and not np.array_equal(own, value):
                    setattr(layer, name, value)

    def _placement(self) -> dict[str, Any] | None:
        if (image := self.layers.get(IMAGE)) is None:
            return None
        placement = {name: getattr(image, name) for name in TRANSFORM}
        placement["scale"] = image.scale * self._oversampling()
        placement["affine"] = image.affine.affine_matrix
        return placement

    def _oversampling(self) -> Array:
        factors = np.ones(self.layers[IMAGE].ndim)
        factors[-2:] = self.study.settings.oversample
        return factors

    def from_world(self, position: ArrayLike) -> Array:
        """A position on the canvas as ([slice,] row, col)."""
        if (image := self.layers.get(IMAGE)) is None:
            return np.array(position, float)[-2:]
        own = np.array(position, float)[-image.ndim :] / unit_factors(self.viewer, image)
        return np.asarray(image.world_to_data(own) / self._oversampling())

    def to_world(self, point: ArrayLike) -> Array:
        """The inverse of `from_world`. A (row, col) point is taken to lie in the slice in view."""
        if (image := self.layers.get(IMAGE)) is None:
            return np.array(point, float)
        full = np.append(self.study.index, point)[-image.ndim :]
        own = image.data_to_world(full * self._oversampling())
        return np.asarray(own * unit_factors(self.viewer, image))

    def bounds(self) -> Array:
        """The image's least and greatest (y, x) on the canvas."""
        assert self.study.source
        ends = (-0.5, self.study.source.size - 0.5)
        corners = np.array([self.to_world((row, col))[-2:] for row in ends for col in ends])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def view(self) -> View:
        """What the camera sees of the image."""
        camera, size = self.viewer.scene.camera, np.maximum(self.viewer.canvas.size, 1)
        signs = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        world = np.zeros((4, 3))
        world[:, 1:] = np.array(camera.center[-2:]) + signs * size / 2 / camera.zoom
        world[:, 1:] = as_displayed(self.viewer, world[:, 1:])
        corners = np.array([self.from_world(corner)[-2:] for corner in world])
        across = corners[1] - corners[0]
        return View.of(size[1] / np.hypot(*across), corners, across)


def overlay_specs(study: Study, view: View, title: str = "", *, ready: bool = False) -> list[Spec]:
    """All layers that are drawn with strokes and markers."""
    return [*curve_specs(study, view), *mark_specs(study, view, title, ready=ready)]


def base_placement(study: Study, role: str) -> dict[str, Any]:
    """The image takes the scale and units of its input's detector axis, and of its rows."""
    source = study.source
    assert source
    axes = source.slices[0].stack.axes if source.slices else "vd"
    spacings = [source.given.spacing(axes, axis) for axis in "rdd"[-ndim_of(study) :]]
    scale = np.array([pitch for pitch, _ in spacings])
    scale[-2:] *= source.binning / (study.settings.oversample if role == IMAGE else 1)
    if len(scale) == 3 and spacings[0] == spacings[1]:  # a layer's own row height comes first
        scale[0] *= source.slices[0].stack.pixel_aspect
    return {"scale": scale.tolist(), "units": [unit for _, unit in spacings]}


def layer_data(spec: Spec, study: Study, placement: dict[str, Any]) -> FullLayerData:
    """A spec as the tuple from which napari makes a layer."""
    data, style, live = spec.content()
    axes = ("z", "row", "column")[-ndim_of(study) :]
    names: dict[str, Any] = {
        "name": spec.role,
        "axis_labels": axes,
    }
    names["metadata"] = {ROLE: spec.role, STUDY: study.key}
    if spec.kind == "vectors":
        names["ndim"] = len(axes)
    return data, style | live | placement | names, spec.kind


def as_displayed(viewer: ViewerModel, points: Array) -> Array:
    """(y, x) positions in the order of the screen's axes, or back."""
    first, second = viewer.dims.displayed[-2:]
    return points[..., ::-1] if first > second else points


def unit_factors(viewer: ViewerModel, layer: Layer) -> Array:
    """The canvas units per unit of a layer, along each of its axes."""
    if all(other.units[-2:] == layer.units[-2:] for other in viewer.layers):
        return np.ones(layer.ndim)  # the usual case, without working out every layer's extent
    if (shared := viewer.layers.extent.units) is None:
        return np.ones(layer.ndim)
    pairs = list(zip(layer.units, shared[-layer.ndim :], strict=True))
    if not all(own.is_compatible_with(canvas) for own, canvas in pairs):
        return np.ones(layer.ndim)
    return np.array([(1 * own).to(canvas).magnitude for own, canvas in pairs])
