"""The jumps of features that do not close."""

import functools

import numpy as np
import pytest
from known_shapes import assert_unit_variance, fading_edge, mean_fading, standardised
from scenes import assert_rate, parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.measuring.open_edges import edge_jumps
from napari_sma.phantoms import Ellipse, add_noise, project

GEOMETRY, BODY = parallel(180), Ellipse(1, 2, -1, 54, 54)


def blurred(data, blur, variance=None):
    data = gaussian_filter1d(data, blur, axis=1) if blur else data
    return sma.Sinogram(data, GEOMETRY, variance)


def arc(disc, first, last):
    turns = np.arange(first, last, 1 / disc.a)
    return np.column_stack(
        [64 - disc.y - disc.a * np.sin(turns), 64 + disc.x + disc.a * np.cos(turns)]
    )


@pytest.mark.parametrize(("blur", "radius"), [(0, 3), (1.5, 3), (0.8, 6)])
@pytest.mark.parametrize("way", [1, -1])
def test_blur_and_curvature_do_not_lower_the_jump(blur, radius, way):
    disc = Ellipse(-0.4, 10, 5, 4 * radius, 4 * radius)
    sinogram = blurred(project([disc], GEOMETRY, 128, rays=8).data, blur, 1e-4)
    ((jump, _),) = edge_jumps(sinogram, [arc(disc, 0, 4)[::way]], np.array([radius]), 0.05, [])
    assert jump == pytest.approx(0.4, rel=0.012)


def test_the_stretch_beside_a_neighbour_is_left_out():
    disc, other = Ellipse(0.1, -20, 0, 25, 25), Ellipse(2, 27, 0, 20, 20)
    sinogram = blurred(project([disc, other], GEOMETRY, 128, rays=8).data, 0, 1e-4)
    known, unknown = (
        edge_jumps(sinogram, [arc(disc, -2, 2)], np.array([3]), 0.05, others)[0]
        for others in ([arc(other, 0, 6.2)], [])
    )
    assert known[0] == pytest.approx(0.1, rel=0.05)
    assert unknown is None


@pytest.mark.parametrize(("count", "others"), [(2, []), (14, []), (40, [arc(BODY, 0, 1) + 2])])
def test_a_short_or_crowded_edge_is_not_measured(count, others):
    sinogram = blurred(project([BODY], GEOMETRY, 128, rays=8).data, 0, 1e-4)
    assert edge_jumps(sinogram, [arc(BODY, 0, 1)[:count]], np.array([3]), 0.05, others) == [None]


@functools.cache
def detected_edges(jump, noise, blur):
    """The open edge of each draw, or None."""
    exact, random = fading_edge(jump, GEOMETRY), np.random.default_rng(0)
    draws = (blurred(exact + random.normal(0, noise, exact.shape), blur) for _ in range(40))
    return [next((f for f in sma.detect(d).features if f.kind == "edge"), None) for d in draws]


FADING = [(0.3, 0.5, 0), (0.08, 0.5, 0), (0.08, 1, 0.8)]


@pytest.mark.slow
@pytest.mark.parametrize(("jump", "noise", "blur"), FADING)
def test_the_interval_of_a_detected_edge_covers(jump, noise, blur):
    edges = list(filter(None, detected_edges(jump, noise, blur)))
    assert len(edges) >= 10
    covered = [e.jump_interval[0] < jump * mean_fading(e) < e.jump_interval[1] for e in edges]
    assert_rate(covered, 0.95)


@pytest.mark.slow
@pytest.mark.xfail(reason="it may close to a region")
def test_a_fading_edge_stays_open():
    assert all(all(detected_edges(*case)) for case in FADING)


@pytest.mark.parametrize("value", [-0.6, 0.6])
@pytest.mark.parametrize("width", [0.6, 1.4])
def test_a_line_has_only_a_least_jump(value, width):
    exact = project([BODY, Ellipse(value, 5, 10, 30, width / 2, 20)], GEOMETRY, 128, rays=3)
    _, line = sma.detect(add_noise(exact, gaussian=0.3, seed=0)).features
    least, most = sorted(np.sign(value) * np.array(line.jump_interval))
    assert 0 < least < abs(line.jump) < abs(value) < most == np.inf


def test_an_edge_in_a_limited_range_has_only_a_least_jump():
    exact = project([Ellipse(0.5, 12, 8, 18, 18)], parallel(120, 120), 128, rays=3)
    edges = sma.detect(add_noise(exact, gaussian=0.5, seed=0)).features
    assert [edge.kind for edge in edges] == ["edge"] * 2
    assert all(0.3 < e.jump_interval[0] < 0.5 < e.jump_interval[1] == np.inf for e in edges)


@pytest.mark.slow
def test_the_stated_variance_is_that_of_the_draws():
    exact = project([BODY], GEOMETRY, 128, rays=8).data
    random, errors = np.random.default_rng(0), []
    # Opposite arcs share no ray, and neither do arcs that face other ways.
    arcs = [arc(BODY, turn, turn + 1.4) for turn in np.arange(4) * np.pi / 2]
    for _ in range(200):
        sinogram = blurred(exact + random.normal(0, 4, exact.shape), 0, 4**2)
        jumps = edge_jumps(sinogram, arcs, np.full(4, 3), 0.05, [])
        errors += [standardised(jump, interval, 1) for jump, interval in jumps]
    assert_unit_variance(errors)
