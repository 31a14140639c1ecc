from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_shapes import SIZE, assert_unit_variance, point, scan_of, standardised
from scenes import fan, parallel

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise

BODY, HOLE = Ellipse(1, 3.3, -4.1, 34, 34), Ellipse(-1, -6.2, 4.4, 10, 10)
MIDDLE = complex(HOLE.x, HOLE.y)


def measure(sinogram, start, end, **options):
    return sma.measure(sinogram, point(start), point(end), **options)


@pytest.mark.parametrize(("geometry", "blur"), [(None, 0), (None, 1), (fan(300), 0.7)])
@pytest.mark.parametrize("radius", [4, 10])
def test_a_hole_is_measured_without_bias(geometry, blur, radius):
    sinogram = scan_of([BODY, replace(HOLE, a=radius, b=radius)], geometry, blur=blur)
    unit = np.exp(0.7j)
    span = measure(sinogram, MIDDLE - 16 * unit, MIDDLE + 14 * unit)
    assert span.length == pytest.approx(2 * radius, abs=0.05)
    np.testing.assert_allclose(span.ends, point(MIDDLE + radius * unit * np.r_[-1, 1]), atol=0.05)


def test_the_first_and_the_last_edge_count_and_the_length_is_along_the_line():
    sinogram = scan_of([BODY, HOLE], parallel(150, pixel_size=0.5, unit="mm"))
    chord = np.sqrt(34**2 - (10 - BODY.y) ** 2)
    forth, back = measure(sinogram, -99 + 10j, 99 + 10j), measure(sinogram, 44 + 10j, -44 + 10j)
    assert forth.length == pytest.approx(chord, abs=0.03)
    assert forth.start == tuple(point(-99 + 10j))
    np.testing.assert_allclose(back.ends, forth.ends[::-1], atol=0.02)


@pytest.mark.parametrize("slant", [0, 50])
def test_a_straight_wall(slant):
    sinogram = scan_of(polygon=np.array([-30j, 5 - 30j, 5 + 30j, 30j]) * np.exp(0.2j), blur=0.7)
    unit = np.exp(1j * (0.2 + np.radians(slant)))
    span = measure(sinogram, -8 * unit, 16 * unit)
    assert span.length == pytest.approx(5 / np.cos(np.radians(slant)), abs=0.05)


def test_an_edge_just_beyond_the_line_neither_counts_nor_pulls():
    sinogram = scan_of([BODY, replace(BODY, value=-1, a=29, b=29)])
    center = complex(BODY.x, BODY.y)
    assert measure(sinogram, center - 31, center + 31).length == pytest.approx(58, abs=0.05)


@pytest.mark.slow
def test_intervals_cover():
    places = np.array([-18 - 17j, 19 - 18j, -17 + 18j]) + 0.3
    discs = [Ellipse(1, z.real, z.imag, r, r) for z, r in zip(places, (4, 7, 10), strict=True)]
    exact, errors = scan_of(discs, parallel(90)), []
    for seed in range(80):
        noisy, unit = add_noise(exact, gaussian=0.8, known=True, seed=seed), np.exp(1j * seed)
        for z, e in zip(places, discs, strict=True):
            span = measure(noisy, z - (e.a + 4) * unit, z + (e.a + 4) * unit)
            errors.append(standardised(span.length, span.interval, 2 * e.a))
    assert_unit_variance(errors)


def test_a_faint_hole_is_found_by_a_wider_window_and_alpha_sets_the_interval():
    noisy = add_noise(scan_of([replace(HOLE, a=20, b=20)]), gaussian=8, seed=0)
    usual, strict = (measure(noisy, MIDDLE - 34, MIDDLE + 34, alpha=a) for a in (0.05, 0.001))
    assert usual.radius > 4
    assert strict.interval[0] < 40 < strict.interval[1]
    assert np.ptp(strict.interval) / np.ptp(usual.interval) == pytest.approx(3.29 / 1.96, rel=0.02)


@pytest.mark.parametrize(
    ("start", "end", "reason"),
    [
        (MIDDLE - 5, MIDDLE + 5, "no edge"),
        (MIDDLE, MIDDLE + 20, "only one edge, at (43.6, 51."),
        (MIDDLE - 12 - 12j, MIDDLE + 14 - 12j, "no edge"),
    ],
    ids=["inside", "half", "beside"],
)
def test_fewer_than_two_edges_give_no_number(start, end, reason):
    span = measure(add_noise(scan_of([BODY, HOLE]), gaussian=0.5, seed=0), start, end)
    assert (span.length, span.interval, span.ends) == (None, None, None)
    assert reason in span.reason


@pytest.mark.parametrize("width", [0.3, 1, 1.6])
def test_a_thin_crack_gives_no_number(width):
    crack = scan_of([BODY, Ellipse(-1, 0.3, 0, width / 2, 20)], blur=0.6)
    span = measure(add_noise(crack, gaussian=0.1, seed=0), -10, 10)
    assert span.length is None
    assert "cannot be resolved" in span.reason


def test_a_can_with_a_thin_wall_is_measured_with_a_wider_interval():
    center, can = complex(BODY.x, BODY.y), [BODY, replace(BODY, value=-1, a=33, b=33)]
    span = measure(
        add_noise(scan_of(can, blur=0.7), gaussian=0.3, seed=0), center - 40, center + 40
    )
    assert span.interval[0] < 68 < span.interval[1] < 72
    assert "too thin to resolve" in span.notes[-1]


def test_an_edge_that_may_be_an_artefact_is_named():
    sinogram = scan_of([replace(BODY, value=0.03), HOLE], variance=1e-3)
    center = complex(BODY.x, BODY.y)
    passed = measure(sinogram, MIDDLE - 35, MIDDLE + 20)
    assert passed.length == pytest.approx(20, abs=0.05)
    assert passed.notes[-1].startswith("Not counted as edges: (43.6, 18.")
    alone = measure(sinogram, center - 40 - 15j, center + 40 - 15j)
    assert alone.length == pytest.approx(2 * np.sqrt(34**2 - 15**2), abs=0.1)
    assert "under 5% of the image's range" in alone.notes[-1]


NOISY = add_noise(scan_of([BODY, HOLE, Ellipse(1, 14, -9, 9, 2)], parallel(60)), gaussian=1, seed=0)
PLACE = st.complex_numbers(max_magnitude=SIZE / 2 - 2)


@given(PLACE, PLACE)
def test_any_line_gives_a_length_or_a_reason(start, end):
    span = measure(NOISY, start, end if abs(end - start) > 2 else start / 2 + 25 * (abs(start) < 9))
    assert (span.length is None) != (span.reason is None)
    assert span.reason or 0 < span.interval[0] < span.length < span.interval[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((NOISY, (5, 5), (5, 5.2)), "a pixel apart"),
        ((NOISY, (0, 0), (0, 9)), "misses the field of view"),
        ((NOISY, (40, np.nan), (9, 9)), "start must be two finite numbers"),
        ((NOISY, (40, 40), (1, 2, 3)), "end must be two finite numbers"),
        ((NOISY, (40, 40), (60, 60), 5), "alpha"),
        ((NOISY.data, (40, 40), (60, 60)), "Expected a Sinogram"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(sma.InputError, match=cause):
        sma.measure(*arguments)
