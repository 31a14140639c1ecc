import pickle

import h5py
import numpy as np
import pytest
from raw_scans import ANGLES, PHANTOM, assert_is_row, integrals, noted
from scipy.io import savemat

import napari_sma as sma
from napari_sma.formats.read import is_scan
from napari_sma.phantoms import project

FAN = sma.FanBeam(np.arange(120) * 3.0, 20.0, 30.0, 31.5, 0.2, unit="mm")


def save_hdf5(path, variables):
    def write(group, fields):
        for name, value in fields.items():
            if isinstance(value, dict):
                write(group.create_group(name), value)
            elif isinstance(value, str):
                group[name] = np.array([[ord(letter)] for letter in value], np.uint16)
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            elif not np.size(value):
                group[name] = np.array([0, 0], np.uint64)
                group[name].attrs["MATLAB_empty"] = np.uint8(1)
            else:
                group[name] = np.atleast_2d(value).T

    with h5py.File(path, "w", userblock_size=512) as file:
        write(file, variables)


@pytest.fixture(params=["5", "7", "7.3"])
def save(request, tmp_path):
    def write(**variables):
        if request.param == "7.3":
            save_hdf5(tmp_path / "scan.mat", variables)
        else:
            savemat(tmp_path / "scan.mat", variables, do_compression=request.param == "7")
        return tmp_path / "scan.mat"

    return write


def helsinki(sinogram=None, **changes):
    parameters = {
        "geometryType": "Cone",
        "distanceSourceOrigin": 20.0,
        "distanceSourceDetector": 30.0,
        "distanceUnit": "mm",
        "pixelSize": 0.05,
        "pixelSizePost": 0.2,
        "angles": FAN.angles,
    }
    sinogram = project(PHANTOM, FAN, 64).data if sinogram is None else sinogram
    return {"sinogram": sinogram, "parameters": parameters | changes}


def test_helsinki(save):
    path = save(CtDataFull=helsinki())
    assert is_scan(path)
    assert sma.read(path, center=31.5).geometry == FAN
    assert sma.read(path).center == pytest.approx(31.5, abs=0.1)
    np.testing.assert_array_equal(sma.read(path).data, helsinki()["sinogram"])
    assert len(pickle.dumps(sma.read_stack(path))) < 3000


def test_helsinki_of_limited_angle_has_its_axis_in_the_middle(save):
    scan = helsinki(helsinki()["sinogram"][:20], angles=FAN.angles[:20])
    assert sma.read(save(CtDataLimited=scan)).center == 31.5


def test_helsinki_cone_beam(save):
    cone = np.repeat(helsinki()["sinogram"].T[..., None], 3, axis=2)
    sinogram, notes = noted(sma.read, save(CtData=helsinki(cone)))
    assert "cone-beam" in notes and sinogram.data.shape == (120, 64)


def test_reversed_sense_and_swapped_distances(save):
    assert "sense reversed" in noted(sma.read, save(CtData=helsinki(angles=-FAN.angles)))[1]
    with pytest.raises(sma.InputError, match="swapped"):
        sma.read(save(CtData=helsinki(distanceSourceOrigin=40.0)))


def test_any_names(save):
    path = save(R=integrals().T, theta=ANGLES, phantom=np.ones((64, 64)))
    assert is_scan(path)
    sinogram, notes = noted(sma.read, path)
    assert_is_row(sinogram)
    assert "(detector, views)" in notes


def test_several_candidates(save):
    path = save(a=integrals(), b={"c": integrals()})
    assert not is_scan(path)
    with pytest.raises(sma.InputError, match="several arrays"):
        sma.read(path)
    assert_is_row(noted(sma.read, path, angles=ANGLES, dataset="b.c", values="line integrals")[0])


def test_file_that_is_not_ct(save):
    path = save(prices=np.arange(20.0), name="shop")
    assert not is_scan(path)
    with pytest.raises(sma.InputError, match="not a CT scan"):
        sma.read(path)


def test_an_empty_dark_is_none(save):
    path = save(sinogram=900 * np.exp(-integrals()), theta=ANGLES, flat=np.full(64, 900), dark=[])
    assert_is_row(noted(sma.read, path)[0])
