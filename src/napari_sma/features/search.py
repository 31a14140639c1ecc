"""`detect`: every body, pore, crack and edge in a slice that noise does not explain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.threads import limited, serial_blas, together
from ..ct.backproject import Progress
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram
from ..ct.truncation import is_truncated
from ..ct.windows import Window
from ..edges.derived import THREADED_SIZE, Derived
from ..edges.field import testable_radius
from ..edges.results import settings
from ..edges.scan import checked_mask, tested_pixels
from ..edges.shapes import Shape
from ..measuring.smoothed import GRID_BLUR, Smoothed
from .artefacts.rings import Rings
from .cracks import without_lines
from .curves import as_ring, loose_curves, ring_curves
from .describing import Outlines, curve_features
from .feature import Detection
from .filters import blurred
from .materials import Materials
from .partitioning import partitioned, without_rings
from .regions.network import Network
from .regions.tidying import tidied
from .residuals import Residual, Slice
from .scales import FINEST, SIGMA, Scale, scales_of
from .touching import parted

_MAJOR = 0.3  # of the sample's typical value: no stripe draws so strong a step
_CLOSING = 0.85  # of all directions, which the views must show for a boundary to close


@serial_blas
def detect(
    sinogram: Sinogram,
    alpha: float = 0.05,
    mask: ArrayLike | Shape | None = None,
    *,
    min_jump: float = 0.0,
    progress: Progress | None = None,
) -> Detection:
    """Divide a slice into its bodies and pores, and find its cracks, with nothing to tune.

    Each boundary is tested at the finest radius that sees it well. Rings and beam hardening are
    predicted and allowed for, and what else looks like an artefact is set aside with the reason.

    Parameters
    ----------
    sinogram : Sinogram
    alpha : float
        The chance that noise alone gives any feature: every feature holds a point that is
        significant at this level over all places, directions and radii. It does not cover where
        exactly a true boundary runs, or artefacts. The intervals have the level 1 - alpha.
    mask : (n, n) array_like or Shape, optional
        Search only where it is not zero.
    min_jump : float
        A boundary or a line with a smaller jump, in image values, is not believed.
    progress : callable, optional
        As in `reconstruct`.

    References
    ----------
    A. Abhishek, A. Katsevich and J. W. Webber, "Statistical microlocal analysis in
    two-dimensional X-ray CT", arXiv:2506.05113, on whose test this builds.

    Examples
    --------
    >>> import napari_sma as sma
    >>> found = sma.detect(sma.phantoms.cone_sample().sinogram(60))
    >>> sorted(round(pore.diameter, 1) for pore in found.pores)  # in mm
    [0.9, 1.8]
    >>> print(f"{found.porosity:.0%}", found.verdict)
    4% calibrated
    """
    finest = Window(FINEST, smooth=True)
    common, data = settings(sinogram, finest, alpha, min_jump), Derived(sinogram).data
    chosen = checked_mask(mask, sinogram.size)
    tested_pixels(within(sinogram.size, testable_radius(sinogram, finest)), chosen)
    report, alpha, min_jump = progress or (lambda done: None), common["alpha"], common["min_jump"]

    # The image, and the noise as each window sees it.
    image, seen = slice_of(sinogram, chosen, alpha, lambda done: report(0.2 * done))
    rings = Rings(data, seen.smooth, _MAJOR * seen.typical, seen.scales[0].usual_noise)
    shown = data.layout.visibility(np.arange(180), 0).mean()

    # Regions, each of whose boundaries passes its test.
    found, plain = partitioned(
        without_rings(seen, rings),
        rings,
        min_jump,
        shown > _CLOSING,
        lambda done: report(0.2 + 0.5 * done),
    )

    # Lines are taken out of them, and bodies that touch are parted.
    partition, lines = without_lines(found, rings)
    network = Network.of((partition := tidied(partition)).labels)
    cut = (
        chosen is not None or sinogram.seen_radius is not None or any(is_truncated(data.views.data))
    )
    materials = Materials(image, found.image, partition, network, chosen is not None, not cut)
    if (split := parted(partition, network, materials.values)) is not partition:
        network = Network.of((partition := tidied(split)).labels)
        materials = replace(materials, partition=partition, network=network)
    report(0.75)

    # Edges that do not close, and artefacts.
    plain = replace(plain, smooth=seen.smooth, rings=None)
    uncorrected = Residual(plain, found.partition) if found.image.artefacts else found
    lines += ring_curves(rings, seen.scales[0])
    loose = loose_curves(uncorrected, found, data.layout, min_jump, lines)
    curves = lines + [as_ring(curve, rings) for curve in loose]
    report(0.85)

    # Sizes and values.
    others = [curve.points for curve in curves if not curve.doubt]
    outlines = Outlines(sinogram, found, partition, network, materials, alpha).features(others)
    rest = curve_features(sinogram, curves, outlines, seen.scales, alpha)
    pixel, smallest = sinogram.geometry.image_pixel_size, materials.smallest_pore(alpha)
    report(1.0)
    return Detection(
        features=(*outlines, *(feature for feature in rest if not feature.doubt)),
        artefacts=tuple(feature for feature in rest if feature.doubt),
        radii=tuple(scale.radius for scale in seen.scales),
        mask=None if chosen is None else read_only(chosen),
        smallest_pore=smallest and smallest * pixel,
        matrix_area=materials.matrix_area * pixel**2,
        **common,
    )


def slice_of(
    sinogram: Sinogram, mask: Array | None, alpha: float, progress: Progress
) -> tuple[Array, Slice]:
    """The reconstruction, and the same as the search takes it."""
    derived, threaded = Derived(sinogram), sinogram.size > THREADED_SIZE

    def reconstructed() -> tuple[Array, Array]:
        image = np.ascontiguousarray(Smoothed.of(sinogram, progress).image)
        return image, blurred(image, np.sqrt(SIGMA**2 - GRID_BLUR**2))

    def noise() -> list[Scale]:
        with limited(1):
            return scales_of(derived, mask)

    tasks: list[Callable[[], Any]] = [reconstructed, noise]
    (image, smooth), scales = together(tasks, parallel=threaded)
    return image, Slice(smooth, scales, alpha)
