"""Edits of a detection that is made of rectangles, so that every area is known."""

from dataclasses import replace

import numpy as np
import pytest
from analyses import full_analysis
from hypothesis import given
from hypothesis import strategies as st

import napari_sma as sma
from napari_sma.export.script import as_script

editing = sma.editing


def rectangle(top, left, bottom, right):
    corners = np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5
    sides = zip(corners, np.roll(corners, -1, axis=0), strict=True)
    return np.vstack([np.linspace(a, b, int(abs(b - a).sum()), endpoint=False) for a, b in sides])


def outline(box, value, jump, inside=0, doubt=None):
    points, area = rectangle(*box), (box[2] - box[0]) * (box[3] - box[1]) * PIXEL**2
    diameter = 2 * np.sqrt(area / np.pi)
    numbers = {"jump": jump, "jump_interval": (jump - 0.1, jump + 0.1), "p_value": 1e-9}
    feature = sma.Feature(
        kind="outline", points=points, radius=1.5, length=len(points) * PIXEL, **numbers
    )
    if doubt:
        return replace(feature, doubt=doubt)
    return replace(
        feature,
        center=tuple(points.mean(axis=0)),
        area=area,
        area_interval=(area - 0.1, area + 0.1),
        diameter=diameter,
        diameter_interval=(diameter - 0.01, diameter + 0.01),
        value=value,
        value_interval=(value - 0.1, value + 0.1),
        inside=inside,
        is_pore=value == 0,
    )


def line(start, end):
    numbers = {"jump": -0.5, "jump_interval": (-np.inf, -0.1), "p_value": 1e-9, "radius": 1.5}
    return sma.Feature(kind="line", points=np.linspace(start, end, 5), length=2.0, **numbers)


PIXEL = 0.5
GEOMETRY = sma.ParallelBeam(np.arange(48) * 3.75, pixel_size=PIXEL)
BODY, LARGE, NEXT, SMALL, INSERT, IN_INSERT, CRACK, ITS_END, ARTEFACT = range(1, 10)


@pytest.fixture(scope="module")
def found():
    features = (
        outline((2, 2, 38, 38), 1, 1),
        outline((5, 5, 15, 15), 0, -1, BODY),
        outline((5, 15, 15, 20), 0, -1, BODY),
        outline((30, 5, 32, 7), 0, -1, BODY),
        outline((22, 22, 34, 34), 1.2, 0.2, BODY),
        outline((26, 26, 30, 30), 0, -1.2, INSERT),
        line((18, 4), (18, 8)),
        line((18, 14), (18, 10)),
    )
    artefacts = (outline((5, 26, 13, 34), 0, -0.9, doubt="ring"),)
    base = full_analysis().detection
    return replace(base, features=features, artefacts=artefacts, doubts=(), geometry=GEOMETRY)


def pore_pixels(found):
    """By the porosity, and as counted in the labels."""
    counted = np.array([False, *(f.is_pore for f in found.features)])[found.labels].sum()
    assert found.porosity * 36**2 == pytest.approx(counted, abs=1.5)
    return counted


def test_a_filter_replaces_the_one_before(found):
    assert pore_pixels(found) == 100 + 50 + 4 + 16
    large = editing.filter(found, min_size=3)
    assert pore_pixels(large) == 150
    assert [f.edit for f in large.artefacts] == ["filtered"] * 4 + [None]
    assert pore_pixels(looser := editing.filter(large, min_size=2.1)) == 166
    assert len(looser.edits) == 1
    assert editing.filter(looser) is found
    assert "does not cover edits" in repr(large)


def test_a_filter_keeps_what_holds_a_feature_that_stays(found):
    assert pore_pixels(editing.filter(found, max_size=3)) == 4 + 16
    strong = editing.filter(found, min_jump=1.1)
    assert [f.jump for f in strong.features] == [1, 0.2, -1.2]
    assert [f.inside for f in strong.features] == [0, 1, 2]


def test_what_a_removed_outline_held_goes_to_the_one_round_it(found):
    edited = editing.remove(found, found.features[LARGE - 1], INSERT)
    assert pore_pixels(edited) == 70
    assert [f.inside for f in edited.pores] == [1, 1, 1]
    assert [f.edit for f in edited.artefacts] == ["removed", "removed", None]
    assert [f.jump for f in editing.remove(found, BODY).pores] == [-1.2]

    again = editing.believe(edited, *edited.artefacts[:2])
    assert [f.inside for f in again.features] == [f.inside for f in found.features]
    np.testing.assert_array_equal(again.labels, found.labels)


def test_neighbours_merge_into_their_union(found):
    edited = editing.merge(found, NEXT, LARGE)
    (pore,) = [f for f in edited.features if f.edit]
    assert pore.area / PIXEL**2 == pytest.approx(150, abs=0.01)
    assert np.diff(pore.area_interval) == pytest.approx(0.4)
    assert (pore.length / PIXEL, *pore.center) == pytest.approx((50, 9.5, 12), abs=0.3)
    assert (edited.labels[5:15, 5:20] == edited.features.index(pore) + 1).all()
    assert (len(edited.pores), pore_pixels(edited)) == (3, 170)
    assert edited.features[edited.features[4].inside - 1].jump == 0.2


def test_nested_outlines_and_open_curves_merge(found):
    filled = editing.merge(found, IN_INSERT, INSERT)
    assert filled.features[INSERT - 1].value == pytest.approx(1.2 * 128 / 144)
    assert pore_pixels(filled) == 154
    crack = editing.merge(found, CRACK, ITS_END).features[-1]
    assert (crack.length / PIXEL, *crack.points[[0, -1], 1]) == pytest.approx((10, 4, 14))


def test_a_matrix_takes_up_the_room_of_a_removed_pore(found):
    pores = tuple(replace(pore, inside=0) for pore in found.features[1:4])
    masked = replace(found, features=pores, matrix_area=(36**2 - 154) * PIXEL**2)
    assert pore_pixels(editing.remove(masked, 1)) == 54
    assert pore_pixels(editing.believe(masked, 4)) == 154 + 64


def test_a_believed_artefact_gets_its_size_and_place(found):
    edited = editing.believe(found, ARTEFACT)
    pore = edited.features[-1]
    assert (pore.edit, pore.doubt, pore.inside, pore.is_pore) == ("believed", None, BODY, True)
    assert pore.area_interval[0] < pore.area == pytest.approx(64 * PIXEL**2)
    assert pore_pixels(edited) == 170 + 64
    assert edited.porosity_interval[0] < edited.porosity < edited.porosity_interval[1]
    assert editing.filter(edited, min_size=100).features[-1].edit == "believed"


@pytest.mark.parametrize(
    ("edit", "arguments", "why"),
    [
        (editing.remove, (0,), "label from 1 to 9"),
        (editing.remove, ("2",), "label from 1 to 9"),
        (editing.remove, (line((0, 0), (1, 1)),), "not a feature of this result"),
        (editing.remove, (ARTEFACT,), "set aside"),
        (editing.believe, (BODY,), "believed already"),
        (editing.merge, (LARGE, LARGE), "itself"),
        (editing.merge, (LARGE, CRACK), "one kind"),
        (editing.merge, (LARGE, SMALL), "pixels apart"),
        (editing.filter, (2, 1), "max_size"),
        (editing.undo, (), "no edit"),
    ],
)
def test_a_wrong_edit_is_refused(found, edit, arguments, why):
    with pytest.raises(sma.InputError, match=why):
        edit(found, *arguments)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(1, 9), st.integers(1, 9)), max_size=8))
def test_any_edits_keep_the_nesting_and_can_be_undone(found, steps):
    before = found
    for kind, first, second in steps:
        edit = (editing.remove, editing.believe, editing.merge, editing.filter)[kind]
        try:
            after = edit(before, *((first, second) if kind == 2 else (first,)))
        except sma.InputError:
            continue
        for feature in after.features:
            assert not feature.inside or after.features[feature.inside - 1].area > feature.area
            assert feature.inside or not feature.is_pore
        np.testing.assert_array_equal(after.labels, replace(after).labels)  # as if filled anew
        if len(after.edits) > len(before.edits):
            np.testing.assert_equal(editing.undo(after).table(), before.table())
        before = after
    assert (before.unedited or before) is found


def test_edits_are_saved_and_scripted(found, tmp_path, monkeypatch):
    edited = editing.filter(editing.believe(editing.merge(found, LARGE, NEXT), 8), min_size=2.1)
    analysis = sma.Analysis(sma.Sinogram(full_analysis().sinogram.data, GEOMETRY), detection=edited)
    sma.save(tmp_path / "a.sma", analysis)
    loaded = sma.load(tmp_path / "a.sma").detection
    np.testing.assert_equal(loaded.table(artefacts=True), edited.table(artefacts=True))
    np.testing.assert_equal(editing.undo(loaded).table(), editing.undo(edited).table())

    monkeypatch.setattr(sma, "detect", lambda *_, **__: found)
    exec(as_script(analysis, lambda _: []), names := {"sinogram": analysis.sinogram})
    np.testing.assert_equal(names["found"].table(), edited.table())
