"""Layers that hold measurements or masks: making them, and reading the state's inputs off them."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image
from napari.types import FullLayerData

from ...base.arrays import Array
from ...edges.glyphs import contrast_limits
from ...prepare.axes import take_row
from ..state.inputs import Input, Origin
from ..state.recipes import Area
from .scene import Scene, unit_factors
from .slices_on_demand import LazySlices
from .specs import ROLE, ndim_of

ORIGIN = "sma_origin"  # metadata: the `Origin` of a layer, and the data that it holds for


class _Tag:
    def __init__(self, origin: Origin, data: Any) -> None:
        self.origin, self.data = origin, data

    def __deepcopy__(self, memo: object) -> "_Tag":
        return self


def origin_layer(origin: Origin, name: str, **options: Any) -> FullLayerData:
    """Raw data as a layer of sinograms, whose slider runs over the detector rows."""
    stack, parts = origin.stack, origin.parts
    data: Any = take_row(stack.data, stack.axes, stack._row(None))
    options |= {"name": name, "contrast_limits": contrast_limits(data), "rgb": False}
    if len(parts) > 1:  # some of which may have lost views
        views = max(len(part.data) for part in parts)
        data = np.stack([np.pad(p.data, ((0, views - len(p.data)), (0, 0))) for p in parts])
    elif len(stack) > 1:
        shape = (len(stack), stack.size("v"), stack.size("d"))
        data = LazySlices(shape, np.float32, lambda row: take_row(stack.data, stack.axes, row))
    elif data.dtype.itemsize < 4 or not data.dtype.isnative:
        data = data.astype(np.float32)
    return data, options | {"metadata": {ORIGIN: _Tag(origin, data)}}, "image"


def origin_of(layer: Image) -> Origin | None:
    """What this plugin knows about a layer, unless the layer has been given other data since."""
    tag = layer.metadata.get(ORIGIN)
    return tag.origin if tag and tag.data is layer.data else None


def is_input(layer: Any) -> bool:
    """Whether a layer may hold measurements. Results do not, nor do copies of them."""
    return isinstance(layer, Image) and ROLE not in layer.metadata


def token_of(layer: Any) -> object:
    """What ties a layer to its analysis."""
    return layer.metadata[ORIGIN].origin if ORIGIN in layer.metadata else layer.unique_id


def input_of(layer: Image, known: Input | None = None) -> Input:
    """A layer as an input. It is the `known` one if nothing has changed."""
    data = None if layer.rgb else full_resolution(layer)
    scale, units = tuple(layer.scale.tolist()), tuple(f"{unit:~}" for unit in layer.units)
    seen = (layer.name, scale, units)
    if known and known.data is data and (known.name, known.scale, known.units) == seen:
        return known
    origin, token, path = origin_of(layer), token_of(layer), layer.source.path
    return Input(layer.name, data, _code(layer), origin, token, scale, units, path)


def full_resolution(layer: Any) -> Any:
    """A layer's data, without loading it."""
    return layer.data[0] if layer.multiscale else layer.data


def _code(layer: Image) -> str:
    """An expression for a layer's data: its file if it has one, or else the open layer."""
    path = Path(layer.source.path or "")
    if path.suffix.lower() in (".tif", ".tiff", ".npy") and path.is_file():
        reader = "np.load" if path.suffix.lower() == ".npy" else "__import__('tifffile').imread"
        return f"{reader}({str(path.resolve())!r})"
    data = f"__import__('napari').current_viewer().layers[{layer.name!r}].data"
    return f"{data}[0]" if layer.multiscale else data


def painted_area(scene: Scene, labels: Any) -> Area:
    """A Labels layer may have any extent and scale, so it is looked up at each pixel's place."""
    assert scene.study.source
    size, ndim = scene.study.source.size, ndim_of(scene.study)
    data, factors = full_resolution(labels), unit_factors(scene.viewer, labels)

    def place(point: Array) -> Array:
        world = np.array(scene.viewer.dims.point, float)
        world[-ndim:] = scene.to_world(point[-ndim:])
        return np.asarray(labels.world_to_data(world[-labels.ndim :] / factors))

    start = place(np.zeros(3))
    steps = np.array([place(step) - start for step in np.eye(3)])

    def mask(index: int) -> Array:
        pixels = np.moveaxis(np.indices((size, size)), 0, -1)
        at = np.rint(pixels @ steps[1:] + start + index * steps[0])
        inside = ((at >= 0) & (at < data.shape)).all(axis=-1)
        found = np.zeros((size, size), bool)
        if inside.any():
            *lead, rows, cols = at[inside].astype(int).T
            found[inside] = np.asarray(data[tuple(int(axis[0]) for axis in lead)])[rows, cols] != 0
        return found

    return Area(labels.name, mask, labels.unique_id)
