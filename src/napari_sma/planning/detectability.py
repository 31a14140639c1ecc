"""What could have been seen: the smallest jump that the test finds at each pixel."""

import numpy as np

from ..base.arrays import Array
from ..base.checks import finite
from ..ct.reconstruction import layout, within
from ..ct.sinogram import Sinogram, require_sinogram
from ..edges.auto_radius import window_for
from ..edges.derived import Derived
from ..edges.field import testable_radius
from ..theory.gaussian_vectors import mahalanobis, principal
from ..theory.power import needed_snr


def detectable_jump(
    sinogram: Sinogram,
    radius: float | str = 3,
    alpha: float = 0.05,
    power: float = 0.8,
    angle: float | None = None,
    *,
    detrend: bool = False,
    kernel: str = "keys",
) -> Array:
    """Map the smallest jump of a straight, sharp edge that `edge_test` finds with this `power`.

    Parameters
    ----------
    sinogram, radius, alpha, detrend, kernel
        As in `edge_test`. For what a `scan` finds, pass ``alpha=exp(-edges.threshold / 2)``.
    power : float
        The wanted chance of finding the edge.
    angle : float, optional
        The edge's normal in degrees. By default, the worst one at each pixel.

    Returns
    -------
    (n, n) array
        In image values. Infinite where the edge is invisible, and NaN where no test is possible.
    """
    require_sinogram(sinogram)
    window, needed = window_for(sinogram, radius, detrend, kernel), needed_snr(alpha, power)
    plan, size = layout(sinogram), sinogram.size
    testable = within(size, testable_radius(sinogram, window))
    covariance = Derived(sinogram).covariance(window)[:, testable]
    rows, cols = np.nonzero(testable)

    def at_normal(degrees: float) -> Array:
        cos, sin = np.cos(np.radians([degrees])), np.sin(np.radians([degrees]))
        seen = plan.visibility(degrees, (cols - size // 2) * cos + (size // 2 - rows) * sin)
        with np.errstate(divide="ignore"):
            return np.asarray(needed / seen / np.sqrt(mahalanobis(cos, sin, covariance)))

    if angle is not None:
        limit = at_normal(finite("angle", angle))
    else:
        limit = needed * np.sqrt(principal(covariance)[0])
        if plan.limited:
            # An invisible normal settles the matter, so those just past a range's end go first.
            beyond = [start + length + 1 for start, length in plan.coverage.arcs]
            for degrees in [*beyond, *np.arange(0, 180, 2.0).tolist()]:
                limit = np.maximum(limit, at_normal(degrees))
                if np.isinf(limit).all():
                    break
    result = np.full((size, size), np.nan, np.float32)
    result[testable] = limit
    return result
