"""From Scan to the pores' report: the card, the histogram, the labels, and the user's edits."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from driver import LEFT
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from scenes import parallel

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project
from napari_sma.viewer.state import recipes

pytestmark = pytest.mark.slow

# (row, col) and radius. The first two are 4 pixels apart.
PORES = [((38, 36), 9), ((38, 55), 6), ((64, 42), 3.5)]
PHANTOM = [Ellipse(1, 0, 0, 40, 40), *(Ellipse(-1, c - 48, 48 - r, a, a) for (r, c), a in PORES)]
SINOGRAM = add_noise(
    project(PHANTOM, parallel(150, pixel_size=0.1, unit="mm"), 96, rays=5), gaussian=0.1, seed=0
)


@pytest.fixture
def part(ui):
    """The window after Scan, with the table of features."""
    ui.viewer.add_image(SINOGRAM.data.copy(), scale=(0.1, 0.1), units=("mm", "mm"), name="part")
    ui.press(ui.dock.reconstruct_step.run)
    ui.press(ui.dock.scan_step.run)
    ui.press(ui.dock.scan_step.table)
    return ui


def head(ui):
    """The count of pores and the porosity, as the card gives them."""
    words = ui.dock.scan_step.card.head.value.split()
    return int(words[0]), float(words[3].rstrip("%"))


def porosity(*radii):
    return pytest.approx(100 * sum(radius**2 for radius in radii) / 40**2, abs=0.25)


def coloured(ui):
    """Which of the pores the labels layer paints."""
    labels = ui.layer("labels")
    return [bool(labels.colormap.map(labels.data[place])[3]) for place, _ in PORES]


def test_the_card_answers_first_and_the_report_has_it_all(part, answer, tmp_path):
    card, camera = part.dock.scan_step.card, part.viewer.scene.camera
    assert head(part) == (3, porosity(9, 6, 3.5))
    assert "Smallest pore that could be seen" in card.text
    part.follow(card, "Largest pore")
    assert part.words.startswith("Pore F")
    np.testing.assert_allclose(part.scene.from_world(camera.center), PORES[0][0], atol=0.5)
    part.follow(card, "Thinnest wall")
    wall = part.study.selected
    assert wall.length == pytest.approx(0.4, abs=0.05)
    np.testing.assert_allclose(part.scene.from_world(camera.center), (38, 47), atol=2)
    assert list(part.layer("captions").text.values) == [f"Wall {wall.label}"]

    answer(tmp_path / "r.html")
    part.press(part.dock.scan_step.report)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for line in card.text.splitlines()[:4]:
        assert line.split(": ")[-1].removeprefix("Ø ") in page
    assert "The pores&#x27; sizes" in page


def test_the_histogram_the_table_and_the_labels_follow_each_other(part):
    table, labels, found = part.dock.table, part.layer("labels"), part.study.get("detection")
    np.testing.assert_array_equal(labels.data, found.labels)
    np.testing.assert_array_equal(labels.features["diameter"], found.table()["diameter"])
    assert "is_pore: True" in labels.get_status(PORES[0][0], world=False)["coordinates"]
    assert (coloured(part), table.histogram.counts.sum()) == ([True] * 3, 3)
    assert not labels.colormap.map(labels.data[48, 75])[3]

    last_bar = QPoint(table.histogram.width() - 10, table.histogram.height() // 2)
    for expected, rows in (([True, False, False], 1), ([True] * 3, 4)):
        QTest.mouseClick(table.histogram, LEFT, pos=last_bar)
        part.wait()
        assert (coloured(part), table.view.model().rowCount()) == (expected, rows)

    def colours():
        return {tuple(labels.colormap.map(labels.data[place]).round(1)) for place, _ in PORES}

    part.choose(table.colouring, "Colour by size")
    assert len(colours()) == 3
    assert part.dock.controller.stage.key.status.text.startswith("Diameter: blue 0.")
    part.choose(table.colouring, "Colour by material")
    assert labels.colormap.map(labels.data[48, 75])[3]
    assert np.ptp(list(colours()), axis=0).max() < 0.35


def test_edits_change_the_totals_are_undone_and_are_saved(part, tmp_path):
    bar = part.dock.table.edit_bar
    part.type(bar.limits[0], "1")
    assert (head(part), coloured(part)) == ((2, porosity(9, 6)), [True, True, False])
    assert "1 filtered. The guarantee does not cover" in part.dock.scan_step.card.text

    assert not bar.merge.enabled
    for place, _ in PORES[:2]:
        part.shift_click(place)
    assert (part.study.marks, len(part.dock.table.view.selectionModel().selectedRows())) == ((), 2)
    part.press(bar.merge)
    assert (head(part)[0], part.error) == (1, "")
    assert part.layer("labels").data[38, 47] == part.layer("labels").data[38, 36]

    part.press(part.dock.scan_step.artefacts)
    subjects = part.dock.table.model.table.subjects
    part.click_row([feature.edit for feature in subjects].index("filtered"))
    part.press(bar.believe)
    assert coloured(part) == [True] * 3
    part.viewer.reset_view()
    part.shift_click(PORES[0][0])
    part.key(Qt.Key.Key_Delete)
    assert head(part) == (1, porosity(3.5))

    for title, name in (("Save analysis…", "a.sma"), ("Features as CSV…", "f.csv")):
        part.dock.files.write(title, tmp_path / name)
        part.wait()
    with (tmp_path / "f.csv").open(encoding="utf-8") as file:
        assert {"believed", "removed"} <= {row["edit"] for row in csv.DictReader(file)}

    part.dock.test_step.alpha.value = 0.01
    part.wait()
    assert "made under other settings" in part.dock.scan_step.card.text
    for count in (1, 2, 1, 2, 3):
        part.press(part.dock.test_step.undo)
        assert head(part)[0] == count
    assert bar.limits[0].value == ""

    part.open(tmp_path / "a.sma")
    assert (head(part), bar.limits[0].value) == ((1, porosity(3.5)), "1")


def test_thousands_of_outlines_leave_the_image_in_view(ui, monkeypatch):
    found, turn = sma.detect(SINOGRAM), np.linspace(0, 2 * np.pi, 12, endpoint=False)
    ring = 0.3 * np.column_stack([np.cos(turn), np.sin(turn)])
    places = np.random.default_rng(0).uniform(20, 76, (3000, 2))
    specks = tuple(replace(found.pores[0], points=ring + place) for place in places)
    crowded = replace(found, features=found.features + specks)
    monkeypatch.setattr(recipes, "detect", lambda *_, **__: crowded)
    monkeypatch.setattr(sma.Detection, "thinnest_wall", lambda _: None)
    ui.viewer.add_image(SINOGRAM.data.copy())
    ui.press(ui.dock.reconstruct_step.run)
    ui.press(ui.dock.scan_step.run)
    status = ui.dock.controller.stage.key.status
    assert (ui.layer("edge strength"), "Zoom in" in status.text) == (None, True)
    assert 100 < len(ui.layer("features").data) < 1000
    ui.look(places[0], 200)
    assert not status.visible
    assert np.hypot(*(ui.layer("features").data[:, 0] - places[0]).T).min() < 0.31
    ui.dock.scan_step.maps["jump"].value = True
    ui.type(ui.dock.test_step.min_jump, "0.01")
    assert ui.layer("edge strength").visible
