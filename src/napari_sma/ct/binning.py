"""Binning: trading resolution for less noise per sample."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError, whole
from .leftover_rings import binned_table
from .reconstruction import layout
from .sinogram import MIN_DETECTORS, Sinogram, require_sinogram


def bin_sinogram(sinogram: Sinogram, factor: int) -> Sinogram:
    """Average blocks of `factor` neighbouring views by `factor` detectors.

    Angles, centre, pixel size and a given variance are carried along, so image values stay the
    same. Detectors left over at the far end are dropped. Views left over at the end of a range
    make a smaller block, so that no angles are lost.
    """
    require_sinogram(sinogram)
    if (factor := whole("factor", factor)) == 1:
        return sinogram
    views, detectors = sinogram.data.shape
    if detectors // factor < MIN_DETECTORS or views // factor < 2:
        raise InputError(
            f"Binning {views} views x {detectors} detectors by {factor} leaves too little: "
            f"2 x {MIN_DETECTORS} is the least. Use a smaller factor."
        )
    plan = layout(sinogram)
    angles, steps = plan.measured_angles, np.diff(plan.measured_angles)
    breaks = np.r_[0, 1 + np.flatnonzero(steps > max(5.0, 4 * np.quantile(steps, 0.9))), views]
    starts = np.concatenate([np.arange(a, b, factor) for a, b in pairwise(breaks)])
    counts = np.diff(starts, append=views)

    def mean(values: Array) -> Array:
        cropped = values[plan.order, : detectors - detectors % factor]
        columns = cropped.reshape(views, -1, factor).mean(axis=2)
        return np.asarray(np.add.reduceat(columns, starts) / counts[:, None], values.dtype)

    variance = sinogram.variance
    if variance is not None:
        variance = mean(np.broadcast_to(variance, (views, detectors))) / (factor * counts[:, None])
        if isinstance(sinogram.variance, float) and (counts == factor).all():
            variance = float(variance[0, 0])
    geometry = replace(
        sinogram.geometry,
        angles=np.add.reduceat(angles, starts) / counts,
        center=(sinogram.center - (factor - 1) / 2) / factor,
        pixel_size=sinogram.geometry.pixel_size * factor,
    )
    rings = sinogram.leftover_rings
    return Sinogram(
        mean(sinogram.data),
        geometry,
        variance,
        notes=sinogram.notes,
        doubts=sinogram.doubts,
        leftover_rings=None if rings is None else binned_table(rings, factor),
        seen_radius=None if sinogram.seen_radius is None else sinogram.seen_radius / factor,
    )
