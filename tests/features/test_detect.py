"""What `detect` finds in simulated scans, and what it sets aside."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import distances, parallel
from skimage.transform import radon

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project

SIZE, GEOMETRY = 128, parallel(180)
BODY = Ellipse(1, 2, -1, 54, 54)
ROWS, COLS = np.indices((SIZE, SIZE))


def noisy(data, geometry=GEOMETRY, noise=0.5, seed=0):
    return sma.Sinogram(data + np.random.default_rng(seed).normal(0, noise, data.shape), geometry)


def exact(*phantom, geometry=GEOMETRY):
    return project(phantom, geometry, SIZE, rays=3).data


def drawn(image):
    return exact(BODY) + radon(image * 1.0, GEOMETRY.angles).T


def off(feature, disc):
    """How far each point is from a disc's outline."""
    return np.abs(np.hypot(*(feature.points - (64 - disc.y, 64 + disc.x)).T) - disc.a)


def assert_outlines(found, *discs, within=1):
    assert [feature.kind for feature in found.features] == ["outline"] * len(discs)
    for disc in discs:
        feature = min(found.features, key=lambda f: off(f, disc).mean())
        assert off(feature, disc).mean() < within
        assert np.sign(feature.jump) == np.sign(disc.value)


@pytest.fixture(scope="module")
def inserts():
    discs = (
        BODY,
        Ellipse(0.05, -22, 14, 14, 14),
        Ellipse(-1, 20, 20, 2, 2),
        Ellipse(0.5, 14, -22, 9, 9),
    )
    return discs, noisy(exact(*discs))


def test_each_boundary_is_one_outline_at_the_finest_radius_that_sees_it(inserts):
    discs, sinogram = inserts
    found = sma.detect(sinogram)
    assert_outlines(found, *discs)
    body, faint, dense, pore = found.features
    assert body.radius == dense.radius == pore.radius == 3 <= faint.radius
    assert dense.diameter == pytest.approx(18, abs=0.2)
    assert max(f.p_value for f in (body, dense, pore)) < 1e-6 and faint.p_value < 0.001
    steps = np.hypot(*np.diff(body.points, axis=0).T)
    assert 0.5 < steps.min() <= steps.max() < 1.5
    assert str(found).startswith("1 pore, porosity 0.1")
    assert "4 outlines" in str(found)


def test_a_fainter_boundary_takes_a_wider_window():
    inserts = sorted(
        sma.detect(sma.phantoms.sample("low-contrast")).features[1:], key=lambda f: -f.jump
    )
    radii = [insert.radius for insert in inserts]
    assert len(radii) >= 6 and radii == sorted(radii) and radii[0] == 3 and radii[-1] >= 6


def test_labels_table_and_places_agree(inserts):
    found = sma.detect(inserts[1])
    assert [found.labels[place] for place in ((64, 64), (50, 42), (86, 78), (44, 84), (1, 1))] == [
        1,
        2,
        3,
        4,
        0,
    ]
    assert np.count_nonzero(found.labels == 3) == pytest.approx(np.pi * 81, rel=0.04)
    assert found.at((86, 87)) is found.at((86, 78)) is found.features[2]
    assert found.at((86, 78), inside=False) is found.at((1, 1)) is None
    table = found.table()
    assert table["label"].tolist() == [1, 2, 3, 4]
    assert (table["diameter_low"] < table["diameter"]).all()
    assert table["jump"].tolist() == [feature.jump for feature in found.features]
    with pytest.raises(sma.InputError, match="two finite numbers"):
        found.at((1, np.nan))


def test_a_mask_limits_the_search(inserts):
    discs, sinogram = inserts
    assert_outlines(sma.detect(sinogram, mask=distances(SIZE, 14, -22) < 16), discs[3])
    with pytest.raises(sma.InputError, match="no pixel"):
        sma.detect(sinogram, mask=np.zeros((SIZE, SIZE)))


@pytest.mark.parametrize("threaded", [False, True])
def test_progress_is_reported_and_may_cancel(inserts, threaded, monkeypatch):
    if threaded:
        monkeypatch.setattr("napari_sma.features.search.THREADED_SIZE", 0)
        monkeypatch.setattr("napari_sma.base.threads.cores", lambda: 2)
    discs, sinogram = inserts
    shares = []
    assert_outlines(sma.detect(sinogram, progress=shares.append), *discs)
    assert shares == sorted(shares)
    assert (len(shares) > 3, shares[-1]) == (True, 1)

    def cancel(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sma.detect(sinogram, progress=cancel)


def test_bodies_that_touch_are_parted():
    discs = [BODY, Ellipse(0.4, -20, 12, 14, 14), Ellipse(0.4, 8, 12, 14, 14)]
    discs += [Ellipse(-0.2, 2, -41, 14, 14), Ellipse(0.12, 32, 12, 10, 10)]
    found = sma.detect(noisy(exact(*discs)))
    # The light disc touches the body's rim, so the body's outline goes round it.
    assert_outlines(replace(found, features=found.features[1:]), *discs[1:])
    assert np.quantile(off(found.features[0], BODY), 0.7) < 0.3


def test_an_outline_whose_contrast_varies_is_one_feature():
    insert = (distances(SIZE, 10, 5) < 22) * (0.06 + 0.5 * np.clip((COLS - 52) / 44, 0, 1) ** 2)
    assert_outlines(sma.detect(noisy(drawn(insert))), BODY, Ellipse(1, 10, 5, 22, 22))


@pytest.mark.parametrize("value", [-0.6, 0.6])
def test_a_crack_or_a_wall_is_one_line(value):
    _, line = sma.detect(noisy(exact(BODY, Ellipse(value, 5, 10, 30, 0.6, 20)))).features
    assert (line.kind, np.sign(line.jump), line.area) == ("line", np.sign(value), None)
    assert line.length == pytest.approx(56, abs=6)
    along = (line.points[:, 1] - 69 + 1j * (54 - line.points[:, 0])) * np.exp(-1j * np.radians(20))
    assert np.abs(along.imag).mean() < 0.3


def test_straight_sides_are_believed():
    square = (np.abs(ROWS - 50) < 15) & (np.abs(COLS - 70) < 15)
    _, found = sma.detect(noisy(drawn(0.06 * square))).features
    assert found.area == pytest.approx(29**2, rel=0.08)
    half = (distances(SIZE, 2, -1) < 54) & (ROWS + 0.3 * COLS > 100)
    rest, side = sma.detect(noisy(drawn(0.08 * half))).features
    assert side.area == pytest.approx(np.count_nonzero(half), rel=0.03)
    assert side.value - rest.value == pytest.approx(0.08, rel=0.05)


def test_a_spot_that_is_too_faint_to_trace_is_found():
    spot = Ellipse(0.045, 15, 10, 4, 4)
    hits = 0
    for seed in range(6):
        found = sma.detect(noisy(exact(spot), seed=seed))
        hits += any(
            f.center and np.hypot(f.center[0] - 54, f.center[1] - 79) < 2 for f in found.features
        )
    assert hits >= 5


@pytest.mark.parametrize("span", [180, 360])
def test_cylinders_on_the_axis_are_believed_and_a_ring_is_not(span):
    geometry = parallel(180, span)
    discs = Ellipse(1, 0, 0, 52, 52), Ellipse(0.15, 0, 0, 18, 18)
    band = 6 * np.exp(-0.5 * ((np.arange(SIZE) - 99) / 1.2) ** 2)
    found = sma.detect(noisy(exact(*discs, geometry=geometry) + band, geometry))
    assert_outlines(found, *discs)
    rings = [artefact for artefact in found.artefacts if artefact.doubt == "ring"]
    assert min(off(ring, Ellipse(1, 0, 0, 35, 35)).mean() for ring in rings) < 5
    assert "as ring" in str(found)


def test_a_thin_tube_on_the_axis_is_one_closed_line():
    tube = Ellipse(1, 0, 0, 40.6, 40.6), Ellipse(-1, 0, 0, 39.4, 39.4)
    (wall,) = sma.detect(noisy(exact(*tube))).features
    assert wall.kind == "line"
    assert wall.length == pytest.approx(2 * np.pi * 40, rel=0.02)


def test_cupping_and_fringes_are_set_aside():
    data = exact(BODY)
    cupped = sma.detect(noisy(data - 0.003 * data**2, noise=0.1))
    assert_outlines(cupped, BODY)
    assert "shading" in {artefact.doubt for artefact in cupped.artefacts}
    halo = exact(Ellipse(-0.12, 2, -1, 58, 58), Ellipse(0.12, 2, -1, 54, 54))
    fringed = sma.detect(noisy(data + halo, noise=0.2))
    assert_outlines(fringed, BODY)
    assert "fringe" in {artefact.doubt for artefact in fringed.artefacts}


def test_streaks_between_dense_bodies_are_set_aside():
    rods = Ellipse(8, -25, 5, 8, 8), Ellipse(8, 25, 12, 8, 8)
    data = exact(BODY, *rods)
    found = sma.detect(noisy(data - 0.0004 * data**2))
    assert_outlines(found, BODY, *rods)
    assert found.artefacts


def test_a_limited_range_gives_only_pieces_of_true_boundaries():
    geometry, hole = parallel(100, 100), Ellipse(-0.7, 12, 8, 18, 18)
    found = sma.detect(noisy(exact(BODY, hole, geometry=geometry), geometry))
    assert [feature.kind for feature in found.features] == ["edge"] * 4
    assert max(min(off(f, BODY).max(), off(f, hole).max()) for f in found.features) < 1.5
    assert "limited range" in {artefact.doubt for artefact in found.artefacts}


def test_a_fan_beam_gives_sizes_in_its_unit():
    geometry = sma.FanBeam(np.arange(240) * 1.5, 30, 60, pixel_size=0.2, unit="mm")
    hole = Ellipse(-1, 20, 10, 12, 12)
    found = sma.detect(noisy(exact(BODY, hole, geometry=geometry), geometry, noise=0.05))
    assert_outlines(found, BODY, hole)
    assert found.features[1].diameter == pytest.approx(2.4, abs=0.02)


@settings(max_examples=5)
@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]))
def test_the_data_may_have_any_scale_and_sign(factor, sign):
    hole = Ellipse(-0.3 * sign, 20, 10, 12, 12)
    data = noisy(exact(BODY, Ellipse(-0.3, 20, 10, 12, 12))).data * factor * sign
    found = sma.detect(sma.Sinogram(data, GEOMETRY, 0.25 * factor**2))
    assert_outlines(found, Ellipse(sign, 2, -1, 54, 54), hole)


def test_empty_images_give_nothing_or_a_clear_message():
    zeros = np.zeros((90, 64))
    found = sma.detect(sma.Sinogram(zeros, parallel(), 1))
    assert (found.features, found.artefacts, found.labels.any()) == ((), (), False)
    assert str(found).startswith("No feature")
    assert len(found.table()["jump"]) == 0
    with pytest.raises(sma.InputError, match="no noise"):
        sma.detect(sma.Sinogram(zeros, parallel()))
    with pytest.raises(sma.InputError, match="alpha"):
        sma.detect(sma.Sinogram(zeros, parallel(), 1), alpha=5)


@pytest.mark.parametrize("size", [8, 9, 16, 33])
def test_tiny_images_are_searched(size):
    data = np.random.default_rng(0).standard_normal((20, size))
    assert sma.detect(sma.Sinogram(data, parallel(20), 1), alpha=0.001).features == ()
