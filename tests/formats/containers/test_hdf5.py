import pickle
from concurrent.futures import ThreadPoolExecutor

import h5py
import hdf5plugin
import numpy as np
import pytest
from raw_scans import ANGLES, assert_is_row, counts, integrals, noted, write_exchange, write_hdf5

import napari_sma as sma
from napari_sma.formats.read import is_scan


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.h5"


def write_nexus(path, entry="entry/tomo", **extra):
    """Flats before and after, a spoilt frame, float keys, no unit, and images in another file."""
    data, flat, dark = counts()
    flat = np.stack([flat[0] + 50] * 2)
    frames = np.concatenate([dark, flat[:1], data[:40], 0 * flat[:1], data[40:], flat[1:]])
    write_hdf5(path.with_name("images.h5"), {"frames": frames})
    arrays = {
        "definition": [b"NXtomo"],
        "instrument/detector/image_key": np.repeat([2.0, 1, 0, 3, 0, 1], [2, 1, 40, 1, 50, 1]),
        "sample/rotation_angle": np.r_[0, 0, 0, ANGLES[:40], 0, ANGLES[40:], 0],
    }
    with h5py.File(path, "a") as file:
        for name, values in arrays.items():
            file[f"{entry}/{name}"] = values
        file[f"{entry}/instrument/detector/data"] = h5py.ExternalLink("images.h5", "frames")
        file[f"{entry}/harmless"] = h5py.ExternalLink("gone.h5", "x")
        for name, (value, unit) in extra.items():
            file[full := f"{entry}/instrument/{name.replace('__', '/')}"] = value
            file[full].attrs["units"] = unit
    return path


@pytest.mark.parametrize("options", [{}, hdf5plugin.Bitshuffle()])
def test_exchange(path, options):
    write_exchange(path, options=options)
    assert is_scan(path)
    assert_is_row(sma.read(path))
    assert_is_row(sma.read(str(path), 0), 0)


def test_exchange_in_the_order_of_sinograms(path):
    data, flat, dark = (part.swapaxes(0, 1) for part in counts())
    with h5py.File(write_exchange(path, data=data, data_white=flat, data_dark=dark), "a") as file:
        file["exchange/data"].attrs["axes"] = "y:theta:x"
    assert_is_row(sma.read(path))


def test_exchange_of_transmission_alone(path):
    data = np.exp(-integrals())[:, None]
    write_exchange(path, data=data, data_white=None, data_dark=None, theta=None)
    sinogram, notes = noted(sma.read, path)
    assert_is_row(sinogram)
    assert "taken as transmission" in notes and "No angles were given" in notes


@pytest.mark.parametrize("start", [0, 292.2])
@pytest.mark.parametrize("unit", [None, "rad", "degrees"])
def test_radians(path, start, unit):
    with h5py.File(write_exchange(path, theta=start + np.radians(ANGLES)), "a") as file:
        if unit:
            file["exchange/theta"].attrs["units"] = unit
    sinogram, notes = noted(sma.read, path)
    np.testing.assert_allclose(sinogram.geometry.angles, np.degrees(start) + ANGLES)
    assert ("taken as radians" in notes) == (unit != "rad")


def test_bad_angles(path):
    with pytest.raises(sma.InputError, match="index 7 is nan"):
        sma.read(write_exchange(path, theta=np.where(ANGLES == 14, np.nan, ANGLES)))
    with pytest.raises(sma.InputError, match=r"110 angles, but 90 views.*\[10:100\]"):
        sma.read(write_exchange(path, theta=np.pad(ANGLES, 10, "edge")))
    assert_is_row(sma.read(path, angles=ANGLES))


def test_arguments_override_the_file(path):
    write_exchange(path, data_white=np.ones((1, 5, 64)))
    sinogram = sma.read(path, flat=counts()[1], center=33.05)
    assert_is_row(sinogram)
    assert sinogram.center == 33.05


def test_stack_pickles_small_suits_threads_and_leaves_the_file_free(path, monkeypatch):
    monkeypatch.chdir(write_exchange(path).parent)
    pickled = pickle.dumps(stack := sma.read_stack(path.name))
    assert len(pickled) < 3000
    monkeypatch.chdir(path.parent.parent)
    with ThreadPoolExecutor(4) as pool:
        for row, sinogram in enumerate(pool.map(pickle.loads(pickled).sinogram, range(5))):
            assert_is_row(sinogram, row)
    h5py.File(path, "w").close()
    with pytest.raises(sma.InputError, match="has no array"):
        stack.sinogram()


@pytest.mark.parametrize("key", [np.s_[3], np.s_[35:50:4, -1], np.s_[..., ::-3], np.s_[5:5, 1, 2]])
def test_lazy_array_slices_like_numpy(path, key):
    np.testing.assert_array_equal(sma.read_stack(write_nexus(path)).data[key], counts()[0][key])


def test_nxtomo_as_beamlines_write_it(path):
    assert is_scan(write_nexus(path))
    assert_is_row(sma.read(path, 3), 3)


@pytest.mark.parametrize(("metres", "kind"), [(0.1, sma.FanBeam), (50, sma.ParallelBeam)])
def test_a_near_source_makes_a_cone_beam(path, metres, kind):
    write_nexus(
        path,
        detector__x_pixel_size=(400, "microns"),
        detector__distance=(50, "mm"),
        source__distance=(-metres, "m"),
    )
    geometry = sma.read_stack(path, center=33).geometry
    assert isinstance(geometry, kind) and geometry.unit == "um"
    assert geometry.image_pixel_size == pytest.approx(400 * metres / (metres + 0.05))


def test_several_entries(path):
    write_nexus(write_nexus(path, "first"), "second")
    assert "holds 2 scans" in noted(sma.read, path)[1]
    assert_is_row(sma.read(path, dataset="second"))


def test_dead_link_names_the_missing_file(path):
    write_nexus(path).with_name("images.h5").unlink()
    assert is_scan(path)
    with pytest.raises(sma.InputError, match=r"images\.h5, which is missing"):
        sma.read(path)


def test_file_of_no_standard(path):
    data, flat, dark = counts()
    write_hdf5(path, {"a/frames": data, "a/flats": flat, "a/darks": dark, "a/angles": ANGLES})
    assert is_scan(path)
    sinogram, notes = noted(sma.read, path)
    assert_is_row(sinogram)
    assert "taken as parallel" in notes


def test_file_that_is_not_ct(path):
    assert not is_scan(write_hdf5(path, {"cells": integrals()}))
    with pytest.raises(sma.InputError, match=r"does not look like a CT scan.*/cells \(90, 64\)"):
        sma.read(path)
    assert_is_row(noted(sma.read, path, angles=ANGLES, dataset="cells", values="line integrals")[0])
    with pytest.raises(sma.InputError, match="has no array '/other'"):
        sma.read(path, dataset="other")
