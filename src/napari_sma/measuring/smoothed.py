"""The reconstruction under Gaussians of any width, read between pixels with its gradient.

Places are complex numbers x + iy from the axis, with y up, and so are vectors.
"""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ..base.arrays import Array
from ..ct.backproject import Progress, backproject
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram
from ..ct.truncation import is_truncated
from ..edges.derived import Derived
from ..noise.tested_data import TestedData

# Each width has a grid that is just fine enough. The Gaussian is split: this much of it, in steps
# of the grid, is applied to the spectrum, and the rest serves to interpolate.
GRID_BLUR = 0.5
_STEPS_PER_SIGMA = 1.2  # the grid then holds all but 0.02% of an edge's response
_TAPS = 8
_MARGIN = 16  # pixels round the image, which keep its opposite sides apart


class Smoothed:
    """One sinogram's image, with no blur but the scanner's and the Gaussian that is asked for.

    Attributes
    ----------
    image : (n, n) array
        Under a Gaussian of the deviation `GRID_BLUR`, and cut at the Nyquist frequency.
    """

    def __init__(self, data: TestedData, progress: Progress | None = None) -> None:
        views, ones = data.views, np.ones((1, len(data.views.angles)))
        (image,) = backproject(
            views,
            lambda k: np.exp(-((GRID_BLUR * k) ** 2) / 2),
            ones,
            data.size,
            band=np.pi,
            progress=progress,
        )
        side = fft.next_fast_len(data.size + 2 * _MARGIN, real=True)
        before = side // 2 - data.size // 2
        image = np.pad(image, (before, side - data.size - before))
        truncated = any(is_truncated(views.data))
        _fill_outside(image, min(data.layout.field_radius, data.size / 2), truncated)
        self._side, self._spectrum = side, fft.rfft2(image)
        self._grids = {side: _patches(image)}
        inside = slice(before, before + data.size)
        self.image = self._grids[side][inside, inside, 0, 0]

    @classmethod
    def of(cls, sinogram: Sinogram, progress: Progress | None = None) -> "Smoothed":
        """The one that is kept with `sinogram`."""
        derived = Derived(sinogram)
        return derived.kept("smoothed", None, lambda: cls(derived.data, progress))

    def read(self, sigma: float, places: Array) -> tuple[Array, Array]:
        """The value and the gradient under a Gaussian whose deviation is a pixel or more."""
        wanted = max(_TAPS, int(np.ceil(self._side * _STEPS_PER_SIGMA / sigma)))
        count = min(self._side, fft.next_fast_len(wanted, real=True))
        if count not in self._grids:
            self._grids[count] = _patches(self._coarse(count))
        step = self._side / count
        variance = np.float32((sigma / step) ** 2 - GRID_BLUR**2)
        index = (np.array([-places.imag, places.real]) + self._side // 2) / step
        first = np.floor(index).astype(np.intp) - (_TAPS // 2 - 1)
        apart = (first - index).astype(np.float32)[..., None] + np.arange(_TAPS, dtype=np.float32)
        weights = np.exp(apart * apart / (-2 * variance))
        weights /= (weights @ np.ones(_TAPS, np.float32))[..., None]
        # Exactly no gradient on a constant, however large, wherever the taps are cut off.
        apart -= np.einsum("apt,apt->ap", weights, apart)[..., None]
        slopes = weights * apart / np.float32(variance * step)
        patches = self._grids[count][first[0] % count, first[1] % count]
        rows = np.einsum("prc,pc->pr", patches, weights[1])
        value, down = (np.einsum("pr,pr->p", rows, taps[0]) for taps in (weights, slopes))
        right = np.einsum("pr,pr->p", np.einsum("prc,pc->pr", patches, slopes[1]), weights[0])
        return value.astype(np.float64), (right - 1j * down).astype(np.complex128)

    @cached_property
    def contrast(self) -> float:
        """The range of the image's values, with little of its noise."""
        steps = np.linspace(-0.5, 0.5, 96) * len(self.image)
        return float(np.ptp(self.read(4.0, (steps + 1j * steps[:, None]).ravel())[0]))

    def _coarse(self, count: int) -> Array:
        """The image on `count` x `count` nodes."""
        rows, cols = np.rint(fft.fftfreq(count) * count).astype(int), np.arange(count // 2 + 1)
        extra = (2 * np.pi * GRID_BLUR) ** 2 * (1 / count**2 - 1 / self._side**2)
        down, right = (np.exp(-extra * k**2 / 2) * count / self._side for k in (rows, cols))
        gain = np.outer(down, right).astype(np.float32)
        return np.asarray(fft.irfft2(self._spectrum[rows, : len(cols)] * gain, (count, count)))


def _patches(image: Array) -> Array:
    wrapped = np.pad(image, (0, _TAPS - 1), mode="wrap")
    return np.lib.stride_tricks.sliding_window_view(wrapped, (_TAPS, _TAPS))


def _fill_outside(image: Array, radius: float, truncated: bool) -> None:
    """Beyond the field of view lies air, or else more of the object: its rim is no edge."""
    outside, middle = ~within(len(image), radius), len(image) // 2
    if not truncated:
        np.copyto(image, 0, where=outside)
        return
    count = int(2 * np.pi * radius)
    ring = (radius - 1.5) * np.exp(2j * np.pi * np.arange(count) / count)
    rim = map_coordinates(image, [middle + ring.imag, middle + ring.real], order=1)
    rows, cols = (index.astype(np.float32) - middle for index in np.nonzero(outside))
    nearest = np.rint(np.arctan2(rows, cols) * (count / (2 * np.pi))).astype(np.intp)
    image[outside] = gaussian_filter1d(rim, _MARGIN / 2, mode="wrap").take(nearest, mode="wrap")
