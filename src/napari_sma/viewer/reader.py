"""Drag and drop: scans, saved analyses, and scanned volumes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
import numpy as np
import pint
from napari.components import ViewerModel
from napari.types import FullLayerData

from ..base.arrays import Array
from ..base.checks import collected, warn
from ..edges.glyphs import contrast_limits
from ..formats.read import is_scan, read_stack
from ..saving.sma_file import SUFFIX, load
from .docks.opening import open_dock
from .layers import specs as layers
from .layers.scene import WORK, Scene, finish, layer_data
from .show import all_layers
from .state.session import restore
from .state.source import Origin


def get_reader(path: str | list[str]) -> Callable[[Any], list[FullLayerData]] | None:
    """napari's reader hook. It declines files that are not CT."""
    if not isinstance(path, str):
        return None
    if Path(path).suffix.lower() == SUFFIX:
        return _with_dock(analysis_layers)
    if Path(path).is_dir():
        from ..volumes.store import is_volume

        return volume_layers if is_volume(path) else None
    return _with_dock(scan_layers) if is_scan(path) else None


def scan_layers(path: str | Path, angles: Array | None = None) -> list[FullLayerData]:
    """A scan as a layer that knows its geometry, flat and dark."""
    place = Path(path).resolve()
    with collected():  # the dock shows the stack's notes
        stack = read_stack(place, angles)
    listed = "" if angles is None else f", {angles.tolist()}"
    return [Origin(stack, (f"stack = sma.read_stack({str(place)!r}{listed})",)).layer(place.stem)]


def analysis_layers(path: str | Path) -> list[FullLayerData]:
    """All layers of a saved analysis, with its sinogram hidden below them."""
    analysis = load(path)
    with collected():
        work, marks, origin = restore(analysis, f"sma.load({str(Path(path).resolve())!r})")
        specs = all_layers(work, marks)
    return [origin.layer(analysis.name, visible=False), *(layer_data(spec, work) for spec in specs)]


def volume_layers(path: str | Path) -> list[FullLayerData]:
    """The output of `scan_stack`, which stays on disk."""
    from ..volumes.store import read_volume

    volume = read_volume(path)
    if not volume.finished.all():
        warn(f"Only {volume.finished.sum()} of {len(volume.rows)} slices are finished.")
    known = np.flatnonzero(volume.finished)
    example = int(known[len(known) // 2]) if len(known) else 0
    image, jump, significant = (
        np.asarray(part[example])
        for part in (volume.reconstruction, volume.jump, volume.significant)
    )
    direction = np.where(volume.significant, volume.angle, np.float32("nan"))
    specs = [
        layers.Spec(
            layers.IMAGE,
            "image",
            volume.reconstruction,
            {"rgb": False},
            {"contrast_limits": contrast_limits(image)},
        ),
        *layers.scan_layers(
            volume.jump, direction, np.multiply(volume.significant, np.uint8(1)), jump, significant
        ),
    ]
    place: dict[str, Any] = {"scale": volume.scale, "translate": volume.translate}
    if volume.unit and volume.unit in pint.application_registry:
        place["units"] = [volume.unit] * 3
    return [(s.data, s.style | s.live | place | {"name": s.role}, s.kind) for s in specs]


def settle_analysis(viewer: ViewerModel, data: list[FullLayerData]) -> None:
    """Once an analysis' layers are in the viewer: finish them, and look at the saved slice."""
    scene = Scene(viewer, data[-1][1].get("metadata", {}).get(WORK))
    if scene.work and scene.find(layers.IMAGE) is not None:
        for layer in scene.all():
            finish(layer)
        scene.draw_image(scene.work.first)


def _with_dock(read: Callable[[Any], list[FullLayerData]]) -> Callable[[Any], list[FullLayerData]]:
    """A reader can only return layers, so the dock follows once napari has added them."""

    def reader(path: Any) -> list[FullLayerData]:
        data = read(path)
        if (viewer := napari.current_viewer()) is not None:
            from qtpy.QtCore import QTimer

            def follow() -> None:
                own = data[0][1]["metadata"].items()
                if any(own <= layer.metadata.items() for layer in viewer.layers):
                    open_dock(viewer)
                    settle_analysis(viewer, data)

            QTimer.singleShot(0, follow)
        return data

    return reader
