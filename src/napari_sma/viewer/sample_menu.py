"""The samples under File > Open Sample."""

from functools import partial

from napari.types import FullLayerData

from ..phantoms.samples import sample
from .state.source import Origin

TITLES = {
    "disc": "Disc (the paper's)",
    "low-contrast": "Low-contrast inserts",
    "shepp-logan": "Shepp-Logan head",
    "limited-angle": "Limited angle",
    "fan-beam": "Fan beam",
}


def sample_layers(name: str) -> list[FullLayerData]:
    """A sample's sinogram as a layer that knows its geometry."""
    return [Origin.of([sample(name)], f"[sma.phantoms.sample({name!r})]").layer(name)]


disc, low_contrast, shepp_logan, limited_angle, fan_beam = (
    partial(sample_layers, name) for name in TITLES
)
