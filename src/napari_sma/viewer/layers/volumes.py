"""The layers of a volume that stays on disk."""

import re
from typing import Any

import numpy as np
from napari.types import FullLayerData

from ...base.checks import warn
from ...edges.glyphs import FEATURE, contrast_limits
from ...formats.units import labelled
from ..state.parts import Part
from .maps import direction_content, jump_content, labels_content
from .specs import DIRECTION, FEATURES, IMAGE, JUMP, ROLE, SIGNIFICANT, Content

BODIES = "bodies"
VOLUME, PART = "sma_volume", "sma_part"  # metadata: its folder; its `Part`, until a dock has it


def volume_layers(part: Part, place: dict[str, Any] | None = None) -> list[FullLayerData]:
    """The output of `scan_stack` or of `detect_stack`, in its own units or at this `place`."""
    from ...volumes.results import Volume  # which loads Dask and Zarr

    volume = part.volume
    if not volume.finished.all():
        warn(f"Only {volume.finished.sum()} of {len(volume.rows)} slices are finished.")
    for doubt in volume.doubts:
        warn(doubt)
    known = np.flatnonzero(volume.finished)
    example = int(known[len(known) // 2]) if len(known) else 0
    style = {
        "rgb": False,
        "contrast_limits": contrast_limits(np.asarray(volume.reconstruction[example])),
    }
    image = Content(_with_solid(volume.reconstruction, part, 0), style, {})
    parts = [(IMAGE, "image", image)]
    if isinstance(volume, Volume):
        jump, found = np.asarray(volume.jump[example]), np.asarray(volume.significant[example])
        direction = np.where(volume.significant, volume.angle, np.float32("nan"))
        parts += [
            (JUMP, "image", jump_content(volume.jump, jump, found)),
            (DIRECTION, "image", direction_content(direction)),
            (SIGNIFICANT, "labels", labels_content(np.multiply(volume.significant, np.uint8(1)))),
        ]
    else:
        # napari finds a label's row by its "index".
        table = {} if part.bodies is None else part.bodies | {"index": part.bodies["label"]}
        style = {"opacity": 0.35, "features": table}
        parts += [
            (BODIES, "labels", Content(_with_solid(volume.labels, part, 1), style, {})),
            (FEATURES, "labels", labels_content(volume.curves, FEATURE, visible=not part.solid)),
        ]
    place, own = place or placement(volume), {VOLUME: str(volume.path), PART: part}
    return [
        (data, style | live | place | {"name": role, "metadata": {ROLE: role} | own}, kind)
        for role, kind, (data, style, live) in parts
    ]


def _with_solid(full: Any, part: Part, which: int) -> Any:
    """Of several levels, napari shows the coarsest in 3D."""
    if part.solid is None:
        return full
    solid = part.solid[which]
    return solid if solid.shape == full.shape else [full.astype(solid.dtype), solid]


def placement(volume: Any) -> dict[str, Any]:
    """Its layers' scale, place and units. "10 um" is ten micrometres, and "a.u." is no unit."""
    parts = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)?\s*(.*)", volume.unit or "", re.DOTALL)
    assert parts
    factor, unit = labelled(float(parts[1] or 1), parts[2])
    if not (unit and 0 < factor < np.inf):
        return {"scale": volume.scale, "translate": volume.translate}
    scale, translate = np.multiply([volume.scale, volume.translate], factor).tolist()
    return {"scale": scale, "translate": translate, "units": [unit] * 3}
