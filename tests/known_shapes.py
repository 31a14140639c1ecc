"""Scans of shapes whose sizes are known, and rough outlines of them."""

import numpy as np
from scenes import parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.measuring.outlines import Rough
from napari_sma.phantoms import project

SIZE = 96


def point(place):
    """The (row, col) of places x + iy."""
    return np.transpose([SIZE // 2 - np.imag(place), SIZE // 2 + np.real(place)])


def scan_of(ellipses=(), geometry=None, *, polygon=None, blur=0.0, variance=0.01):
    """Without noise, but with a variance. The `polygon` runs anticlockwise and has the value 1."""
    geometry = geometry or parallel(150)
    data = project(ellipses, geometry, SIZE, rays=8).data.copy()
    if polygon is not None:
        data += _polygon_views(np.asarray(polygon), geometry.angles)
    return sma.Sinogram(gaussian_filter1d(data, blur) if blur else data, geometry, variance)


def _polygon_views(corners, angles):
    """Along each ray: the places where it leaves the polygon, less those where it enters."""
    turned = corners * np.exp(-1j * np.radians(angles))[:, None]
    rays = (np.arange(8 * SIZE) + 0.5) / 8 - 0.5 - SIZE // 2
    a, b = turned[..., None], np.roll(turned, -1, axis=1)[..., None]
    sense = 1.0 * (a.real > rays) - (b.real > rays)
    share = (rays - a.real) / np.where(sense, b.real - a.real, 1)
    chords = np.sum(sense * (a.imag + share * (b.imag - a.imag)), axis=1)
    return chords.reshape(len(angles), SIZE, 8).mean(axis=2)


def rough(ellipse, radius=3.0, off=0.3 + 0.2j):
    """As a window traces it: pulled inwards, but no smaller than a blob, and a little `off`."""
    a, b = (max(h - radius**2 / 6 / h, radius / 2.5) for h in (ellipse.a, ellipse.b))
    turns = np.linspace(0, 2 * np.pi, 8 + int(6 * max(a, b)), endpoint=False)
    arms = (a * np.cos(turns) + 1j * b * np.sin(turns)) * np.exp(1j * np.radians(ellipse.angle))
    return Rough(point(complex(ellipse.x, ellipse.y) + off + arms), radius, ellipse.value)


def standardised(value, interval, truth):
    """An error over the deviation that its 95% interval stands for."""
    return (value - truth) / (interval[1] - interval[0]) * 2 * 1.96


def assert_unit_variance(errors):
    """To 3.3 standard errors, with enough errors that a variance 30% too small would fail."""
    assert np.size(errors) >= 240
    assert abs(np.mean(np.square(errors)) - 1) < 3.3 * np.sqrt(2 / np.size(errors))
