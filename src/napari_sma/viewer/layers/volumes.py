"""The layers of a volume that stays on disk."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from napari.types import FullLayerData

from ...base.checks import InputError, warn
from ...edges.glyphs import FEATURE, contrast_limits
from ...formats.units import labelled
from .maps import direction_content, jump_content, labels_content
from .specs import DIRECTION, FEATURES, IMAGE, JUMP, ROLE, SIGNIFICANT, Content

BODIES = "bodies"


def volume_layers(volume: Any) -> list[FullLayerData]:
    """The output of `scan_stack` or of `detect_stack`."""
    from ...volumes.results import Volume  # which loads Dask and Zarr

    if not volume.finished.all():
        warn(f"Only {volume.finished.sum()} of {len(volume.rows)} slices are finished.")
    for doubt in volume.doubts:
        warn(doubt)
    known = np.flatnonzero(volume.finished)
    example = int(known[len(known) // 2]) if len(known) else 0
    limits = contrast_limits(np.asarray(volume.reconstruction[example]))
    image = Content(volume.reconstruction, {"rgb": False, "contrast_limits": limits}, {})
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
        table = {}
        with suppress(InputError):  # bodies are linked once all slices are there
            table = volume.bodies()
            table["index"] = table["label"]  # by which napari finds a label's row
        parts += [
            (BODIES, "labels", Content(volume.labels, {"opacity": 0.35, "features": table}, {})),
            (FEATURES, "labels", labels_content(volume.curves, FEATURE)),
        ]
    place = placement(volume)
    return [
        (data, style | live | place | {"name": role, "metadata": {ROLE: role}}, kind)
        for role, kind, (data, style, live) in parts
    ]


def placement(volume: Any) -> dict[str, Any]:
    """Its layers' scale, place and units. "10 um" is ten micrometres, and "a.u." is no unit."""
    parts = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)?\s*(.*)", volume.unit or "", re.DOTALL)
    assert parts
    factor, unit = labelled(float(parts[1] or 1), parts[2])
    if not (unit and 0 < factor < np.inf):
        return {"scale": volume.scale, "translate": volume.translate}
    scale, translate = np.multiply([volume.scale, volume.translate], factor).tolist()
    return {"scale": scale, "translate": translate, "units": [unit] * 3}
