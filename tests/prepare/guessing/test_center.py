import numpy as np
import pytest

import napari_sma as sma
from napari_sma.phantoms import Ellipse, disc, project, shepp_logan

DISC = [Ellipse(1, 6, -5, 13, 13)]
PARALLEL = {
    "half turn": np.arange(180.0),
    "half turn and its end": np.linspace(0, 180, 181),
    "descending from 92": 92 - np.arange(180.0),
    "golden angle": np.arange(180) * 111.246 % 180,
    "random": np.random.default_rng(0).uniform(0, 180, 180),
    "200 degrees": np.arange(200.0),
    "full turn, odd": np.arange(143) * 360 / 143,
    "two turns": np.arange(240) * 3.0,
}
FAN = {"fan": np.arange(360.0), "short scan": np.arange(210.0), "fan, 180": np.arange(181.0)}


def beam(name, center):
    if name in FAN:
        return sma.FanBeam(FAN[name], 300, 600, center)
    return sma.ParallelBeam(PARALLEL[name], center)


def found(data, geometry):
    return sma.find_center(sma.Sinogram(data, geometry))


@pytest.mark.parametrize("turn", [180, 360])
@pytest.mark.parametrize("center", [31, 31.5, 32, 33.3, 40])
def test_small_disc(turn, center):
    angles = np.arange(90) * turn / 90
    data = project(DISC, sma.ParallelBeam(angles, center), 64).data
    assert found(data, sma.ParallelBeam(angles)) == pytest.approx(center, abs=0.1)


@pytest.mark.filterwarnings("ignore:The projections are truncated")
@pytest.mark.parametrize("fault", ["none", "noise", "offset", "stripes", "truncation"])
@pytest.mark.parametrize("name", [*PARALLEL, *FAN])
@pytest.mark.slow
def test_any_angles_and_faults(name, fault):
    random, phantom = np.random.default_rng(0), [*shepp_logan(200)]
    if fault == "truncation":
        phantom.append(Ellipse(0.5, 12, 8, 180, 150))
    data = project(phantom, beam(name, 139.3), 256).data.copy()
    signal = np.sqrt(np.mean(data**2))
    if fault == "noise":
        data += random.normal(0, 0.15 * signal, data.shape)
    elif fault == "offset":
        data += 0.35 * data.max()
    elif fault == "stripes":
        data += random.normal(0, 0.02 * signal, 256) + signal * (np.arange(256) == 100)
    tolerance = 0.1 if fault == "none" else 0.25
    assert found(data, beam(name, None)) == pytest.approx(139.3, abs=tolerance)


@pytest.mark.parametrize("name", ["half turn", "short scan"])
def test_present_centre_is_ignored(name):
    data = project(disc(128), beam(name, 70), 128).data
    assert found(data, beam(name, 69)) == found(data, beam(name, 71.5))


@pytest.mark.filterwarnings("ignore:The projections are truncated")
def test_axis_near_the_end_of_the_detector():
    data = project(shepp_logan(200), beam("full turn, odd", 15.4), 128).data
    assert found(data, beam("full turn, odd", None)) == pytest.approx(15.4, abs=0.1)


def test_small_gap_is_bridged():
    data = project(DISC, sma.ParallelBeam(np.arange(165), 36), 64).data
    assert found(data, sma.ParallelBeam(np.arange(165))) == pytest.approx(36, abs=0.25)


def test_limited_angle_is_used_but_doubted():
    data = project(disc(256), sma.ParallelBeam(np.arange(120), 150), 256).data
    with pytest.warns(sma.InputWarning, match="uncertain by"):
        assert found(data, sma.ParallelBeam(np.arange(120))) == pytest.approx(150, abs=2)


@pytest.mark.parametrize(
    ("data", "turn"),
    [
        (np.zeros((90, 64)), 180),
        (np.random.default_rng(0).normal(size=(90, 64)), 180),
        (np.random.default_rng(0).normal(size=(90, 64)), 360),
        (project(DISC, sma.ParallelBeam(np.arange(90) / 2), 64).data, 45),
    ],
)
def test_middle_is_assumed_where_the_data_is_silent(data, turn):
    with pytest.warns(sma.InputWarning, match="middle of the detector"):
        assert found(data, sma.ParallelBeam(np.arange(90) * turn / 90)) == 32


def test_a_large_scan():
    sinogram = project(disc(2048), sma.ParallelBeam(np.arange(1800) / 10, 1000.3), 2048)
    assert sma.find_center(sinogram) == pytest.approx(1000.3, abs=0.1)


def test_bare_array_is_refused():
    with pytest.raises(sma.InputError, match="Expected a Sinogram"):
        sma.find_center(np.ones((9, 9)))
