from dataclasses import replace

import numpy as np
import pytest
from scenes import distances
from scipy.ndimage import binary_fill_holes, label

import napari_sma as sma

pytestmark = pytest.mark.slow


def test_a_uniform_disc_has_its_share_of_false_alarms(real_data):
    sinogram, away = sma.read(real_data / "htc2022_solid_disc_full.mat"), distances(560)
    marked = sma.scan(sinogram, control="none").significant
    assert 0.035 <= marked[away <= 190].mean() <= 0.07
    assert marked[away <= 30].mean() <= 0.10
    wide = sma.scan(sinogram, 6, control="none", detrend=True).significant
    assert 0.035 <= wide[away <= 190].mean() <= 0.08
    assert not sma.scan(sinogram).significant[away <= 190].any()
    assert not sma.scan(sinogram, 6, detrend=True).significant[away <= 190].any()
    assert sma.trust_check(sinogram, mask=away <= 190).calibrated
    assert not sma.trust_check(sinogram, 6, mask=away <= 190).calibrated


def test_each_hole_has_one_closed_outline(real_data):
    marked = sma.scan(sma.read(real_data / "htc2022_ta_full.mat")).significant
    parts, count = label(marked, np.ones((3, 3)))
    enclosed = []
    for part in (parts == number for number in range(1, count + 1)):
        holes, found = label(binary_fill_holes(part) & ~part)
        enclosed += [np.bincount(holes.ravel())[1:]] * bool(found)
    # The disc's own outline is the ninth. A doubled one would enclose a second large area.
    assert [np.sum(areas > 30) for areas in enclosed if areas.max() > 500] == [1] * 9


def test_sixty_degrees_show_only_tangent_edges(real_data):
    sinogram = sma.read(real_data / "htc2022_ta_sparse_example.mat")
    edges = sma.scan(sinogram)
    sure = edges.significant & ~edges.doubtful
    assert np.mean(np.abs((edges.angle[sure] + 60) % 180 - 90) < 30) == 1
    assert sure.sum() > 2000
    assert "Limited angle" in str(edges)


def test_the_air_around_the_tooth_is_nearly_calibrated(real_data):
    """Its 181 views leave streaks as strong as its noise."""
    marked = sma.scan(sma.read(real_data / "tooth.h5"), control="none").significant
    assert 0.035 < marked[(distances(640) > 200) & (distances(640) < 275)].mean() < 0.09


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_a_wrong_geometry_is_named_where_the_ends_hardly_match(real_data):
    sinogram = sma.read(real_data / "RealDataDend.mat")
    right = sinogram.geometry
    assert sma.trust_check(sinogram).calibrated
    for geometry, cause in [
        (replace(right, angles=0.9 * right.angles), "range of angles of about 18"),
        (sma.FanBeam(right.angles, 2500, 5000, right.center), "a parallel beam"),
    ]:
        assert cause in sma.scan(sma.Sinogram(sinogram.data, geometry)).doubts[0]
