"""The form gives the sinogram that `read` and the other public functions give, and their script."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from lab_scans import Scan, write_nikon
from scenes import DISC, disc_scan, distances, fan, on_disc, parallel
from studies import reconstructed, settled

import napari_sma as sma
from napari_sma.viewer.state.cards import problem
from napari_sma.viewer.state.fields import field_values, image_text, notes, own_frames
from napari_sma.viewer.state.form import FieldError, Form
from napari_sma.viewer.state.inputs import Input, Origin
from napari_sma.viewer.state.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")

ROOT = Path(__file__).parents[3]
INSIDE = distances(64, DISC.x, DISC.y) < DISC.a - 3


def noisy(geometry=None, deviation=0.5):
    return sma.phantoms.add_noise(disc_scan(geometry), gaussian=deviation, seed=0).data.copy()


def level(study):
    assert problem(study) is None
    return study.get("image").image[INSIDE].mean()


def assert_gives(study, expected, **names):
    """Both the slice in view and the copied script are this sinogram."""
    assert problem(study) is None
    script = "\n".join(study.source.script(study.source.rows[study.index]))
    exec(script, names := {"np": np, "sma": sma, **names})
    for sinogram in (study.source.sinogram(study.index), names["sinogram"]):
        np.testing.assert_allclose(sinogram.data, expected.data, atol=1e-6)
        assert (sinogram.geometry, sinogram.doubts) == (expected.geometry, expected.doubts)


@pytest.fixture(scope="module")
def spoiled(tmp_path_factory):
    """Five rows of counts with a tilted axis, a bright spot and a dark that saw the beam."""
    rows = [disc_scan(parallel(center=30 + 0.4 * row)).data / 30 for row in range(5)]
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("scan") / "spoiled.h5"
    counts = rng.poisson(100 + 9000 * np.exp(-np.stack(rows, 1)))
    darks = rng.poisson(100, (6, 5, 64))
    counts[40, :, 20] += 20000
    darks[2] += 9000
    with h5py.File(path, "w") as file:
        file["exchange/data"], file["exchange/data_dark"] = counts, darks
        file["exchange/data_white"] = rng.poisson(9100, (10, 5, 64))
        file["exchange/theta"] = parallel().angles
    return path


@pytest.mark.parametrize(
    ("form", "arguments"),
    [
        ({}, {}),
        ({"repairs": ()}, {"repairs": False}),
        ({"repairs": ("frames",), "thickness": "3"}, {"repairs": ["frames"], "thickness": 3}),
        (
            {"skip_views": "3, 7 - 9", "skip_flats": "0", "skip_darks": "2", "row": "4"},
            {"skip_views": [3, 7, 8, 9], "skip_flats": [0], "skip_darks": [2], "row": 4},
        ),
    ],
)
def test_a_file_gives_what_read_gives(spoiled, form, arguments):
    study, expected = reconstructed(spoiled, **form), sma.read(spoiled, **arguments)
    assert_gives(study, expected)
    assert set(expected.notes) <= set(notes(study))
    assert own_frames(study, "flat") == "the file's 10 frames"


def test_each_row_has_its_centre_and_a_typed_one_is_for_the_row_in_view(spoiled):
    study, stack = reconstructed(spoiled), sma.read_stack(spoiled)

    def center(index):
        study.update(index=index)
        return float(field_values(settled(study))["center"])

    assert center(4) - center(0) == pytest.approx(1.6, abs=0.3)
    assert_gives(study, stack.sinogram(0))
    study.edit(center="29", pixel_size="0.5")
    study.apply()
    assert settled(study).source.sinogram(0).center == center(0) == 29
    assert center(4) == pytest.approx(29 + 4 * stack.tilt, abs=1e-3)
    assert_gives(study, study.source.sinogram(4))


def test_a_lab_scanner_opens_at_the_row_level_with_its_source(tmp_path):
    settings = write_nikon(tmp_path, Scan())
    for path in (settings, settings.parent):
        study, expected = reconstructed(path), sma.read(path)
        assert_gives(study, expected)
        assert len(study.source) == 9
        assert study.source.rows[study.index] == 4
        assert image_text(study) == f"Image pixel {expected.geometry.image_pixel_size:.4g} mm"
    study.edit(row="0")
    study.apply()
    assert_gives(settled(study), sma.read_stack(settings, row=0).sinogram(0))


def test_a_half_acquisition_has_its_whole_field():
    geometry = parallel(180, 360, center=12.3)
    sinogram = sma.phantoms.add_noise(disc_scan(geometry), gaussian=0.3, seed=0)
    study = reconstructed(Input("half", origin=Origin.of([sinogram], "")))
    assert study.source.size == sinogram.size == len(study.get("image").image) > 90
    point = on_disc(0, sinogram.size)
    study.add(sma.Shape("point", point))
    assert settled(study).selected_test().jump == pytest.approx(1, abs=0.15)


def test_a_transposed_full_turn_of_counts_is_worked_out():
    geometry = parallel(120, 360, center=34.5, pixel_size=0.04)
    counts = (5000 * np.exp(-noisy(geometry, 0.01))).T.astype(np.uint16)
    study = reconstructed(counts, pixel_size="0.04")
    shown = field_values(study)
    assert (shown["axes"], shown["values"], shown["last_angle"]) == ("dv", "counts", "357")
    assert float(shown["center"]) == pytest.approx(34.5, abs=0.2)
    assert level(study) == pytest.approx(1, abs=0.03)
    assert "360" in " ".join(notes(study))
    assert_gives(study, study.source.sinogram(0), data=counts)


def test_the_form_shows_the_centre_that_other_angles_led_to():
    study = settled(Study(Input("array", noisy(parallel(90, 200, center=34.5)))))
    first = field_values(study)["center"]
    study.edit(last_angle="150")
    study.apply()
    used = settled(study).source.geometry.center
    assert field_values(study)["center"] == f"{used:.6g}" != first


def test_flat_and_dark_layers_and_a_known_noise():
    beam = np.linspace(2000, 6000, 64)
    arrays = {"data": 100 + beam * np.exp(-disc_scan().data / 30)}
    arrays |= {"flat": np.tile(100 + beam, (3, 1)), "dark": np.full((3, 64), 100.0)}
    frames = {name: Input(name, arrays[name], name) for name in ("flat", "dark")}
    study = reconstructed(arrays["data"], **frames)
    assert level(study) == pytest.approx(1 / 30, rel=0.01)
    mark = study.add(sma.Shape("point", on_disc(0)))
    assert "no noise" in settled(study).outcome("point", mark).message
    study.edit(noise="0.01")
    study.apply()
    assert settled(study).selected_test().is_edge
    assert_gives(study, study.source.sinogram(0), **arrays)


def test_a_fan_an_angle_list_and_binning(tmp_path):
    np.savetxt(listed := tmp_path / "angles.txt", (geometry := fan(110, 220)).angles)
    data = noisy(geometry)
    study = reconstructed(data, angle_list=str(listed), beam="fan", pixel_size="2")
    assert problem(study).control == "source_to_axis"
    study.edit(source_to_axis="240", source_to_detector="120")
    assert problem(study) is None  # that error was of another form
    study.apply()
    assert problem(settled(study)).control == "source_to_detector"
    study.edit(source_to_axis="120", source_to_detector="240")
    study.apply()
    assert level(settled(study)) == pytest.approx(1, abs=0.02)
    study.add(sma.Shape("point", on_disc(0)))
    study.edit(binning="2")
    study.apply()
    test = settled(study).selected_test()
    np.testing.assert_allclose(np.multiply(test.point, 2), on_disc(0))
    assert test.is_edge
    assert_gives(study, study.source.sinogram(0), data=data)


def test_rings_and_beam_hardening_are_corrected_as_in_a_script():
    given = sma.Sinogram(noisy() / 30, parallel())
    origin = Origin.of([given], "[given]")
    study = reconstructed(Input("disc", origin=origin), rings=True, hardening="0.3")
    assert_gives(study, sma.correct_beam_hardening(sma.remove_rings(given), 0.3), given=given)


def test_a_finished_sinogram_stays_itself_and_keeps_its_doubts():
    part = sma.Sinogram(noisy(), parallel(), doubts="It is saturated.")
    study = reconstructed(Input("saved", origin=Origin.of([part], "parts")))
    assert study.source.sinogram(0) is part
    study.edit(center="31", skip_views="5")
    study.apply()
    again = settled(study).source.sinogram(0)
    assert (again.center, len(again.data), again.doubts) == (31, 89, part.doubts)


@pytest.mark.parametrize(
    ("form", "control"),
    [
        ({"center": "1e6"}, "center"),
        ({"center": "nan"}, "center"),
        ({"pixel_size": "-1"}, "pixel_size"),
        ({"first_angle": "0", "last_angle": "0"}, "last_angle"),
        ({"noise": "0"}, "noise"),
        ({"row": "7"}, "row"),
        ({"thickness": "2"}, "thickness"),
        ({"binning": "1.5"}, "binning"),
        ({"binning": "30"}, "binning"),
        ({"skip_views": "900"}, "skip_views"),
        ({"skip_flats": "0"}, "skip_flats"),
    ],
)
def test_a_form_that_fails_names_its_control_and_leaves_the_image(form, control):
    study = reconstructed(Input("disc", origin=Origin.of([disc_scan()], "")))
    before = study.get("image")
    study.edit(**form)
    study.apply()
    assert problem(settled(study)).control == control
    assert study.get("image") is before
    assert not study.is_applied


@pytest.mark.parametrize("text", ["3-", "-1", "5-2", "a", "1.5", "0-99999999999"])
def test_a_list_of_frames_must_be_one(text):
    with pytest.raises(FieldError, match="as in 3, 10-12"):
        Form(skip_views=text).indices("skip_views")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "tooth.h5",
        "htc2022_ta_sparse_example.mat",
        "sinogram_360_neutron_image.tif",
        "savu_projections.mrc",
        "k11_diad/k11-18014.nxs",
    ],
)
def test_real_scans_give_what_read_gives(real_data, name):
    assert_gives(reconstructed(real_data / name), sma.read(real_data / name))
