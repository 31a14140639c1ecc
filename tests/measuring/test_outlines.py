import numpy as np
import pytest
from scenes import DISC, disc_scan, on_disc, parallel

from napari_sma.measuring.outlines import Rough, size_outlines


def test_a_disc_is_sized_in_the_geometrys_unit():
    sinogram = disc_scan(parallel(pixel_size=0.5), variance=0.1)
    (size,) = size_outlines(
        sinogram, [Rough(np.array(on_disc(np.arange(360))).T + 0.4, 3, 1)], 0.05
    )
    assert size.diameter == pytest.approx(15, abs=0.01)
    assert size.center == pytest.approx((32 - DISC.y, 32 + DISC.x), abs=0.02)
    assert size.jump == pytest.approx(1, abs=0.005)
