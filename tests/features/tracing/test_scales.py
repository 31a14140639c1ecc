"""The parts under the search: its maps, its contours and its guarantee."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import disc_scan, fan, parallel
from scipy.ndimage import gaussian_filter
from scipy.stats import binom
from skimage.draw import polygon2mask
from skimage.measure import find_contours

import napari_sma as sma
from napari_sma.edges.derived import Derived
from napari_sma.features.filling import filled
from napari_sma.features.tracing.scale_space import scales
from napari_sma.features.tracing.significance import Significance
from napari_sma.features.tracing.spots import _peaks
from napari_sma.features.tracing.zero_lines import zero_lines
from napari_sma.theory.gaussian_vectors import mahalanobis

RADII = (3, 3 * 2**0.5, 6)


def scales_of(sinogram):
    with scales(Derived(sinogram), RADII, None, None) as made:
        return list(made)


@pytest.mark.parametrize(("geometry", "size"), [(parallel(), 64), (parallel(), 67), (fan(), 64)])
def test_the_maps_agree_with_sums_over_the_views(geometry, size):
    sinogram = disc_scan(geometry, size, variance=1)
    for scale in scales_of(sinogram):
        for row, col in np.argwhere(scale.searched)[::37]:
            place = scale.grid.places(np.array(col + 1j * row)) - size // 2 * (1 + 1j)
            x, y = Derived(sinogram).vector_at(scale.window, place.real, -place.imag)
            assert abs(scale.vectors[row, col] - complex(x, -y)) < 0.01


@pytest.mark.slow
def test_noise_reaches_each_threshold_as_often_as_it_should():
    """The bound counts peaks, so the number of draws with one is Poisson's, or a little less."""
    draws, level, edges, spots = 150, 0.3, np.zeros(3), np.zeros(3)
    for seed in range(draws):
        noise = np.random.default_rng(seed).standard_normal((60, 64))
        for i, scale in enumerate(scales_of(sma.Sinogram(noise, parallel(60), 1))):
            significance = Significance.of(scale, (scale.window.radius,))
            rows, cols = np.nonzero(scale.searched)
            found, places = scale.vectors[rows, cols], scale.grid.places(cols + 1j * rows)
            score = np.sqrt(mahalanobis(found.real, -found.imag, scale.covariance_at(places)))
            edges[i] += significance.p_value(score).min() < level / 0.75
            peaks = np.abs(_peaks(scale, 2)[1])
            spots[i] += significance.spot_p_value(peaks).min(initial=1) < 0.2 / 0.25
    for hits, expected in ((edges, level), (spots, 0.2)):
        assert hits.max() <= binom.ppf(0.9995, draws, expected)
        assert hits.min() >= binom.ppf(0.0005, draws, expected / 2.5)


@given(st.integers(0, 1000))
def test_zero_lines_are_those_of_scikit_image(seed):
    values = gaussian_filter(np.random.default_rng(seed).standard_normal((24, 25)), 1.5)
    index = np.flatnonzero(np.arange(values.size) % 25 < 24)
    places, starts, closed = zero_lines(index, values.ravel()[index], 25)
    theirs = np.concatenate(find_contours(values[:, :24], 0))
    assert set(np.round(places, 8)) == set(np.round(theirs[:, 1] + 1j * theirs[:, 0], 8))
    for line, loop in zip(np.split(places, starts[1:]), closed, strict=True):
        steps = np.diff(line, append=line[:1] if loop else [])
        assert np.abs(steps).max() <= 2**0.5
        rim = np.isin([line[[0, -1]].real, line[[0, -1]].imag], [0, 23]).any(axis=0)
        assert loop or rim.all()


def test_zero_lines_keep_the_negative_side_at_i_times_the_travel():
    rows, cols = np.indices((20, 21))
    values, index = np.hypot(rows - 9.3, cols - 9.6) - 5, np.flatnonzero(cols < 20)
    places, _, closed = zero_lines(index, values.ravel()[index], 21)
    assert closed.tolist() == [True]
    inwards = (1j * np.diff(places)) / (9.6 + 9.3j - places[1:])
    assert (inwards.real > 0).all()


@given(st.integers(0, 1000))
def test_outlines_are_filled_as_scikit_image_fills_them(seed):
    random = np.random.default_rng(seed)
    spokes = random.uniform(3, 22, 12) * np.exp(2j * np.pi * np.arange(12) / 12)
    points, image = np.column_stack([spokes.real, spokes.imag]) + 15.1, np.zeros((32, 32), bool)
    box, inside = filled(points, 32)
    image[box] = inside
    np.testing.assert_array_equal(image, polygon2mask((32, 32), points))
