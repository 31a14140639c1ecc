"""An analysis that has one of everything."""

import numpy as np
from scenes import disc_scan, distances, fan

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise


def full_analysis(name="Prüfkörper", unit="mm"):
    exact = disc_scan(fan(48, unit=unit), 40, disc=Ellipse(1, 2.5, -2, 9, 9))
    sinogram = add_noise(exact, gaussian=1, seed=0)
    other = add_noise(exact, gaussian=np.linspace(1, 2, 40), known=True, seed=1)
    tests = [
        sma.edge_test(sinogram, (22, 31.5), 3.5),
        sma.edge_test_1d(sinogram, (13, 22.5), -90, 4, weight="sign", alternative="greater"),
        sma.region_test(sinogram, sma.Shape("ellipse", [(18, 9), (26, 17)]), 3.5),
        sma.region_test(sinogram, distances(40, 2, -2) < 3, 3.5),
    ]
    return sma.Analysis(
        sinogram,
        tests,
        sma.scan(sinogram, 3.5, control="fdr", mask=distances(40) < 15),
        sma.trust_check(sinogram, 3.5, mask=distances(40, 2, -2) < 3),
        name=name,
        untested=[sma.Shape("point", (0, 0))],
        row=4,
        others=[sma.Analysis(other, [sma.edge_test(other, (20, 20))], row=7)],
    )
