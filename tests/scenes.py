"""Set-ups and independent references that several test modules share."""

import numpy as np
from scipy.stats import binom

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project

PAPER_POINT = (143 + 0.1 / 0.007, 143 + 0.345 / 0.007)
DISC = Ellipse(1, 6.3, -4.4, 15, 15)


def parallel(views=90, span=180, **options):
    return sma.ParallelBeam(np.arange(views) * span / views, **options)


def fan(views=180, span=360, **options):
    """A fan of about 30 degrees on 64 detectors, with image pixels of size 1."""
    return sma.FanBeam(np.arange(views) * span / views, 120, 240, pixel_size=2, **options)


def disc_scan(geometry=None, size=64, variance=None, disc=DISC):
    exact = project([disc], geometry or parallel(), size)
    return sma.Sinogram(exact.data, exact.geometry, variance)


def paper_scan(sigma2=3):
    exact = project(sma.phantoms.disc(), parallel(143, 360, pixel_size=0.007), 287)
    return sma.Sinogram(exact.data, exact.geometry, sigma2 * 2 * np.pi / 143)


def on_disc(degrees, size=64, disc=DISC):
    """The (row, col) of the disc's outline in this direction from its centre."""
    turn = np.radians(degrees)
    return size // 2 - disc.y - disc.a * np.sin(turn), size // 2 + disc.x + disc.a * np.cos(turn)


def distances(size, x=0.0, y=0.0):
    rows, cols = np.indices((size, size))
    return np.hypot(cols - size // 2 - x, size // 2 - rows - y)


def apart(a, b):
    """The difference of two angles in degrees, from 0 to 180."""
    return np.abs((np.subtract(a, b) + 180) % 360 - 180)


def assert_rate(hits, expected):
    """Independent hits agree with a probability, but for a chance of 1 in 2,000."""
    low, high = binom.interval(0.9995, np.size(hits), expected)
    assert low <= np.sum(hits) <= high, f"{np.mean(hits):.4f} instead of {expected:.4f}"


def hilbert_of_keys_slope(t):
    """-(H phi')(t) for Keys' kernel in closed form, from the quadratic pieces of phi'."""
    t = np.asarray(t, float) + 1e-7  # off the logarithms' removable singularities
    pieces = {
        (-2, -1): (1.5, 5, 4),
        (-1, 0): (-4.5, -5, 0),
        (0, 1): (4.5, -5, 0),
        (1, 2): (-1.5, 5, -4),
    }
    total = 0
    for (low, high), (a, b, c) in pieces.items():
        total += (a * t * t + b * t + c) * np.log(np.abs((t - low) / (t - high)))
        total -= (a * t + b) * (high - low) + a * (high**2 - low**2) / 2
    return total / np.pi


def papers_weights(sinogram, points):
    """Each sample's weight in the paper's formula at (row, col) points, for even views."""
    views, size = sinogram.data.shape
    angles, weights = np.radians(sinogram.geometry.angles), []
    for row, col in points:
        t = (col - size // 2) * np.cos(angles) + (size // 2 - row) * np.sin(angles)
        weights.append(hilbert_of_keys_slope(t[:, None] - np.arange(size) + sinogram.center))
    return np.array(weights) / (2 * views * sinogram.geometry.pixel_size)


def papers_formula(sinogram, points):
    return np.einsum("pkj,kj->p", papers_weights(sinogram, points), sinogram.data)


def afterglow(noise, share=0.8):
    """Views of the same variance, of which each keeps a share of the one before."""
    views = np.array(noise)
    for view in range(1, len(views)):
        views[view] = share * views[view - 1] + np.sqrt(1 - share**2) * views[view]
    return views


def porous_wall():
    """A tube of grains round nothing, with too few views for them."""
    random = np.random.default_rng(0)
    places = random.uniform(130, 185, 700) * np.exp(2j * np.pi * random.random(700))
    return project([Ellipse(0.5, z.real, z.imag, 2, 2) for z in places], parallel(120), 384)


def two_materials(jump, geometry, size=128, rays=8):
    """A disc of value 1 that is denser by `jump` beyond a straight chord, in closed form."""
    angles = np.radians(geometry.angles)[:, None, None]
    offsets = np.arange(size)[:, None] - size // 2 + (np.arange(rays) + 0.5) / rays - 0.5
    offsets = offsets - 2 * np.cos(angles) + np.sin(angles)
    half = np.sqrt(np.maximum((0.42 * size) ** 2 - offsets**2, 0))
    rise = np.sin(0.4 - angles)
    cut = np.clip((-0.11 * size - offsets * np.cos(0.4 - angles)) / rise, -half, half)
    return np.mean(2 * half + jump * (half - np.sign(rise) * cut), axis=-1)
