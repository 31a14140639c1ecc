"""The reconstruction under Gaussians of any width, read between pixels with its gradient.

Places are complex numbers x + iy from the axis, with y up, and so are vectors.
"""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from ..base.threads import cores
from ..ct.backproject import Progress, backproject
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram
from ..ct.truncation import is_truncated
from ..edges.derived import Derived
from ..noise.tested_data import TestedData
from .runs import in_runs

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
        self._side = side
        self._grids = {side: _wrapped(image)}
        inside = slice(before, before + data.size)
        self.image = self._grids[side][inside, inside]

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
            self._grids[count] = _wrapped(self._coarse(count))
        step = self._side / count
        variance, origin = (sigma / step) ** 2 - GRID_BLUR**2, float(self._side // 2)
        places, grid = np.array(places, complex), self._grids[count]
        value, gradient = np.empty(len(places)), np.empty(len(places), complex)

        def run(first: int, last: int) -> None:
            own, taps = slice(first, last), np.empty((4, _TAPS))
            _interpolate(grid, origin, step, variance, places[own], taps, value[own], gradient[own])

        in_runs(run, len(places))
        return value, gradient

    @cached_property
    def contrast(self) -> float:
        """The range of the image's values, with little of its noise."""
        steps = np.linspace(-0.5, 0.5, 96) * len(self.image)
        return float(np.ptp(self.read(4.0, (steps + 1j * steps[:, None]).ravel())[0]))

    @cached_property
    def _spectrum(self) -> Array:
        side = self._side
        return np.asarray(fft.rfft2(self._grids[side][:side, :side], workers=cores()))

    def _coarse(self, count: int) -> Array:
        """The image on `count` x `count` nodes."""
        rows, cols = np.rint(fft.fftfreq(count) * count).astype(int), np.arange(count // 2 + 1)
        extra = (2 * np.pi * GRID_BLUR) ** 2 * (1 / count**2 - 1 / self._side**2)
        down, right = (np.exp(-extra * k**2 / 2) * count / self._side for k in (rows, cols))
        gain = np.outer(down, right).astype(np.float32)
        return np.asarray(
            fft.irfft2(self._spectrum[rows, : len(cols)] * gain, (count, count), workers=cores())
        )


@compiled_in_place
def _interpolate(
    grid: Array,
    origin: float,
    step: float,
    variance: float,
    places: Array,
    taps: Array,
    value: Array,
    gradient: Array,
) -> None:
    """Fill in the `value` and the `gradient`, under a Gaussian of this variance in square steps."""
    count, narrowing = len(grid) - _TAPS + 1, np.exp(-1 / variance)
    for i in range(len(places)):
        row = _weigh((origin - places[i].imag) / step, variance, narrowing, taps, 0) % count
        col = _weigh((origin + places[i].real) / step, variance, narrowing, taps, 2) % count
        level = down = right = 0.0
        for j in range(_TAPS):
            along = slope = 0.0
            for k in range(_TAPS):
                node = grid[np.uintp(row + j), np.uintp(col + k)]
                along += node * taps[2, k]
                slope += node * taps[3, k]
            level += along * taps[0, j]
            down += along * taps[1, j]
            right += slope * taps[0, j]
        value[i], gradient[i] = level, complex(right / step, -down / step)


@compiled_in_place
def _weigh(index: float, variance: float, narrowing: float, taps: Array, row: int) -> int:
    """Fill two rows of `taps` with a Gaussian round `index` and its slope. Gives the first node."""
    first = np.floor(index) - (_TAPS // 2 - 1)
    weight, ratio = 1.0, np.exp((index - first - 0.5) / variance)
    total = mean = 0.0
    for k in range(_TAPS):
        taps[row, k], total, mean = weight, total + weight, mean + k * weight
        weight, ratio = weight * ratio, ratio * narrowing
    for k in range(_TAPS):
        taps[row, k] /= total
        # Exactly no gradient on a constant, however large, wherever the taps are cut off.
        taps[row + 1, k] = taps[row, k] * (k - mean / total) / variance
    return int(first)


def places_of(points: Array, size: int) -> Array:
    """The places of (k, 2) points (row, col) in an image of this size."""
    return np.asarray((points[:, 1] - size // 2) + 1j * (size // 2 - points[:, 0]))


def _wrapped(image: Array) -> Array:
    return np.ascontiguousarray(np.pad(image, (0, _TAPS - 1), mode="wrap"))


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
