"""The format holds all that the results hold, and no damage changes a number unnoticed."""

import dataclasses
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from analyses import assert_same

import napari_sma as sma
from napari_sma.saving import schema

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("name", schema.RECORDS)
def test_the_schema_holds_every_field(name):
    """If this fails, a field would be lost on saving: see the top of saving/schema.py."""
    record = schema.RECORDS[name]
    assert set(record.fields.values()) == {field.name for field in dataclasses.fields(record.kind)}


def test_a_sinogram_comes_back_as_it_was_saved_whatever_its_constructor_would_repair(tmp_path):
    sinogram = sma.phantoms.sample("disc")
    stuck = sinogram.data.copy()
    stuck[:, 100] = 7.0
    with pytest.warns(sma.InputWarning, match="stuck"):
        sma.Sinogram(stuck, sinogram.geometry)
    as_another_release_left_it = sma.Sinogram(sinogram.data, sinogram.geometry, doubts="Clipped.")
    vars(as_another_release_left_it)["data"] = stuck
    sma.save(tmp_path / "a.sma", sma.Analysis(as_another_release_left_it))
    loaded = sma.load(tmp_path / "a.sma").sinogram
    assert_same(loaded, as_another_release_left_it)
    assert vars(loaded).keys() == vars(sinogram).keys() and not loaded.data.flags.writeable


def test_every_number_of_version_1_is_loaded(tmp_path):
    def compare(stored, loaded):
        match stored:
            case {"array": name}:
                np.testing.assert_array_equal(loaded, file["arrays"][name][()], strict=True)
            case {"type": name, "fields": parts}:
                assert type(loaded).__name__ == name
                for key, part in parts.items():
                    compare(part, getattr(loaded, key))
            case list():
                for pair in zip(stored, loaded, strict=True):
                    compare(*pair)
            case _:
                assert loaded == (stored["mapping"] if isinstance(stored, dict) else stored)

    analysis = sma.load(DATA / "version-1.sma")
    with h5py.File(DATA / "version-1.sma") as file:
        compare(json.loads(file["manifest"][()]), analysis)
    assert (analysis.detection, analysis.measurements, analysis.edges.doubts) == (None, (), ())
    sma.save(tmp_path / "a.sma", analysis)
    assert_same(sma.load(tmp_path / "a.sma"), analysis)


@pytest.fixture
def small(tmp_path):
    data = np.random.default_rng(0).normal(size=(18, 16)).astype(np.float32)
    sinogram = sma.Sinogram(data, sma.ParallelBeam(np.arange(18) * 10), 1.0)
    analysis = sma.Analysis(sinogram, [sma.edge_test(sinogram, (8, 8))])
    sma.save(tmp_path / "a.sma", analysis)
    return tmp_path / "a.sma", analysis


@pytest.mark.slow
def test_a_flipped_bit_never_loads_other_numbers(small):
    path, analysis = small
    whole, refused = path.read_bytes(), 0
    places = [*range(0, len(whole), 19), whole.index(b'"alpha": 0.05') + 11]
    for place in places:
        damaged = bytearray(whole)
        damaged[place] ^= 4 if place == places[-1] else 1 << place % 8
        path.write_bytes(damaged)
        try:
            assert_same(sma.load(path), analysis)
        except sma.InputError:
            refused += 1
    assert refused > len(places) / 4


@pytest.mark.parametrize(("version", "says"), [(1, "checksum"), (0, "below 1"), (-3, "below 1")])
def test_another_version_does_not_switch_the_checksum_off(small, version, says):
    with h5py.File(small[0], "r+") as file:
        file.attrs["version"] = version
    with pytest.raises(sma.InputError, match=f"damaged.*{says}"):
        sma.load(small[0])


def test_an_edited_array_is_refused(small):
    with h5py.File(small[0], "r+") as file:
        (array,) = file["arrays"].values()
        array[3, 3] = 0
    with pytest.raises(sma.InputError, match="does not match its checksum"):
        sma.load(small[0])


def test_a_file_of_version_1_that_says_0_is_refused(tmp_path):
    with h5py.File(path := shutil.copy(DATA / "version-1.sma", tmp_path), "r+") as file:
        file.attrs["version"] = 0
    with pytest.raises(sma.InputError, match="below 1"):
        sma.load(path)


def test_a_half_acquisition_of_version_1_keeps_its_results_on_their_objects(tmp_path):
    """Its disc of radius 5 is about the axis. The point was tested at (16, 21), 5 to the right."""
    analysis = sma.load(DATA / "version-1-half.sma")
    (point, region), edges, middle = analysis.tests, analysis.edges, analysis.sinogram.size // 2
    assert middle == 32 and point.point == (32, 37) and "moved by 16 pixels" in repr(point)
    assert point.jump == pytest.approx(sma.edge_test(analysis.sinogram, point.point).jump, rel=0.1)
    assert edges.jump[32, 37] == pytest.approx(point.jump, rel=0.01) and edges.significant[32, 37]
    assert np.isnan(edges.jump[:16]).all() and analysis.untested == (sma.Shape("point", (16, 16)),)
    assert (region.shape.mask(64) == region.mask).all() and region.mask[32, 32]
    assert np.hypot(*(sma.thin_edges(edges).position - 32).T) == pytest.approx(5, abs=0.7)
    sma.export.maps_tiff(tmp_path / "maps.tif", analysis)
