"""Rounding is noise: data that has no other is tested, and the p-values hold."""

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, gaussian_gradient_magnitude
from spoiled_scans import attenuation, geometry_of

import napari_sma as sma

GEOMETRY = geometry_of("half turn")


@pytest.mark.parametrize("saved", ["line integrals", "transmission"])
def test_eight_bits_are_calibrated(saved):
    exact = attenuation(GEOMETRY, 192)
    if saved == "transmission":
        data = -np.log(np.round(255 * np.exp(-exact)) / 255)
    else:
        data = np.round(exact * 255 / exact.max())
    edges = sma.scan(sma.Sinogram(data, GEOMETRY))
    slope = gaussian_gradient_magnitude(sma.reconstruct(sma.Sinogram(exact, GEOMETRY)), 1)
    free = ~binary_dilation(slope > 0.05 * slope.max(), iterations=4) & np.isfinite(edges.jump)
    assert np.mean(edges.p_value[free] < 0.05) == pytest.approx(0.05, abs=0.02)
    assert not edges.doubts and "rounding" in edges.notes[-1]


def test_exact_values_are_still_refused():
    with pytest.raises(sma.InputError, match="shows no noise"):
        sma.scan(sma.Sinogram(attenuation(GEOMETRY, 192).astype(np.float32), GEOMETRY))
