"""Crowded slices: every region is an outline, and the pores add up to the porosity."""

import h5py
import numpy as np
import pytest
from crowded import KINDS, Scene, f1_score
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import distances, parallel
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import label

import napari_sma as sma
from napari_sma.features.filling import filled
from napari_sma.features.filters import blurred, gradient
from napari_sma.features.regions.labels import components
from napari_sma.features.regions.network import Network
from napari_sma.features.regions.partition import Partition
from napari_sma.features.regions.tidying import tidied
from napari_sma.measuring.loops import along
from napari_sma.phantoms import Ellipse, add_noise, project

SIZE, GEOMETRY = 128, parallel(180)
BODY, PORE, INSERT = (
    Ellipse(1, 2, -1, 52, 52),
    Ellipse(-1, -20, 12, 14, 14),
    Ellipse(0.5, 22, -14, 9, 9),
)
ISLAND = Ellipse(1, -20, 12, 5, 5)


def scan_of(*phantom, noise=0.5):
    return add_noise(project(phantom, GEOMETRY, SIZE, rays=5), gaussian=noise, seed=0)


def crossings(points):
    """How many pairs of a polygon's sides cross."""
    starts = points @ (1, 1j)
    ways = np.roll(starts, -1) - starts
    left = [
        ((ends - starts[:, None]) * ways.conj()[:, None]).imag for ends in (starts, starts + ways)
    ]
    parts = left[0] * left[1] < -1e-12
    return np.count_nonzero(parts & parts.T)


@pytest.fixture(scope="module")
def nested():
    return sma.detect(scan_of(BODY, PORE, INSERT, ISLAND))


def test_values_nesting_and_pores(nested):
    assert [f.inside for f in nested.features] == [0, 1, 1, 2]
    assert [f.is_pore for f in nested.features] == [False, True, False, False]
    assert [f.value for f in nested.features] == pytest.approx([1, 0, 1.5, 1], abs=0.03)
    assert all(f.value_interval[0] < f.value < f.value_interval[1] for f in nested.features)
    assert nested.porosity == pytest.approx((14**2 - 5**2) / 52**2, abs=0.001)


def test_the_thinnest_wall_runs_from_the_pore_to_the_outside(nested):
    assert nested.thinnest_wall().length == pytest.approx(52 - 14 - np.hypot(22, 13), abs=0.3)
    assert sma.detect(scan_of(BODY, INSERT)).thinnest_wall() is None


def test_min_jump_leaves_out_the_smaller_jumps():
    found = sma.detect(scan_of(BODY, PORE, INSERT), min_jump=0.6)
    assert [round(f.diameter) for f in found.features] == [104, 28]
    with pytest.raises(sma.InputError, match="min_jump"):
        sma.detect(scan_of(BODY), min_jump=-1)


def test_a_mask_leaves_out_the_air_of_a_container():
    can = Ellipse(1, 0, 0, 58, 58), Ellipse(-1, 0, 0, 53, 53)
    sinogram = scan_of(*can, Ellipse(1, 3, 2, 30, 30), Ellipse(-1, 8, 0, 10, 10))
    assert sma.detect(sinogram).porosity > 0.5
    assert sma.detect(sinogram, mask=distances(SIZE) < 46).porosity == pytest.approx(
        1 / 9, abs=0.003
    )


def test_a_mask_within_the_material_counts_it_all():
    found = sma.detect(scan_of(BODY, PORE), mask=(mask := distances(SIZE, -10, 6) < 34))
    assert found.porosity == pytest.approx(np.pi * 14**2 / mask.sum(), abs=0.003)


@pytest.mark.parametrize(("factor", "seen"), [(1.0, True), (0.5, False)])
def test_the_smallest_pore_that_could_be_seen_is_so(factor, seen):
    radius = factor * sma.detect(scan_of(BODY, noise=3)).smallest_pore / 2
    places = 22 * np.exp(1j * np.arange(8) * np.pi / 4)
    pores = [Ellipse(-1, z.real, z.imag, radius, radius) for z in places]
    count = len(sma.detect(scan_of(BODY, *pores, noise=3)).features) - 1
    assert count >= 6 if seen else count <= 2


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sandstone", "concrete", "gear"])
@pytest.mark.parametrize(("photons", "spoiled"), [(2000, False), (20_000, True)])
def test_crowded_scenes(kind, photons, spoiled):
    scene = Scene.of(kind, 0)
    found = sma.detect(scene.scanned(photons, spoiled=spoiled))
    assert f1_score(found.labels, scene.regions) > 0.9
    assert found.porosity == pytest.approx(scene.porosity, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind in ("mosaic", "thin_foam")])
def test_outlines_never_cross_themselves_and_cover_the_sample(kind):
    scene = Scene.of(kind, 0)
    found = sma.detect(scene.scanned(2000))
    outlines = [f for f in found.features if f.kind == "outline"]
    assert len(outlines) > 10 and not any(crossings(f.points) for f in outlines)
    assert (found.labels > 0)[ndimage.binary_erosion(scene.regions > 0)].mean() > 0.999


@pytest.mark.slow
def test_neighbours_share_their_boundary():
    found = sma.detect(Scene.of("mosaic", 0).scanned(20_000))
    points = np.vstack([f.points for f in found.features if f.kind == "outline" and not f.inside])
    inner = points[np.hypot(*(points - (126, 124)).T) < 100]
    assert len(inner) > 1000 and KDTree(points).query(inner, 2)[0][:, 1].max() < 1e-6


@pytest.mark.slow
def test_the_scenes_beside_the_real_scans(real_data):
    if not (paths := sorted(real_data.parent.glob("scenes/*.h5"))):
        pytest.skip("there is no folder of scenes beside SMA_REAL_DATA")
    scores = []
    for path in paths:
        found = sma.detect(sma.read(path))
        with h5py.File(path) as file:
            scores.append(f1_score(found.labels, file["truth/regions"][()]))
            assert found.porosity == pytest.approx(file["truth/porosity"][()], abs=0.005)
    assert min(scores) >= 0.85 and np.mean(scores) >= 0.95


def random_labels(seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((30, 30)), 1.2)
    return np.pad(np.digitize(field, [-0.15, 0.15]) + 1, 1).astype(np.int32)


@given(st.integers(0, 1000))
def test_components_are_those_of_scikit_image(seed):
    parts, before = components(labels := random_labels(seed))
    theirs = label(labels, background=-1, connectivity=1)
    assert len(np.unique(parts * 10_000 + theirs)) == len(before) == theirs.max()
    np.testing.assert_array_equal(before[parts], labels)


@settings(max_examples=15)
@given(st.integers(0, 1000))
def test_the_outer_loops_paint_the_labels_again(seed):
    start = random_labels(seed)
    labels = tidied(Partition(start, 0 * start, np.ones(4)).redrawn(start)).labels
    network, painted = Network.of(labels), np.zeros_like(labels)
    outer = [
        (network.places[along(network.chains, loop)], owner)
        for loop, owner, kept in zip(network.loops, network.owners, network.outer, strict=True)
        if kept
    ]
    shapes = [
        (filled(np.column_stack([16 - z.imag, 16 + z.real]), 32), owner) for z, owner in outer
    ]
    for (box, inside), owner in sorted(shapes, key=lambda shape: -shape[0][1].sum()):
        assert owner == 0 or set(painted[box][inside]) == {network.parents[owner]}
        painted[box][inside] = owner
    np.testing.assert_array_equal(painted, labels)


def test_the_filters_agree_with_scipy():
    image = np.random.default_rng(0).standard_normal((40, 40))
    smooth = ndimage.gaussian_filter(image, 2.0, mode="nearest")
    np.testing.assert_allclose(blurred(image, 2.0), smooth, atol=1e-5)
    slope = ndimage.gaussian_filter(image, 2.0, order=(1, 0), mode="nearest")
    np.testing.assert_allclose(gradient(smooth)[0][5:-5], slope[5:-5], atol=2e-3)


def test_noise_casts_no_fringe_that_hides_a_faint_insert():
    """The eighth outline is the insert of 1%, which only a wide window sees."""
    draws = [sma.detect(sma.phantoms.sample("low-contrast", seed=seed)) for seed in range(6)]
    assert sum(len(found.features) >= 8 for found in draws) >= 4
