import csv
import sys
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from analyses import assert_same, full_analysis

import napari_sma as sma
from napari_sma.base.doubts import Doubt
from napari_sma.export.script import as_script, stack_code

WRITERS = [getattr(sma.export, name) for name in sma.export.__all__ if name.endswith("_csv")]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_tests_as_csv(tmp_path):
    analysis = full_analysis()
    sma.export.tests_csv(tmp_path / "t.csv", analysis)
    rows = rows_of(tmp_path / "t.csv")
    assert [row["kind"] for row in rows] == ["point", "line", "region", "region", "point"]
    assert [row["slice"] for row in rows] == ["4", "4", "4", "4", "7"]
    assert [float(row["p_value"]) for row in rows[:4]] == [test.p_value for test in analysis.tests]
    assert float(rows[0]["jump_high"]) == analysis.tests[0].jump_interval[1]
    assert (rows[0]["name"], rows[0]["jump_unit"]) == ("Prüfkörper", "per mm")


def test_thin_edges_as_csv(tmp_path):
    analysis = full_analysis()
    sma.export.thin_edges_csv(tmp_path / "t.csv", analysis)
    rows, thin = rows_of(tmp_path / "t.csv"), sma.thin_edges(analysis.edges)
    np.testing.assert_array_equal([float(row["col_px"]) for row in rows], thin.position[:, 1])
    np.testing.assert_array_equal([float(row["angle_error_deg"]) for row in rows], thin.angle_error)
    with pytest.raises(sma.InputError, match="Scan first"):
        sma.export.thin_edges_csv(tmp_path / "t.csv", sma.Analysis(analysis.sinogram))
    assert rows_of(tmp_path / "t.csv") == rows


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1"])
@pytest.mark.parametrize("write", WRITERS)
def test_a_name_is_no_formula(tmp_path, write, name):
    write(tmp_path / "t.csv", full_analysis(name))
    assert rows_of(tmp_path / "t.csv")[0]["name"] == f"'{name}"


def test_maps_as_tiff(tmp_path):
    analysis = full_analysis(unit="µm")
    binned = sma.Analysis(sma.bin_sinogram(analysis.sinogram, 2))
    sma.export.maps_tiff(tmp_path / "m.tif", analysis)
    sma.export.maps_tiff(tmp_path / "b.tif", binned)
    with tifffile.TiffFile(tmp_path / "m.tif") as file:
        maps = dict(zip(file.imagej_metadata["Labels"], file.asarray(), strict=True))
        assert file.imagej_metadata["unit"] == "\\u00B5m"
    np.testing.assert_array_equal(maps["jump"], analysis.edges.jump)
    np.testing.assert_array_equal(maps["significant"], analysis.edges.significant)
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert file.pages[0].resolution == (0.5, 0.5)


def test_the_script_repeats_the_analysis(tmp_path):
    sma.save(path := tmp_path / "a.sma", analysis := full_analysis())
    script = as_script(
        analysis, lambda row: [f"sinogram = sma.load({str(path)!r}).slices[{row == 7}].sinogram"]
    )
    exec(script, names := {})
    expected = [*analysis.others[0].tests, *analysis.tests]
    assert [test.p_value for test in names["tests"]] == [test.p_value for test in expected]
    np.testing.assert_array_equal(names["edges"].p_value, analysis.edges.p_value)
    assert names["trust"].region_rate == analysis.trust.region_rate
    assert [span.label for span in names["measurements"]] == [
        span.label for span in analysis.measurements
    ]
    np.testing.assert_equal(names["found"].table(), analysis.detection.table())


def test_the_script_says_auto_where_that_chose_the_radius():
    sinogram = full_analysis().sinogram
    tests = [sma.edge_test(sinogram, (20, 20), radius) for radius in ("auto", 4.25)]
    script = as_script(sma.Analysis(sinogram, tests, settings={"radius": "auto"}), lambda _: [])
    exec(script, names := {"sinogram": sinogram})
    assert script.count("radius='auto'") == 1
    assert [test.p_value for test in names["tests"]] == [test.p_value for test in tests]


def test_the_script_keeps_a_stacks_cleaning():
    geometry, data = sma.ParallelBeam(np.arange(20) * 9), np.ones((20, 4, 16))
    options = {"repairs": False, "skip_views": np.arange(2), "thickness": 3, "tilt": np.float64(1)}
    stack = sma.Stack(data, geometry, flat=2.0, **options)
    code = stack_code(stack, {"data": "data", "flat": "2.0", "dark": "None", "variance": "None"})
    assert_same(eval(code), stack)


def test_features_as_csv(tmp_path):
    sma.export.features_csv(tmp_path / "f.csv", analysis := full_analysis())
    (disc, ring), (outline,) = rows_of(tmp_path / "f.csv"), analysis.detection.features
    assert (disc["kind"], disc["believed"], disc["area_unit"]) == ("outline", "True", "mm^2")
    assert float(disc["diameter"]) == pytest.approx(18, abs=0.5)
    assert (float(disc["area_low"]), float(disc["area_high"])) == outline.area_interval
    assert "beam hardening" in disc["interval_note"]
    assert (ring["believed"], ring["set_aside_as"], ring["diameter"]) == ("False", "ring", "")
    assert float(ring["p_value"]) > 0 and float(ring["jump_high"]) == np.inf
    with pytest.raises(sma.InputError, match="Detect first"):
        sma.export.features_csv(tmp_path / "f.csv", sma.Analysis(analysis.sinogram))


def test_measurements_as_csv(tmp_path):
    sma.export.measurements_csv(tmp_path / "m.csv", analysis := full_analysis())
    (across, halfway), span = rows_of(tmp_path / "m.csv"), analysis.measurements[0]
    assert (float(across["length_low"]), float(across["length_high"])) == span.interval
    assert float(across["last_col_px"]) == pytest.approx(31.5, abs=0.5)
    assert across["length_unit"] == "mm" and "beam hardening" in across["interval_note"]
    assert halfway["length"] == "" and halfway["why_no_length"] == analysis.measurements[1].reason


@pytest.mark.parametrize(
    ("write", "released"),
    [
        (
            sma.export.tests_csv,
            "name,slice,kind,row_px,col_px,is_edge,p_value,statistic,jump,jump_low,jump_high,"
            "jump_sd,jump_unit,angle_deg,angle_low_deg,angle_high_deg,detectable_jump,pixels,"
            "radius_px,alpha,detrend,min_jump,kernel,weight,alternative,notes,",
        ),
        (
            sma.export.thin_edges_csv,
            "name,slice,row_px,col_px,position_error_px,angle_deg,angle_error_deg,jump,"
            "jump_error,p_value,jump_unit,",
        ),
        (
            sma.export.features_csv,
            "name,slice,label,kind,believed,set_aside_as,row_px,col_px,row_low_px,row_high_px,"
            "col_low_px,col_high_px,diameter,diameter_low,diameter_high,length,length_unit,area,"
            "area_low,area_high,area_unit,interval_note,jump,jump_low,jump_high,jump_unit,p_value,"
            "radius_px,alpha,notes,doubts,",
        ),
    ],
)
def test_released_columns_keep_their_names_and_places(tmp_path, write, released):
    write(tmp_path / "t.csv", full_analysis())
    assert (tmp_path / "t.csv").read_text("utf-8").startswith(released)


def test_a_name_that_is_not_utf_8(tmp_path):
    name = b"Pr\xfcf".decode(errors="surrogateescape")
    analysis = replace(full_analysis(name), source=name)
    for write in WRITERS:
        write(tmp_path / "t.csv", analysis)
        assert rows_of(tmp_path / "t.csv")[0]["name"] == "Pr\\xfcf"
    path = tmp_path / (name if sys.platform == "linux" else "a")  # others have no such files
    sma.save(path, analysis)
    assert sma.load(path).name == sma.load(path).source == name


def test_artefacts_and_notes_do_not_flood_the_features(tmp_path):
    full = full_analysis()
    (outline,), (ring,) = full.detection.features, full.detection.artefacts
    rings = tuple(replace(ring, jump=jump) for jump in np.linspace(0.1, 1, 3000))
    doubts = (Doubt("motion", "It moved. " * 50),)
    found = replace(
        full.detection,
        features=(outline,) * 50,
        artefacts=rings,
        notes=("A note. " * 200,),
        doubts=doubts,
    )
    analysis = replace(full, detection=sma.editing.remove(found, 50))
    sma.export.features_csv(path := tmp_path / "f.csv", analysis)
    first, *rest = rows = rows_of(path)
    assert path.stat().st_size < 35_000
    assert [row["set_aside_as"] for row in rows] == [""] * 49 + ["removed"] + ["ring"] * 20
    assert (rows[49]["edit"], float(rows[50]["jump"]) > 0.99) == ("removed", True)
    for said in ("only slice 4 of the stack", "2,980 more", "1 removed", "A note."):
        assert said in first["notes"]
    assert not any(row["notes"] for row in rest)
    assert all(row["doubts"] and row["causes"].startswith("motion") for row in rows)
    assert {row["verdict"] for row in rows} == {"failed"}
    sma.export.features_csv(path, analysis, artefacts=None)
    assert len(rows_of(path)) == 3050


@pytest.mark.parametrize("write", WRITERS)
def test_every_csv_file_has_the_verdict_of_the_trust_check(tmp_path, write):
    full, doubts = full_analysis(), (Doubt("geometry", "The centre is wrong."),)
    trust = replace(full.trust, doubts=doubts, advice=doubts, artefact_share=None)
    write(tmp_path / "t.csv", replace(full, trust=trust))
    row = rows_of(tmp_path / "t.csv")[0]
    assert (row["verdict"], "geometry" in row["causes"]) == ("failed", True)
    assert "The centre is wrong." in row["doubts"]
