"""The search for regions: which windows look at what, and in which order."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..ct.backproject import Progress
from .artefacts.hardening import hardening
from .artefacts.rings import Rings
from .filters import enlarged
from .regions.partition import Partition, refined
from .residuals import Residual, Slice
from .revising import revised
from .scales import SIGMA

_MOST_EDGES = 0.5  # of the edges that the next wider window sees, which the base window must
_STRONG, _ON_EDGE = 0.2, 0.05  # of the largest jump; and the Laplacian over the jump, near a ridge
_LEAST_BLUR = 1 / 12  # that of a pixel's width
_HARMLESS = 2.0  # standard deviations of the noise: a smaller artefact draws no boundary


def without_rings(image: Slice, rings: Rings) -> Slice:
    """The slice less its rings."""
    if len(image.scales) < 2 or (predicted := rings.image()) is None:
        return image
    return replace(image, smooth=image.smooth - predicted[0], rings=image.halved(predicted[1]))


def best_scale(found: Residual, choices: range, *, major: bool) -> int:
    """The index of the finest window that sees most of the further edges, or of the `major` ones.

    A finer one would see them in pieces, and a wider one would blur them together.
    """
    lengths = np.array([found.evidence(index).edge_length(major=major) for index in choices])
    return choices[int(np.argmax(lengths >= _MOST_EDGES * lengths.max()))]


def _blur_of(nothing: Residual, base: int) -> float:
    """The variance of the blur, from what the edges lose under the finer of two windows."""
    scales, sigma = nothing.image.scales, SIGMA * 2**base
    if base + 1 == len(scales):
        return _LEAST_BLUR
    fine, wide, odd = nothing.evidence(base).maps, nothing.evidence(base + 1).maps, scales[base].odd
    jumps = np.hypot(wide.down, wide.right, dtype=float) * np.isfinite(wide.inflation)
    sharp = np.hypot(fine.down[odd::2, odd::2], fine.right[odd::2, odd::2])
    rows, cols = np.nonzero(jumps > jumps.max() * _STRONG)
    near = np.abs(wide.bend[rows, cols]) < _ON_EDGE * jumps[rows, cols]
    if not near.any():
        return _LEAST_BLUR
    kept = np.clip(np.median((sharp / (jumps + 1e-300))[rows[near], cols[near]]) ** 2, 0.5, 1)
    return max(float(4 * sigma**2 * (1 - kept) / (4 * kept - 1)), _LEAST_BLUR)


def partitioned(
    image: Slice, rings: Rings, min_jump: float, closes: bool, progress: Progress
) -> tuple[Residual, Slice]:
    """Find the main bodies, take out the artefacts that they cause, and then find the rest.

    It also gives the slice with those artefacts still in it. Unless a boundary `closes`, which it
    does not in a limited range of views, all stays one region.
    """
    nothing = Residual(image, Partition.whole(image.scales[0].searched))
    base = best_scale(nothing, range(len(image.scales)), major=True)
    plain = replace(image, base=base, blur=_blur_of(nothing, base))
    vars(plain).update(vars(image) | vars(plain))  # with what has been computed
    if not closes:
        return Residual(plain, nothing.partition), plain
    found = _main_bodies(plain, nothing, min_jump)
    del nothing
    progress(0.4)
    found = _further_bodies(plain, found, min_jump, lambda done: progress(0.4 + 0.5 * done))
    return revised(found, rings, min_jump), plain


def _main_bodies(plain: Slice, nothing: Residual, min_jump: float) -> Residual:
    """What the base window finds, in the slice less its beam hardening."""
    whole, evidence = nothing.partition, nothing.evidence(plain.base)
    found = Residual(plain, refined(whole, evidence, min_jump))
    if (predicted := hardening(found)) is None:
        return found
    image = _less(plain, predicted)
    if image.hardening_jump(0.995) < _HARMLESS * image.scales[image.base].usual_noise:
        return Residual(image, found.partition)
    # Streaks may have passed for regions, and so hidden themselves from the prediction.
    major = Residual(plain, refined(whole, evidence, max(plain.major, min_jump)))
    image = _less(plain, hardening(major) if len(major.values) > 2 else predicted)
    return Residual(image, refined(whole, Residual(image, whole).evidence(image.base), min_jump))


def _further_bodies(plain: Slice, found: Residual, min_jump: float, progress: Progress) -> Residual:
    """Let each window look at what is left: the base window too, as there is less clutter now."""
    base, count = plain.base, len(plain.scales)
    first = best_scale(found, range(base, min(base + 2, count)), major=False)
    for done, index in enumerate([*range(first, -1, -1), *range(first + 1, count)]):
        progress(done / count)
        if found.image.hardening is not None and index == base + 2:  # more bodies are known now
            predicted = hardening(Residual(plain, found.partition))
            found = Residual(_less(plain, predicted), found.partition)
        partition = refined(found.partition, found.evidence(index), min_jump)
        found = found.after(partition, int(done >= first))
    return found


def _less(image: Slice, predicted: Array | None) -> Slice:
    if predicted is None:
        return image
    smooth = image.smooth - enlarged(predicted, len(image.smooth), image.scales[0].odd, 2)
    return replace(image, smooth=smooth, hardening=predicted)
