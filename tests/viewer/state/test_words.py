"""What the dock says of results, and what it hands to the exports."""

import numpy as np
import pytest
from analyses import assert_same, full_analysis
from scenes import DISC, disc_scan, on_disc, parallel
from studies import compute, reconstructed, settled

import napari_sma as sma
from napari_sma.export.script import as_script
from napari_sma.measuring.span import CAVEAT
from napari_sma.phantoms import Ellipse, add_noise, project
from napari_sma.viewer.state import cards, tables
from napari_sma.viewer.state.archive import gather, origin_of_analysis, restore
from napari_sma.viewer.state.inputs import Input, Origin
from napari_sma.viewer.state.marks import Grip, grip_at
from napari_sma.viewer.state.recipes import DRAWN
from napari_sma.viewer.state.wording import for_dock, remedies

MIDDLE = (32 - DISC.y, 32 + DISC.x)
NOISY = add_noise(disc_scan(parallel(unit="mm")), gaussian=2, seed=0)


def study_of(sinogram):
    return reconstructed(Input("scan", origin=Origin.of([sinogram], "[given]")))


def words(study, *vertices, kind="point", measures=False):
    study.add(sma.Shape(kind, vertices), measures=measures)
    card = cards.selection_card(settled(study))
    return "\n".join([card.head, *card.lines])


def test_a_click_on_a_crack_names_it_before_any_scan():
    phantom = [Ellipse(1, 0, 0, 38, 38), Ellipse(-1, 5, 8, 22, 0.9)]
    study = study_of(add_noise(project(phantom, parallel(150), 96, rays=5), gaussian=1.5, seed=0))
    said = words(study, (40, 53))
    assert not study.selected_test().is_edge
    assert said.startswith("1  On dark line")
    assert "two sides cancel" in said
    assert "No edge found" not in said
    assert cards.scan_card(study) is None


@pytest.mark.slow
def test_a_click_on_the_tooths_crack_names_it(real_data):
    study = reconstructed(real_data / "tooth.h5")
    assert study.index == 1
    assert words(study, (342.6, 374.4)).startswith("1  On dark line")


def test_sizes_come_with_their_interval_and_its_caveat():
    study = study_of(NOISY)
    said = words(study, MIDDLE)
    (outline,) = study.get("detection").features
    assert said.startswith("1  No edge found")
    assert f"Diameter {cards.diameter_text(outline, study.get('detection'))}" in said
    assert CAVEAT in said
    line = [(MIDDLE[0], 18), (MIDDLE[0], 58)]
    said = words(study, *line, kind="line", measures=True)
    assert said.startswith(f"M1  {sma.measure(NOISY, *line).label}")
    assert CAVEAT in said
    assert words(study, MIDDLE, line[1], kind="line", measures=True).startswith("M2  No length")


def test_numbers_are_those_of_the_export_and_no_p_value_reads_0():
    study = study_of(add_noise(disc_scan(parallel(unit="mm")), gaussian=0.2, seed=0))
    assert "field of view" in words(study, (1, 1))
    assert words(study, on_disc(0)).startswith("1  Edge, p < 1e-15")
    assert words(study, (30, 34), (40, 44), kind="rectangle").startswith("2  ")
    first, _ = gather(study.recipes, 0, "scan").tests
    assert (first.point, first.p_value) == (pytest.approx(on_disc(0)), 0)
    row = {column.title: column.text(0) for column in tables.table(study, "Tests").columns}
    assert (row["No."], row["Result"], row["p-value"]) == ("1", "edge", "< 1e-15")
    assert float(row["Jump (per mm)"]) == pytest.approx(1, abs=0.1)


def test_the_guarantee_waits_for_the_check_and_goes_with_a_doubt():
    promise = "The chance that noise alone gives any feature is at most 5%."
    study = study_of(NOISY)
    study.scan()
    for task in study.tasks():
        if task.key.kind != "trust":
            study.deliver(task.key, compute(task))
    assert cards.scan_card(study).lines[-1].startswith("1 outline. If this scan passes its checks")
    assert cards.trust_badge(study).word == "Checking"
    card = cards.scan_card(settled(study))
    assert (card.head, card.lines[-1]) == ("No pore found", f"1 outline. {promise}")
    assert cards.trust_badge(study).holds

    # Only the full check can tell that a given noise is too low.
    for sinogram, word, reason in (
        (
            sma.Sinogram(NOISY.data, NOISY.geometry, doubts="It is saturated."),
            "In doubt",
            "saturated",
        ),
        (sma.Sinogram(NOISY.data, NOISY.geometry, 2.0), "Sizes hold", "Not calibrated"),
    ):
        (study := study_of(sinogram)).scan()
        badge = cards.trust_badge(settled(study))
        assert (badge.holds, badge.word) == (False, word)
        assert reason in " ".join(badge.reasons)
        for said in (cards.scan_card(study).lines[-1], cards.pixel_lines(study)[1]):
            assert said.removeprefix("1 outline. ").startswith("No guarantee")


def test_a_scan_follows_the_drawn_regions_and_outlives_a_bad_setting():
    study = study_of(NOISY)
    study.scan()
    study.want(area=DRAWN)
    assert cards.problem(settled(study)).control == "area"
    for corner, pixels in (((40.5, 44.5), 100), ((40.5, 54.5), 200)):
        study.add(sma.Shape("rectangle", [(30.5, 34.5), corner]))
        assert np.isfinite(settled(study).get("edges").jump).sum() == pixels
    study.want(uniform=study.marks[0])
    assert settled(study).get("trust").mask.sum() == 100
    study.configure(radius=500)
    assert cards.problem(settled(study)).control == "radius"
    study.configure(radius=4)
    assert settled(study).get("edges").radius == 4


def test_an_analysis_goes_through_the_state_whole():
    analysis = full_analysis()
    study = restore(analysis, Input(analysis.name, origin=origin_of_analysis(analysis, "")))
    again = gather(settled(study).recipes, study.index, analysis.name)
    assert again.source == analysis.source
    for old, new in zip(analysis.slices, again.slices, strict=True):
        for name in ("sinogram", "tests", "edges", "detection", "measurements", "untested", "row"):
            assert getattr(new, name) == getattr(old, name)
    assert_same(again.trust, analysis.trust)


def test_the_script_repeats_tests_features_and_measurements():
    study = study_of(NOISY)
    words(study, on_disc(0))
    words(study, (MIDDLE[0], 18), (MIDDLE[0], 58), kind="line", measures=True)
    study.scan()
    analysis = gather(settled(study).recipes, 0, "scan")
    exec(as_script(analysis, study.source.script), names := {"given": NOISY})
    assert names["tests"][0].p_value == analysis.tests[0].p_value
    results = [*names.values(), *(x for v in names.values() if isinstance(v, list) for x in v)]
    for result in (analysis.detection, analysis.measurements[0], analysis.trust):
        assert [repr(x) for x in results if type(x) is type(result)][-1] == repr(result)


def test_a_shape_is_moved_by_its_outline_and_resized_by_a_corner():
    box = sma.Shape("rectangle", [(0, 0), (10, 20)])
    assert grip_at([("box", box)], np.array([5, 10]), 1) is None
    side = grip_at([("box", box)], np.array([0.5, 10]), 1)
    assert side == Grip("box", box, None)
    assert side.dragged(np.array([1, 2])) == sma.Shape("rectangle", [(1, 2), (11, 22)])
    corner = grip_at([("box", box)], np.array([10, 19.5]), 1)
    assert corner.dragged(np.array([1, 2])) == sma.Shape("rectangle", [(0, 0), (11, 22)])


@pytest.mark.parametrize(
    ("said", "control", "name"),
    [
        ("If that is wrong, set axes.", "axes", '"Axes"'),
        ("Give the stack a FanBeam in that case.", "beam", '"fan"'),
        ("Set curved=False.", "curved", 'Untick "Curved"'),
        ("Find the true ones, and pass angles.", "angle_list", '"Angle list"'),
        ("Use remove_rings.", "rings", '"Remove rings"'),
    ],
)
def test_advice_names_a_control_and_has_a_button(said, control, name):
    assert name in for_dock(said)
    assert [remedy.control for remedy in remedies([said])] == [control]
