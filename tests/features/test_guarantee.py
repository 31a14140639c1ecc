"""Noise alone gives a feature, and splits a uniform body, with a chance of at most alpha."""

import numpy as np
import pytest
from scenes import parallel
from scipy.stats import binom

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project

SIZE, GEOMETRY = 80, parallel(100)
BODY = project([Ellipse(1, 1.3, -0.8, 32, 32)], GEOMETRY, SIZE, rays=5).data
DRAWS, ALPHA = 300, 0.02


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


@pytest.mark.slow
def test_that_test_fails_with_a_variance_that_is_30_percent_too_small():
    assert false_images(0 * BODY, 0.7) > binom.ppf(0.999, DRAWS, ALPHA)
