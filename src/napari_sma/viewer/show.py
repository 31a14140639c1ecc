"""Results in a viewer, from a script. It needs no Qt, and computes at once."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ..base.checks import InputError
from ..ct.sinogram import Sinogram
from ..edges.glyphs import Test
from ..edges.scan import EdgeMap
from ..edges.thin import ThinEdges
from ..prepare.stack import Stack
from ..saving.analysis import Analysis, Settings
from .layers import specs as layers
from .layers.scene import WORK, Scene, unwrapped
from .layers.specs import Spec
from .state.computed import Mark, Results
from .state.inputs import require_slices
from .state.session import Work, restore
from .state.source import Origin, Source


def show(
    viewer: ViewerModel, result: Sinogram | Stack | Test | EdgeMap | ThinEdges | Analysis
) -> list[Layer]:
    """Add the layers that the dock would make, and return them.

    Parameters
    ----------
    viewer : napari.Viewer
    result
        A `Sinogram` is reconstructed, and so is a `Stack`, slice by slice as they are looked at.
        Either starts a new analysis, as does an `Analysis`; the dock can go on with it.
        A test, a scan or thin edges join the analysis of the same geometry. Tests add up, while a
        scan replaces the one before.
    """
    viewer = unwrapped(viewer)
    if isinstance(result, Sinogram):
        result = Analysis(result)
    if isinstance(result, Analysis | Stack):
        marks: list[Mark] = []
        if isinstance(result, Stack):
            require_slices(result)
            source = Source.of("scan", Origin(result, ("# stack: the Stack that was shown",)))
            work = Work(Results(source, Settings()), first=len(result) // 2)
        else:
            work, marks, _ = restore(result, "sma.Analysis(sinogram)")
        scene = Scene(viewer, work)
        for spec in all_layers(work, marks):
            scene.put(spec)
        scene.draw_image(work.first)
        return scene.all()
    if not isinstance(result, Test | EdgeMap | ThinEdges):
        raise InputError(
            f"show takes a sinogram, stack, analysis or result, not {type(result).__name__}. "
            "An array goes to viewer.add_image."
        )

    scene = Scene(viewer, _work_for(viewer, result))
    work, index = scene.work, scene.index()
    if isinstance(result, ThinEdges):
        return [scene.put(spec) for spec in layers.thin_layers(work, index, result)]
    if isinstance(result, EdgeMap):
        work.take_scan(result, index)
        return [scene.put(spec) for spec in layers.map_layers(work, index)]
    mark = work.take(result, index, scene.marks())
    scene.add_mark(mark)
    scene.draw_tests()
    own = layers.POINTS if mark.shape and mark.shape.kind == "point" else layers.REGIONS
    found = map(scene.find, (own, layers.TEST_ARROWS, layers.ELLIPSES))
    return [layer for layer in found if layer is not None]


def all_layers(work: Work, marks: list[Mark]) -> list[Spec]:
    """Every layer of an analysis that has something to show, from the bottom."""
    results = work.results
    outcomes = {mark: results.test(mark) for mark in marks}
    points, regions = layers.mark_layers(work, marks)
    dots = [
        outcome for mark, outcome in outcomes.items() if mark.shape and mark.shape.kind == "point"
    ]
    points.live.update(layers.point_columns(list(dots)))
    tests = [(mark.index, test) for mark, test in outcomes.items() if isinstance(test, Test)]
    marked = [
        spec for spec in (regions, *layers.test_layers(work, tests), points) if len(spec.data)
    ]
    return [layers.image_layer(work, work.first), *layers.map_layers(work, work.first), *marked]


def _work_for(viewer: ViewerModel, result: Any) -> Work:
    """The topmost analysis that a result fits, or a new one that has no image."""
    works: list[Work] = [layer.metadata[WORK] for layer in viewer.layers if WORK in layer.metadata]
    for work in reversed(works):
        source = work.results.source
        if source.size == result.size and source.geometry == result.geometry:
            break
    else:
        # A result does not hold its data. Without an image the dock never asks for it.
        blank = np.broadcast_to(np.float32(0), (len(result.geometry.angles), result.size))
        origin = Origin(Stack(blank, result.geometry, values="line integrals"), ())
        work = Work(Results(Source.of("scan", origin), Settings()))
    if not work.results.tests and not work.results.wanted.area:
        # The first result sets the dock's controls.
        names = vars(work.results.settings).keys() & vars(result).keys()
        settings = replace(work.results.settings, **{name: getattr(result, name) for name in names})
        work.results = work.results.changed(settings, work.results.wanted)
    return work
