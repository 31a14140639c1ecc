"""Results in a viewer, from a script. It needs no Qt, and computes at once."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ..base.checks import InputError
from ..ct.sinogram import Sinogram
from ..edges.glyphs import Test
from ..edges.scan import EdgeMap
from ..edges.thin import ThinEdges
from ..features.feature import Detection
from ..measuring.span import Span
from ..prepare.stack import Stack
from ..saving.analysis import Analysis
from .layers import specs
from .layers.internals import unwrapped
from .layers.stage import stage_of
from .layers.volumes import volume_layers
from .state.archive import Showable, adopt_settings, complete, origin_of_analysis, restore, take
from .state.desk import Desk
from .state.form import Form
from .state.inputs import Input, Origin
from .state.parts import Part
from .state.recipes import MAPS
from .state.source import Source, build
from .state.study import Study

# The layers that show each kind of result.
_ROLES: dict[Any, tuple[str, ...]] = {
    EdgeMap: (specs.JUMP, specs.DIRECTION, specs.SIGNIFICANT, specs.ARROWS),
    ThinEdges: (specs.THIN, specs.THIN_NORMALS),
    Detection: (specs.FEATURES, specs.ARTEFACTS, specs.LABELS),
    Span: (specs.REGION_STROKES, specs.CAPTIONS),
}


def show(viewer: ViewerModel, result: Any) -> list[Layer]:
    """Add the layers that the dock would make, and return them.

    Parameters
    ----------
    viewer : napari.Viewer
    result
        A `Sinogram` is reconstructed, and so is a `Stack`, slice by slice as they are looked at.
        Either starts a new analysis, as does an `Analysis`; the dock can go on with it.
        A test, a `Span`, a scan, thin edges or a `Detection` join the analysis of the same
        geometry. Tests and spans add up, while the others replace the one before.
        A volume from `read_volume` stays on disk.
    """
    if hasattr(result, "finished") and hasattr(result, "reconstruction"):
        return [unwrapped(viewer).add_layer(Layer.create(*x)) for x in volume_layers(Part(result))]
    if not isinstance(result, Sinogram | Stack | Analysis | Showable):
        raise InputError(
            f"show takes a sinogram, stack, analysis or result, not {type(result).__name__}. "
            "An array goes to viewer.add_image."
        )
    stage = stage_of(viewer)
    # Scripts may count on the places that the other layers have always had in the list.
    roles = tuple(sorted(specs.ORDER, key=lambda role: role == specs.LABELS))
    if isinstance(result, Showable):
        study = _study_for(stage.desk, result)
        adopt_settings(study, result)
        take(study, result, study.index)
        own = specs.POINTS if getattr(study.selected, "kind", "") == "point" else specs.REGIONS
        tests = (own, specs.TEST_ARROWS, specs.ELLIPSES)
        roles = tests if isinstance(result, Test) else _ROLES[type(result)]
    else:
        study = _new_study(result)
    study.update(scripted=True)
    study.want(maps=MAPS)
    complete(study)
    stage.desk.switch(study)
    stage.draw()
    layers = stage.scene(study).layers
    return [layers[role] for role in roles if role in layers]


def _new_study(data: Sinogram | Stack | Analysis) -> Study:
    if isinstance(data, Analysis):
        origin = origin_of_analysis(data, "sma.Analysis(sinogram)")
        return restore(data, Input(data.name, origin=origin))
    if isinstance(data, Stack):
        origin = Origin(data, ("# stack: the Stack that was shown",))
    else:
        origin = Origin.of([data], "[sinogram]")
    study = Study(Input("scan", origin=origin))
    study.take_source(*build(study.given, Form()))
    return study


def _study_for(desk: Desk, result: Showable) -> Study:
    """The latest analysis that a result fits, or a new one that has no image."""
    for study in (desk.current, *reversed(desk.studies)):
        if study and (source := study.source) and source.size == result.size:
            geometry = source.sinogram(study.index).geometry if source.slices else source.geometry
            if geometry == result.geometry:
                return study
    source = Source.without_data(result)
    study = Study(source.given)
    study.take_source(source, 0)
    return study
