"""What Data Exchange files keep outside their group of images."""

import h5py
import numpy as np
import pytest
from raw_scans import ANGLES, assert_is_row, counts, noted, volume, write_exchange

import napari_sma as sma

ACQUISITION = "process/acquisition"


def write(folder, extra, **changes):
    with h5py.File(path := write_exchange(folder / "scan.h5", **changes), "a") as file:
        for name, value in extra.items():
            file[name] = value
    return path


@pytest.mark.parametrize(("prefix", "step"), [("rotation_", 2.2), ("", -2.0)])
def test_angles_from_start_and_step(tmp_path, prefix, step):
    place = f"{ACQUISITION}/rotation/{prefix}"
    path = write(tmp_path, {f"{place}start": [10.0], f"{place}step": [step]}, theta=None)
    angles = noted(sma.read, path, center=33)[0].geometry.angles
    np.testing.assert_allclose(angles, 10 + step * np.arange(90))


@pytest.mark.parametrize("blank", [np.zeros((1, 5, 64), np.uint16), None])
def test_constants_stand_for_blank_flats_and_darks(tmp_path, blank):
    extra = {
        f"{ACQUISITION}/dark_fields/dark_field_value": [5000],
        f"{ACQUISITION}/flat_fields/flat_field_value": [45_000],
    }
    data = 5000 + 40_000 * np.exp(-volume())
    sinogram, notes = noted(
        sma.read, write(tmp_path, extra, data=data, data_white=blank, data_dark=blank)
    )
    assert_is_row(sinogram)
    assert "dark_field_value of 5000" in notes and "flat_field_value of 45000" in notes
    assert_is_row(sma.read(write(tmp_path, extra)))  # measured frames come first


def test_a_length_without_unit_is_in_metres(tmp_path):
    path = write(tmp_path, {"measurement/instrument/detector/actual_pixel_size_x": 6.5e-6})
    geometry = sma.read(path).geometry
    assert (geometry.pixel_size, geometry.unit) == (6.5e-6, "m")


@pytest.mark.parametrize(
    ("extra", "positions"),
    [
        ({"exchange/theta_white": [0, ANGLES[-1]]}, (0, 90)),
        ({"exchange/theta_white": [0, 0]}, None),
        ({f"{ACQUISITION}/flat_fields/flat_field_mode": [b"Both"]}, (0, 90)),
        (
            {
                "defaults/HDF5FrameLocation": np.repeat(
                    [b"/exchange/data", b"/exchange/data_white"] * 2, [30, 1, 60, 1]
                )
            },
            (30, 90),
        ),
    ],
)
def test_when_the_flats_were_taken(tmp_path, extra, positions):
    path = write(tmp_path, extra, data_white=counts()[1][[0, 0]])
    assert sma.read_stack(path).flat_positions == positions
