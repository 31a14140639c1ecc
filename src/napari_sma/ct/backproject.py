"""Filtered back-projection of whole images as a non-uniform FFT, in O(n^2 log n)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ..base.arrays import Array, smoothstep
from ..base.limits import require_memory
from ..base.threads import cores, together
from .filters import BAND, Response, Views, frequencies, gains
from .nufft import grid_size, half_grid, onto_half, real_image, spreader

# Called with the share of the work that is done, maybe on another thread. It may raise, to cancel.
Progress = Callable[[float], object]

_CROSSOVER = (0.05, 0.45)
_FEW_POINTS = 200_000  # not worth a second thread
_TILE = 16  # frequencies: a cache line of positions


def backproject(
    views: Views,
    response: Response,
    view_factors: Array,
    size: int,
    *,
    oversample: int = 1,
    band: float = BAND,
    progress: Progress | None = None,
) -> list[Array]:
    """Sum the filtered, weighted views over the image, once for each row of `view_factors`.

    The results hold only inside the circle that is inscribed in the image.
    """
    side, count = size * oversample, len(views.data)
    require_memory(side**2 * 50.0 * len(view_factors), f"An image of {side} x {side} pixels")
    bins, factors, radial = _samples(views, response, band)
    radial = (radial / oversample).astype(np.float32)
    across = np.array([-np.sin(views.angles), np.cos(views.angles)], np.float32)
    weights = (view_factors * views.weights).astype(np.float32)

    # Two threads each take their views through all steps, which keeps two cores busy throughout.
    # More would need more grids, so further cores help within FINUFFT and the FFT.
    threads = cores() if count * len(bins) > _FEW_POINTS else 1
    lanes, fine = min(2, threads), grid_size(side)
    batches = lanes * -(-count * len(bins) // (lanes * max(2_000_000, side**2 // 2)))
    bounds = np.linspace(0, count, batches + 1).astype(int).tolist()
    done: list[int] = []

    def spread(lane: int) -> list[Array]:
        plan = spreader(half_grid(fine), threads // lanes, len(weights))
        grids = None
        for first, last in zip(bounds[lane:-1:lanes], bounds[lane + 1 :: lanes], strict=True):
            strengths = np.empty((len(weights), (last - first) * len(bins)), np.complex64)
            points = np.empty((2, (last - first) * len(bins)), np.float32)
            for run, padded in views.padded(first, last):
                values = fft.rfft(padded, overwrite_x=True).take(bins, axis=1)
                values *= factors
                down, right = across[:, run, None] * radial
                onto_half(down, right, values, fine)
                own = slice((run.start - first) * len(bins), (run.stop - first) * len(bins))
                _tiled(down, points[0, own])
                _tiled(right, points[1, own])
                values = _tiled(values, np.empty_like(values))
                for weight, strength in zip(weights[:, run], strengths[:, own], strict=True):
                    np.multiply(values, weight.repeat(_TILE), out=strength.reshape(values.shape))
            plan.setpts(*points)
            if progress:
                progress(len(done) / (batches + 1))
            part = np.empty((len(weights), *half_grid(fine)), np.complex64)
            plan.execute(strengths, out=part)
            grids = part if grids is None else np.add(grids, part, out=grids)
            done.append(first)
        return [] if grids is None else list(grids)

    results = together([partial(spread, lane) for lane in range(lanes)])
    origin = oversample * (size // 2)
    return [real_image([grids.pop(0) for grids in results], side, origin, threads) for _ in weights]


def _tiled(samples: Array, out: Array) -> Array:
    """Copy (views, frequencies) into `out` as (tiles, views x `_TILE`).

    FINUFFT visits the points by their place on the grid. It is a quarter faster if neighbours
    there are neighbours in memory too.
    """
    tile = np.dtype((np.void, _TILE * samples.itemsize))
    tiles = out.reshape(samples.shape[1] // _TILE, -1)
    tiles.view(tile)[:] = samples.view(tile).T
    return tiles


def _samples(views: Views, response: Response, band: float) -> tuple[Array, Array, Array]:
    """The bins of a view's FFT that are spread, their factors, and their signed frequencies."""
    # Only low frequencies carry the ramp's long tails. Above the crossover the filter is short, so
    # every other frequency is enough: the ghost this makes, half a period away, misses the circle.
    frequency = frequencies(views.period, band)
    high = smoothstep((frequency - _CROSSOVER[0]) / (_CROSSOVER[1] - _CROSSOVER[0]))
    doubling = 1 + high * (-1.0) ** np.arange(len(frequency))
    kept = np.flatnonzero(doubling > 1e-9)
    spare = (0, -len(kept) % _TILE)
    factors = np.pad((gains(views, response, band) * doubling)[kept], spare)
    kept = np.pad(kept, spare, mode="edge")
    # Past pi the spectrum is its own conjugate, mirrored. For a real part, that is a sign.
    beyond = kept > views.period // 2
    return (
        np.where(beyond, views.period - kept, kept),
        np.where(beyond, factors.conj(), factors).astype(np.complex64),
        np.where(beyond, -frequency[kept], frequency[kept]),
    )
