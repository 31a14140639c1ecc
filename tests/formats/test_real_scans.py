"""Scans measured by others. Their reference centres come from two other estimators."""

import numpy as np
import pytest
from raw_scans import noted
from scipy import ndimage

import napari_sma as sma
from napari_sma.formats.read import is_scan


def test_tooth(real_data):
    for row in (0, 1):
        sinogram = noted(sma.read, real_data / "tooth.h5", row)[0]
        assert sinogram.data.shape == (181, 640)
        assert 295.0 <= sinogram.center <= 296.1
        assert abs(sinogram.data[:, :50].mean()) < 0.02


@pytest.mark.parametrize(("name", "holes"), [("solid_disc_full", 0), ("ta_full", 8)])
def test_helsinki(real_data, name, holes):
    sinogram = sma.read(real_data / f"htc2022_{name}.mat")
    assert sinogram.center == pytest.approx(279.5, abs=0.25)
    image = ndimage.gaussian_filter(sma.reconstruct(sinogram), 1)
    acrylic = image > np.percentile(image, 75) / 2
    assert ndimage.label(~acrylic)[1] == holes + 1
    pixels = 2 * np.sqrt(ndimage.binary_fill_holes(acrylic).sum() / np.pi)
    assert pixels * sinogram.geometry.image_pixel_size == pytest.approx(70, abs=0.5)


def test_helsinki_limited_angle(real_data):
    sinogram = sma.read(real_data / "htc2022_ta_sparse_example.mat")
    assert (sinogram.center, sinogram.geometry.angles[-1]) == (279.5, 60)


def test_neutron(real_data):
    sinogram, notes = noted(sma.read, real_data / "sinogram_360_neutron_image.tif")
    np.testing.assert_allclose(sinogram.geometry.angles, np.linspace(0, 360, 459))
    assert "taken as counts" in notes and "Repaired 214 samples" in notes
    assert sinogram.center == pytest.approx(245.0, abs=0.25)


def test_savu_folder_and_mrc(real_data):
    folder = real_data / "savu_image_test"
    with pytest.raises(sma.InputError, match=r"111 angles, but 91 views.*\[10:101\]"):
        sma.read(folder)
    tiffs, _ = noted(sma.read, folder, 70, np.loadtxt(folder / "angles.txt")[10:101])
    mrc, notes = noted(sma.read, real_data / "savu_projections.mrc", 70)
    assert "taken as transmission" in notes and mrc.geometry.angles[-1] == 180
    # The two were divided by different flats, which only shifts each column.
    assert np.ptp(tiffs.data - mrc.data, axis=0).max() < 0.02
    # The range 0 to 180 holds the first view twice, mirrored, which checks the centre directly.
    first, last = tiffs.data[0], tiffs.data[-1]
    columns = np.arange(20, 150)
    errors = [
        np.std(first[columns] - np.interp(2 * center - columns, np.arange(160), last))
        for center in (tiffs.center, 85.5)
    ]
    assert errors[0] <= errors[1] and abs(tiffs.center - mrc.center) < 0.05


def test_savu_row_with_nan(real_data):
    assert "Repaired 91 samples" in noted(sma.read, real_data / "savu_projections.mrc", 0)[1]


def test_nexus_without_nxtomo(real_data):
    path = real_data / "k11_diad" / "k11-18014.nxs"
    assert is_scan(path)
    sinogram, notes = noted(sma.read, path)
    assert sinogram.data.shape == (3001, 26) and "centre of rotation" in notes
    assert np.ptp(sinogram.geometry.angles) == pytest.approx(180, abs=0.1)


def test_dead_link(real_data):
    assert is_scan(real_data / "24888.nxs")
    with pytest.raises(sma.InputError, match=r"pco1-24888\.hdf"):
        sma.read(real_data / "24888.nxs")
