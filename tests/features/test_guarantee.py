"""Noise alone gives a feature, and splits a uniform body, with a chance of at most alpha."""

import numpy as np
import pytest
from scenes import parallel
from scipy.stats import binom

import napari_sma as sma
from napari_sma.features.regions.partition import Partition
from napari_sma.features.residuals import Residual
from napari_sma.features.search import slice_of
from napari_sma.phantoms import Ellipse, project

SIZE, GEOMETRY = 80, parallel(100)
BODY = project([Ellipse(1, 1.3, -0.8, 32, 32)], GEOMETRY, SIZE, rays=5).data
DRAWS, ALPHA = 100, 0.05


def false_images(exact, variance):
    """Of the draws, those with more features than there are bodies."""
    random, bodies = np.random.default_rng(0), int(exact.any())
    scans = (exact + random.standard_normal(exact.shape) for _ in range(DRAWS))
    found = (sma.detect(sma.Sinogram(data, GEOMETRY, variance), ALPHA) for data in scans)
    return sum(len(result.features) > bodies for result in found)


@pytest.mark.slow
@pytest.mark.parametrize(("exact", "variance"), [(0 * BODY, 1), (BODY, None)])
def test_noise_alone_rarely_gives_a_feature_or_splits_a_body(exact, variance):
    assert false_images(exact, variance) <= binom.ppf(0.999, DRAWS, ALPHA)


def seeded_images(variance, alpha):
    """Of the draws of noise, those with a significant point, which every feature must hold."""
    random, count = np.random.default_rng(0), 0
    for _ in range(DRAWS):
        sinogram = sma.Sinogram(random.standard_normal(BODY.shape), GEOMETRY, variance)
        image = slice_of(sinogram, None, alpha, lambda done: None)[1]
        nothing = Residual(image, Partition.whole(image.scales[0].searched))
        count += any(nothing.evidence(i).noticed.any() for i in range(len(image.scales)))
    return count


@pytest.mark.slow
def test_a_significant_point_is_as_rare_as_alpha_and_only_with_the_right_variance():
    """A feature needs more than that point, so its rate alone would hide a wrong variance."""
    most = binom.ppf(0.999, DRAWS, 0.2)
    assert 0 < seeded_images(1, 0.2) <= most < seeded_images(0.7, 0.2)
