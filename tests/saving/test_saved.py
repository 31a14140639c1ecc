from pathlib import Path

import h5py
import numpy as np
import pytest
from analyses import assert_same, full_analysis

import napari_sma as sma
from napari_sma.saving import sma_file as saved

VERSION_1 = Path(__file__).parents[1] / "data" / "version-1.sma"


def test_everything_comes_back(tmp_path):
    analysis = full_analysis()
    sma.save(tmp_path / "a.sma", analysis)
    assert_same(sma.load(tmp_path / "a.sma"), analysis)


def test_version_1_opens_whole():
    """This file is never written again: every release must open it."""
    analysis = sma.load(VERSION_1)
    assert (analysis.name, analysis.row, analysis.settings["radius"]) == ("Prüfkörper", 4, 3.5)
    assert analysis.sinogram.geometry.source_to_axis == 120
    assert analysis.sinogram.data.shape == (48, 40)
    point, line, region, masked = analysis.tests
    assert point.point == (22.0, 31.5)
    assert point.is_edge
    assert (line.weight, line.alternative) == ("sign", "greater")
    assert region.shape.kind == "ellipse"
    assert masked.shape is None
    assert analysis.edges.control == "fdr"
    assert len(sma.thin_edges(analysis.edges)) > 30
    assert analysis.trust.region_rate is not None
    assert analysis.untested == (sma.Shape("point", (0, 0)),)
    assert analysis.others[0].sinogram.variance.shape == (48, 40)
    again = sma.edge_test(analysis.sinogram, point.point, point.radius)
    np.testing.assert_allclose(again.vector, point.vector, atol=0.02)


def test_version_2_opens_whole():
    """Nor is this one."""
    analysis = sma.load(VERSION_1.with_name("version-2.sma"))
    assert (analysis.name, analysis.source, analysis.row) == ("Prüfkörper", "scans/part 7.h5", 4)
    assert len(analysis.tests) == 4 and analysis.tests[0].statistic == 976.794056553222
    assert analysis.edges.control == "fdr" and len(sma.thin_edges(analysis.edges)) > 30
    assert analysis.trust.air_rate == 0.12280701754385964
    (disc,), (ring,) = analysis.detection.features, analysis.detection.artefacts
    assert disc.diameter == 17.99170053870738 and analysis.detection.labels[22, 22] == 1
    assert (ring.doubt, ring.jump_interval) == ("ring", (0.1, np.inf))
    assert [span.length for span in analysis.measurements] == [17.90410537350097, None]
    assert analysis.others[0].sinogram.variance.shape == (48, 40)


def test_version_3_opens_whole():
    """Nor this."""
    analysis = sma.load(VERSION_1.with_name("version-3.sma"))
    assert len(analysis.tests) == 4 and analysis.tests[0].statistic == 976.7939855395241
    (disc,) = analysis.detection.features
    assert (disc.diameter, disc.value, disc.inside) == (17.98412037683865, 0.9981872907248877, 0)
    assert analysis.detection.porosity == 0 and not disc.is_pore
    assert analysis.detection.smallest_pore == 1.6920755319615695
    assert [span.length for span in analysis.measurements] == [17.914338100020014, None]


def test_a_newer_version_is_refused(tmp_path):
    sma.save(path := tmp_path / "a.sma", full_analysis())
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = saved.VERSION + 1
    with pytest.raises(sma.InputError, match=rf"version {saved.VERSION + 1}.*Upgrade"):
        sma.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "a.sma").write_bytes(b"old")

    def full_disk(*_, **__):
        raise OSError("No space left")

    monkeypatch.setattr(saved.json, "dumps", full_disk)
    with pytest.raises(OSError, match="No space"):
        sma.save(path, full_analysis())
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_bad_files_are_named(tmp_path):
    whole = VERSION_1.read_bytes()
    (tmp_path / "cut.sma").write_bytes(whole[: len(whole) // 2])
    h5py.File(tmp_path / "other.sma", "w").close()
    (tmp_path / "huge.sma").write_bytes(whole)
    with h5py.File(tmp_path / "huge.sma", "r+") as file:
        file["arrays"].create_dataset("99", (10**7, 10**7), "f8", chunks=(10, 10))
    causes = {
        "cut": "cut off",
        "other": "no saved analysis",
        "none": "no file",
        "huge": "too large",
    }
    for name, cause in causes.items():
        with pytest.raises(sma.InputError, match=cause):
            sma.load(tmp_path / f"{name}.sma")


def test_results_of_another_sinogram_are_refused():
    with pytest.raises(sma.InputError, match="another sinogram"):
        sma.Analysis(sma.phantoms.sample("disc"), full_analysis().tests)
