"""Noise that neighbouring views share."""

import numpy as np
import pytest
from scenes import afterglow, distances, parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.edges.derived import Derived
from napari_sma.phantoms import Ellipse, project

BODY = Ellipse(1, 4, -3, 40, 36)
PARALLEL = parallel(240, pixel_size=0.025)
FAN = sma.FanBeam(np.arange(360), 6, 12, pixel_size=0.05)
FREE = (np.abs(distances(128, BODY.x, BODY.y) - 38) > 8) & (distances(128) < 60)


def smoothed(noise):
    """Also correlated at 0.8, but with next to nothing left in fourth differences."""
    return gaussian_filter1d(noise, 1.06, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("share", [afterglow, smoothed])
@pytest.mark.parametrize("geometry", [PARALLEL, FAN], ids=["parallel", "fan"])
def test_false_alarms_near_the_axis_and_far_from_it(geometry, share):
    exact, random, marked = (
        project([BODY], geometry, 128, rays=5).data,
        np.random.default_rng(0),
        [],
    )
    for _ in range(10):
        data = exact + share(random.normal(0, 0.05, exact.shape))
        marked.append(sma.scan(sma.Sinogram(data, geometry), control="none").significant)
    rates = np.mean(marked, axis=0)
    assert 0.035 < rates[FREE].mean() < 0.07
    assert 0.025 < rates[distances(128) < 25].mean() < 0.08


def test_the_correlation_is_measured_with_air_and_without():
    noise = afterglow(np.random.default_rng(0).normal(0, 0.05, (240, 128)))
    for offset in (0, 1):
        data = project([BODY], PARALLEL, 128).data + noise + offset
        sinogram = sma.Sinogram(data, PARALLEL) if offset == 0 else truncated(data)
        correlation = Derived(sinogram).data.sharing.correlation
        np.testing.assert_allclose(correlation[:2], [0.8, 0.64], rtol=0.1)


def truncated(data):
    with pytest.warns(sma.InputWarning, match="truncated"):
        return sma.Sinogram(data, PARALLEL)


def test_stripes_and_a_fine_texture_are_not_taken_for_it():
    random = np.random.default_rng(0)
    grains = [Ellipse(1, *random.uniform(-60, 60, 2), 1.5, 1.5) for _ in range(300)]
    with pytest.warns(sma.InputWarning, match="truncated"):
        exact = project([Ellipse(1, 0, 0, 90, 90), *grains], PARALLEL, 128).data
    data = exact + random.normal(0, 0.03, exact.shape) + random.normal(0, 0.03, 128)
    assert not Derived(truncated(data)).data.sharing


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The projections are truncated")
def test_the_line_test_counts_it():
    random, scores = np.random.default_rng(0), []
    for _ in range(12):
        sinogram = sma.Sinogram(afterglow(random.normal(size=(120, 96))), parallel(120))
        for row, col in np.ndindex(4, 4):
            test = sma.edge_test_1d(sinogram, (27 + 14 * row, 27 + 14 * col), 40 * row + 70 * col)
            scores.append(test.statistic)
    assert np.mean(scores) == pytest.approx(1, abs=0.3)
