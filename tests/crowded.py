"""Crowded slices whose regions are known, and the score of a detection on them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import label

import napari_sma as sma

SIZE, FINE, VIEWS, VALUE = 256, 4, 360, 0.008
_AXIS = (np.arange(SIZE * FINE) - (FINE - 1) / 2) / FINE - SIZE // 2
X, Y = np.meshgrid(_AXIS, -_AXIS)


def disc(x, y, radius):
    return np.hypot(X - x, Y - y) < radius


def blobs(random, width, share):
    field = ndimage.gaussian_filter(random.standard_normal((SIZE, SIZE)), width)
    field = ndimage.zoom(field, FINE, order=3, grid_mode=True, mode="reflect")
    return field > np.quantile(field, 1 - share)


def cells(random, spacing):
    """Voronoi cells of a jittered lattice, and each place's distance from the nearest wall."""
    nodes = np.arange(-140, 141, spacing)
    seeds = np.reshape(np.meshgrid(nodes, nodes), (2, -1)).T
    seeds = seeds + random.uniform(-0.35, 0.35, seeds.shape) * spacing
    distances, index = KDTree(seeds).query(np.column_stack([X.ravel(), Y.ravel()]), 3)
    apart = np.linalg.norm(seeds[index[:, 1:]] - seeds[index[:, :1]], axis=2)
    walls = ((distances[:, 1:] ** 2 - distances[:, :1] ** 2) / (2 * apart)).min(axis=1)
    return index[:, 0].reshape(X.shape), walls.reshape(X.shape)


def scattered(random, radii, within, gap):
    placed = []
    for radius in sorted(radii, reverse=True):
        for x, y in random.uniform(-within, within, (300, 2)):
            free = all(np.hypot(x - a, y - b) > radius + r + gap for a, b, r in placed)
            if free and np.hypot(x, y) < within - radius:
                placed.append((x, y, radius))
                break
    return placed


def sandstone(random):
    return disc(3, -2, 106) * (1 - (blobs(random, 4.5, 0.2) & disc(3, -2, 100)))


def concrete(random):
    image = 0.7 * ((np.abs(X + 0.2 * Y) < 82) & (np.abs(Y - 0.2 * X) < 82))
    for x, y, radius in scattered(random, random.uniform(4, 15, 45), 84, 3):
        turns = random.uniform(0, 1) + np.arange(6) * np.pi / 3 + random.uniform(-0.3, 0.3, 6)
        reach = np.max([(X - x) * np.cos(t) + (Y - y) * np.sin(t) for t in turns], axis=0)
        image[(reach < 0.85 * radius) & (image > 0)] = random.choice([0, 1.0, 1.4])
    return image


def mosaic(random):
    index = cells(random, 36)[0]
    return disc(-4, 2, 104) * random.choice([0.85, 1.1, 1.35, 1.6], index.max() + 1)[index]


def thin_foam(random):
    return disc(2, 3, 106) * np.maximum(cells(random, 26)[1] < 0.75, ~disc(2, 3, 101))


def plies(random):
    across, along = Y * 0.96 + X * 0.28 + 2 * np.sin(X / 30), X * 0.96 - Y * 0.28
    borders = np.cumsum(random.uniform(5, 12, 16)) - 70
    ply = np.searchsorted(borders, across)
    image = np.where(ply % 2, 1.0, 0.65) * (ply > 0) * (ply < 16) * (np.abs(along) < 85)
    for x, y, _ in scattered(random, [9] * 6, 55, 6):
        image[((X - x) / 9) ** 2 + ((Y - y) / 3.5) ** 2 < 1] = 0
    return image


def gear(random):
    image = 1.0 * (np.hypot(X - 5, Y) < 92 + 12 * np.tanh(4 * np.sin(11 * np.arctan2(Y, X - 5))))
    for x, y, radius in scattered(random, [18, *random.uniform(2, 8, 30)], 74, 4):
        image[disc(x + 5, y, radius)] = random.choice([0, 0, 0, 2.0])
    return image


KINDS = {kind.__name__: kind for kind in (sandstone, concrete, mosaic, thin_foam, plies, gear)}


def line_integrals(image):
    """Exact, for square pixels: a view's slope is the projection of the image's steps."""
    right, up = np.diff(image, axis=1), -np.diff(image, axis=0)
    x = np.r_[X[:, 1:][right != 0] - 0.5 / FINE, X[1:][up != 0]]
    y = np.r_[Y[:, 1:][right != 0], Y[1:][up != 0] + 0.5 / FINE]
    steps, views = (right[right != 0], up[up != 0]), []
    for turn in np.arange(VIEWS) * np.pi / VIEWS:
        place = (x * np.cos(turn) + y * np.sin(turn) + SIZE // 2 + 0.5) * FINE
        slopes = np.r_[steps[0] * np.cos(turn), steps[1] * np.sin(turn)] / FINE
        left, share = place.astype(int), place % 1
        sums = np.bincount(left, slopes * (1 - share), SIZE * FINE + 1)
        sums += np.bincount(left + 1, slopes * share, SIZE * FINE + 1)
        views.append(np.cumsum(sums)[:-1].reshape(SIZE, FINE).mean(axis=1))
    return np.array(views)


@dataclass
class Scene:
    """`regions` numbers the connected parts of one value, with 0 for the air outside."""

    paths: np.ndarray
    regions: np.ndarray
    porosity: float

    @classmethod
    def of(cls, kind, seed):
        image = KINDS[kind](np.random.default_rng(seed)).astype(float)
        parts = label(np.rint(image * 100).astype(int), background=-1, connectivity=1)
        parts[parts == parts[0, 0]] = 0
        porosity = np.count_nonzero((image == 0) & (parts > 0)) / np.count_nonzero(parts)
        middles = (slice(FINE // 2, None, FINE),) * 2
        return cls(VALUE * line_integrals(image), parts[middles], porosity)

    def scanned(self, photons, seed=0, spoiled=False):
        """If `spoiled`, with cupping of about a fifth and with stripes."""
        random, paths = np.random.default_rng(seed), self.paths
        if spoiled:
            paths = -np.log(0.5 * np.exp(-1.45 * paths) + 0.5 * np.exp(-0.55 * paths))
        counts = photons * ndimage.gaussian_filter1d(np.exp(-paths), 0.6, axis=1)
        counts *= 1 + spoiled * random.normal(0, 0.006, SIZE)
        data = -np.log(np.maximum(random.poisson(counts), 1) / photons)
        return sma.Sinogram(data, sma.ParallelBeam(np.arange(VIEWS) * 180 / VIEWS))


def f1_score(labels, regions):
    """Over regions of 30 pixels or more. Two match if they share 3/4 of their union."""
    shape = regions.max() + 1, labels.max() + 1
    both = np.zeros(shape)
    np.add.at(both, (regions, labels), 1)
    true, found = both.sum(axis=1), both.sum(axis=0)
    matched = (both > 0.75 * (true[:, None] + found - both))[1:, 1:]
    recall = matched.any(axis=1)[true[1:] >= 30].mean()
    precision = matched.any(axis=0)[found[1:] >= 30].sum() / max(np.sum(found[1:] >= 30), 1)
    return 2 * recall * precision / (recall + precision + 1e-12)
