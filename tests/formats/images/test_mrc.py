import struct

import mrcfile
import numpy as np
import pytest
from raw_scans import ANGLES, assert_is_row, noted, volume

import napari_sma as sma

IMOD = 1146047817
TRANSMISSION = np.exp(-volume()).astype(np.float32)


@pytest.fixture
def path(tmp_path):
    np.savetxt(tmp_path / "scan.tlt", ANGLES)
    return tmp_path / "scan.mrc"


def write(path, data, *labels, **patches):
    with mrcfile.new(path, data) as file:
        for label in labels:
            file.add_label(label)
    raw = bytearray(path.read_bytes())
    for at, value in patches.values():
        raw[at : at + len(value)] = value
    path.write_bytes(raw)
    return path


@pytest.mark.parametrize(
    "patches",
    [
        {"flags": (152, struct.pack("<ii", IMOD, 0))},
        {"range": (76, struct.pack("<ff", 20, 240)), "version": (108, bytes(4))},
    ],
)
def test_unsigned_bytes(path, patches):
    data = (240 * TRANSMISSION).round().astype(np.uint8)
    stack = noted(sma.read_stack, write(path, data.view(np.int8), **patches))[0]
    np.testing.assert_array_equal(stack.data[...], data)


@pytest.mark.parametrize(
    ("dtype", "beam"), [("i2", 20_000), ("i2", 32_768), ("i2", 65_000), ("i1", 250)]
)
def test_counts_that_were_lowered_to_fit(path, dtype, beam):
    counts = (beam * TRANSMISSION).round()
    stack, notes = noted(sma.read_stack, write(path, (counts + np.iinfo(dtype).min).astype(dtype)))
    np.testing.assert_array_equal(stack.data[...], counts)
    assert "added back" in notes and stack.values == "counts"


@pytest.mark.parametrize("data", [20_000 * TRANSMISSION, 9000 * volume() - 400])
def test_other_integers_stay(path, data):
    stack = noted(sma.read_stack, write(path, data.astype("i2")))[0]
    np.testing.assert_array_equal(stack.data[...], data.astype("i2"))


@pytest.mark.parametrize("order", "<>")
def test_without_id_or_stamp(path, order):
    assert_is_row(
        noted(sma.read, write(path, TRANSMISSION.astype(f"{order}f4"), id=(208, bytes(8))))[0]
    )


def test_label_of_the_tilt_axis(path):
    label = "    Tilt axis angle = -89.5, binning = 1  spot = 8"
    sinogram, notes = noted(sma.read, write(path, TRANSMISSION.swapaxes(1, 2).copy(), label))
    assert_is_row(sinogram)
    assert "tilt axis angle of -89.5" in notes
    aligned = write(path.with_suffix(".ali"), TRANSMISSION, label, "NEWSTACK: Images transformed")
    assert_is_row(noted(sma.read, aligned)[0])
    askew = write(path.with_suffix(".st"), TRANSMISSION, "Tilt axis angle = 170")
    assert "strays 6 pixels" in noted(sma.read, askew)[1]
