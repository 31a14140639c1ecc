import base64
import csv
from html.parser import HTMLParser

import numpy as np
import pytest
import tifffile
from analyses import full_analysis

import napari_sma as sma
from napari_sma.export.script import as_script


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
@pytest.mark.parametrize("write", [sma.export.tests_csv, sma.export.thin_edges_csv])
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


def test_the_report_stands_alone_and_keeps_text_as_text(tmp_path):
    class Page(HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.append((tag, dict(attrs)))

        def handle_data(self, data):
            texts.append(data)

    tags, texts, analysis = [], [], full_analysis("<b>x</b>", unit="<i>$\\frac$")
    sma.export.report_html(tmp_path / "r.html", analysis)
    Page().feed((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert not {"b", "i", "script", "link"} & {tag for tag, _ in tags}
    pictures = [attrs["src"] for tag, attrs in tags if tag == "img"]
    assert len(pictures) == 2
    assert all(base64.b64decode(src.split("base64,")[1]).startswith(b"\x89PNG") for src in pictures)
    expected = ["<b>x</b>", "arXiv:2506.05113", "min_jump", str(analysis.tests[0]).splitlines()[0]]
    for text in (*expected, str(analysis.trust).splitlines()[0]):
        assert text in "".join(texts)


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
