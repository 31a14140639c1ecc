"""The OME-Zarr 0.5 metadata of a volume."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..formats.units import LONG_NAMES, length_unit

# By the kind of volume. Each slice writes the first labels. Bodies follow once all are done.
CHANNELS = {"scan": ("reconstruction", "jump", "angle", "p_value"), "detect": ("reconstruction",)}
LABELS = {"scan": ("significant",), "detect": ("curves", "bodies")}
BELIEVED, ARTEFACT = 1, 2  # the values of "curves"

_COLOURS = {
    "significant": {1: [230, 159, 0, 255]},
    "curves": {BELIEVED: [0, 158, 115, 255], ARTEFACT: [153, 153, 153, 255]},
}


def placement(settings: dict[str, Any]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The scale and translation of (z, y, x)."""
    (start, _, step), pixel = settings["rows"], settings["pixel_size"]
    spacing = pixel * settings.get("pixel_aspect", 1.0)  # earlier releases did not record it
    return (step * spacing, pixel, pixel), (start * spacing, 0.0, 0.0)


def image_metadata(settings: dict[str, Any], example: list[Array]) -> dict[str, Any]:
    """For the image, with contrast limits from the `example` slice's channels."""
    low, high = np.percentile(example[0], [0.5, 99.9]).tolist()
    names, limits = CHANNELS[settings["kind"]], [(low, high)]
    if settings["kind"] == "scan":
        limits += [(0.0, float(np.nanmax(example[1]))), (-180.0, 180.0), (0.0, 1.0)]
    channels = [
        {
            "label": name,
            "color": "FFFFFF",
            "active": name == names[0],
            "window": {"min": start, "max": end, "start": start, "end": end},
        }
        for name, (start, end) in zip(names, limits, strict=True)
    ]
    title = "edges" if settings["kind"] == "scan" else "features"
    return {**_multiscales(title, settings, channels=True), "omero": {"channels": channels}}


def label_metadata(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """For one of the `LABELS`."""
    colors = [{"label-value": v, "rgba": rgba} for v, rgba in _COLOURS.get(name, {}).items()]
    label = {"source": {"image": "../../"}, **({"colors": colors} if colors else {})}
    return {**_multiscales(name, settings, channels=False), "image-label": label}


def _multiscales(name: str, settings: dict[str, Any], *, channels: bool) -> dict[str, Any]:
    scale, translate = placement(settings)
    unit = {"unit": LONG_NAMES[symbol]} if (symbol := length_unit(settings["unit"])) else {}
    axes = [{"name": "c", "type": "channel"}] * channels
    axes += [{"name": axis, "type": "space", **unit} for axis in "zyx"]
    transforms = [
        {"type": "scale", "scale": [1.0] * channels + list(scale)},
        {"type": "translation", "translation": [0.0] * channels + list(translate)},
    ]
    levels = [{"path": "0", "coordinateTransformations": transforms}]
    return {"version": "0.5", "multiscales": [{"name": name, "axes": axes, "datasets": levels}]}
