import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from blocks import block_scan
from lab_scans import Scan, write_xre
from raw_scans import ANGLES, assert_same_volume, write_noisy_exchange

import napari_sma as sma
from napari_sma.cli import main
from napari_sma.phantoms import draw, shepp_logan
from napari_sma.prepare.cleaning.choices import REPAIRS

COMMAND = [sys.executable, "-c", "import sys; from napari_sma.cli import main; sys.exit(main())"]


@pytest.fixture(autouse=True)
def scan_in_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_noisy_exchange("scan.h5", 4)


def test_scan(capsys):
    assert main(["scan", "scan.h5", "--out", "out"]) == 0
    printed = capsys.readouterr()
    assert "4 of 4 slices" in printed.out and "In each slice" in printed.out
    assert "Trust check, on row 2. " in printed.out and "100%" in printed.err
    assert_same_volume(sma.read_volume("out"), sma.scan_stack("scan.h5", "other"))


def test_flags_reach_the_functions(capsys):
    stack, mask = sma.read_stack("scan.h5", center=33.25), np.tri(64)
    np.save("raw.npy", stack.data[...].swapaxes(0, 1))
    np.save("beam.npy", stack.flat[...])
    np.save("region.npy", mask)
    np.savetxt("list.txt", ANGLES)
    flags = (
        "scan raw.npy --out out --angles list.txt --center 33.25 --flat beam.npy --dark 100 "
        "--values counts --axes rvd --variance 1e-4 --pixel-size 2 --unit mm --radius 2 "
        "--alpha 0.01 --control fdr --guarantee volume --detrend --min-jump 0.002 "
        "--kernel bspline --mask region.npy --rows 1:3 --quiet"
    )
    assert main(flags.split()) == 0
    printed = capsys.readouterr()
    assert printed.out == "" and "taken as parallel" in printed.err
    assert all(line.startswith("napari-sma: warning:") for line in printed.err.splitlines())
    stack = replace(stack, geometry=replace(stack.geometry, pixel_size=2), variance=1e-4)
    options = {"kernel": "bspline", "guarantee": "volume", "rows": range(1, 3)}
    expected = sma.scan_stack(stack, "other", 2, 0.01, "fdr", mask, True, 0.002, **options)
    assert_same_volume(result := sma.read_volume("out"), expected)
    assert result.unit == "mm"


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_cleaning_flags_reach_the_functions():
    flags = (
        "scan scan.h5 --out out --radius auto --thickness 2 --repairs spots,beam --remove-rings "
        "--beam-hardening -0.05 --skip-views 0,7:10 --skip-flats 1 --skip-darks 0 --rows 1"
    )
    assert main(flags.split()) == 0
    skips = {"skip_views": [0, 7, 8, 9], "skip_flats": [1], "skip_darks": [0]}
    stack = sma.read_stack("scan.h5", thickness=2, repairs=["spots", "beam"], **skips)
    options = {"remove_rings": True, "beam_hardening": -0.05, "rows": range(1, 2)}
    expected = sma.scan_stack(stack, "other", "auto", **options)
    assert_same_volume(result := sma.read_volume("out"), expected)
    assert result.settings == expected.settings


def test_the_help_names_every_repair(capsys):
    with pytest.raises(SystemExit):
        main(["detect", "--help"])
    assert ",".join(REPAIRS) in capsys.readouterr().out


@pytest.mark.slow
def test_detect(capsys):
    assert main(["detect", "scan.h5", "--out", "out", "--guarantee", "volume"]) == 0
    printed = capsys.readouterr().out
    assert "4 of 4 slices" in printed and "In the whole volume" in printed
    assert "Trust check" in printed and "bodies.csv" in printed
    assert sma.read_volume("out").bodies()["slices"].max() == 4


@pytest.mark.slow
def test_detect_leads_with_the_pores(capsys):
    np.save("block.npy", (stack := block_scan(np.array([[1, 4, 5, 7]]), 96, 3, 120)).data)
    np.savetxt("list.txt", stack.geometry.angles)
    flags = "detect block.npy --out out --angles list.txt --flat 20000 --axes vrd --min-jump 0.002"
    assert main(flags.split()) == 0
    assert capsys.readouterr().out.startswith("1 pore, porosity 4.0")
    assert sma.read_volume("out").settings["min_jump"] == 0.002


def test_geometry_flags_reach_the_volume():
    write_xre(Path("lab"), Scan(rows=11, source_row=5.0))
    flags = "scan lab --out out --rows 5 --curved --axis-offset 0.01 --pixel-aspect 2 --quiet"
    assert main(flags.split()) == 0
    volume = sma.read_volume("out")
    assert (volume.settings["curved"], volume.settings["axis_offset"]) == (True, 0.01)
    assert volume.scale[0] == pytest.approx(2 * volume.scale[1])


def test_what_looks_like_a_slice_is_read_only_when_asked(capsys):
    image = draw(shepp_logan(96), 96)
    np.save("slice.npy", np.random.default_rng(0).normal(image, 0.03 * image.max()))
    assert main(["scan", "slice.npy", "--out", "out"]) == 1
    assert "--as-projections" in capsys.readouterr().err
    assert main(["scan", "slice.npy", "--out", "out", "--as-projections"]) == 0


def test_a_failed_trust_check_is_reported(capsys):
    assert main(["scan", "scan.h5", "--out", "out", "--variance", "1e-6"]) == 0
    printed = capsys.readouterr().out
    assert all(says in printed for says in ("No guarantee", "Not calibrated", "is too small"))
    assert (
        main(["scan", "scan.h5", "--out", "out", "--variance", "1e-6", "--resume", "--quiet"]) == 0
    )
    assert "warning: No guarantee" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="others have no such names")
def test_names_that_are_not_utf_8(capsys):
    Path("scan.h5").rename("Pr\udcfcf.h5")
    assert main(["scan", "Pr\udcfcf.h5", "--out", "\udcfc", "--rows", "0"]) == 0
    assert "\\xfc: 1 of 1 slices" in capsys.readouterr().out
    assert main(["scan", "Pr\udcfcf.h5", "--out", "\udcfc"]) == 1


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("scan typo.h5 --out out", 1, "no file or folder"),
        ("scan scan.h5 --out .", 1, "never replaced"),
        ("scan scan.h5 --out scan.h5/out", 1, "scan.h5"),
        ("scan scan.h5 --out out --alpha 5", 1, "alpha must lie"),
        ("scan scan.h5 --out out --variance -1", 1, "variance must be"),
        ("scan scan.h5 --out out --rows a", 2, "START:STOP"),
        ("scan scan.h5 --out out --radius big", 2, "neither a number nor auto"),
        ("scan scan.h5 --out out --skip-views 5:2", 2, "holds no index"),
        ("scan scan.h5 --out out --skip-views 90", 1, "views run from 0 to 89"),
        ("detect scan.h5 --out out --repairs spot", 1, "'spots'"),
        ("detect scan.h5 --out out --radius 3", 2, "--radius"),
        ("detect scan.h5 --out out --min-jump -1", 1, "min_jump"),
        ("detect scan.h5 --out out --curved", 1, "read as a parallel beam"),
        ("detect scan.h5 --out out --pixel-aspect 0", 1, "pixel_aspect"),
        ("scan scan.h5", 2, "--out"),
        ("", 2, "command"),
    ],
)
def test_errors_are_one_line(capsys, flags, code, message):
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(flags.split()))
    (line,) = capsys.readouterr().err.splitlines()
    assert stopped.value.code == code and line.startswith("napari-sma: error:") and message in line


def test_unusable_row_has_its_own_exit_code(capsys):
    with h5py.File("scan.h5", "a") as file:
        file["exchange/data"][:, 0] = np.nan
    assert main(["scan", "scan.h5", "--out", "out", "--quiet"]) == 3
    assert "warning: Row 0: Not scanned" in capsys.readouterr().err


@pytest.mark.slow
def test_killed_run_resumes():
    write_noisy_exchange("scan.h5", 20)
    arguments = ["scan", "scan.h5", "--out", "out", "--quiet"]
    with subprocess.Popen([*COMMAND, *arguments]) as process:
        while process.poll() is None and len(list(Path("out/records/c").glob("*"))) < 4:
            time.sleep(0.005)
        process.kill()
    expected, killed = sma.scan_stack("scan.h5", "whole"), sma.read_volume("out")
    done = np.flatnonzero(killed.finished)
    assert 0 < len(done) < 20
    np.testing.assert_array_equal(killed.jump[done], expected.jump[done])
    files = [Path(f"out/0/c/0/{index}/0/0") for index in done]
    written = [file.stat().st_mtime_ns for file in files]
    assert main(arguments) == 1
    assert main([*arguments, "--resume"]) == 0
    assert_same_volume(sma.read_volume("out"), expected)
    assert [file.stat().st_mtime_ns for file in files] == written


@pytest.mark.slow
def test_batch_example_runs_without_napari():
    example = Path(__file__).parents[1] / "examples" / "batch.py"
    script = (
        f"import runpy, sys; runpy.run_path({str(example)!r});"
        "assert not {'napari', 'qtpy'} & set(sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    assert b"8 of 8 slices are finished" in printed.stdout
