"""Volumes that earlier releases wrote. Their files are never written again."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from blocks import block_scan
from raw_scans import assert_same_volume

import napari_sma as sma
from napari_sma.volumes import layout, store

DATA = Path(__file__).parents[1] / "data"


def test_version_1_opens_whole():
    volume = sma.read_volume(DATA / "volume-1.zarr")
    assert (volume.rows, volume.unit) == (range(1, 6, 2), "mm")
    assert (volume.scale, volume.translate) == ((1, 0.5, 0.5), (0.5, 0, 0))
    assert volume.finished.tolist() == [True, True, False]
    assert list(volume.failed) == [5] and "Too many samples" in volume.failed[5]
    assert (volume.settings["radius"], volume.settings["slice_alpha"]) == (2.5, 0.05 / 3)
    assert volume.notes[0] == "A simulated rod." and "Row 1: Repaired 1" in volume.notes[1]
    middle = volume.reconstruction[:, 17, 17]
    np.testing.assert_array_equal(middle, [1.0926851034164429, 1.2211222648620605, np.nan])
    sums = [np.nansum(np.array(m, float)) for m in (volume.jump, volume.angle, volume.p_value)]
    assert sums == pytest.approx([201.682566631, -2240.219622601, 283.493792792], rel=1e-10)
    assert volume.significant.sum(axis=(1, 2)).compute().tolist() == [114, 121, 0]
    assert "235 voxels" in repr(volume) and "whole volume" in repr(volume)


def test_version_1_knows_a_lost_slice(out):
    shutil.copytree(DATA / "volume-1.zarr", out)
    (out / "labels/significant/0/c/1/0/0").unlink()
    assert sma.read_volume(out).finished.tolist() == [True, False, False]


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
@pytest.mark.slow
def test_resuming_version_1_keeps_no_slice_that_it_cannot_vouch_for(path, out, tmp_path):
    """The first version is a later one without its mark, and without the slices' fingerprints."""
    sma.scan_stack(stack := sma.read_stack(path), out, rows=range(3))
    header = json.loads((out / "zarr.json").read_text())
    first = json.loads((DATA / "volume-1.zarr/zarr.json").read_text())["attributes"]["napari_sma"]
    settings = header["attributes"]["napari_sma"]["settings"]
    first["settings"] = {name: settings[name] for name in first["settings"]}
    (out / "zarr.json").write_text(json.dumps(header | {"attributes": {"napari_sma": first}}))
    for index in range(3):
        layout.Folder(out, "scan")._record(index, {"marked": 1, "notes": []})
    with h5py.File(path, "a") as file:
        file["exchange/data"][0, 0, 30] /= 1.01
    with pytest.raises(sma.InputError, match=r"cannot be resumed.*radius"):
        sma.scan_stack(stack, out, 4, rows=range(3), resume=True)
    with pytest.warns(sma.InputWarning, match="version 1.*all slices are made again"):
        resumed = sma.scan_stack(stack, out, rows=range(3), resume=True)
    assert_same_volume(resumed, sma.scan_stack(stack, tmp_path / "anew", rows=range(3)))


@pytest.mark.parametrize(
    ("version", "says"),
    [(layout.VERSION + 1, "Upgrade napari-sma"), (0, "damaged"), ("2", "damaged")],
)
def test_an_unknown_version_is_refused_and_left_alone(path, out, version, says):
    out.mkdir()
    header = json.dumps({"attributes": {"napari_sma": {"format_version": version}}})
    (out / "zarr.json").write_text(header)
    assert store.is_volume(out)
    with pytest.raises(sma.InputError, match=says):
        sma.read_volume(out)
    for how in ("resume", "overwrite"):
        with pytest.raises(sma.InputError, match=says):
            sma.scan_stack(path, out, **{how: True})
    assert [file.read_text() for file in out.iterdir()] == [header]


@pytest.mark.parametrize("kind", ["scan", "detect"])
def test_version_2_opens_whole(kind):
    volume = sma.read_volume(DATA / f"volume-2-{kind}.zarr")
    assert volume.finished.all() and (volume.scale, volume.unit) == ((0.02,) * 3, "mm")
    assert "Calibrated" in volume.trust and not volume.doubts
    pore = [-0.014904486946761608, -0.0184182021766901, -0.017176879569888115]
    np.testing.assert_array_equal(volume.reconstruction[:, 22, 21], pore)
    if kind == "scan":
        assert volume.significant.sum(axis=(1, 2)).compute().tolist() == [778, 780, 784]
    else:
        assert volume.bodies()["volume"].tolist() == [0.030812169520867638, 0.001469492920734038]
        assert np.bincount(volume.labels.compute().ravel()).tolist() == [5682, 3539, 187]
        assert (volume.curves.sum().compute(), len(volume.features()["slice"])) == (508, 6)


def test_version_2_gets_its_pores_from_the_jumps():
    volume = sma.read_volume(DATA / "volume-2-detect.zarr")
    bodies = volume.bodies()
    assert bodies["is_pore"].tolist() == [False, True] and not bodies["is_open"].any()
    np.testing.assert_allclose(bodies["value"], [1.338, 0], atol=0.001)
    assert volume.porosity == pytest.approx(0.001469492920734038 / 0.030812169520867638)
    assert volume.porosity_interval == pytest.approx((0.0467, 0.0487), abs=0.0001)
    assert volume.slice_porosity.argmax() == 1 and volume.verdict == "calibrated"


@pytest.mark.slow
def test_resuming_version_2_makes_its_slices_again(out):
    stack = block_scan(np.array([[1, 4, 5, 7]]), 96, 2, 120)
    porosity = sma.detect_stack(stack, out).porosity
    header = json.loads((out / "zarr.json").read_text())
    own, second = (
        header["attributes"]["napari_sma"],
        layout.read_header(DATA / "volume-2-detect.zarr"),
    )
    settings = {name: own["settings"][name] for name in second["settings"]}
    own.update(format_version=2, settings=settings | {"repairs": second["settings"]["repairs"]})
    (out / "zarr.json").write_text(json.dumps(header))
    with pytest.raises(sma.InputError, match=r"cannot be resumed.*alpha"):
        sma.detect_stack(stack, out, 0.01, resume=True)
    with pytest.warns(sma.InputWarning, match="version 2.*all slices are made again"):
        assert sma.detect_stack(stack, out, resume=True).porosity == porosity
    assert layout.read_header(out)["format_version"] == layout.VERSION


def test_version_3_opens_whole():
    volume = sma.read_volume(DATA / "volume-3-detect.zarr")
    assert volume.finished.all() and (volume.verdict, volume.causes) == ("calibrated", ())
    assert volume.porosity == pytest.approx(0.04024803202, rel=1e-9)
    assert volume.porosity_interval == pytest.approx((0.04002196567, 0.04047409837), rel=1e-9)
    assert volume.slice_porosity == pytest.approx([0.03996679, 0.04080766, 0.03996944], rel=1e-6)
    assert volume.bodies()["volume"].tolist() == [0.09051725749006018, 0.003643141477556875]
    assert volume.bodies()["value"].tolist() == [0.7815774533681777, 0.0002384451985127603]
    assert volume.features()["is_pore"].tolist() == [False, True] * 3
    assert np.bincount(volume.labels.compute().ravel()).tolist() == [16485, 10728, 435]
    edges = sma.read_volume(DATA / "volume-3-scan.zarr")
    assert (edges.verdict, edges.causes) == ("faint artefacts", ("noise",))
    assert edges.significant.sum(axis=(1, 2)).compute().tolist() == [844, 848]
