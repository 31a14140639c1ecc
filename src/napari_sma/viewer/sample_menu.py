"""The samples under File > Open Sample."""

from functools import partial

from napari.types import FullLayerData

from ..phantoms.samples import cone_sample, sample
from .layers.inputs import origin_layer
from .state.inputs import Origin

TITLES = {
    "disc": "Disc (the paper's)",
    "low-contrast": "Low-contrast inserts",
    "shepp-logan": "Shepp-Logan head",
    "limited-angle": "Limited angle",
    "fan-beam": "Fan beam",
}


def sample_layers(name: str) -> list[FullLayerData]:
    """A sample's sinogram as a layer that knows its geometry."""
    return [origin_layer(Origin.of([sample(name)], f"[sma.phantoms.sample({name!r})]"), name)]


disc, low_contrast, shepp_logan, limited_angle, fan_beam = (
    partial(sample_layers, name) for name in TITLES
)


def cone_beam() -> list[FullLayerData]:
    """The projections of a cone beam, as a layer that knows its geometry."""
    return [
        origin_layer(Origin(cone_sample(), ("stack = sma.phantoms.cone_sample()",)), "cone-beam")
    ]
