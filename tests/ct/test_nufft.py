import numpy as np

from napari_sma.ct import nufft


def test_the_grid_of_a_very_large_image_is_spread_accurately():
    side, points = 20_480, np.float32([-2.9, 0.3, 3.1])
    size, pixels = nufft.grid_size(side), np.arange(side) - side // 2
    nufft.spreader((size, size)).setpts(points, points)
    (plan := nufft.spreader((size,))).setpts(points)
    found = np.fft.ifft(plan.execute(np.ones(3, np.complex64)), norm="forward")[pixels]
    found *= nufft._correction(size, side, side // 2)
    summed = np.exp(1j * np.outer(pixels, points.astype(float))).sum(axis=1)
    assert np.sqrt(np.mean(np.abs(found - summed) ** 2)) < 1e-2
