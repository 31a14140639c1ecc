"""Telling reconstructed slices from the sinograms and projections that they are made of.

Every view sees the whole object, and each of its points leaves a trace through all views. So in a
sinogram the object never ends along the views, and no edge runs at right angles to them. A slice
has such edges in every direction. The tests are strict, so that a spoiled scan is not refused.
"""

from typing import Any

import numpy as np
from scipy import fft, ndimage

from ..base.arrays import Array, block_mean
from ..base.checks import InputError, real_array
from ..base.doubts import Doubt
from ..base.limits import MAX_VIEWS

_SMALLEST, _SIDE = 24, 256  # pixels along an image's side: to be judged, and after binning
_EMPTY = 0.2  # a line holds no object if its peak is below this share of the fullest line's
_SECTORS = 8  # directions in the spectrum. The steepest traces of a full turn leave one empty.
_ISOTROPIC = 4.0  # the most that the power in one direction exceeds that in another
_ABOVE_NOISE = 8.0  # how many times more power coarse detail has than the finest
# Most of a material's pixels are within 10% of one value. In a ball's projection, a quarter are.
_ALIKE, _MOST = 0.1, 0.6
_FRAMES = (0.5, 0.1, 0.3, 0.7, 0.9)  # where a stack is looked at, as shares of its length
_ADVICE = (
    "Edges are tested in the measurements themselves, so open the scan's projections instead: the "
    "scanner's folder or settings file, or the raw HDF5 or TIFF files."
)


class ReconstructedImage(InputError):
    """Reconstructed slices, given in place of the measurements."""


def require_projections(data: Any, name: str) -> None:
    """Refuse a 2D or 3D array that is plainly a reconstruction. `name` starts the error."""
    if found := _reconstruction(data):
        raise ReconstructedImage(
            f"{name} looks like {found}. {_ADVICE} If these are the measurements, give their "
            "angles, or set as_projections=True."
        )


def reconstruction_doubt(data: Any) -> Doubt | None:
    """The doubt for such an array, if it is read all the same."""
    if not (found := _reconstruction(data)):
        return None
    return Doubt(
        "not a sinogram",
        f"The data looks like {found}. {_ADVICE} If these are the measurements, give their angles.",
    )


def _reconstruction(data: Any) -> str | None:
    """What kind of reconstruction the array is, if any."""
    shape = tuple(data.shape)
    if len(shape) not in (2, 3) or max(shape) > MAX_VIEWS or np.dtype(data.dtype).kind not in "iuf":
        return None  # it is refused for that later
    sides = [length for length in shape if length != 1]
    if len(sides) < 2 or 0 in sides or min(sides[-2:]) < _SMALLEST:
        return None
    if len(sides) == 3:
        return "a stack of reconstructed slices, not projections" if _is_volume(data) else None
    image = _small(data[tuple(0 if length == 1 else slice(None) for length in shape)])
    is_slice = _is_slice(image, square=sides[0] == sides[1])
    return "a reconstructed slice, not a sinogram" if is_slice else None


def _small(image: Any) -> Array:
    """The image in square bins, with unknown values as its lowest."""
    values = real_array("data", image).astype(np.float32)
    known = np.isfinite(values)
    values[~known] = values[known].min() if known.any() else 0
    factor = max(1, min(values.shape) // _SIDE)
    return block_mean(block_mean(values, factor, 0), factor, 1).astype(np.float64)


def _is_slice(image: Array, *, square: bool) -> bool:
    """Whether an image cannot be a sinogram, whichever of its axes were the views."""
    body = _enclosed_body(image)
    # Flats at both ends of a sinogram enclose it too, but there the object appears at once.
    if body is not None and (square or (_tapers(body) and _tapers(body.T))):
        return True
    return _has_edges_in_all_directions(image)


def _enclosed_body(image: Array) -> Array | None:
    """How far the image is above its corners, if a bright object fades before all four sides."""
    smooth = ndimage.gaussian_filter(image, 1.5)
    corners = smooth[[1, 1, -2, -2], [1, -2, 1, -2]]
    body = smooth - np.median(corners)
    if body.max() <= -2 * body.min():
        return None
    body = np.maximum(body, 0)
    # A side's mean is compared, not its peak, as a round field of view touches each side.
    for sums in (body.mean(axis=0), body.mean(axis=1)):
        if max(sums[0], sums[-1]) > _EMPTY * sums.max():
            return None
    return np.asarray(body)


def _tapers(body: Array) -> bool:
    """Whether the rows' sums rise and fall gradually, as those of a rounded object do."""
    sums = body.sum(axis=1)
    level = np.median(sums[sums > _EMPTY * sums.max()])
    partial = (sums > _EMPTY * level) & (np.abs(sums / level - 1) > _EMPTY)
    return bool(partial.sum() > max(8, 0.15 * np.sum(sums > _EMPTY * level)))


def _has_edges_in_all_directions(image: Array) -> bool:
    """For a slice that the object fills. Only in a nearly square sinogram is a direction empty."""
    rows, columns = image.shape
    if not 0.75 < rows / columns < 1 / 0.75 or min(rows, columns) < 4 * _SMALLEST:
        return False
    window = np.outer(np.hanning(rows), np.hanning(columns))
    power = np.abs(fft.rfft2((image - np.average(image, weights=window)) * window)) ** 2
    down, across = fft.fftfreq(rows)[:, None], fft.rfftfreq(columns)
    frequency = np.hypot(down, across)
    sector = np.round(np.arctan2(down, across) / np.pi * _SECTORS) % _SECTORS

    def levels(band: Array) -> Array:
        return np.array([np.median(power[band & (sector == k)]) for k in range(_SECTORS)])

    coarse, fine = (frequency > 0.03) & (frequency < 0.15), (frequency > 0.4) & (frequency < 0.5)
    # Views that jitter or are out of order fill every direction too, but with fine detail.
    if not (levels(coarse) > _ABOVE_NOISE * levels(fine)).all():
        return False
    # A beam that flickers or fails changes whole views, which fills only the spectrum's axis.
    off_axes = (np.abs(down) * rows > 1.5) & (across * columns > 1.5)
    both = levels(coarse), levels(coarse & off_axes)
    return all(level.max() < _ISOTROPIC * level.min() for level in both)


def _is_volume(data: Any) -> bool:
    """Whether the images of a stack are slices. Projections may well show an enclosed object."""
    places = list(dict.fromkeys(int(share * data.shape[0]) for share in _FRAMES))
    middle = _small(data[places[0], :, :])
    if (body := _enclosed_body(middle)) is None:
        return False
    frames = [middle, *(_small(data[place, :, :]) for place in places[1:])]
    # Each projection holds the same mass, but for the magnification in a cone beam.
    masses = [np.sum(frame - np.median(frame[[0, -1]][:, [0, -1]])) for frame in frames]
    if np.sum(np.array(masses) < 0.5 * sorted(masses)[-2:][0]) > 1:
        return True
    bodies = [body, *map(_enclosed_body, frames[1:])]
    return _is_one_material([one for one in bodies if one is not None]) or _stands_still(frames)


def _is_one_material(bodies: list[Array]) -> bool:
    """Whether most of the object has one value in all images. A projection thins to its rim."""
    insides = [body[ndimage.binary_erosion(body > body.max() / 4, iterations=2)] for body in bodies]
    if len(insides) < 2 or not all(map(len, insides)):
        return False
    level = np.median(insides[0])
    return all(np.mean(np.abs(inside / level - 1) < _ALIKE) > _MOST for inside in insides)


def _stands_still(frames: list[Array]) -> bool:
    """Whether an object that is not symmetric looks the same throughout, so it does not turn."""
    first, *others = (ndimage.gaussian_filter(frame, 1.5) for frame in frames)
    change = max((np.var(other - first) for other in others), default=0.0)
    spectrum = fft.fft2(first - first.mean())
    # The object may stand off the middle, so its mirror image is tried in every place.
    mirrored = (np.flip(first, axis) - first.mean() for axis in (0, 1))
    matches = [fft.ifft2(spectrum * np.conj(fft.fft2(image))).real.max() for image in mirrored]
    asymmetry = 2 * (np.var(first) - max(matches) / first.size)
    return bool(asymmetry > 0.02 * np.var(first) and asymmetry > 4 * change)
