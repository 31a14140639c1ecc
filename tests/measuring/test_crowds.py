"""The fit among neighbours, at junctions and at the field's rim, and what is derived from it."""

from dataclasses import replace

import numpy as np
import pytest
from crowded import Scene
from hypothesis import given
from hypothesis import strategies as st
from known_shapes import Drilled, point, rough, scan_of
from scenes import assert_rate
from scipy import sparse

import napari_sma as sma
from napari_sma.features.porosity import Porosity
from napari_sma.measuring.boundaries import Boundaries
from napari_sma.measuring.chains import Chains
from napari_sma.measuring.drawing import untangled
from napari_sma.measuring.outlines import Rough, size_loops, size_outlines
from napari_sma.phantoms import Ellipse, add_noise

SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) * 28 * np.exp(0.3j) + 0.4 - 1.3j


def test_straight_sides_come_out_straight_and_their_corners_sharp():
    noisy = add_noise(scan_of(polygon=SQUARE), gaussian=1.5, known=True, seed=0)
    (size,) = size_outlines(noisy, [Rough(point(SQUARE + 0.4), 3, 1)], 0.05)
    turned = ((size.points - point(SQUARE.mean())) @ (-1j, 1)) * np.exp(-0.3j)
    across, along = np.sort(np.abs([turned.real, turned.imag]), axis=0)[::-1]
    assert np.sqrt(np.mean((across[along < 20] - 28) ** 2)) < 0.08
    assert np.hypot(*(size.points[:, None] - point(SQUARE)).T).min(axis=1).mean() < 1.2


def test_a_held_chain_widens_the_areas_interval_but_not_its_own_margin():
    disc, turns = Ellipse(1, 2, -1, 20, 20), np.linspace(0, 2 * np.pi, 121)
    ring = complex(disc.x, disc.y) + 20 * np.exp(1j * turns)

    def size(held):
        chains = Chains(np.array([91, 31]), np.zeros(2, bool))
        places, ends = np.r_[ring[:91], ring[90:]], np.array([[0, 1], [1, 0]])
        shared = sparse.csr_array(np.ones((2, 1)))
        boundaries = Boundaries(chains, places, np.ones(2), ends, shared, np.array([False, held]))
        return size_loops(scan_of([disc], variance=1), boundaries, [[0, 1]], 0.05)[0]

    seen, cut = size(False), size(True)
    assert seen.area == pytest.approx(400 * np.pi, abs=1.5)
    assert np.ptp(cut.area_interval) > 10 * np.ptp(seen.area_interval)
    assert cut.area_margins[0] < 1.2 * seen.area_margins[0]


def test_an_outline_round_nothing_keeps_a_bounded_area():
    noise = add_noise(scan_of([Ellipse(1, 0, 0, 40, 40)]), gaussian=1, known=True, seed=0)
    spots = [Ellipse(-1, x, y, 3, 3) for x in (-18, 0, 18) for y in (-18, 0, 18)]
    for size in size_outlines(noise, [rough(spot) for spot in spots], 0.05):
        assert size.diameter_interval[1] < 25


@given(st.integers(0, 2**31), st.floats(0, 3))
def test_untangled_loops_neither_cross_nor_turn_inside_out(seed, spread):
    random, chains = np.random.default_rng(seed), Chains(np.full(3, 20), np.ones(3, bool))
    before = np.ravel(np.c_[[0, 7, 3.5 + 6j]] + 3 * np.exp(2j * np.pi * np.arange(20) / 20))
    after = before + spread * (random.normal(size=(60, 2)) @ (1, 1j))
    a = untangled(chains, before, after, sparse.eye_array(3, format="csr"))
    b = a[chains.beside(1)]
    left, right = (((end - a[:, None]) * (b - a).conj()[:, None]).imag for end in (a, b))
    parts = left * right < -1e-9
    assert not (parts & parts.T).any()
    assert (chains.sum((a.conj() * b).imag) > 0).all()


@pytest.mark.slow
def test_walls_of_a_pixel_and_a_half_give_the_porosity():
    scene = Scene.of("thin_foam", 0)
    assert sma.detect(scene.scanned(20_000)).porosity == pytest.approx(scene.porosity, abs=0.01)


def test_the_blurs_error_does_not_average_out_over_the_pores():
    body = sma.detect(Drilled(0, count=1).scanned(1, 0)).features[0]
    body = replace(body, area=1000.0, area_margins=(0.0, 0.0, 0.0))

    def margin(own, shared):
        pore = replace(body, area=1.0, inside=1, is_pore=True, area_margins=(own, shared, 0.0))
        return Porosity.of([body, *[pore] * 100], 0.0).margin

    assert (margin(0.1, 0), margin(0, 0.1)) == pytest.approx((0.001, 0.01))


@pytest.mark.slow
def test_the_intervals_of_porosity_wall_and_value_cover():
    parts = [Drilled(seed) for seed in range(80)]
    results = [part.errors(sma.detect(part.scanned(2, 0))) for part in parts]
    for name in ("porosity", "thinnest wall", "value of the body"):
        error, low, high = np.concatenate([result[name] for result in results]).T
        assert_rate((low < 0) & (high > 0), 0.95)
        assert_rate(np.abs(error) < 0.674 / 1.96 * (high - low) / 2, 0.5)
