"""The commands in napari's Layers menu."""

from napari import Viewer

from .docks.opening import open_dock
from .layers.inputs import is_input, token_of
from .layers.internals import unwrapped


def find_features(viewer: Viewer) -> None:
    """Reconstruct the selected layer if it holds measurements, and scan it."""
    layer = unwrapped(viewer).layers.selection.active
    dock = open_dock(viewer)
    dock.controller.inputs.sync()
    if is_input(layer):
        dock.controller.inputs.choose(token_of(layer))
    dock.scan()
