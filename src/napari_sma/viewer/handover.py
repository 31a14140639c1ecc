"""What becomes of the analyses in a viewer when a new reconstruction arrives."""

import numpy as np
from napari.components import ViewerModel

from . import layers
from .results import Mark, as_stored
from .scene import ROLE, WORK, Scene
from .source import Source
from .work import Work

_PUT_ASIDE = (layers.IMAGE, layers.POINTS, layers.REGIONS)


def make_room(viewer: ViewerModel, work: Work) -> list[Mark]:
    """Clear the other analyses away, and return the marks that `work` takes over.

    One of the same layer hands on its marks and its scan. Tests on other scans are only hidden.
    """
    new, marks = work.results.source, []
    for other in {layer.metadata[WORK] for layer in viewer.layers if WORK in layer.metadata}:
        scene, old = Scene(viewer, other), other.results.source
        if old.token == new.token and old.rows == new.rows:
            marks = [_rebinned(mark, old, new) for mark in scene.marks() if mark.shape]
            if old.size == new.size:
                work.results = work.results.changed(work.results.settings, other.results.wanted)
        elif scene.marks():
            scene.remove(role for role in layers.ORDER if role not in _PUT_ASIDE)
            for layer in scene.all():
                layer.visible, layer.name = False, f"{layer.metadata[ROLE]} of {old.name}"
            continue
        scene.remove(layers.ORDER)
    return marks


def _rebinned(mark: Mark, old: Source, new: Source) -> Mark:
    """The same place in an image of another binning."""
    assert mark.shape
    offsets = (np.array(mark.shape.vertices) - old.size // 2) * old.binning / new.binning
    return mark._replace(shape=as_stored(mark.shape.kind, offsets + new.size // 2))
