"""The paper's reconstruction formula."""

import numpy as np

from ..base.arrays import Array
from ..base.checks import whole
from ..base.threads import serial_blas
from .backproject import Progress, backproject
from .filters import Views
from .kernels import get_kernel
from .rebin import Layout, layout_of
from .sinogram import Sinogram, require_sinogram


@serial_blas
def reconstruct(
    sinogram: Sinogram,
    oversample: int = 1,
    *,
    kernel: str = "keys",
    progress: Progress | None = None,
) -> Array:
    """Reconstruct the slice by filtered back-projection.

    Parameters
    ----------
    sinogram : Sinogram
    oversample : int
        Elements per image pixel: element (i, j) lies at the point (i, j) / oversample.
    kernel : {"keys", "bspline"}
        Interpolates between detector samples (the paper's phi). Keys' cubic is sharper; the quartic
        B-spline is as smooth as the paper assumes.
    progress : callable, optional
        Receives the share of the work that is done. It may raise, to cancel.

    Returns
    -------
    (n * oversample, n * oversample) float32 array
        In values per unit length. n is `Sinogram.size`: the number of detectors, or twice that for
        a half acquisition. The axis is at the point (n // 2, n // 2). The corners, outside the
        inscribed circle or a half acquisition's field, are 0.

    References
    ----------
    A. Abhishek, A. Katsevich and J. W. Webber, "Statistical microlocal analysis in
    two-dimensional X-ray CT", arXiv:2506.05113, Section 2.

    Examples
    --------
    >>> import napari_sma as sma
    >>> image = sma.reconstruct(sma.phantoms.sample("low-contrast"))  # a disc of value 1
    >>> print(image.shape, f"{image[110:146, 110:146].mean():.2f}")
    (256, 256) 1.00
    """
    require_sinogram(sinogram)
    oversample, size = whole("oversample", oversample), sinogram.size
    response = get_kernel(kernel).spectrum
    views = parallel_views(sinogram, layout(sinogram).straighten(ordered_views(sinogram)))
    ones = np.ones((1, len(views.angles)))
    (image,) = backproject(views, response, ones, size, oversample=oversample, progress=progress)
    overlap = layout(sinogram).overlap
    radius = overlap.field_radius if overlap else size / 2
    np.copyto(image, 0, where=~within(size, radius, oversample))
    return image


def layout(sinogram: Sinogram) -> Layout:
    """How this sinogram becomes parallel views."""
    whole, seen = layout_of(sinogram.geometry, sinogram.data.shape[1]), sinogram.seen_radius
    if seen is None or seen >= whole.field_radius:
        return whole
    return sinogram._cache.get("layout", None, lambda: whole.narrowed(seen))


def ordered_views(sinogram: Sinogram) -> Array:
    """The measured views in single precision and in the order of rotation. Not always a copy."""
    order = layout(sinogram).order
    data = sinogram.data if (np.diff(order) == 1).all() else sinogram.data[order]
    return data.astype(np.float32, copy=False)


def parallel_views(sinogram: Sinogram, straight: Array) -> Views:
    """Finish ordered and straightened views for filtering."""
    plan, size = layout(sinogram), sinogram.size
    scale = 1 / sinogram.geometry.image_pixel_size
    return Views.of(plan.align(straight), plan.angles, plan.weights, plan.center, size, scale)


def within(size: int, radius: float, oversample: int = 1) -> Array:
    """Which elements of the image lie within `radius` pixels of the axis."""
    squares = (np.arange(size * oversample) / oversample - size // 2) ** 2
    room = radius**2 - squares if radius >= 0 else np.full_like(squares, -1.0)
    return np.asarray(squares.astype(np.float32) <= room.astype(np.float32)[:, None])
