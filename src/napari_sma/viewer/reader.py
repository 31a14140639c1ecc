"""Drag and drop: scans, saved analyses, and scanned volumes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.types import FullLayerData
from napari_builtins.io import napari_get_reader  # type: ignore[import-untyped]

from ..base.checks import InputError, collected
from ..ct.backproject import Progress
from ..export.text import printable
from ..formats.dispatch import open_contents
from ..formats.read import is_scan, read_stack
from ..saving.sma_file import SUFFIX, load
from .docks.opening import open_dock
from .layers.inputs import origin_layer
from .layers.maps import map_specs
from .layers.scene import base_placement, layer_data, overlay_specs
from .layers.specs import View
from .layers.stage import ARRIVING, stage_of
from .layers.volumes import PART, volume_layers
from .state.archive import complete, origin_of_analysis, restore
from .state.inputs import Input, Origin
from .state.parts import Part
from .state.recipes import MAPS

_USUAL_CANVAS = 700  # pixels, until the stage has taken over and knows better


def get_reader(path: str | list[str]) -> Callable[[Any], list[Any]] | None:
    """napari's reader hook. It declines files that are not CT, and hands such folders back."""
    if not isinstance(path, str):
        return None
    if is_ours(Path(path)):
        return _with_dock
    # napari offers every folder to a reader that takes any, and tries no other if that declines.
    return napari_get_reader(path) if Path(path).is_dir() else None


def is_ours(path: Path) -> bool:
    """Whether a file or folder is a scan, a saved analysis or a scanned volume."""
    if _volume_at(path) or path.suffix.lower() == SUFFIX or is_scan(path):
        return True
    if not path.is_dir() or (path / "zarr.json").exists():
        return False
    try:
        with collected():
            contents = open_contents(path, None, "auto", find_angles=True)
    except (InputError, OSError):
        return False
    return contents.flat is not None or contents.angles is not None  # images alone may be anything


def file_layers(
    path: str | Path,
    progress: Progress | None = None,
    *,
    for_dock: bool = False,
    **reading: Any,
) -> list[FullLayerData]:
    """The layers of a volume or a saved analysis, or a scan's one layer that knows its geometry.

    `for_dock`, an analysis gets the few layers that Scan makes, and not all that a script may read,
    and a volume is loaded for the 3D view. `reading` holds further arguments of `read_stack`.
    """
    place = Path(path).expanduser().resolve()
    if folder := _volume_at(place):
        from ..volumes.store import read_volume

        part = Part(read_volume(folder))
        return volume_layers(part.load(progress) if for_dock else part)
    with collected():  # the dock shows them as notes
        if place.suffix.lower() == SUFFIX:
            return _analysis_layers(place, for_dock)
        stack = read_stack(place, progress=progress, **reading)
    return [origin_layer(Origin(stack, path=place, reading=reading), printable(place.stem))]


def _volume_at(path: Path) -> Path | None:
    """The folder of the volume that `path` is, or whose "zarr.json" it is."""
    folder = path.parent if path.name == "zarr.json" else path
    if not (folder / "zarr.json").is_file():
        return None
    from ..volumes.store import is_volume

    return folder if is_volume(folder) else None


def _analysis_layers(path: Path, for_dock: bool) -> list[FullLayerData]:
    """All layers of a saved analysis, with its sinogram hidden below them."""
    analysis = load(path)
    origin = origin_of_analysis(analysis, f"sma.load({str(path)!r})")
    sinogram = origin_layer(origin, analysis.name, visible=False)
    study = restore(analysis, Input(analysis.name, sinogram[0], origin=origin, token=origin))
    if not for_dock:
        study.want(maps=MAPS)
        study.update(scripted=True)
    complete(study)
    size = analysis.sinogram.size
    view = View.of(_USUAL_CANVAS / size, np.array([(0, 0), (size, size)]))
    specs = [*map_specs(study), *overlay_specs(study, view)]
    specs = [spec for spec in specs if spec.needed and spec.kind != "shapes"]
    layers = [layer_data(spec, study, base_placement(study, spec.role)) for spec in specs]
    study.update(scripted=False)
    for _, options, _ in layers:
        options["metadata"][ARRIVING] = study
    return [sinogram, *layers]


def _with_dock(path: Any) -> list[FullLayerData]:
    """A reader can only return layers, so the dock follows once napari has added them."""
    if (viewer := napari.current_viewer()) is None:
        return file_layers(path)
    from qtpy.QtCore import QTimer

    from .docks.jobs import while_painting

    data = while_painting(partial(file_layers, path))

    def follow() -> None:
        own = {key: value for key, value in data[0][1]["metadata"].items() if key != PART}.items()
        if any(own <= layer.metadata.items() for layer in viewer.layers):
            stage_of(viewer)
            open_dock(viewer)

    QTimer.singleShot(0, follow)
    return data
