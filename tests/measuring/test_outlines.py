from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_shapes import SIZE, assert_unit_variance, point, rough, scan_of, standardised
from scenes import fan, parallel
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.measuring.outlines import Rough, size_outlines
from napari_sma.phantoms import Ellipse, add_noise, project

BODY = Ellipse(1, 3.3, -4.1, 34, 34)
PARTS = [
    BODY,
    Ellipse(-1, -12.2, 6.4, 10, 10),
    Ellipse(0.5, 18.3, 8.7, 4, 4),
    Ellipse(-0.3, 8.6, -20, 13, 6, 20),
]


def sized(sinogram, ellipses, **options):
    return size_outlines(sinogram, [rough(e, **options) for e in ellipses], 0.05)


def holds(interval, truth):
    return interval[0] < truth < interval[1]


@pytest.mark.parametrize(
    ("geometry", "blur", "radius"),
    [(None, 0, 3), (None, 1, 3), (None, 0, 6), (fan(300), 0.7, 3), (parallel(300, 360), 0, 3)],
)
def test_curvature_blur_and_neighbours_leave_no_bias(geometry, blur, radius):
    sizes = sized(scan_of(PARTS, geometry, blur=blur), PARTS, radius=radius)
    for size, e in zip(sizes, PARTS, strict=True):
        assert size.diameter == pytest.approx(2 * np.sqrt(e.a * e.b), abs=0.04)
        assert size.center == pytest.approx(point(complex(e.x, e.y)), abs=0.02)
        assert size.jump == pytest.approx(e.value, rel=0.015)
    away = np.hypot(*(sizes[1].points - sizes[1].center).T)
    np.testing.assert_allclose(away, 10, atol=0.06)
    np.testing.assert_allclose(np.hypot(*np.diff(sizes[1].points, axis=0).T), 1, atol=0.05)


def test_lengths_are_in_the_geometrys_unit_and_places_in_pixels():
    (size,) = sized(scan_of([BODY], parallel(150, pixel_size=0.5), variance=0.001), [BODY])
    assert (size.diameter, size.length, size.area) == pytest.approx(
        (34, 34 * np.pi, 17**2 * np.pi), rel=1e-3
    )
    assert size.jump == pytest.approx(1, abs=0.005)
    assert size.center == pytest.approx(point(complex(BODY.x, BODY.y)), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "noise", "blur"), [(None, 1.5, 0), (fan(180), 3, 0.8)])
def test_intervals_cover(geometry, noise, blur):
    places = 24 * (np.arange(3) - 1)[:, None] + 23j * (np.arange(3) - 1) + 0.3 + 1.6j
    discs = [Ellipse(1, z.real, z.imag, 4 + i % 3, 4 + i % 3) for i, z in enumerate(places.ravel())]
    exact, errors = scan_of(discs, geometry), []
    for seed in range(81):
        data = add_noise(exact, gaussian=noise, seed=seed).data
        noisy = sma.Sinogram(gaussian_filter1d(data, blur) if blur else data, exact.geometry)
        for size, e in zip(sized(noisy, discs), discs, strict=True):
            errors.append(
                [
                    standardised(size.diameter, size.diameter_interval, 2 * e.a),
                    standardised(size.area, size.area_interval, np.pi * e.a**2),
                    standardised(size.jump, size.jump_interval, 1),
                    *map(standardised, size.center, size.center_interval, point(e.x + 1j * e.y)),
                ]
            )
    for quantity in np.transpose(errors):
        assert_unit_variance(quantity)


@pytest.mark.slow
def test_stripes_widen_the_interval_of_a_circle_about_the_axis():
    disc, random, errors = Ellipse(1, 0, 0, 20.2, 20.2), np.random.default_rng(0), []
    exact = scan_of([disc], parallel(120, 360))
    truth = sized(exact, [disc])[0].diameter
    for _ in range(24):
        data = exact.data + random.normal(0, 0.3, exact.data.shape) + random.normal(0, 0.15, SIZE)
        (size,) = sized(sma.Sinogram(data, exact.geometry), [disc])
        errors.append(standardised(size.diameter, size.diameter_interval, truth))
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.5


def test_strong_edges_in_every_column_hardly_pass_for_stripes():
    tube = [Ellipse(1, -18.4, 14.7, 22, 22), Ellipse(-1, -18.4, 14.7, 17, 17)]
    parts = [Ellipse(1, 1.3, -2.1, 60, 60), Ellipse(-1, 30.2, 14.4, 10, 10), *tube]
    exact = project([*parts, Ellipse(-1, 14.6, -31.2, 16, 9, 25)], parallel(180), 144, rays=8)

    def width(known, seed):
        found = sma.detect(add_noise(exact, gaussian=1, known=known, seed=seed))
        return np.ptp(found.features[0].diameter_interval)

    # A few clear columns cannot rule out faint stripes, so some width remains.
    assert 0.95 < np.median([width(False, seed) for seed in range(9)]) / width(True, 0) < 1.7


def test_a_small_pore_takes_the_blur_from_the_other_outlines():
    pore = Ellipse(-1, 5.2, 3.4, 1.5, 1.5)
    sinogram = scan_of([BODY, pore], blur=1.1, variance=0.001)
    single = Rough(point(np.array([5 + 3j])), 3, -1)
    size = size_outlines(sinogram, [rough(BODY), single], 0.05)[1]
    assert size.diameter == pytest.approx(3, abs=0.1)
    assert holds(size.jump_interval, -1) and size.jump_interval[1] < -0.7


def test_a_pore_too_small_to_size_has_no_least_size_and_no_greatest_jump():
    pore = Ellipse(-3, 5.2, 3.4, 0.6, 0.6)
    size = sized(scan_of([BODY, pore], variance=1), [BODY, pore])[1]
    assert size.area_interval[0] == 0 and holds(size.diameter_interval, 1.2)
    assert size.jump_interval[0] == -np.inf and holds(size.jump_interval, -3)


@pytest.mark.parametrize(
    "pair",
    [
        (BODY, replace(BODY, value=-1, a=29, b=29)),
        (Ellipse(1, -12, 5, 11, 11), Ellipse(1, 9, 5, 10, 10)),
    ],
    ids=["wall", "touching"],
)
def test_close_outlines_do_not_pull_each_other(pair):
    for size, e in zip(sized(scan_of(pair, blur=0.6), pair), pair, strict=True):
        assert size.diameter == pytest.approx(2 * e.a, abs=0.05)
        assert size.jump == pytest.approx(e.value, abs=0.02)


def test_a_concave_outline_with_corners_in_either_sense():
    corners = np.array([0, 40, 40 + 14j, 15 + 14j, 15 + 36j, 36j]) * np.exp(0.3j) - 12 - 22j
    sinogram = scan_of(polygon=corners)
    for order in (1, -1):
        (size,) = size_outlines(sinogram, [Rough(point(corners[::order] + 0.4), 3, 1)], 0.05)
        assert size.area == pytest.approx(40 * 14 + 15 * 22, abs=1.5)
        assert size.jump == pytest.approx(1, abs=0.01)


def test_a_jump_that_varies_along_the_outline_is_its_mean():
    disc = Ellipse(1, 2.3, -1.1, 20, 20)
    # The value 1 + x / 40, whose line integrals are the disc's times that at the chord's middle.
    flat, turns = scan_of([disc]), np.radians(parallel(150).angles)[:, None]
    offsets = np.arange(SIZE) - SIZE // 2 - disc.x * np.cos(turns) - disc.y * np.sin(turns)
    sloped = sma.Sinogram(flat.data * (1 + offsets * np.cos(turns) / 40), flat.geometry, 0.01)
    (size,) = sized(sloped, [disc])
    # The slope inside, of 2.5% a pixel, is not in the model, and moves edges by 0.17 pixel.
    assert size.diameter == pytest.approx(40, abs=0.1)
    assert size.jump == pytest.approx(1, abs=0.01)
    assert size.center == pytest.approx(point(complex(disc.x, disc.y)), abs=0.2)


def test_what_a_limited_range_does_not_see_widens_the_interval():
    disc = PARTS[1]
    whole, part = (sized(scan_of([disc], parallel(n, n)), [disc])[0] for n in (180, 130))
    assert holds(part.diameter_interval, 20)
    assert np.ptp(part.diameter_interval) > 10 * np.ptp(whole.diameter_interval)
    assert holds(part.jump_interval, -1)


def test_the_rim_of_a_truncated_field_is_no_neighbour():
    pore = Ellipse(-1, 36, 3, 5, 5)
    with pytest.warns(sma.InputWarning, match="truncated"):
        sinogram = scan_of([Ellipse(1, 0, 0, 70, 70), pore])
    assert sized(sinogram, [pore])[0].diameter == pytest.approx(10, abs=0.1)


def test_an_edge_that_is_no_outline_is_kept_at_a_distance():
    pore, side = Ellipse(-0.5, 0.2, 0.3, 6, 6), np.array([11 - 30j, 11 + 30j, -30 + 30j, -30 - 30j])
    sinogram, edge = scan_of([pore], polygon=side * 0.999), point(np.linspace(*side[:2], 60))
    told, blind = (size_outlines(sinogram, [rough(pore)], 0.05, o)[0] for o in ([edge], []))
    assert abs(told.jump + 0.5) < abs(blind.jump + 0.5) / 2


SCAN = add_noise(scan_of(PARTS, parallel(40)), gaussian=1, known=True, seed=0)
PLACES = st.lists(st.tuples(*[st.floats(-5, SIZE + 5)] * 2), min_size=1, max_size=8)


@given(st.lists(st.tuples(PLACES, st.floats(2, 40), st.sampled_from([-1, 1])), max_size=3))
def test_any_outlines_get_sizes_inside_their_intervals(outlines):
    sizes = size_outlines(SCAN, [Rough(np.array(p), r, sign) for p, r, sign in outlines], 0.05)
    for size, (_, _, sign) in zip(sizes, outlines, strict=True):
        assert np.isfinite([*size.points.ravel(), *np.ravel(size.center_interval)]).all()
        assert 0 <= size.area_interval[0] <= size.area <= size.area_interval[1] < np.inf
        assert size.jump_interval[0] <= size.jump <= size.jump_interval[1]
        assert size.jump * sign >= 0


@pytest.mark.slow
def test_the_solid_disc_is_as_wide_as_it_was_made(real_data):
    sinogram = sma.read(real_data / "htc2022_solid_disc_full.mat")
    rim = max((f for f in sma.detect(sinogram).features if f.diameter), key=lambda f: f.diameter)
    assert 69.6 < rim.diameter < 69.8
    assert 69.6 < sma.measure(sinogram, (rim.center[0], 0), (rim.center[0], 559)).length < 69.8


@pytest.mark.slow
def test_the_odd_and_the_even_views_of_real_holes_agree(real_data):
    whole = sma.read(real_data / "htc2022_ta_full.mat")
    holes = [f for f in sma.detect(whole).features if f.diameter and 5 < f.diameter < 15]
    halves = []
    for first in (0, 1):
        geometry = replace(whole.geometry, angles=whole.geometry.angles[first::2])
        half = sma.Sinogram(whole.data[first::2], geometry)
        halves.append(size_outlines(half, [Rough(f.points, f.radius, -1) for f in holes], 0.05))
    errors = [
        (a.diameter - b.diameter) * 3.92 / np.hypot(*(np.ptp(s.diameter_interval) for s in (a, b)))
        for a, b in zip(*halves, strict=True)
    ]
    assert len(errors) == 8
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.5
