"""All use of napari's and vispy's private parts.

Each is a short cut. If a release of napari changes it, the function falls back on the public way,
which is slower or plainer.
"""

from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
from napari.layers import Vectors

from ...base.arrays import Array

_CHANGED = (AttributeError, ImportError, KeyError, TypeError)  # how a changed internal fails
_THUMBNAIL_STROKES = 16


def refill(viewer: Any, layer: Any, data: Array, live: dict[str, Any]) -> None:
    """Change a Vectors or Points layer in one go. napari would draw it anew for each attribute."""
    try:
        _refill_silently(viewer, layer, data, live)
    except _CHANGED:
        layer.data = data
        for name, value in live.items():
            setattr(layer, name, value)


def _refill_silently(viewer: Any, layer: Any, data: Array, live: dict[str, Any]) -> None:
    from napari.layers.utils.string_encoding import ManualStringEncoding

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


def relabel(layer: Any, data: Any, live: dict[str, Any]) -> None:
    """Change a Labels layer, and have it drawn once."""
    with getattr(layer, "_block_refresh", nullcontext)():
        layer.data = data
        for name, value in live.items():
            setattr(layer, name, value)
    layer.refresh()


def _keep_shader(viewer: Any, layer: Vectors) -> None:
    """vispy makes a mesh's colour function anew with each change, and so compiles its shader again.

    That is a quarter of a click's time.
    """
    with suppress(*_CHANGED):
        mesh = viewer.window._qt_viewer.canvas.layer_to_visual[layer].node
        if "_build_color_transform" not in vars(mesh):
            for_rgba = mesh._build_color_transform(np.zeros(4))
            mesh._build_color_transform = lambda _: for_rgba


def simplify_thumbnail(layer: Any) -> None:
    """napari draws a thumbnail's strokes pixel by pixel, in Python."""
    if hasattr(layer, "_max_vectors_thumbnail"):
        layer._max_vectors_thumbnail = _THUMBNAIL_STROKES


def unwrapped(viewer: Any) -> Any:
    """The viewer behind napari's proxy for plugins. Its layers keep their identity."""
    return getattr(viewer, "__wrapped__", viewer)


def redraw_scale_bar(bar: Any) -> None:
    """napari heeds a new length only along with a new zoom, or a new font."""
    with suppress(*_CHANGED):
        bar.events.font_size.emit(bar.font_size)


def drop_targets(viewer: Any) -> list[Any]:
    """The widgets on which files are dropped. Without them, drops go to the reader."""
    with suppress(*_CHANGED):
        from qtpy.QtWidgets import QWidget

        middle = viewer.window._qt_viewer
        return [middle, *(child for child in middle.findChildren(QWidget) if child.acceptDrops())]
    return []


def is_only_for_napari(folder: str) -> bool:
    """Whether napari's own reader would get a folder unasked, if this plugin took none."""
    with suppress(*_CHANGED):
        from napari.plugins.utils import get_preferred_reader
        from npe2 import PluginManager

        readers = PluginManager.instance().iter_compatible_readers([folder])
        others = {reader.plugin_name for reader in readers} - {"napari-sma"}
        return others == {"napari"} and not get_preferred_reader(folder)
    return False
