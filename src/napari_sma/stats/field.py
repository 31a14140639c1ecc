"""The jump vector (the paper's F over its gain), at one point and at every pixel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..ct.arrays import Array, read_only
from ..ct.backproject import Progress, backproject
from ..ct.checks import InputError, real_array
from ..ct.filters import FilteredViews, Views
from ..ct.limits import require_memory
from ..ct.reconstruction import layout, within
from ..ct.sinogram import Sinogram
from ..ct.threads import in_bands, together
from .measured import measured
from .noise import noise_of
from .windows import Window


def locate(sinogram: Sinogram, point: ArrayLike, window: Window) -> tuple[float, float]:
    """Turn a (row, col) point into (x, y), if its window lies in the field of view."""
    values = real_array("point", point)
    if values.shape != (2,) or not np.isfinite(values).all():
        raise InputError(f"A point must be two finite numbers (row, col), but is {point!r}.")
    middle, room = sinogram.data.shape[1] // 2, testable_radius(sinogram, window)
    x, y = float(values[1]) - middle, middle - float(values[0])
    if np.hypot(x, y) > room + 1e-9:
        raise InputError(
            f"The window at ({values[0]:.1f}, {values[1]:.1f}) leaves the field of view: the point "
            f"is {np.hypot(x, y):.1f} pixels from the axis at ({middle}, {middle}), and this "
            f"window allows {room:.1f}. Choose a point nearer the axis, or a smaller radius."
        )
    return x, y


def testable_radius(sinogram: Sinogram, window: Window) -> float:
    """How far from the axis the window still lies wholly inside the field of view."""
    field = layout(sinogram).field_radius
    if window.reach > field:
        raise InputError(
            f"A radius of {window.radius:g} looks {window.reach:g} pixels far, but the field of "
            f"view has a radius of only {field:g}. Use a smaller radius."
        )
    return field - window.reach


def vector_at(sinogram: Sinogram, window: Window, x: float, y: float) -> Array:
    """The jump vector (x, y) at one point. After the first point this takes O(views)."""
    views, radius = measured(sinogram).views, layout(sinogram).field_radius
    filtered = sinogram._cache.get(
        "filtered", window, lambda: FilteredViews(views, window.response, radius)
    )
    directions = np.array([np.cos(views.angles), np.sin(views.angles)])
    return np.asarray(directions @ (filtered.at((x, y) @ directions) * views.weights))


def vector_map(views: Views, window: Window, size: int, progress: Progress | None) -> list[Array]:
    """The jump vector's x and y components at every pixel."""
    directions = np.array([np.cos(views.angles), np.sin(views.angles)])
    # The window damps high frequencies, so less of the kernel's band is needed than for an image.
    band = 1.5 * np.pi if window.radius >= 2 else 1.75 * np.pi
    return backproject(views, window.response, directions, size, band=band, progress=progress)


def mahalanobis(x: Array, y: Array, covariance: Array) -> Array:
    """The statistic Z of vectors (x, y), in a form that neither overflows nor cancels."""
    xx, xy, yy = covariance
    slope = xy / xx
    return np.asarray(x * x / xx + (y - slope * x) ** 2 / np.maximum(yy - slope * xy, 1e-6 * yy))


@dataclass(frozen=True, eq=False)
class Field:
    """What a scan computes before alpha, the control or min_jump come in. NaN where untested."""

    x: Array
    y: Array
    covariance: Array
    testable: Array
    jump: Array
    angle: Array
    statistic: Array


def covariance_map(sinogram: Sinogram, window: Window) -> Array:
    """The covariance at every pixel. It is cached."""
    noise = noise_of(sinogram, window)
    return sinogram._cache.get("covariance", window, lambda: read_only(noise.on_image()), keep=1)


def field_of(sinogram: Sinogram, window: Window, progress: Progress | None = None) -> Field:
    """The jump vector and its covariance at every pixel. It is cached."""

    def build() -> Field:
        views, size = measured(sinogram).views, sinogram.data.shape[1]
        require_memory(170.0 * size**2, f"A scan of {size} x {size} pixels")
        testable = within(size, testable_radius(sinogram, window))
        report = progress and (lambda done: progress(0.9 * done))
        # Most of the noise model runs on one core, so it goes beside the transform.
        tasks: list[Callable[[], Any]] = [
            lambda: vector_map(views, window, size, report),
            lambda: covariance_map(sinogram, window),
        ]
        (x, y), covariance = together(tasks, parallel=size > 400)
        jump, angle, statistic = (np.empty_like(x) for _ in range(3))

        def finish(band: slice) -> None:
            u, v = x[band], y[band]
            u[~testable[band]] = v[~testable[band]] = np.nan
            with np.errstate(divide="ignore", invalid="ignore"):  # no variance far outside
                statistic[band] = mahalanobis(u, v, covariance[:, band])
            jump[band] = np.sqrt(u * u + v * v)
            angle[band] = np.arctan2(v, u) * np.float32(180 / np.pi)

        in_bands(finish, size, size)
        maps = (x, y, covariance, testable, jump, angle, statistic)
        return Field(*map(read_only, maps))

    return sinogram._cache.get("field", window, build, keep=1)
