"""`detect`: every curve in a slice that noise does not explain."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from ..base.arrays import read_only
from ..base.threads import serial_blas, together
from ..ct.backproject import Progress
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.derived import Derived
from ..edges.doubts import doubts_about
from ..edges.field import testable_radius
from ..edges.results import settings
from ..edges.scan import checked_mask, tested_pixels
from ..edges.shapes import Shape
from .assembling import assemble
from .describing import describe
from .feature import Detection
from .tracing.echoes import without_echoes
from .tracing.ridges import trace
from .tracing.scale import Scale
from .tracing.scale_space import FINEST, radii_for, scales
from .tracing.selection import Selection
from .tracing.significance import Significance
from .tracing.spots import spots

_THREADED_NODES = 1000  # along a grid's side. On fewer, two threads only wait for each other


@serial_blas
def detect(
    sinogram: Sinogram,
    alpha: float = 0.05,
    mask: ArrayLike | Shape | None = None,
    *,
    progress: Progress | None = None,
) -> Detection:
    """Find the outlines, edges and lines in a slice, with nothing to tune.

    All radii are searched, and each curve is traced at the finest one that sees it well. Those
    that look like artefacts are set aside with their reason.

    Parameters
    ----------
    sinogram : Sinogram
    alpha : float
        The chance that noise alone gives any feature: every feature holds a point that is
        significant at this level over all places, directions and radii. It does not cover how far
        a true feature runs on, its kind, or artefacts. The intervals have the level 1 - alpha.
    mask : (n, n) array_like or Shape, optional
        Search only where it is not zero.
    progress : callable, optional
        As in `reconstruct`.
    """
    finest = Window(FINEST, smooth=True)
    common, derived = settings(sinogram, finest, alpha, 0.0), Derived(sinogram)
    chosen = checked_mask(mask, sinogram.size)
    tested_pixels(within(sinogram.size, testable_radius(sinogram, finest)), chosen)
    report = progress or (lambda done: None)
    radii = radii_for(derived.data.layout.field_radius)
    common["doubts"] = doubts_about(sinogram)
    nothing = Detection(
        features=(),
        artefacts=(),
        radii=radii,
        mask=None if chosen is None else read_only(chosen),
        **common,
    )

    with scales(derived, radii, chosen, lambda done: report(0.3 * done)) as seen:
        selection, kept = _stretches(seen, nothing, lambda done: report(0.3 + 0.5 * done))
    judged = assemble(derived.data, kept, selection, nothing)
    report(0.9)
    features = describe(sinogram, judged, nothing.alpha)
    report(1.0)
    return replace(
        nothing,
        features=tuple(feature for feature in features if not feature.doubt),
        artefacts=tuple(feature for feature in features if feature.doubt),
    )


def _stretches(
    seen: Iterable[Scale], search: Detection, progress: Progress
) -> tuple[Selection, list[Scale]]:
    """Trace each scale, less what the finer ones have explained."""
    selection, kept = Selection(search.alpha, search.size), []
    for index, scale in enumerate(seen):
        progress(1 - 0.6**index)  # the fine scales take the longest
        kept.append(scale)
        significance = Significance.of(scale, search.radii)
        rest = without_echoes(scale, selection.known)
        tasks = [
            partial(trace, rest, significance, search.alpha),
            partial(spots, rest, kept[max(0, index - 2)], significance, search.alpha),
        ]
        ridges, round_ones = together(tasks, parallel=scale.grid.count > _THREADED_NODES)
        selection.add(ridges)
        selection.spots += round_ones
    return selection, kept
