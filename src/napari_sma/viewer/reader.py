"""Drag and drop: scans, saved analyses, and scanned volumes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.types import FullLayerData

from ..base.arrays import Array
from ..base.checks import collected
from ..ct.backproject import Progress
from ..export.text import printable
from ..formats.read import is_scan, read_stack
from ..saving.sma_file import SUFFIX, load
from .docks.opening import open_dock
from .layers.inputs import origin_layer
from .layers.maps import map_specs
from .layers.scene import base_placement, layer_data, overlay_specs
from .layers.specs import View
from .layers.stage import ARRIVING, stage_of
from .layers.volumes import volume_layers
from .state.archive import complete, origin_of_analysis, restore
from .state.inputs import Input, Origin

_USUAL_CANVAS = 700  # pixels, until the stage has taken over and knows better


def get_reader(path: str | list[str]) -> Callable[[Any], list[FullLayerData]] | None:
    """napari's reader hook. It declines files that are not CT."""
    if not isinstance(path, str):
        return None
    if _volume_at(Path(path)):
        return file_layers
    return _with_dock if Path(path).suffix.lower() == SUFFIX or is_scan(path) else None


def file_layers(
    path: str | Path, angles: Array | None = None, progress: Progress | None = None
) -> list[FullLayerData]:
    """The layers of a volume or a saved analysis, or a scan's one layer that knows its geometry."""
    place = Path(path).expanduser().resolve()
    if folder := _volume_at(place):
        from ..volumes.store import read_volume

        return volume_layers(read_volume(folder))
    with collected():  # the dock shows them as notes
        if place.suffix.lower() == SUFFIX:
            return _analysis_layers(place)
        stack = read_stack(place, angles, progress=progress)
    return [origin_layer(Origin(stack, path=place, angles=angles), printable(place.stem))]


def _volume_at(path: Path) -> Path | None:
    """napari would offer every folder to a reader that takes any, so a file inside stands in."""
    folder = path.parent if path.name == "zarr.json" else path
    if not (folder / "zarr.json").is_file():
        return None
    from ..volumes.store import is_volume

    return folder if is_volume(folder) else None


def _analysis_layers(path: Path) -> list[FullLayerData]:
    """All layers of a saved analysis, with its sinogram hidden below them."""
    analysis = load(path)
    origin = origin_of_analysis(analysis, f"sma.load({str(path)!r})")
    sinogram = origin_layer(origin, analysis.name, visible=False)
    study = restore(analysis, Input(analysis.name, sinogram[0], origin=origin, token=origin))
    complete(study)
    size = analysis.sinogram.size
    view = View.of(_USUAL_CANVAS / size, np.array([(0, 0), (size, size)]))
    specs = [spec for spec in (*map_specs(study), *overlay_specs(study, view)) if spec.needed]
    layers = [layer_data(spec, study, base_placement(study, spec.role)) for spec in specs]
    for _, options, _ in layers:
        options["metadata"][ARRIVING] = study
    return [sinogram, *layers]


def _with_dock(path: Any) -> list[FullLayerData]:
    """A reader can only return layers, so the dock follows once napari has added them."""
    data = file_layers(path)
    if (viewer := napari.current_viewer()) is not None:
        from qtpy.QtCore import QTimer

        def follow() -> None:
            own = data[0][1]["metadata"].items()
            if any(own <= layer.metadata.items() for layer in viewer.layers):
                stage_of(viewer)
                open_dock(viewer)

        QTimer.singleShot(0, follow)
    return data
