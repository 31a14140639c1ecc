"""What the names in a folder tell, and the progress of reading it."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from lab_scans import Scan
from raw_scans import counts, integrals, noted

import napari_sma as sma
from napari_sma.formats.progress import reporting

GOLDEN = np.arange(60) * 111.246117975


def write_views(folder, names, angles):
    for name, view in zip(names, integrals(angles), strict=True):
        tifffile.imwrite(folder / name, view[None].astype("f4"))


@pytest.mark.parametrize("listed", [None, "as taken", "sorted", "given"])
@pytest.mark.parametrize(
    ("pattern", "angles"),
    [
        ("s2_{angle:07.3f}_{index:04}.tif", GOLDEN % 180),
        ("s2_{index}_{angle:.1f}deg.tif", GOLDEN),
        ("s2_{angle:.2f}.tif", GOLDEN % 180 - 90),
        ("s2_{whole:03}_{thousandths:03}_{index:04}.tif", GOLDEN % 360),
    ],
)
def test_each_image_gets_its_own_angle(tmp_path, pattern, angles, listed):
    names = [
        pattern.format(angle=a, index=i, whole=int(a), thousandths=int(a % 1 * 1000))
        for i, a in enumerate(angles)
    ]
    write_views(tmp_path, names, angles)
    if listed in ("as taken", "sorted"):
        np.savetxt(tmp_path / "angles.txt", np.sort(angles) if listed == "sorted" else angles)
    given = angles if listed == "given" else None
    sinogram, notes = noted(sma.read, tmp_path, angles=given, values="line integrals")
    np.testing.assert_allclose(sinogram.data, integrals(sinogram.geometry.angles), atol=0.06)
    assert ("from the images' names" in notes) == (listed is None)


def test_a_clock_in_the_names_is_no_angle(tmp_path):
    names = [f"{120000 + 7 * i}_{i}.tif" for i in range(60)]
    write_views(tmp_path, names, np.arange(60) * 3.0)
    assert "No angles were given" in noted(sma.read, tmp_path)[1]


@pytest.mark.parametrize(
    ("flats", "positions"),
    [
        (["flat_0", "flat_41", "flat_92"], (0, 40, 90)),
        (["flat_before_1", "flat_after_1"], (90, 0)),
        (["flat_1", "flat_2"], None),
    ],
)
def test_names_tell_when_the_flats_were_taken(tmp_path, flats, positions):
    views, flat, _ = counts()
    for index, view in enumerate(views, 1):
        tifffile.imwrite(tmp_path / f"view_{index + (index > 40 and len(flats) == 3)}.tif", view)
    for name in flats:
        tifffile.imwrite(tmp_path / f"{name}.tif", flat[0])
    for index in range(99):  # pictures, which are neither views nor flats
        picture = imagecodecs.png_encode(np.ones((4, 4), np.uint8))
        (tmp_path / f"{'slice' if index else 'flat'}_{index}.png").write_bytes(picture)
    stack, notes = noted(sma.read_stack, tmp_path)
    assert stack.flat_positions == positions and "skip" not in notes


@pytest.mark.slow
def test_a_folder_whose_axis_lies_horizontal(tmp_path):
    scan = Scan(rows=48, source_row=23.5, to_axis=4e4, to_detector=12e4)
    for index, view in enumerate(scan.counts()):
        tifffile.imwrite(tmp_path / f"{index}.tif", view.T)
    stack, notes = noted(sma.read_stack, tmp_path, scan.angles)
    assert stack.axes == "vdr" and "axes" in notes


def test_progress_rises_to_one_and_may_cancel(tmp_path):
    for index, view in enumerate(counts()[0]):
        tifffile.imwrite(tmp_path / f"{index}.tif", view)
    shares = []
    stack = noted(sma.read_stack, tmp_path, progress=shares.append)[0]
    assert len(shares) > 50 and shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)

    def cancel(share):
        if share > 0.5:
            raise RuntimeError("cancelled")

    with pytest.raises(RuntimeError, match="cancelled"):
        sma.read(tmp_path, progress=cancel)
    with pytest.raises(RuntimeError, match="cancelled"), reporting(cancel):
        stack.data[:, :2, ::2]
