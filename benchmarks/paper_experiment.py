"""The paper's set-up, and noisy sinograms of it pushed through the tests. paper.py draws them."""

import numpy as np

import napari_sma as sma
from napari_sma import theory

STEP, DETECTORS, VIEWS, RADIUS, ALPHA = 0.007, 287, 143, 3, 0.05
POINT = (143 + 0.1 / STEP, 143 + 0.345 / STEP)
NORMAL = 180  # the disc lies to the left of the point
WEIGHTS = ("linear", "sign")

GEOMETRY = sma.ParallelBeam(np.arange(VIEWS) * 360 / VIEWS, pixel_size=STEP)
DISC = sma.phantoms.project(sma.phantoms.disc(), GEOMETRY, DETECTORS)
EMPTY = sma.phantoms.project([], GEOMETRY, DETECTORS)

# The paper's results at its sigma = sqrt(3) are those of |H|/nu = 4.52, which its formulas give
# at a smaller sigma. Every sigma here is the paper's label, and is scaled by this factor.
SIGMA = np.sqrt(3)
FACTOR = theory.gain(RADIUS) / np.sqrt(theory.limit_covariance(RADIUS, 3)[0, 0]) / 4.52


def noisy(exact, sigma, seed):
    deviation = FACTOR * sigma * np.sqrt(2 * np.pi / VIEWS)
    return sma.phantoms.add_noise(exact, uniform=deviation, known=True, seed=seed)


def deviation_2d(sigma):
    """Of the jump vector's components, in the limit."""
    covariance = theory.limit_covariance(RADIUS, (FACTOR * sigma) ** 2)
    return np.sqrt(covariance[0, 0]) / theory.gain(RADIUS)


def deviation_1d(sigma, weight):
    """Of the 1D jump, exactly: at this point the limit is 9% larger in variance."""
    test = sma.edge_test_1d(noisy(EMPTY, sigma, 0), POINT, NORMAL, RADIUS, weight=weight)
    return np.sqrt(test.variance)


def draw(edge, sigma, count, seed):
    """Per draw: the jump along and across the normal, Z, and the two 1D jumps."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        sinogram = noisy(DISC if edge else EMPTY, sigma, random)
        test = sma.edge_test(sinogram, POINT, RADIUS)
        lines = [sma.edge_test_1d(sinogram, POINT, NORMAL, RADIUS, weight=w).jump for w in WEIGHTS]
        rows.append([-test.vector[1], test.vector[0], test.statistic, *lines])
    return np.array(rows)


def observed_roc(null, edge):
    thresholds = np.sort(np.r_[null, edge, np.inf])[::-1]
    return [1 - np.searchsorted(np.sort(x), thresholds) / len(x) for x in (null, edge)]


def observed_auc(null, edge):
    return np.searchsorted(np.sort(null), edge).mean() / len(null)
