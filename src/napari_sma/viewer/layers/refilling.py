"""Giving a Vectors or Points layer new content, with as little of napari's work as will do."""

from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
from napari.layers import Vectors
from napari.layers.utils.string_encoding import ManualStringEncoding

from ...base.arrays import Array


def refill(viewer: Any, layer: Any, data: Array, live: dict[str, Any]) -> None:
    """Change a layer in one go. napari would slice and draw it anew for each attribute."""
    if isinstance(layer, Vectors):
        _keep_shader(viewer, layer)
    with layer.events.blocker_all(), getattr(layer, "_block_refresh", nullcontext)():
        layer.data = data
        layer.set_view_slice()
        for name, value in live.items():
            if name == "text":
                with layer.text.events.blocker_all():
                    layer.text.string = ManualStringEncoding(**value["string"])
            else:
                setattr(layer, name, value)
    layer.refresh(highlight=False, thumbnail=False)
    if "features" in live:
        layer.events.features()


def _keep_shader(viewer: Any, layer: Vectors) -> None:
    """vispy makes a mesh's colour function anew with each change, and so compiles its shader again.

    That is a quarter of a click's time. Without a window, or with other internals, nothing is done.
    """
    with suppress(AttributeError, KeyError):
        mesh = viewer.window._qt_viewer.canvas.layer_to_visual[layer].node
        if "_build_color_transform" not in vars(mesh):
            for_rgba = mesh._build_color_transform(np.zeros(4))
            mesh._build_color_transform = lambda _: for_rgba
