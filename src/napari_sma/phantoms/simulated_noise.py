"""Simulated measurement noise."""

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import InputError, positive, real_array
from ..ct.sinogram import Sinogram, require_sinogram


def add_noise(
    sinogram: Sinogram,
    *,
    uniform: ArrayLike | None = None,
    gaussian: ArrayLike | None = None,
    photons: float | None = None,
    known: bool = False,
    seed: int | np.random.Generator | None = None,
) -> Sinogram:
    """Return `sinogram` with independent noise of one kind.

    Parameters
    ----------
    sinogram : Sinogram
    uniform, gaussian : float or array_like, optional
        The standard deviation of each sample. The paper's noise is uniform.
    photons : float, optional
        For Poisson noise: the mean count of a ray through air. A count of zero is read as 1/2.
    known : bool
        Hand the true variance to the result. Otherwise tests estimate it, as on a real scan.
    seed : int or numpy.random.Generator, optional
    """
    require_sinogram(sinogram)
    if sum(kind is not None for kind in (uniform, gaussian, photons)) != 1:
        raise InputError("Give exactly one of uniform, gaussian and photons.")
    random, exact = np.random.default_rng(seed), sinogram.data
    if photons is not None:
        mean = positive("photons", photons) * np.exp(-exact.astype(np.float64))
        if mean.min() < 0.1:
            raise InputError(
                f"Almost no photons get through: the largest line integral is {exact.max():.3g}. "
                "Use more photons, or a smaller pixel_size."
            )
        data, variance = -np.log(np.maximum(random.poisson(mean), 0.5) / photons), 1 / mean
    else:
        deviation = real_array("the deviation", gaussian if uniform is None else uniform)
        if not (deviation >= 0).all():
            raise InputError("The noise's standard deviation must be 0 or more.")
        if uniform is None:
            unit = random.standard_normal(exact.shape)
        else:
            unit = random.uniform(-np.sqrt(3), np.sqrt(3), exact.shape)
        data, variance = exact + deviation * unit, deviation**2
    return Sinogram(
        data,
        sinogram.geometry,
        variance if known else None,
        notes=sinogram.notes,
        doubts=sinogram.doubts,
        leftover_rings=sinogram.leftover_rings,
        seen_radius=sinogram.seen_radius,
    )
