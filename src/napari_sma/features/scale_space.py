"""The jump vector and its noise under smooth windows of all radii, from one back-projection.

A smooth window's jump vector is the gradient of the blurred image, so all radii share that image's
spectrum. A wide window needs only its low frequencies, and gets a grid as coarse as itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..base.arrays import Array
from ..base.threads import cores
from ..ct.backproject import Progress
from ..ct.windows import Window
from ..edges.derived import Derived
from ..measuring.smoothed import GRID_BLUR, Smoothed
from ..noise.models import Noise
from .curves import dot

FINEST = 3.0  # the paper's default radius: finer windows mostly see the detector's own blur
_SLANT = np.array([np.cos(np.pi / 8), np.sin(np.pi / 8)])  # between the grid's axis and diagonal
_WIDEST = 1 / 5  # of the field's radius: wider windows leave little of it to search
_CLEARANCE = 1.2  # radii from the field's rim, where a smooth window's weight is down to 1%


def radii_for(field_radius: float) -> tuple[float, ...]:
    """Radii in steps of root 2, over each of which signal to noise changes by 1.7."""
    steps = int(2 * np.log2(max(1.0, _WIDEST * field_radius / FINEST)))
    return tuple(FINEST * 2 ** (step / 2) for step in range(steps + 1))


@dataclass(frozen=True, eq=False)
class Grid:
    """`count` x `count` nodes, `step` pixels apart from the pixel `origin` on."""

    origin: int
    step: int
    count: int

    def nodes(self, places: Array) -> Array:
        """Places in the grid's own units."""
        return np.asarray((places - self.origin * (1 + 1j)) / self.step)

    def places(self, nodes: Array) -> Array:
        """The inverse of `nodes`."""
        return np.asarray(nodes * self.step + self.origin * (1 + 1j))

    def read(self, values: Array, places: Array) -> Array:
        """Interpolate maps on this grid bilinearly. Beyond the grid, its border is read."""
        nodes = self.nodes(places)
        rows, cols = (np.clip(a, 0, self.count - 1.001) for a in (nodes.imag, nodes.real))
        top, left = rows.astype(np.intp), cols.astype(np.intp)
        down, right, index = rows - top, cols - left, top * self.count + left
        flat = values.reshape(*values.shape[:-2], -1)
        a, b, c, d = (flat.take(index + i, axis=-1) for i in (0, 1, self.count, self.count + 1))
        upper = a + (b - a) * right
        return np.asarray(upper + (c + (d - c) * right - upper) * down)


@dataclass(frozen=True, eq=False)
class Scale:
    """What one smooth window sees.

    Attributes
    ----------
    vectors : (count, count) complex array
        The jump vector, as col + i row.
    covariance : (3, count, count) array
        Its (xx, xy, yy), with y up.
    searched : (count, count) bool array
    roughness : float
        The mean squared frequency of the filtered noise.
    divergence : float
        The variance of the divergence by central differences on the grid, over xx + yy.
    dof : float
        Of the covariance's estimate.
    """

    window: Window
    grid: Grid
    vectors: Array
    covariance: Array
    searched: Array
    roughness: float
    divergence: float
    dof: float

    @property
    def sigma(self) -> float:
        """The width of the window's Gaussian, in pixels."""
        return self.window.sigma

    def jump(self, places: Array, normals: Array) -> Array:
        """The jump along given unit normals."""
        return dot(self.grid.read(self.vectors, places), normals)

    def deviation(self, places: Array, normals: Array) -> Array:
        """The standard deviation of `jump`."""
        xx, xy, yy = self.grid.read(self.covariance, places)
        x, y = normals.real, -normals.imag
        return np.asarray(np.sqrt(np.maximum(xx * x * x + 2 * xy * x * y + yy * y * y, 1e-60)))


def scales(
    derived: Derived, radii: tuple[float, ...], mask: Array | None, progress: Progress | None
) -> Iterator[Scale]:
    """The scales from the finest to the widest."""
    size, field = derived.data.size, derived.data.layout.field_radius
    windows = [Window(radius, smooth=True) for radius in radii]
    coarsest = 2 ** ((len(radii) - 1) // 2)
    spectrum = _spectrum(Smoothed.of(derived.sinogram, progress).image, coarsest)
    noises = _noises(derived, windows)
    for index, window in enumerate(windows):
        step = 2 ** (index // 2)
        origin = (size // 2) % step
        grid = Grid(origin, step, len(range(origin, size, step)))
        offsets = (origin + step * np.arange(grid.count) - size // 2).astype(np.float32)
        room = max(0.0, field - _CLEARANCE * window.radius)
        searched = offsets**2 < room**2 - offsets[:, None] ** 2
        if mask is not None:
            searched &= mask[origin::step, origin::step]
        noise, covariance = next(noises)
        frequency = np.linspace(0, 5 / window.sigma, 64)
        power = window.power(frequency) * noise.spectrum(frequency)
        power /= power.sum()
        slants = np.outer(frequency * step, _SLANT)
        divergence = float(power @ (np.sin(slants) @ _SLANT) ** 2)
        vectors = _gradient(spectrum, window, grid)
        roughness = float(power @ frequency**2)
        yield Scale(window, grid, vectors, covariance, searched, roughness, divergence, noise.dof)


def _noises(derived: Derived, windows: list[Window]) -> Iterator[tuple[Noise, Array]]:
    """A noise model for each window, and the covariance on its grid.

    Every other window has a model of its own. Over an octave the variance is so close to a power of
    the radius that those between take the geometric mean, bent by the noise's spectrum.
    """
    for index in range(0, len(windows), 2):
        noise, step = derived.noise(windows[index]), 2 ** (index // 2)
        yield noise, (finer := noise.on_image(step))
        if index + 1 < len(windows):
            wider = derived.noise(replace(noise.window, radius=2 * noise.window.radius))
            low, middle, high = (
                window.power(noise.frequency) @ noise.spectrum(noise.frequency)
                for window in (noise.window, windows[index + 1], wider.window)
            )
            yield noise, _between(finer, wider.on_image(step), middle / np.sqrt(low * high))


def _between(first: Array, second: Array, factor: float) -> Array:
    """The covariance with the geometric mean of two sizes and the mean of two shapes."""
    ratio = np.sqrt((second[0] + second[2] + 1e-37) / (first[0] + first[2] + 1e-37))
    second /= ratio
    second += first * ratio
    second *= np.float32(factor / 2)
    return second


def _spectrum(image: Array, coarsest: int) -> Array:
    """With a period that all grids divide."""
    period = 2 * coarsest * fft.next_fast_len(-(-len(image) // (2 * coarsest)), real=True)
    before = (period - len(image)) // 2
    padded = np.pad(image, (before, period - len(image) - before), mode="edge")
    return np.asarray(fft.rfft2(np.roll(padded, -before, (0, 1)), workers=cores()))


def _gradient(spectrum: Array, window: Window, grid: Grid) -> Array:
    period = len(spectrum)
    count = period // grid.step
    rows = np.rint(fft.fftfreq(count) * count).astype(np.intp)
    low = spectrum[rows, : count // 2 + 1] if grid.step > 1 else spectrum
    down, right = 2 * np.pi / period * rows, 2 * np.pi / period * np.arange(count // 2 + 1)
    extra = np.sqrt(window.sigma**2 - GRID_BLUR**2)
    vertical, horizontal = (
        _gaussian(k, extra) * np.exp(1j * k * grid.origin) for k in (down, right)
    )
    vertical *= 2 * np.pi * window.sigma**4 / window.gain / grid.step**2
    vectors = np.empty((grid.count, grid.count), np.complex64)
    for part, first, second in (
        (vectors.real, vertical, 1j * right * horizontal),
        (vectors.imag, 1j * down * vertical, horizontal),
    ):
        product = low * first.astype(np.complex64)[:, None]
        product *= second.astype(np.complex64)
        values = fft.irfft2(product, (count, count), overwrite_x=True, workers=cores())
        part[...] = values[: grid.count, : grid.count]
    return vectors


def _gaussian(frequency: Array, sigma: float) -> Array:
    return np.asarray(np.exp(-0.5 * (sigma * frequency) ** 2))
