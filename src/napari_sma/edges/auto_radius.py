"""One radius for a whole scan, from its noise and its contrast."""

import numpy as np

from ..base.arrays import block_mean
from ..base.checks import InputError
from ..ct.reconstruction import reconstruct, within
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from .derived import Derived

RADII = (3.0, 4.0, 6.0, 8.0, 11.0, 16.0, 22.0)
_DETAIL = 1 / 6  # of the image's range: the faintest edges that the eye takes in at a glance
_CLEARLY = 5.0  # sigma, which is about what a scan needs
_GROWTH = 1.5  # signal to noise grows as this power of the radius
_WIDEST = 1 / 8  # of the field's radius
_BLOCKS = 64  # along each side of the image: their means hold little noise
_RANGE = (0.02, 0.98)  # quantiles, which leave out specks


def auto_radius(sinogram: Sinogram) -> float:
    """The radius that ``radius="auto"`` stands for on this scan.

    It is the one, from 3 to 22 pixels, at which an edge of a sixth of the image's range of values
    stands five sigma out of the typical noise. No single point or p-value plays a part.
    """
    derived = Derived(sinogram)
    return derived.kept("auto radius", None, lambda: _chosen(derived))


def _chosen(derived: Derived) -> float:
    size, field = derived.data.size, derived.data.layout.field_radius
    side = max(1, size // _BLOCKS)
    image, inside = (
        block_mean(block_mean(values, side, 0), side, 1)
        for values in (reconstruct(derived.sinogram), within(size, field).astype(np.float32))
    )
    contrast = float(np.ptp(np.quantile(image[inside == inside.max()], _RANGE)))
    xx, _, yy = derived.noise(Window(RADII[0])).on_image(side)
    middle = within(len(xx), max(1, field / side / 2))
    std = float(np.sqrt(np.median((xx + yy)[middle]) / 2))
    shortfall = _CLEARLY * std / (_DETAIL * contrast) if contrast else np.inf
    wanted = min(RADII[0] * shortfall ** (1 / _GROWTH), _WIDEST * field)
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
