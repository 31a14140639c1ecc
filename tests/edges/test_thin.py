import numpy as np
import pytest
from known_shapes import SIZE, point, scan_of
from scenes import distances

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise

CENTER = 3.3 - 2.4j


def disc(radius, value=1):
    return Ellipse(value, CENTER.real, CENTER.imag, radius, radius)


def outside(thin, radius):
    return np.hypot(*(thin.position - point(CENTER)).T) - radius


@pytest.mark.parametrize(
    ("radius", "window", "blur", "value"),
    [(4, 3, 0, 1), (4, 3, 0.9, -1), (8, 3, 0, -1), (16, 12, 0, 1), (25, 6, 1.5, 1)],
)
def test_curved_edges_are_not_pulled_inwards(radius, window, blur, value):
    thin = sma.thin_edges(sma.scan(scan_of([disc(radius, value)], blur=blur, variance=1), window))
    assert len(thin) > 4.5 * radius
    assert np.abs(outside(thin, radius)).max() < 0.1
    assert abs(outside(thin, radius).mean()) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "window", "deviations"), [(10, 3, 7), (4, 3, 30), (20, 9, 20)])
def test_position_errors_cover(radius, window, deviations):
    exact, errors = scan_of([disc(radius)], variance=1), []
    unit = np.sqrt(sma.edge_test(exact, point(CENTER), window).covariance[0, 0])
    for seed in range(30):
        noisy = add_noise(exact, gaussian=1 / deviations / unit, known=True, seed=seed)
        thin = sma.thin_edges(sma.scan(noisy, window))
        away = outside(thin, radius)
        errors += list((away / thin.position_error)[np.abs(away) < window])
    # Neighbouring points share their noise, which leaves at least 300 independent ones.
    assert np.mean(np.square(errors)) == pytest.approx(1, abs=3.3 * np.sqrt(2 / 300))


def test_a_narrow_mask_keeps_the_points_inside_it():
    sinogram = scan_of([disc(25)], variance=1)
    band = np.abs(distances(SIZE, CENTER.real, CENTER.imag) - 25) < 4.5
    thin = sma.thin_edges(sma.scan(sinogram, 8, mask=band))
    assert len(thin) > 0.8 * 2 * np.pi * 25
    assert (np.abs(outside(thin, 25)) < 2 * thin.position_error).all()
