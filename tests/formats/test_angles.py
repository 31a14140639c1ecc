import numpy as np
import pytest
from raw_scans import integrals, noted

import napari_sma as sma
from napari_sma.formats.angle_lists import read_angles

ANGLES = [-1.5, 0.0, 1.5, 3.0]


def parsed(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "angles.txt").write_bytes(text.encode(encoding))
    angles, unit = read_angles(path)
    return angles.tolist(), unit


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert parsed(tmp_path, "Winkel (°)\r\n-1.5\r\n0\r\n1.5\r\n3\r\n", encoding) == (
        ANGLES,
        "degrees",
    )


@pytest.mark.parametrize(
    "text",
    [
        "-1.5 0 1.5 3",
        "-1.5,0,1.5,3\n",
        "-1.5, 0, 1.5, 3",
        "-1,5;0;1,5;3",
        "-1,5 0,0 1,5 3,0",
        "[-1.5  0.\n  1.5  3. ]",
        "-1,5\n0\n1,5\n3\n",
        "-1,5\n0,0\n1,5\n3,0\n",
        "\N{MINUS SIGN}1.5°\r0°\r1.5°\r3°",
        "# scan 12\n\n -1.5e0\n+0\n\n1.5 # here\n3\n\n",
        "4 views\nangle\n-1.5\n0\n1.5\n3",
        "1 -1.5\n2 0\n3 1.5\n4 3",
        "0;-1,5\n1;0\n2;1,5\n3;3",
        '0,"-1,5"\n1,0\n2,"1,5"\n3,3',
        ",0\n0,-1.5\n1,0.0\n2,1.5\n3,3.0",
        "file,theta,time\na.tif,-1.5,7\nb.tif,0,8\nc.tif,1.5,9\nd.tif,3,9",
        "angle,dose\n-1.5,1\n0,#N/A\n1.5,1\n3,1",
        "time angle (deg)\n7 -1.5\n8 0\n9 1.5\n9 3",
    ],
)
def test_layouts(tmp_path, text):
    assert parsed(tmp_path, text)[0] == ANGLES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,0\n1,2\n2,4\n3,6\n4,8\n5,10", [0, 2, 4, 6, 8, 10]),
        ("0,0\n1,2\n2,4\n3,6\n4,8\n6,0", [0, 1.2, 2.4, 3.6, 4.8, 6]),
        ("0,0\n1,0\n2,0", [0, 1, 2]),
        ("0,00\n1,01\n2,02", [0, 1.01, 2.02]),
        ("0,2,4", [0, 2, 4]),
    ],
)
def test_comma_between_columns_or_before_decimals(tmp_path, text, expected):
    assert parsed(tmp_path, text)[0] == expected


def test_unit_in_the_header(tmp_path):
    assert parsed(tmp_path, "theta_rad\n0\n1")[1] == "radians"
    assert parsed(tmp_path, "radiographs\n0\n1")[1] is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no line holds a number"),
        ("0\n1\nabc\n3", "line 3, 'abc'"),
        ("index,angle\n0,n/a\n1,2.5", "line 2"),
        ("index,angle\n0,\n1,\n2,", "line 2"),
        ("index,angle\n0,1.5\n1,2.5\nTotal,4", "summary"),
        ("index,angle,time\n0,0,1\n1,#N/A,1\n2,3,1", "line 3, '1,#N/A,1'"),
        ("index;angle\n0;0\n1;#WERT!\n2;3", "line 3"),
        ("index,angle\n0,0\n1,###\n2,3", "line 3"),
        ("index,angle,time\n0,0,1\n1\n2,3,1", "line 3.*other columns"),
        ("0\n#DIV/0!\n3", "line 2"),
        ("#N/A\n1.5\n3", "line 1"),
        ("5 0 7\n5 1 7", "3 columns"),
        ("0,7\n1,3\n2,9", "one number or two"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(sma.InputError, match=message):
        parsed(tmp_path, text)


def test_npy(tmp_path):
    np.save(tmp_path / "theta.npy", ANGLES)
    assert read_angles(tmp_path / "theta.npy")[0].tolist() == ANGLES
    np.save(tmp_path / "theta.npy", [0, 1, np.nan])
    with pytest.raises(sma.InputError, match="entry 2, counting from 0, is nan"):
        read_angles(tmp_path / "theta.npy")


@pytest.mark.parametrize("value", ["NaN", "inf", "-Infinity", "1e999", "(3.0)", "3.0-", "n/a"])
@pytest.mark.parametrize("form", ["{}", "7,{}"])
@pytest.mark.parametrize("line", [2, 3, 6])
def test_a_spoiled_angle_is_named_by_its_line(tmp_path, value, form, line):
    rows = [form.format(value if number == line else number * 1.5) for number in range(2, 8)]
    title = "angle" if form == "{}" else "dose,angle"
    with pytest.raises(sma.InputError, match=f"line {line}, "):
        parsed(tmp_path, "\n".join([title, *rows]))


@pytest.mark.parametrize("text", ["NaN\n1\n2\n3", "angle\nabout 3\n4\n5\n6", 'angle\n""\n4\n5\n6'])
def test_a_spoiled_first_angle_is_not_taken_for_a_header(tmp_path, text):
    with pytest.raises(sma.InputError, match=r"line [12], "):
        parsed(tmp_path, text)


@pytest.mark.parametrize(
    "header",
    [
        "Scan 12\n2024-05-03 10:12\nVoltage: 80 kV\n4\nStart angle,-1.5\nStep,1.5\n\nOperator: A\n",
        "Projections\tFrames\tExposure\n4\t1\t500\nkV\tuA\n80\t120\n12.05.2024\n-----\n3D scan\n",
        "[Scan]\nViews=4\nRotation step (rad)=0.026\n300,1,Cu\n# exported\n",
    ],
)
@pytest.mark.parametrize(
    "table",
    [
        "Projection\tAngle(deg)\tTime(s)\n1\t-1.5\t0\n2\t0\t1\n3\t1.5\t2\n4\t3\t3",
        "view angle (deg) time\n1 -1.5 0\n2 0 1\n3 1.5 2\n4 3 3",
        "Angle (deg)\n-1.5\n0\n1.5\n3",
    ],
)
def test_a_table_under_a_long_header(tmp_path, header, table):
    assert parsed(tmp_path, header + table) == (ANGLES, "degrees")


def test_a_list_without_a_title_under_a_long_header(tmp_path):
    header = "Scan 12\n03/05/2024\nViews\n4\nVoltage: 80 kV\nStart angle: -1.5\n"
    assert parsed(tmp_path, header + "-1.5\n0\n1.5\n3")[0] == ANGLES


@pytest.mark.parametrize(
    ("title", "first", "count", "warns"),
    [("", 0, 90, True), ("", 1, 300, True), ("index", 0, 180, True), ("", 0, 180, False),
     ("angle", 0, 90, False)],
)  # fmt: skip
def test_an_index_column_alone_is_warned_of(tmp_path, title, first, count, warns):
    (path := tmp_path / "angles.txt").write_text(
        "\n".join([title, *map(str, range(first, first + count))])
    )
    np.save(tmp_path / "scan.npy", np.stack([integrals(np.arange(count) * 1.0)] * 2, axis=1))
    for angles in (path, None):
        notes = noted(sma.read, tmp_path / "scan.npy", angles=angles)[1]
        assert ("like an index column" in notes) == warns
