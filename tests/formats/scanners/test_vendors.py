"""Each scanner's folder, from a cone-beam simulation of spheres."""

import pickle
import shutil

import numpy as np
import pytest
import tifffile
from lab_scans import (
    BEAM,
    WRITERS,
    Scan,
    assert_spheres,
    write_ini,
    write_nikon,
    write_skyscan,
    write_views,
    write_waygate,
    write_xre,
    write_zeiss,
)
from raw_scans import noted

import napari_sma as sma
from napari_sma.formats.dispatch import open_contents
from napari_sma.formats.read import is_scan

SHORT = np.arange(140) * 1.5
FEW = Scan(np.arange(12) * 30.0)


def contents(path):
    return open_contents(path, None, "auto", find_angles=True)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("vendor", WRITERS)
def test_spheres_have_their_size(tmp_path, vendor, sense):
    scan = Scan(SHORT if vendor == "skyscan" else np.arange(180) * 2.0, sense)
    if vendor in ("xre", "waygate"):
        scan.source_row = 7.0
    settings = WRITERS[vendor](tmp_path, scan)
    assert is_scan(tmp_path) and is_scan(settings)
    sinogram, notes = noted(sma.read, tmp_path if sense == 1 else settings)
    assert_spheres(sinogram, scan)
    np.testing.assert_allclose(sinogram.geometry.angles, sense * scan.angles, atol=1e-4)
    assert not sinogram.doubts and "no flat" not in notes
    assert ("sense" in notes) == ((vendor, sense) != ("xre", 1))


@pytest.mark.parametrize("vendor", ["nikon", "waygate"])
def test_short_scans(tmp_path, vendor):
    WRITERS[vendor](tmp_path, scan := Scan(SHORT, -1))
    assert_spheres(noted(sma.read, tmp_path)[0], scan)


def test_xre_with_one_row_and_a_last_angle_that_closes_the_turn(tmp_path):
    write_xre(tmp_path, scan := Scan(np.linspace(0, 360, 181), rows=1, source_row=0), VC=767.5)
    other = write_ini(tmp_path / "Acquisition settings XRE.txt", {"Tube": {"kV": 90}})
    stack = noted(sma.read_stack, other)[0]
    assert stack.smear() == 0 and stack.flat_positions == (0, 181)
    assert_spheres(stack.sinogram(), scan)


def test_a_row_far_from_the_source_is_rebinned(tmp_path):
    write_xre(tmp_path, Scan(rows=12, source_row=1))
    sinogram, notes = noted(sma.read, tmp_path, 11)
    assert "is rebinned" in notes and sinogram.seen_radius < 20


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("line", [20, 43])
def test_the_data_tells_from_which_side_the_source_row_is_counted(tmp_path, line, sense):
    scan = Scan(np.arange(70) * 3.0, sense, rows=64, source_row=43)
    found = contents(write_skyscan(tmp_path, scan, **{"Optical Axis (line)": line}))
    assert found.source_row == 43 and "row 43, as the data shows" in found.notes[0]


def test_a_source_row_that_the_data_cannot_confirm(tmp_path):
    found = contents(write_skyscan(tmp_path, Scan(FEW.angles, source_row=6)))
    assert found.source_row == 6 and "does not confirm" in found.notes[0]


@pytest.mark.parametrize("vendor", ["xre", "nikon", "skyscan", "waygate"])
def test_a_lost_image_leaves_a_gap_in_the_angles(tmp_path, vendor):
    WRITERS[vendor](tmp_path, FEW)
    (tmp_path / contents(tmp_path).data.names[4]).unlink()
    found = contents(tmp_path)
    np.testing.assert_allclose(found.angles, np.delete(FEW.angles, 4))
    assert "1 of the 12 images are missing" in found.notes[0]


def test_nikon_images_elsewhere_renamed_or_binned(tmp_path):
    settings = write_nikon(tmp_path / "raw", FEW, InputFolderName="raw", CentreOfRotationTop=1.2)
    found = contents(shutil.move(settings, tmp_path / settings.name))
    assert len(found.data) == 12 and found.stated_center == 63.5 + 2
    assert "as their number fits" in contents(write_nikon(tmp_path / "b", FEW, Name="x")).notes[0]
    stated = {"DetectorPixelsX": 256, "DetectorPixelsY": 18, "DetectorPixelSizeX": 0.15}
    found = contents(write_nikon(tmp_path / "c", FEW, **stated))
    assert (found.pixel_size, found.source_row) == (0.3, 4) and "binned by 2" in found.notes[0]


@pytest.mark.parametrize("step", [30.0, -30.0, 137.5])
def test_nikon_log_of_angles_counts_only_if_uneven(tmp_path, step):
    write_nikon(tmp_path, FEW)
    logged = np.arange(12) * step % 360 + 0.05
    lines = [f"{number}: {angle}" for number, angle in enumerate(logged, 1)]
    (tmp_path / "Part 7.ang").write_text("\n".join(["Proj Angle(deg)", *lines]))
    np.testing.assert_allclose(contents(tmp_path).angles, logged if step > 30 else FEW.angles)


def test_skyscan_connected_scans_and_drift(tmp_path):
    first = write_skyscan(tmp_path, FEW)
    (tmp_path / "bone02.log").write_text(first.read_text().replace("bone01", "bone02"))
    write_views(tmp_path, "bone02{:04}.tif", FEW.counts())
    assert "holds 2 scans" in contents(tmp_path).notes[0]
    (tmp_path / "bone02_TS.crv").write_text("Shifts\n" + "\n".join(f"{i}, 0.5" for i in range(12)))
    with pytest.raises(sma.InputError, match=r"over 11\.0 pixels.*move that file"):
        contents(tmp_path / "bone02.log")
    (tmp_path / "bone02_TS.crv").write_text("Shifts\n0.2, 0.5\n0.6, 0.4")
    assert contents(tmp_path / "bone02.log").data.names[0] == "bone020000.tif"


@pytest.mark.parametrize("written", [1.0, -1.0, 0.3, None])
def test_waygate_shifts_are_undone_as_the_images_show(tmp_path, written):
    """In pixels of either sign, in millimetres, or undone by the scanner already."""
    moves = np.random.default_rng(0).integers(-3, 4, 180).astype(float)
    scan = Scan(shifts=np.outer(moves - np.median(moves), [0, 1]) if written else None)
    write_waygate(tmp_path, scan, {"XDShift": moves * (written or 1)})
    sinogram, notes = noted(sma.read, tmp_path)
    assert_spheres(sinogram, scan)
    assert ("are moved" in notes) == bool(written)


@pytest.mark.parametrize("rows", [15, 17])  # small streams are stored otherwise
def test_zeiss_shifts_come_after_the_reference(tmp_path, rows):
    shifts = np.random.default_rng(0).uniform(-3, 3, (180, 2))
    shifts[:, 0] = shifts[:, 0].round()
    scan = Scan(shifts=shifts, rows=rows, source_row=rows // 2)
    stack = pickle.loads(pickle.dumps(noted(sma.read_stack, write_zeiss(tmp_path, scan))[0]))
    assert "are moved" in " ".join(stack.notes)
    with pytest.warns(sma.InputWarning, match="true fan-beam slice"):
        assert_spheres(sinogram := stack.sinogram(), scan)
    # Air keeps its white noise, and has none of the detector's pattern.
    air = sinogram.data[:, 4:14]
    assert air.std() == pytest.approx((0.9 * BEAM) ** -0.5, rel=0.1)
    assert abs(np.corrcoef(air[:, 1:].ravel(), air[:, :-1].ravel())[0, 1]) < 0.08


def test_zeiss_references_with_their_dates(tmp_path):
    def dates(seconds):
        return np.array([f"01/02/2020 03:04:{second:02}.25" for second in seconds], "S40")

    flats = [(FEW.pattern() * gain).astype("<u2") for gain in (1, 0.9)]
    streams = {f"MultiReferenceData__Image{i + 1}": flat for i, flat in enumerate(flats)}
    streams |= {"MultiReferenceData__TotalRefImages": np.array(2, "<u4")}
    streams |= {"MultiReferenceData__ImageInfo__Date": dates([0, 30])}
    found = contents(write_zeiss(tmp_path, FEW, ImageInfo__Date=dates(range(5, 17)), **streams))
    np.testing.assert_array_equal(found.flat[...], flats)
    assert found.flat_positions.tolist() == [0, 12]


@pytest.mark.parametrize(
    ("vendor", "changes", "message"),
    [
        ("xre", {"Helical pitch": 2.5}, "helical scan"),
        ("xre", {"Scan type": "Helix"}, "helical scan"),
        ("xre", {"SDD": None}, r"lacks SDD in its section \[CT-parameters IN\]"),
        ("xre", {"SOD": "1,200.5"}, "gives SOD as '1,200.5'"),
        ("xre", {"SOD": 500}, "before the object"),
        ("nikon", {"ObjectTilt": 30}, "laminography"),
        ("nikon", {"SrcToObject": 0}, "SrcToObject as 0"),
        ("nikon", {"Name": "x", "Projections": 99}, "projections .* are not in"),
        ("skyscan", {"Scanning Trajectory": "SPIRAL"}, "helical scan"),
        ("waygate", {"Tilt": 45}, "laminography"),
        ("waygate", {"table": {"XDShift": [0] * 6 + [5] * 6}}, "XDShift"),
        ("waygate", {"table": {"YDShift": [0, 5] * 6}}, "ydshift"),
        ("zeiss", {"ImageInfo__YPosition": np.arange(12, dtype="<f4") * 500}, "helical scan"),
        ("zeiss", {"ImageInfo__StoRADistance": np.arange(40, 52, dtype="<f4")}, "distance of"),
        ("zeiss", {"ImageInfo__AcquisitionMode": np.array(2, "<u4")}, "not a tomography"),
        ("zeiss", {"ImageInfo__Angles": None}, "lacks ImageInfo/Angles"),
    ],
)
def test_refusals_name_their_cause(tmp_path, vendor, changes, message):
    WRITERS[vendor](tmp_path, FEW, **changes)
    with pytest.raises(sma.InputError, match=message):
        sma.read(tmp_path)


def test_nikon_helical_and_zeiss_cut_off(tmp_path):
    path = write_zeiss(tmp_path, FEW)
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(sma.InputError, match="cut off"):
        sma.read(path)
    write_ini(tmp_path / "a.xtekhelixct", {"XTekHelixCT": {"Name": "a"}})
    with pytest.raises(sma.InputError, match="helical scan"):
        sma.read(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_windows_saves_them(tmp_path, encoding):
    path = write_xre(tmp_path, FEW, Sample="Helix pomatia à 5°", Helical="false")
    text = path.read_text("cp1252").replace('"40.0"', '"40.0" # ok').replace('"0.3"', "0.3 ; ok")
    path.write_bytes(text.replace(".", ",").upper().encode(encoding))
    found = contents(path)
    assert (found.fan, found.pixel_size) == ((40, 120), 0.3)


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.xtekct", "junk"), ("scan.xml", "<a/>"), ("info.txt", "SOD : 5"), ("README.txt", "Hi")],
)
def test_unknown_settings_are_not_passed_over(tmp_path, name, text):
    write_views(tmp_path, "{}.tif", FEW.counts())
    (tmp_path / name).write_text(text)
    notes = noted(sma.read, tmp_path)[1]
    assert "parallel" in notes and (name in notes) == (name != "README.txt")
    assert not is_scan(tmp_path) and not is_scan(tmp_path / name)


def test_a_stack_beside_known_settings_points_to_them(tmp_path):
    write_nikon(tmp_path, FEW)
    tifffile.imwrite(tmp_path / "all.tif", FEW.counts())
    assert "Part 7.xtekct may hold" in noted(sma.read, tmp_path / "all.tif")[1]
