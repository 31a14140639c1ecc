import numpy as np
import pytest

from napari_sma.ct.windows import Window


@pytest.mark.parametrize("radius", [3, 8.5, 24])
def test_the_smooth_window_is_the_gradient_of_a_gaussian(radius):
    window = Window(radius, smooth=True)
    t = np.arange(-8 * window.sigma, 8 * window.sigma, window.sigma / 20)
    weight = t[:, None] * np.exp(-(t[:, None] ** 2 + t**2) / (2 * window.sigma**2))
    frequency = np.array([0.05, 0.1, 0.2]) / window.sigma
    summed = np.sin(np.outer(frequency, t)) @ weight.sum(axis=1) * (t[1] - t[0]) ** 2
    np.testing.assert_allclose(window.response(frequency).imag * window.gain, summed, rtol=1e-3)
    on_a_step = weight[t > 0].sum() * (t[1] - t[0]) ** 2
    assert window.gain == pytest.approx(on_a_step, rel=1e-3)
