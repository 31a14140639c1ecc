"""The jump vector (the paper's F over its gain), at one point and at every pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.checks import InputError, real_array
from ..base.threads import in_bands
from ..ct.backproject import Progress, backproject
from ..ct.filters import Views
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..theory.gaussian_vectors import mahalanobis


def locate(sinogram: Sinogram, point: ArrayLike, window: Window) -> tuple[float, float]:
    """Turn a (row, col) point into (x, y), if its window lies in the field of view."""
    values = real_array("point", point)
    if values.shape != (2,) or not np.isfinite(values).all():
        raise InputError(f"A point must be two finite numbers (row, col), but is {point!r}.")
    middle, room = sinogram.size // 2, testable_radius(sinogram, window)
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
    if window.reach > field == sinogram.seen_radius:
        raise InputError(
            f"Only the part of this slice within {field:.0f} pixels of the axis stays on the "
            f"detector in every view, and a radius of {window.radius:g} looks {window.reach:g} "
            "pixels far. Choose a row nearer to the source's level."
        )
    if window.reach > field:
        raise InputError(
            f"A test of radius {window.radius:g} needs {window.reach:g} pixels round its point, "
            f"but the field of view has a radius of only {field:g}. Use a smaller radius."
        )
    return field - window.reach


def vector_map(views: Views, window: Window, size: int, progress: Progress | None) -> list[Array]:
    """The jump vector's x and y components at every pixel."""
    directions = np.array([np.cos(views.angles), np.sin(views.angles)])
    # The window damps high frequencies, so less of the kernel's band is needed than for an image.
    band = 1.5 * np.pi if window.radius >= 2 else 1.75 * np.pi
    return backproject(views, window.response, directions, size, band=band, progress=progress)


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

    @classmethod
    def of(cls, x: Array, y: Array, covariance: Array, testable: Array) -> "Field":
        """Finish the maps of the vector's components, which it takes over."""
        jump, angle, statistic = (np.empty_like(x) for _ in range(3))

        def finish(band: slice) -> None:
            u, v = x[band], y[band]
            u[~testable[band]] = v[~testable[band]] = np.nan
            with np.errstate(divide="ignore", invalid="ignore"):  # no variance far outside
                statistic[band] = mahalanobis(u, v, covariance[:, band])
            jump[band] = np.sqrt(u * u + v * v)
            angle[band] = np.arctan2(v, u) * np.float32(180 / np.pi)

        in_bands(finish, *x.shape)
        return cls(*map(read_only, (x, y, covariance, testable, jump, angle, statistic)))
