from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import DISC, disc_scan, distances, fan, papers_formula, parallel
from skimage.transform import iradon, radon

import napari_sma as sma
from napari_sma.ct import backproject
from napari_sma.phantoms import Ellipse, add_noise, draw, project

INSIDE = distances(64, DISC.x, DISC.y) < DISC.a - 4


def centroid(image):
    return np.array([np.sum(axis * image) / image.sum() for axis in np.indices(image.shape)])


@pytest.mark.parametrize("kernel", ["keys", "bspline"])
@pytest.mark.parametrize(
    "geometry",
    [parallel(), parallel(143, 360, pixel_size=0.007), parallel(center=36.4), fan(), fan(110, 220)],
    ids=["half turn", "full turn", "off centre", "fan", "short scan"],
)
def test_a_unit_disc_is_one(geometry, kernel):
    image = sma.reconstruct(disc_scan(geometry), kernel=kernel)
    assert image[INSIDE].mean() == pytest.approx(1, abs=0.005)
    assert abs(image[(distances(64, DISC.x, DISC.y) > 19) & (distances(64) < 26)].mean()) < 0.005


@pytest.mark.parametrize(("size", "oversample"), [(64, 1), (65, 1), (65, 2), (64, 3)])
def test_it_is_the_papers_formula(size, oversample):
    sinogram = disc_scan(parallel(center=size / 2 + 1.3, pixel_size=0.5), size)
    elements = np.random.default_rng(0).integers(11 * oversample, 53 * oversample, (150, 2))
    image = sma.reconstruct(sinogram, oversample)
    assert image.shape == (size * oversample,) * 2
    expected = papers_formula(sinogram, elements / oversample)
    np.testing.assert_allclose(image[tuple(elements.T)], expected, atol=0.015)  # the band is cut


@pytest.mark.parametrize("size", [64, 65])
def test_scikit_images_sinogram_lands_on_its_image(size):
    image, angles = draw([Ellipse(1, 9, 5, 12, 6, 30)], size), np.arange(0, 180, 1.5)
    data = radon(image, angles)
    ours = sma.reconstruct(sma.Sinogram(data.T, sma.ParallelBeam(angles)))
    np.testing.assert_allclose(centroid(ours * (ours > 0.2)), centroid(image), atol=0.05)
    assert np.abs(ours - iradon(data, angles, interpolation="cubic")).max() < 0.08


@pytest.mark.parametrize("size", [64, 65])
@pytest.mark.parametrize("center", [31, 31.5, 32])
def test_the_edge_is_where_it_is_for_any_axis(size, center):
    thin = sma.thin_edges(sma.scan(disc_scan(parallel(center=center), size, variance=1)))
    rows, cols = thin.position.T
    # A circle fitted to the outline.
    fit = np.linalg.lstsq(np.c_[2 * rows, 2 * cols, np.ones(len(rows))], rows**2 + cols**2)[0]
    np.testing.assert_allclose(fit[:2], (32 - DISC.y, 32 + DISC.x), atol=0.05)
    assert np.sqrt(fit[2] + fit[0] ** 2 + fit[1] ** 2) == pytest.approx(DISC.a, abs=0.1)


@pytest.mark.parametrize("geometry", [parallel(), parallel(90, 360), fan()])
def test_a_repeated_end_view_changes_nothing(geometry):
    end = 2 * geometry.angles[-1] - geometry.angles[-2]
    closed = replace(geometry, angles=np.r_[geometry.angles, end])
    images = [sma.reconstruct(disc_scan(each)) for each in (geometry, closed)]
    np.testing.assert_allclose(*images, atol=1e-3)


@pytest.mark.slow
@given(st.randoms(use_true_random=False), st.sampled_from([parallel(), fan(90)]))
def test_the_order_of_views_changes_neither_image_nor_noise(random, geometry):
    sinogram, order = add_noise(disc_scan(geometry), gaussian=1, seed=0), list(range(90))
    random.shuffle(order)
    shuffled = sma.Sinogram(sinogram.data[order], replace(geometry, angles=geometry.angles[order]))
    np.testing.assert_allclose(sma.reconstruct(shuffled), sma.reconstruct(sinogram), atol=1e-4)
    covariances = [sma.edge_test(each, (30, 40)).covariance for each in (shuffled, sinogram)]
    np.testing.assert_allclose(*covariances, rtol=1e-4)


@pytest.mark.parametrize(
    "angles",
    [
        np.arange(180)[::-1],
        np.arange(180) - 88,
        (np.arange(180) - 88) % 360,
        np.arange(233) * 137.50776,
        np.r_[np.arange(0, 60, 0.25), np.arange(60, 180, 1.5)],
        np.r_[np.arange(180), np.tile(np.arange(40), 3)],
        np.arange(270),
    ],
    ids=["descending", "from -88", "wrapped", "golden", "uneven", "repeated", "270"],
)
def test_any_list_of_angles_gets_its_weights(angles):
    shape = [Ellipse(1, 3, 2, 20, 7, 25)]  # unlike a disc, it shows wrong weights
    reference, image = (
        sma.reconstruct(project(shape, geometry, 64))
        for geometry in (parallel(720), sma.ParallelBeam(angles))
    )
    assert np.std(image - reference) < 0.008


@pytest.mark.parametrize(
    "geometry", [fan(), fan(center=30.2), fan(120, 240), fan(400, 137.5 * 400)]
)
def test_a_fan_gives_the_parallel_image(geometry):
    reference = sma.reconstruct(disc_scan(parallel(360)), kernel="bspline")
    image = sma.reconstruct(disc_scan(geometry), kernel="bspline")
    assert np.abs(image - reference)[distances(64) < 27].max() < 0.07
    assert np.std((image - reference)[distances(64) < 27]) < 0.015


@given(st.floats(-5, 5), st.integers(0, 100))
def test_it_is_linear(factor, seed):
    a, b = np.random.default_rng(seed).standard_normal((2, 40, 33))
    images = [sma.reconstruct(sma.Sinogram(x, parallel(40))) for x in (a, b, a + factor * b)]
    np.testing.assert_allclose(images[2], images[0] + factor * images[1], atol=1e-4)


def test_two_threads_give_the_same_image(monkeypatch):
    sinogram = sma.phantoms.sample("shepp-logan")
    images = []
    for cores in (1, 4):
        monkeypatch.setattr(backproject, "cores", lambda cores=cores: cores)
        monkeypatch.setattr(backproject, "_FEW_POINTS", 0)
        images.append(sma.reconstruct(sinogram, 3))
    np.testing.assert_allclose(*images, atol=1e-4)


def test_progress_can_cancel():
    def cancel(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sma.reconstruct(disc_scan(), progress=cancel)
