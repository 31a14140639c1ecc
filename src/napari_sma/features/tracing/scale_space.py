"""The jump vector and its noise under smooth windows of all radii, from one back-projection.

A smooth window's jump vector is the gradient of the blurred image, so all radii share that image's
spectrum. A wide window needs only its low frequencies, and gets a grid as coarse as itself.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace

import numpy as np
from scipy import fft

from ...base.arrays import Array
from ...base.threads import cores, in_bands, limited
from ...ct.backproject import Progress
from ...ct.windows import Window
from ...edges.derived import THREADED_SIZE, Derived
from ...measuring.smoothed import GRID_BLUR, Smoothed
from ...noise.models import Noise
from .scale import Grid, Scale

FINEST = 3.0  # the paper's default radius: finer windows mostly see the detector's own blur
_SLANT = np.array([np.cos(np.pi / 8), np.sin(np.pi / 8)])  # between the grid's axis and diagonal
_WIDEST = 1 / 5  # of the field's radius: wider windows leave little of it to search
_CLEARANCE = 1.2  # radii from the field's rim, where a smooth window's weight is down to 1%


def radii_for(field_radius: float) -> tuple[float, ...]:
    """Radii in steps of root 2, over each of which signal to noise changes by 1.7."""
    steps = int(2 * np.log2(max(1.0, _WIDEST * field_radius / FINEST)))
    return tuple(FINEST * 2 ** (step / 2) for step in range(steps + 1))


@contextmanager
def scales(
    derived: Derived, radii: tuple[float, ...], mask: Array | None, progress: Progress | None
) -> Iterator[Iterator[Scale]]:
    """The scales from the finest to the widest.

    A second thread makes their vectors. Those are long transforms, which leave the interpreter to
    the noise models and the tracing.
    """
    windows = [Window(radius, smooth=True) for radius in radii]
    grids = [Grid.of(derived.data.size, 2 ** (index // 2)) for index in range(len(radii))]
    threaded = derived.data.size > THREADED_SIZE and cores() > 1
    with limited(cores() - threaded):
        vectors, context = _vectors(derived, windows, grids, progress), copy_context()
    pool = ThreadPoolExecutor(1)
    try:
        if threaded:
            futures = [pool.submit(context.run, vectors.__next__) for _ in windows]
            vectors = (future.result() for future in futures)
        with limited(1):
            noises = list(_noises(derived, windows))
        parts = zip(windows, grids, vectors, noises, strict=True)
        yield (
            _scale(derived, window, grid, own, *noise, mask) for window, grid, own, noise in parts
        )
    finally:
        pool.shutdown(cancel_futures=True)


def _vectors(
    derived: Derived, windows: list[Window], grids: list[Grid], progress: Progress | None
) -> Iterator[Array]:
    spectrum = _spectrum(Smoothed.of(derived.sinogram, progress).image, grids[-1].step)
    for window, grid in zip(windows, grids, strict=True):
        yield _gradient(spectrum, window, grid)


def _scale(
    derived: Derived,
    window: Window,
    grid: Grid,
    vectors: Array,
    noise: Noise,
    covariance: Array,
    mask: Array | None,
) -> Scale:
    size, origin, step = derived.data.size, grid.origin, grid.step
    offsets = (origin + step * np.arange(grid.count) - size // 2).astype(np.float32)
    room = max(0.0, derived.data.layout.field_radius - _CLEARANCE * window.radius)
    searched = offsets**2 < room**2 - offsets[:, None] ** 2
    searched[[0, -1]] = searched[:, [0, -1]] = False
    if mask is not None:
        searched &= mask[origin::step, origin::step]
    frequency = np.linspace(0, 5 / window.sigma, 64)
    power = window.power(frequency) * noise.spectrum(frequency)
    power /= power.sum()
    slants = np.outer(frequency * step, _SLANT)
    divergence = float(power @ (np.sin(slants) @ _SLANT) ** 2)
    roughness, noise_grid = float(power @ frequency**2), Grid.of(size, 2 * step)
    return Scale(
        window, grid, vectors, noise_grid, covariance, searched, roughness, divergence, noise.dof
    )


def _noises(derived: Derived, windows: list[Window]) -> Iterator[tuple[Noise, Array]]:
    """A noise model for each window, and the covariance on every other node of its grid.

    Every other window has a model of its own. Over an octave the variance is so close to a power of
    the radius that those between take the geometric mean, bent by the noise's spectrum.
    """
    noise = derived.noise(windows[0])
    finer = noise.on_image(2)
    for index in range(0, len(windows), 2):
        yield noise, finer
        if index + 1 < len(windows):
            wider = derived.noise(replace(noise.window, radius=2 * noise.window.radius))
            low, middle, high = (
                window.power(noise.frequency) @ noise.spectrum(noise.frequency)
                for window in (noise.window, windows[index + 1], wider.window)
            )
            step = 2 ** (index // 2 + 1)
            covariance = wider.on_image(step)
            first = derived.data.size // 2 // step % 2  # the axis stays on a node
            coarser = covariance[:, first::2, first::2].copy()
            yield noise, _between(finer, covariance, middle / np.sqrt(low * high))
            noise, finer = wider, coarser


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
    # Down the columns, each component has its own transform. Along the rows, a band at a time.
    across, along = (
        fft.ifft(
            low * gain.astype(np.complex64)[:, None], axis=0, overwrite_x=True, workers=cores()
        )
        for gain in (vertical, 1j * down * vertical)
    )
    gains = np.array([1j * right * horizontal, horizontal], np.complex64)
    vectors = np.empty((grid.count, grid.count), np.complex64)

    def finish(band: slice) -> None:
        for part, columns, gain in zip(
            (vectors.real, vectors.imag), (across, along), gains, strict=True
        ):
            part[band] = fft.irfft(columns[band] * gain, count)[:, : grid.count]

    in_bands(finish, grid.count, count)
    return vectors


def _gaussian(frequency: Array, sigma: float) -> Array:
    return np.asarray(np.exp(-0.5 * (sigma * frequency) ** 2))
