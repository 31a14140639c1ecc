"""Scans of shapes whose sizes are known, and rough outlines of them."""

import numpy as np
from scenes import parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.measuring.outlines import Rough
from napari_sma.measuring.readings import scale_for
from napari_sma.phantoms import Ellipse, add_noise, project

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


def fading(along):
    """The share of its jump that the `fading_edge` has, so far along it."""
    return np.exp(-((along / 38) ** 4))


def fading_edge(jump, geometry):
    """Views of 128 columns: a disc of value 1 with a straight step, which fades to all sides."""
    rays, steps = (np.arange(256) + 0.5) / 2 - 64.5, np.arange(-53.75, 54, 0.5)
    views = []
    for angle in np.radians(geometry.angles) - 0.4:
        places = ((rays[:, None] + 1j * steps) * np.exp(1j * angle)).astype(np.complex64)
        across = places.real - 9
        step = np.clip(across / 0.25, -1, 1) / 2 * fading(1.7 * across) * fading(places.imag)
        views.append(step.sum(axis=1).reshape(128, 2).mean(axis=1) / 2)
    return project([Ellipse(1, 0.3, -0.2, 56, 56)], geometry, 128, rays=8).data + jump * np.array(
        views
    )


def mean_fading(edge):
    """Of a feature on the `fading_edge`, over the stretch that is clear of its ends."""
    clear = 6 * int(scale_for(edge.radius))
    rows, cols = edge.points[clear:-clear].T
    return fading(((cols - 64 + 1j * (64 - rows)) * np.exp(-0.4j)).imag).mean()


class Drilled:
    """A disc with `count` round pores of radius 3 to 7, in a scan of 128 columns."""

    def __init__(self, seed, count=12):
        random, body = np.random.default_rng(seed), Ellipse(1, 1.3, -2.1, 54, 54)
        middle, pores, walls = complex(body.x, body.y), [], []
        while len(pores) < count:
            place, radius = middle + complex(*random.uniform(-50, 50, 2)), random.uniform(3, 7)
            gaps = [abs(place - z) - r - radius for z, r in pores]
            if (wall := min([body.a - abs(place - middle) - radius, *gaps])) > 4:
                pores.append((place, radius))
                walls.append(wall)
        self.porosity = sum(r**2 for _, r in pores) / body.a**2
        self.thinnest_wall, self.count, self._random = min(walls), count, random
        holes = [Ellipse(-1, z.real, z.imag, r, r) for z, r in pores]
        self._exact = project([body, *holes], parallel(180), 128, rays=8)

    def scanned(self, noise, blur):
        data = add_noise(self._exact, gaussian=noise, seed=self._random.integers(2**31)).data
        return sma.Sinogram(gaussian_filter1d(data, blur) if blur else data, self._exact.geometry)

    def errors(self, found):
        """For each quantity: estimates and the ends of their intervals, less the truth."""
        wall, body = found.thinnest_wall(), found.features[0]
        rows = {
            "porosity": [np.r_[found.porosity, found.porosity_interval] - self.porosity],
            "thinnest wall": [np.r_[wall.length, wall.interval] - self.thinnest_wall],
            "value of the body": [np.r_[body.value, body.value_interval] - 1],
            "value of a pore": [np.r_[pore.value, pore.value_interval] for pore in found.pores],
        }
        return {name: np.array(values) for name, values in rows.items()}


def standardised(value, interval, truth):
    """An error over the deviation that its 95% interval stands for."""
    return (value - truth) / (interval[1] - interval[0]) * 2 * 1.96


def assert_unit_variance(errors):
    """To 3.3 standard errors, with enough errors that a variance 30% too small would fail."""
    assert np.size(errors) >= 240
    assert abs(np.mean(np.square(errors)) - 1) < 3.3 * np.sqrt(2 / np.size(errors))
