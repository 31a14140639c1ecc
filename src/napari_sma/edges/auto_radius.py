"""One radius for a whole scan, from its noise and its contrast."""

import numpy as np

from ..base.checks import InputError
from ..ct.reconstruction import layout, reconstruct, within
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from .derived import Derived

RADII = (3.0, 4.0, 6.0, 8.0, 11.0, 16.0, 22.0)


def auto_radius(sinogram: Sinogram) -> float:
    """The radius that ``radius="auto"`` stands for on this scan."""
    derived, field = Derived(sinogram), layout(sinogram).field_radius
    contrast = np.ptp(np.quantile(reconstruct(sinogram)[within(sinogram.size, field)], [0.1, 0.9]))
    deviation = np.sqrt(derived.noise(Window(RADII[0])).at(field / 3, 0)[[0, 2]].mean())
    wanted = min(RADII[0] * (20 * deviation / contrast) ** (2 / 3), field / 8)
    return min(RADII, key=lambda radius: abs(radius - wanted))


def window_for(
    sinogram: Sinogram,
    radius: float | str,
    detrend: bool = False,
    kernel: str = "keys",
    weight: str | None = None,
) -> Window:
    """The window of a test whose `radius` is a number or "auto"."""
    if isinstance(radius, str):
        if radius != "auto":
            raise InputError(f"radius must be a finite number or 'auto', but is {radius!r}.")
        radius = auto_radius(sinogram)
    return Window(radius, detrend, kernel, weight)
