"""An analysis that has one of everything."""

import dataclasses
import functools

import numpy as np
from scenes import disc_scan, distances, fan

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise


def full_analysis(name="Prüfkörper", unit="mm"):
    return dataclasses.replace(_computed(unit), name=name)


@functools.cache
def _computed(unit):
    exact = disc_scan(fan(48, unit=unit), 40, disc=Ellipse(1, 2.5, -2, 9, 9))
    sinogram = add_noise(exact, gaussian=1, seed=0)
    other = add_noise(exact, gaussian=np.linspace(1, 2, 40), known=True, seed=1)
    tests = [
        sma.edge_test(sinogram, (22, 31.5), 3.5),
        sma.edge_test_1d(sinogram, (13, 22.5), -90, 4, weight="sign", alternative="greater"),
        sma.region_test(sinogram, sma.Shape("ellipse", [(18, 9), (26, 17)]), 3.5),
        sma.region_test(sinogram, distances(40, 2, -2) < 3, 3.5),
    ]
    found = sma.detect(sinogram)
    arc = 20 + 14 * np.c_[np.sin(np.arange(20) / 14), -np.cos(np.arange(20) / 14)]
    numbers = {"jump": 0.2, "jump_interval": (0.1, np.inf), "p_value": 0.0, "radius": 3.0}
    ring = sma.Feature(kind="line", points=arc, length=19.0, doubt="ring", **numbers)
    return sma.Analysis(
        sinogram,
        tests,
        sma.scan(sinogram, 3.5, control="fdr", mask=distances(40) < 15),
        sma.trust_check(sinogram, 3.5, mask=distances(40, 2, -2) < 3),
        detection=dataclasses.replace(found, artefacts=(ring,)),
        measurements=[sma.measure(sinogram, (22, 9), end) for end in ((22, 35), (22, 20))],
        source="scans/part 7.h5",
        untested=[sma.Shape("point", (0, 0))],
        row=4,
        others=[sma.Analysis(other, [sma.edge_test(other, (20, 20))], row=7)],
    )


def assert_same(a, b):
    a, b = (value.item() if isinstance(value, np.generic) else value for value in (a, b))
    assert type(a) is type(b)
    if dataclasses.is_dataclass(a):
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(a, b)
