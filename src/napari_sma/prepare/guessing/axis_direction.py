"""Whether the axis of rotation stands upright in a stack's images, or lies on its side.

The object moves across the axis and never along it. So the sums across the axis are the same in
all views, while those along it change.
"""

from typing import Any

import numpy as np

from ...base.arrays import Array, block_mean
from ...base.checks import real_array
from ...ct.sinogram import MIN_DETECTORS
from ..axes import spelled
from ..flat_field import guess_values

_VIEWS = 7  # a prime, so that a symmetric object does not look the same in all
_SIDE = 64  # pixels after binning
# How many times more the sums along the image's rows must vary than those down its columns. Layers
# that reach beyond the field can make the first, but hardly the second.
_SUSPECT, _SURE = 4.0, 25.0


def axis_direction(data: Any) -> tuple[str, str | None]:
    """The axes of data that seems to be "vrd", and a note if its axis of rotation is horizontal."""
    views, rows, columns = data.shape
    if min(views, rows, columns) < max(_VIEWS, MIN_DETECTORS):
        return "vrd", None
    images = np.array([_small(data[k * views // _VIEWS, :, :]) for k in range(_VIEWS)])
    lines = (part.reshape(-1, part.shape[2]) for part in (images, images.swapaxes(1, 2)))
    if images.min() > 0 and any(guess_values(part)[0] != "line integrals" for part in lines):
        images = -np.log(images)  # only line integrals add up
    images -= images.mean(axis=0)
    images -= images.mean(axis=(1, 2), keepdims=True)  # the beam's flicker
    across, down = (np.mean(images.mean(axis=axis) ** 2) for axis in (2, 1))
    # Noise is larger in the mean of fewer pixels.
    down *= max(1.0, rows / columns)
    if not across > _SUSPECT * down + 1e-6 * np.mean(images**2):
        return "vrd", None
    if across > _SURE * down:
        return "vdr", (
            f"The axis of rotation lies horizontal, as the data shows, so the axes are taken as "
            f"{spelled('vdr')}. If that is wrong, set axes."
        )
    return "vrd", (
        "The object seems to move up and down in the views, as if the axis of rotation lay "
        "horizontal. If it does, set axes to 'vdr'."
    )


def _small(image: Any) -> Array:
    values = real_array("data", image).astype(np.float32)
    if not (known := np.isfinite(values)).all():
        values[~known] = np.median(values[known]) if known.any() else 0
    for axis in (0, 1):
        values = block_mean(values, max(1, values.shape[axis] // _SIDE), axis)
    return values.astype(np.float64)
