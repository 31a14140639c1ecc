"""The search for regions: which windows look at what, and in which order."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..ct.backproject import Progress
from .artefacts.hardening import hardening
from .artefacts.rings import Rings
from .filters import enlarged
from .regions.partition import Partition, refined
from .regions.slivers import without_slivers
from .residuals import Residual, Slice
from .revising import with_hidden_spots, without_bridges, without_twins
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


def best_scale(found: Residual, *, major: bool) -> int:
    """The index of the finest window that sees most of the further edges, or `major` ones.

    A finer one would see them in pieces, and a wider one would blur them together.
    """
    lengths = np.array(
        [found.evidence(i).edge_length(major=major) for i in range(len(found.image.scales))]
    )
    return int(np.argmax(lengths >= _MOST_EDGES * lengths.max()))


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

    It also gives the slice with those artefacts in it, if they matter. Unless a boundary `closes`,
    which it does not in a limited range of views, all stays one region.
    """
    whole = Partition.whole(image.scales[0].searched)
    nothing = Residual(image, whole)
    major = max(image.major, min_jump)
    base = best_scale(nothing, major=True)
    image = plain = replace(image, base=base, blur=_blur_of(nothing, base))
    vars(image).update(vars(nothing.image) | vars(image))  # with what has been computed
    if not closes:
        return Residual(image, whole), plain
    found = Residual(image, refined(whole, nothing.evidence(base), min_jump))
    progress(0.3)
    if hardened := (predicted := hardening(found)) is not None:
        partition, image = found.partition, _less(plain, predicted)
        if image.hardening_jump(0.995) > _HARMLESS * image.scales[base].usual_noise:
            # Streaks may have passed for regions, and hidden themselves from the prediction.
            main = Residual(plain, refined(whole, nothing.evidence(base), major))
            image = _less(plain, hardening(main) if len(main.values) > 2 else predicted)
            partition = refined(whole, Residual(image, whole).evidence(base), min_jump)
        found = Residual(image, partition)
    del nothing
    first = max(base, min(best_scale(found, major=False), base + 1))
    order = [*range(first, -1, -1), *range(first + 1, len(image.scales))]
    for done, index in enumerate(order):
        progress(0.5 + 0.5 * done / len(order))
        if hardened and index == base + 2:  # the bodies that were found since cause some too
            predicted = hardening(Residual(plain, found.partition))
            found = Residual(image := _less(plain, predicted), found.partition)
        found = found.after(refined(found.partition, found.evidence(index), min_jump))
    found = found.after(with_hidden_spots(found))
    found = found.after(without_slivers(found.partition, found.values))
    found = found.after(without_bridges(found))
    return found.after(without_twins(found, rings)), plain


def _less(image: Slice, predicted: Array | None) -> Slice:
    if predicted is None:
        return image
    smooth = image.smooth - enlarged(predicted, len(image.smooth), image.scales[0].odd, 2)
    return replace(image, smooth=smooth, hardening=predicted)
