"""What becomes of the analyses in a viewer when a new reconstruction arrives."""

import numpy as np
from napari.components import ViewerModel

from ..state.computed import Mark, as_stored
from ..state.session import Work
from ..state.source import Source
from . import specs as layers
from .scene import ROLE, WORK, Scene

_PUT_ASIDE = (layers.IMAGE, layers.POINTS, layers.REGIONS)


def make_room(viewer: ViewerModel, work: Work) -> list[Mark]:
    """Clear the other analyses away, and return the marks that `work` takes over.

    One of the same layer hands on its marks and its scan. Tests on other scans are only hidden.
    """
    new, marks = work.results.source, []
    for scene in _others(viewer, work):
        other, old = scene.work, scene.work.results.source
        if old.token == new.token and old.rows == new.rows:
            marks = [_rebinned(mark, old, new) for mark in scene.marks() if mark.shape]
            if old.size == new.size:
                work.results = work.results.changed(work.results.settings, other.results.wanted)
        elif scene.marks() or other.put_aside:
            _put_aside(scene)
            continue
        scene.remove(layers.ORDER)
    return marks


def bring_forward(scene: Scene) -> None:
    """Make this the one analysis in view, as when it is opened or the user returns to it."""
    for other in _others(scene.viewer, scene.work):
        if not other.work.put_aside and other.find(layers.IMAGE) is not None:
            _put_aside(other)
    for layer in scene.all():
        role = layer.metadata[ROLE]
        if scene.work.put_aside:
            layer.visible = True
        if layer.name == f"{role} of {scene.work.results.source.name}" or layer.name.startswith(
            f"{role} ["
        ):
            layer.name = role
    if scene.work.put_aside:
        scene.frame()


def _others(viewer: ViewerModel, work: Work) -> list[Scene]:
    works = {layer.metadata[WORK] for layer in viewer.layers if WORK in layer.metadata}
    return [Scene(viewer, other) for other in works - {work}]


def _put_aside(scene: Scene) -> None:
    """Hide what cannot be computed again, and remove the rest."""
    scene.work.put_aside = True
    scene.remove(role for role in layers.ORDER if role not in _PUT_ASIDE)
    for layer in scene.all():
        layer.visible = False
        if layer.name == layer.metadata[ROLE]:
            layer.name = f"{layer.name} of {scene.work.results.source.name}"


def _rebinned(mark: Mark, old: Source, new: Source) -> Mark:
    """The same place in an image of another binning."""
    assert mark.shape
    offsets = (np.array(mark.shape.vertices) - old.size // 2) * old.binning / new.binning
    return mark._replace(shape=as_stored(mark.shape.kind, offsets + new.size // 2))
