"""The distance between the first and the last edge on a line."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..base.checks import InputError
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.derived import Derived
from ..edges.field import locate
from ..edges.results import settings
from .span import Span


def measure(sinogram: Sinogram, start: ArrayLike, end: ArrayLike, alpha: float = 0.05) -> Span:
    """Measure along a line, from the first edge that it crosses to the last."""
    window, derived = Window(3), Derived(sinogram)
    common, middle = settings(sinogram, window, alpha, 0), sinogram.size // 2
    a, b = (complex(*locate(sinogram, point, window)) for point in (start, end))
    if abs(b - a) < 1:
        raise InputError("start and end must be at least a pixel apart.")
    unit = (b - a) / abs(b - a)

    def point(t: float) -> tuple[float, float]:
        return float(middle - (a + t * unit).imag), float(middle + (a + t * unit).real)

    common |= {"start": point(0), "end": point(abs(b - a))}
    places = a + np.arange(abs(b - a)) * unit
    jump = np.array([np.hypot(*derived.vector_at(window, z.real, z.imag)) for z in places])
    deviation = np.sqrt(derived.noise(window).at((a + b).real / 2, (a + b).imag / 2)[::2].mean())
    behind, here, ahead = jump[:-2], jump[1:-1], jump[2:]
    peaks = np.flatnonzero((here > np.maximum(behind, ahead)) & (here > 5 * deviation))
    if len(peaks) < 2:
        return Span(reason="The line crosses fewer than two edges.", **common)
    peaks = peaks[[0, -1]]
    bend = (2 * here - behind - ahead)[peaks]
    first, last = peaks + 1 + (ahead - behind)[peaks] / 2 / bend
    pixel = sinogram.geometry.image_pixel_size
    length = float((last - first) * pixel)
    margin = float(-ndtri(alpha / 2) * 0.7 * deviation * np.hypot(*(1 / bend)) * pixel)
    interval = (length - margin, length + margin)
    return Span(length=length, interval=interval, ends=(point(first), point(last)), **common)
