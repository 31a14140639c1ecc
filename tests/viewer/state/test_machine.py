"""Whatever the user does, and whenever workers deliver, what is shown is what was computed."""

import functools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from scenes import disc_scan, parallel
from studies import compute, settled

import napari_sma as sma
from napari_sma.edges.results import p_text
from napari_sma.viewer.state import cards, tables
from napari_sma.viewer.state.desk import Desk
from napari_sma.viewer.state.fields import field_values
from napari_sma.viewer.state.inputs import Input, Origin

SIZE = 32


def stack(seed, rows, **geometry):
    exact = disc_scan(parallel(40, **geometry), SIZE, disc=sma.phantoms.Ellipse(1, 1, -1, 8, 8))
    parts = [
        sma.phantoms.add_noise(exact, gaussian=0.4, seed=seed + row).data for row in range(rows)
    ]
    return sma.Stack(np.stack(parts, 1), exact.geometry, values="line integrals", repairs=False)


STACKS = {"slice": stack(0, 1, center=15.5), "stack": stack(5, 2, center=16.25, pixel_size=0.5)}
POINTS = st.sampled_from([(17, 25), (16, 16), (9, 17), (0, 0)])
EDITS = st.sampled_from(
    [("center", text) for text in ("15", "17", "", "x", "99")]
    + [("pixel_size", text) for text in ("2", "")]
)


@functools.cache
def expected_sinogram(name, row, center, pixel_size):
    """What a script would make of the numbers in the form."""
    geometry = replace(STACKS[name].geometry, center=center, pixel_size=pixel_size)
    return sma.Sinogram(STACKS[name].data[:, row], geometry)


has_image = precondition(lambda self: self.study.source)
has_marks = precondition(lambda self: self.study.here())


class Session(RuleBasedStateMachine):
    """Beside the desk it keeps its own plain record of what was typed and clicked on each scan."""

    def __init__(self):
        super().__init__()
        self.desk, self.running = Desk(), []
        self.inputs = {name: Input(name, origin=Origin(stack)) for name, stack in STACKS.items()}
        self.typed = {name: {} for name in STACKS}
        self.clicked = {name: [[]] for name in STACKS}
        self.past = {name: {} for name in STACKS}

    @property
    def study(self):
        return self.desk.current

    @property
    def name(self):
        return self.study.given.name

    @initialize(name=st.sampled_from(list(STACKS)))
    def begin(self, name):
        self.open(name)
        self.apply()
        self.finish()

    @rule(name=st.sampled_from(list(STACKS)))
    def open(self, name):
        self.desk.open(self.inputs[name])
        self.remember()

    @rule(edit=EDITS, enter=st.booleans())
    def edit(self, edit, enter):
        self.study.edit(**dict([edit]))
        self.typed[self.name].update([edit])
        self.remember()
        if enter:
            self.apply()

    @rule()
    def apply(self):
        self.study.apply()
        self.typed[self.name] = {k: v for k, v in self.typed[self.name].items() if v}

    @rule(change=st.sampled_from([("radius", 2.0), ("radius", "auto"), ("alpha", 0.01)]))
    def configure(self, change):
        self.study.configure(**dict([change]))

    @has_image
    @rule(point=POINTS, waits=st.booleans())
    def click(self, point, waits):
        self.study.add(sma.Shape("point", point))
        steps = self.clicked[self.name]
        steps.append([*steps[-1], (self.study.index, point)])
        if waits:
            self.finish()

    @has_marks
    @rule()
    def delete(self):
        mark, steps = self.study.here()[0], self.clicked[self.name]
        place = self.study.marks.index(mark)
        self.study.remove(mark)
        steps.append(steps[-1][:place] + steps[-1][place + 1 :])

    @rule(again=st.booleans())
    def undo(self, again):
        """Whatever the last step was, it leads back to marks and a form that once were."""
        before = self.present()
        could = bool(self.study.history.before)
        self.study.undo()
        if could and again:
            self.study.undo(redo=True)
            assert self.present() == before
        elif could:
            clicked, typed = self.past[self.name][self.present()]
            self.clicked[self.name], self.typed[self.name] = list(clicked), dict(typed)

    def present(self):
        return self.study.marks, self.study.form, self.study.settings

    @invariant()
    def remember(self):
        record = self.clicked[self.name][-1:], dict(self.typed[self.name])
        self.past[self.name].setdefault(self.present(), record)

    @has_image
    @rule()
    def scan(self):
        self.study.scan()

    @has_image
    @rule(index=st.integers(0, 1))
    def slide(self, index):
        self.study.update(index=index % len(self.study.source))

    @has_image
    @rule()
    def compare(self):
        self.desk.compare(next((s for s in self.desk.studies if s.source), None))

    @rule(what=st.sampled_from(["cancel", "drop_source"]))
    def interrupt(self, what):
        getattr(self.study, what)()

    @rule()
    def start_workers(self):
        self.running += self.desk.tasks()

    @precondition(lambda self: self.running)
    @rule()
    def deliver_late(self):
        for study, task in self.running:
            study.deliver(task.key, compute(task))
        self.running = []

    @rule()
    def finish(self):
        settled(self.study)

    @invariant()
    def the_form_shows_what_was_typed_for_this_scan(self):
        shown, typed = field_values(self.study), self.typed[self.name]
        other_row = self.study.is_applied and "center" in typed
        for name, text in typed.items():
            assert shown[name] == text or (other_row and float(shown[name]) == float(text))
        if shown and self.study.is_applied and "center" not in typed:
            assert float(shown["center"]) == STACKS[self.name].geometry.center

    @invariant()
    def the_marks_are_those_that_were_made(self):
        marks = [(m.row or 0, m.shape.vertices[0]) for m in self.study.marks]
        assert marks == self.clicked[self.name][-1]

    @invariant()
    def only_the_scan_in_hand_is_in_view(self):
        assert self.desk.shown == (self.desk.pair or (self.study,) * bool(self.study.source))
        assert not self.desk.pair or self.study in self.desk.pair

    @invariant()
    def results_are_those_of_the_form_and_the_settings(self):
        study = self.study
        if not study.source:
            assert cards.selection_card(study) is cards.scan_card(study) is None
            return
        geometry, options = study.source.geometry, study.settings.pick("radius")
        if study.is_applied:
            shown = field_values(study)
            assert float(shown["center"]) == geometry.center
            assert float(shown["pixel_size"]) == geometry.pixel_size
        sinogram = expected_sinogram(self.name, study.index, geometry.center, geometry.pixel_size)
        if picture := study.get("image"):
            np.testing.assert_allclose(picture.image, sma.reconstruct(sinogram), atol=1e-5)
        if edges := study.get("edges"):
            expected = sma.scan(sinogram, **options)
            np.testing.assert_array_equal(edges.significant, expected.significant)
            np.testing.assert_allclose(edges.jump, expected.jump, atol=1e-5)
        for result in filter(None, map(study.get, ("detection", "trust"))):
            assert (result.geometry, result.alpha) == (geometry, options["alpha"])
        table = tables.table(study, "Tests")
        for mark in study.here():
            if test := study.get("point", mark):
                expected = sma.edge_test(sinogram, mark.shape.vertices[0], **options)
                assert test.statistic == pytest.approx(expected.statistic)
                (column,) = [column for column in table.columns if column.title == "p-value"]
                assert column.values[table.subjects.index(mark)] == test.p_value
                if mark is study.selected:
                    card = cards.selection_card(study)
                    assert p_text(test.p_value) in " ".join([card.head, *card.lines])

    def teardown(self):
        """In the end everything that was asked for is there, or says why not."""
        if self.study:
            settled(self.study)
            self.results_are_those_of_the_form_and_the_settings()
            assert all(self.study.outcome("point", mark) for mark in self.study.here())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
def test_what_is_shown_describes_what_was_computed():
    run_state_machine_as_test(Session, settings=settings(max_examples=20, stateful_step_count=30))


@pytest.mark.slow
def test_the_state_needs_neither_qt_nor_napari():
    code = (
        "import importlib, pkgutil, sys, napari_sma.viewer.state as state\n"
        "for module in pkgutil.iter_modules(state.__path__):\n"
        "    importlib.import_module(f'{state.__name__}.{module.name}')\n"
        "print(*(name in sys.modules for name in (f'{state.__name__}.desk', 'qtpy', 'napari')))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True False False\n"
