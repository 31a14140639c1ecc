"""The reconstruction along a line, with its noise."""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import InputError, finite, real_array
from ..ct.kernels import get_kernel
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from .derived import Derived
from .field import locate


def line_profile(
    sinogram: Sinogram, point: ArrayLike, angle: float, offsets: ArrayLike, *, kernel: str = "keys"
) -> tuple[Array, float]:
    """Read the reconstruction along a line, between pixels too.

    Parameters
    ----------
    sinogram, point, angle, kernel
        As in `edge_test_1d`.
    offsets : array_like
        Positions along the line, in pixels from `point`.

    Returns
    -------
    values : array
        The image values. NaN outside the field of view.
    deviation : float
        The standard deviation of their random noise at `point`.
    """
    derived = Derived(sinogram)
    views, response = derived.data.views, get_kernel(kernel).spectrum
    window, radius = Window(2, kernel=kernel), layout(sinogram).field_radius
    x, y = locate(sinogram, point, Window(0.5))
    steps = real_array("offsets", offsets)
    if not np.isfinite(steps).all():
        raise InputError("offsets must be finite.")
    places = complex(x, y) + steps * np.exp(1j * np.radians(finite("angle", angle)))
    inside = np.abs(places) <= radius
    filtered = derived.image_views(kernel)
    distances = (np.where(inside, places, 0)[..., None] * np.exp(-1j * views.angles)).real
    values = np.where(inside, filtered.at(distances) @ views.weights, np.nan)

    noise = derived.noise(window)
    spectrum = noise.spectrum(noise.frequency)
    ratio = (response(noise.frequency) * noise.frequency) ** 2 @ spectrum
    ratio /= window.power(noise.frequency) @ spectrum
    return values, float(np.sqrt(noise.random.per_view(x, y).sum() * ratio * noise.capped(x, y)))
