"""Telling a click on the canvas from a drag."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from napari.components import ViewerModel

_JITTER = 4  # pixels of the screen that a hand moves while it clicks


def click_callback(
    clicked: Callable[[Any], None],
) -> Callable[[ViewerModel, Any], Generator[None, None, None]]:
    """A mouse callback that reports plain clicks by their world position, and leaves panning be."""

    def callback(viewer: ViewerModel, event: Any) -> Generator[None, None, None]:
        active = viewer.layers.selection.active
        editing = active is not None and active.mode != "pan_zoom"
        if event.button != 1 or event.modifiers or editing:
            return
        start, position, farthest = np.array(event.pos), event.position, 0.0
        yield
        while True:
            farthest = max(farthest, float(np.linalg.norm(np.array(event.pos) - start)))
            if event.type != "mouse_move":
                break
            yield
        if farthest <= _JITTER:
            clicked(position)

    return callback
