"""The tables and logs beside a scanner's settings, and settings that people have edited."""

import numpy as np
import pytest
from lab_scans import Scan, assert_spheres, write_nikon, write_skyscan, write_views, write_waygate
from raw_scans import noted

import napari_sma as sma
from napari_sma.formats.dispatch import open_contents

FEW = Scan(np.arange(12) * 30.0)
EVEN = np.arange(60) * 6.0
GOLDEN = np.arange(60) * 137.508 % 360
SWAYING = EVEN + 4 * np.sin(np.radians(EVEN))
SHUFFLED = np.random.default_rng(0).permutation(EVEN)
VIEWS = np.arange(60)


def contents(path):
    return open_contents(path, None, "auto", find_angles=True)


def said(found):
    return " ".join(filter(None, [*found.notes, *found.guesses.values()]))


def write_log(folder, angles, listed=VIEWS, line="{}\t{}\t{}", name="_ctdata.txt"):
    rows = [("Projections", "Frames", "Exposure(ms)"), (len(angles), 1, 500)]
    rows += [("Projection", "Angle(deg)", "Time(s)")]
    rows += [(view + 1, f"{angles[view]:.3f}", 0.5 * view) for view in listed]
    (folder / name).write_text("\r\n".join(line.format(*row) for row in rows))


@pytest.mark.parametrize(
    ("angles", "listed"),
    [
        (EVEN, VIEWS[7:]),
        (EVEN, VIEWS[::10]),
        (GOLDEN, VIEWS[7:]),
        (GOLDEN, VIEWS[:30]),
        (GOLDEN, VIEWS[VIEWS % 3 > 0]),
        (SWAYING, np.delete(VIEWS, [3, 4, 40])),
        (SWAYING, np.r_[VIEWS[::3], 59]),
    ],
)
def test_a_nikon_log_that_lists_only_some_views(tmp_path, angles, listed):
    write_nikon(tmp_path, Scan(EVEN, rows=1))
    write_log(tmp_path, angles, listed)
    found = contents(tmp_path)
    assert f"only {len(listed)} of the 60" in said(found)
    off = np.abs((found.angles - angles + 180) % 360 - 180)
    assert off.max() < 0.1 and not found.unplaced_views


def test_views_whose_angles_cannot_be_told_are_left_out(tmp_path):
    write_nikon(tmp_path, Scan(SHUFFLED, rows=1, source_row=0), AngularStep=6, InitialAngle=0)
    write_log(tmp_path, SHUFFLED, np.delete(VIEWS, [0, 20, 21]))
    sinogram, notes = noted(sma.read, tmp_path, skip_views=[5])
    assert "3 views are left out" in notes
    np.testing.assert_allclose(sinogram.geometry.angles, np.delete(SHUFFLED, [0, 5, 20, 21]))
    sinogram, notes = noted(sma.read, tmp_path, angles=SHUFFLED)
    assert len(sinogram.data) == 60 and "_ctdata" not in notes


def test_a_log_of_every_second_golden_angle_does_not_tell_the_others(tmp_path):
    write_nikon(tmp_path, Scan(EVEN, rows=1))
    write_log(tmp_path, GOLDEN, VIEWS[::2])
    assert contents(tmp_path).unplaced_views == tuple(VIEWS[1::2])


@pytest.mark.parametrize(
    "line", ["{},{},{}", "{};{};{};;", '"{}","{}","{}"', "{2}\t{1}\t{0}", "{}  {}  {}"]
)
def test_a_nikon_log_as_spreadsheets_save_it(tmp_path, line):
    write_nikon(tmp_path, Scan(EVEN, rows=1))
    write_log(tmp_path, GOLDEN, line=line, name="Part 7_ctdata.TXT")
    if ";" in line:
        path = tmp_path / "Part 7_ctdata.TXT"
        path.write_text(path.read_text().replace(".", ","), "utf-16")
    np.testing.assert_allclose(contents(tmp_path).angles, GOLDEN, atol=1e-3)


def test_a_nikon_log_without_angles_is_named(tmp_path):
    write_nikon(tmp_path, FEW)
    (tmp_path / "_ctdata.txt").write_text("Projection\tTime(s)\n1\t0\n2\t7\n3\t19")
    found = contents(tmp_path)
    assert "only 0 of the 12" in said(found) and (found.angles == FEW.angles).all()


def write_drift(path, shifts):
    lines = ["Format,  CSV", f"Property of the curves, 2 {len(shifts)} 1.0 1.0", "CURVE, Y1, Y2"]
    lines += [f"{view:f}, {x:f}, {y:f}" for view, (y, x) in enumerate(shifts)]
    path.write_text("\n".join(lines))


def drift(views):
    """The (rows, columns) of a source that settles as it warms up."""
    return np.outer(np.exp(-np.linspace(0, 4, views)), [4, -5])


@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (1, -1)])
@pytest.mark.parametrize("angles", [np.arange(140) * 1.5, np.arange(120) * 3.0])
def test_skyscan_drift_gets_its_signs_from_the_data(tmp_path, angles, signs):
    scan = Scan(angles, rows=25, source_row=12, shifts=drift(len(angles)))
    write_skyscan(tmp_path, scan)
    write_drift(tmp_path / "bone01_TS.csv", scan.shifts * signs)
    np.testing.assert_allclose(contents(tmp_path).shifts, scan.shifts, atol=1e-5)
    if signs == (-1, 1):
        sinogram, notes = noted(sma.read, tmp_path)
        assert "are moved" in notes
        assert_spheres(sinogram, scan)


@pytest.mark.parametrize(("span", "columns"), [(200, 128), (360, 72)])
def test_skyscan_drift_in_a_hardened_beam(tmp_path, span, columns):
    """In a short scan, and in a full turn of an object that is wider than the detector."""
    angles = np.arange(100) * span / 100
    scan = Scan(angles, -1, rows=33, source_row=16, columns=columns, center=columns / 2 + 1)
    scan.shifts = drift(100)
    write_skyscan(tmp_path, scan)
    hardened = (scan.transmission() ** 3 + scan.transmission() ** 0.7) / 2
    counts = np.random.default_rng(0).poisson(5000 * hardened).astype(np.uint16)
    write_views(tmp_path, "bone01{:04}.tif", counts)
    write_drift(tmp_path / "bone01_TS.csv", -scan.shifts)
    np.testing.assert_allclose(contents(tmp_path).shifts[:, 1], scan.shifts[:, 1], atol=1e-5)


@pytest.mark.parametrize("modified", ["February27,10:00:34 ---  120 of 120 projections", None])
def test_skyscan_drift_that_is_in_the_images_already(tmp_path, modified):
    scan = Scan(np.arange(120) * 3.0, rows=25, source_row=12)
    write_skyscan(tmp_path, scan, **{"TS modified at": modified})
    write_drift(tmp_path / "bone01_TS.csv", drift(120))
    found = contents(tmp_path)
    assert found.shifts is None
    assert ("in the images already" if modified else "in line without them") in said(found)


@pytest.mark.parametrize("views", [12, 121])
def test_skyscan_transforms_are_applied_or_named(tmp_path, views):
    listed = np.linspace(0, views - 1, 9)
    moves = np.interp(np.arange(views), listed, drift(9)[:, 1])
    scan = Scan(np.arange(views) * 3.0, shifts=np.outer(moves, [0, 1]))
    write_skyscan(tmp_path, scan)
    lines = ["Format,  CSV", "CURVE, Y1, Y2, Y3, Y4, Y5, Y6, Y7"]
    lines += [
        f"{i}, {listed[i]}, {-x}, 0, 0.27, 0.11, 0, 100" for i, x in enumerate(drift(9)[:, 1])
    ]
    (tmp_path / "bone01_2DTransform.csv").write_text("\n".join(lines))
    found = contents(tmp_path)
    if views == 12:
        assert found.shifts is None and "bone01_2DTransform.csv lists sideways" in said(found)
    else:
        np.testing.assert_allclose(found.shifts, scan.shifts)


@pytest.mark.parametrize("prefix", ["tall", "tall~", "tall~00"])
@pytest.mark.parametrize("name", ["tall~{:02}{{:08}}.tif", "tall~{:02}_{{:04}}.tif"])
def test_skyscan_connected_scans(tmp_path, prefix, name):
    text = write_skyscan(tmp_path / "other", FEW, **{"Filename Prefix": prefix}).read_text()
    (tmp_path / "tall.log").write_text(text)
    for part in range(3):
        write_views(tmp_path, name.format(part), FEW.counts())
    found = contents(tmp_path)
    assert found.data.names == [name.format(0).format(view) for view in range(12)]
    assert "3 connected scans" in said(found) and "tall~01.log" in said(found)
    (tmp_path / "tall~01.log").write_text(text)
    assert contents(tmp_path / "tall~01.log").data.names[0] == name.format(1).format(0)


def test_waygate_settings_tell_that_shifts_are_undone(tmp_path):
    """So few views cannot tell it themselves."""
    table = {"XDShift": [0] * 6 + [5] * 6}
    write_waygate(tmp_path, FEW, table, window=(5, FEW.columns + 10))
    found = contents(tmp_path)
    assert found.shifts is None and "taken as undone" in said(found)
    write_waygate(tmp_path, FEW, table, window=(5, FEW.columns))
    with pytest.raises(sma.InputError, match="XDShift"):
        contents(tmp_path)
    (tmp_path / "plug.pcp").unlink()
    assert ".pcp file that lists the shifts is missing" in said(contents(tmp_path))


@pytest.mark.parametrize(
    "form", ["{} # checked", "{} ; checked", '"{}",,', "{};;;", "{}\t\t", "  {}  "]
)
def test_settings_with_comments_or_from_a_spreadsheet(tmp_path, form):
    path = write_nikon(tmp_path, FEW, Units="MM.")
    lines = [line for line in path.read_text().splitlines() if not line.endswith("=")]
    path.write_text("\n".join(map(form.format, lines)))
    found = contents(path)
    assert (found.fan, found.pixel_size, len(found.data), said(found)) == ((40, 120), 0.3, 12, "")


@pytest.mark.parametrize("name", ["Part #1", "Bru\u0308cke 5 \N{MICRO SIGN}m"])
def test_images_with_unusual_names(tmp_path, name):
    path = write_nikon(tmp_path, FEW)
    for image in tmp_path.glob("*.tif"):
        image.rename(image.with_name(image.name.replace("Part 7", name)))
    path.write_text(path.read_text().replace("Part 7", name), "utf-8")
    assert said(contents(path)) == ""


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"SrcToDetector": "1,200"}, "thousands or decimals"), ({"Projections": "3.142"}, "whole")],
)
def test_marks_between_thousands_are_not_taken_for_decimals(tmp_path, changes, message):
    with pytest.raises(sma.InputError, match=message):
        contents(write_nikon(tmp_path, FEW, **changes))
