"""The one state of an analysis. The form, the layers and the words are all drawn from it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakValueDictionary

from ...base.cache import Cache
from ...ct.backproject import Progress
from ...edges.glyphs import Test
from ...edges.shapes import Shape
from ...features.feature import Detection, Feature
from ...measuring.span import Span
from ...saving.analysis import Settings
from . import stacks
from .colours import Look
from .form import Form
from .history import History
from .inputs import Input
from .marks import Mark
from .recipes import DRAWN, WHOLE, Edits, Picture, Recipes, Wanted
from .results import CANCELLED, Failure, Key, Results, Task
from .source import KEPT_SLICES, Source, build

DEFAULTS = Settings(radius="auto")
CROWDED = 300  # features: among more, the map of jumps only hides the image
_STUDIES: "WeakValueDictionary[str, Study]" = WeakValueDictionary()


def study_by_key(key: object) -> "Study | None":
    """The study with this `key`, while a viewer has it."""
    return _STUDIES.get(str(key))


class Step(NamedTuple):
    """All that Undo takes back. `applied` is the form of the image, if there was one."""

    marks: tuple[Mark, ...]
    form: Form
    applied: Form | None
    settings: Settings
    edits: Edits


class Study:
    """What the user has asked of one input, and what has been computed. Change it by its methods.

    Attributes
    ----------
    form
        As it is on screen, applied or not.
    asked
        The input and the form that were last applied.
    source
        The last of those that could be reconstructed, and so what all results describe.
    index
        The slice in view.
    selected
        What the dock describes: a mark, a feature, or the thinnest wall.
    picked
        Several features that are chosen together, to be edited.
    draft
        The shape that is being drawn.
    dismissed
        The layers that the user has deleted. They stay away until more is asked for.
    scripted
        Whether a script has shown results in it, and so may read their shapes.
    last_picture
        The latest slice that was in view. It stays on screen until the next is ready.
    """

    def __init__(self, given: Input, settings: Settings = DEFAULTS) -> None:
        self.given, self.settings, self.form, self.wanted = given, settings, Form(), Wanted()
        self.asked: tuple[Input, Form] | None = None
        self.source: Source | None = None
        self.index = 0
        self.marks: tuple[Mark, ...] = ()
        self.history, self.results = History[Step](), Results()
        self.edits, self.look = Edits(), Look()
        self.selected: Mark | Feature | Span | None = None
        self.picked: tuple[Feature, ...] = ()
        self.draft: Shape | None = None
        self.dismissed: frozenset[str] = frozenset()
        self.scripted = False
        self.last_picture: Picture | None = None
        self.key = uuid4().hex
        _STUDIES[self.key] = self
        self.recipes: Recipes | None = None
        self.changed: Callable[[], None] = lambda: None

    def __deepcopy__(self, memo: object) -> "Study":
        """napari copies a layer's metadata along with the layer."""
        return self

    def update(self, **fields: Any) -> None:
        """Set attributes, and drop whatever no longer follows from them."""
        vars(self).update(fields)
        asks = (self.settings, self.wanted, self.marks, self.results, self.edits)
        self.recipes = Recipes(self.source, *asks) if self.source else None
        bases = dict(self.recipes.bases) if self.recipes else {}
        bases |= {"found": (self.given, self.form.choices()), "source": self.asked}
        marks = {*self.marks, *(mark for step in self.history.before[-1:] for mark in step.marks)}

        def current(key: Key, _: object) -> bool:
            moved = isinstance(key.place, Mark) and key.place not in marks
            return key.basis == bases.get(key.kind) and not moved

        self.results.keep(current)
        self.results.trim(KEPT_SLICES - 1, spare=self.index)
        self.last_picture = self.get("image") or self.last_picture
        detection = self.get("detection")
        features = (*detection.features, *detection.artefacts) if detection else ()
        if self.selected not in (*self.here(), *features, self.get("wall")):
            self.selected = None
        if ("selected" in fields and "picked" not in fields) or not set(self.picked) <= set(
            features
        ):
            self.picked = ()
        self.changed()

    def change(self, gesture: str | None = None, /, **fields: Any) -> None:
        """Like `update`, as a step that can be undone."""
        if any(value != getattr(self, name) for name, value in fields.items()):
            self.history.record(self._step(), gesture)
        self.update(**fields)

    def undo(self, *, redo: bool = False) -> None:
        """Take back the last change of marks, form, settings or features, or make it again."""
        fields = (step := self.history.step(self._step(), redo=redo))._asdict()
        applied = fields.pop("applied") or step.form
        if self.asked and applied != self.asked[1]:
            fields["asked"] = self.given, applied
        new = [mark for mark in step.marks if mark not in self.marks]
        self.update(**fields, selected=new[-1] if new else self.selected, dismissed=frozenset())

    def _step(self) -> Step:
        return Step(
            self.marks, self.form, self.asked[1] if self.asked else None, self.settings, self.edits
        )

    # Step 1

    def edit(self, **changes: Any) -> None:
        """Change the form. Nothing is reconstructed until it is applied."""
        if "center" in changes:
            changes["center_row"] = self.source.rows[self.index] if self.source else None
        self.change("form", form=self.form.edited(**changes))

    def apply(self, *, ongoing: bool = False) -> None:
        """Reconstruct as the form says. While a drag is `ongoing`, it stays one step to undo."""
        self._retry()
        form = self.form.tidied()
        if self.asked and self.asked[1] != form:
            self.history.record(self._step(), "form")
        if not ongoing:
            self.history.end_gesture()
        self.update(form=form, asked=(self.given, form))

    @property
    def is_applied(self) -> bool:
        """Whether the image is that of the form as it stands."""
        source = self.source
        return bool(source and source.form == self.form and source.given.data is self.given.data)

    @property
    def reads_as_built(self) -> bool:
        """Whether the input, and the choices by which it is read, are those of the image."""
        built = self.source and (self.source.given, self.source.form.choices())
        return built == (self.given, self.form.choices())

    def take_source(self, source: Source, index: int) -> None:
        """Make this what the results describe. Marks keep their place in the object."""
        old, wanted = self.source, self.wanted
        if old and (old.size, old.rows) != (source.size, source.rows) and wanted.area is not DRAWN:
            wanted = replace(wanted, area=WHOLE)
        asked = self.asked or (source.given, source.form)
        self.update(source=source, index=index, wanted=wanted, asked=asked)

    def drop_source(self) -> None:
        """Go back to before Reconstruct. The marks wait for the next image."""
        self.update(source=None, asked=None, index=0, wanted=Wanted(), dismissed=frozenset())

    def rest(self) -> None:
        """Free the memory that can be filled again, while another analysis is in hand."""
        self.results.trim(0, spare=self.index)
        if self.source:
            vars(self.source)["cache"] = Cache()

    # Step 2

    def configure(self, **changes: Any) -> None:
        """Change settings. All results follow."""
        self.change(settings=replace(self.settings, **changes))

    def add(self, shape: Shape, *, measures: bool = False) -> Mark:
        """Mark a place in the slice in view."""
        assert self.source
        mark = Mark.on(self.source, self.index, shape, measures)
        self.change(marks=(*self.marks, mark), selected=mark, draft=None, dismissed=frozenset())
        return mark

    def move(self, mark: Mark, shape: Shape, *, amend: bool = False) -> Mark:
        """Give a mark another shape. It keeps its number."""
        assert self.source
        new = replace(Mark.on(self.source, self.index, shape, mark.measures), row=mark.row)
        marks = tuple(new if other is mark else other for other in self.marks)
        if not amend:
            self.history.end_gesture()
        uniform = new if self.wanted.uniform is mark else self.wanted.uniform
        self.change("drag", marks=marks, selected=new, wanted=replace(self.wanted, uniform=uniform))
        return new

    def remove(self, *marks: object) -> None:
        """Delete these marks, in one step."""
        self.exchange([mark for mark in self.marks if mark in marks], [])

    def exchange(self, old: list[Mark], new: list[Mark]) -> None:
        """Put new marks in the place of old ones, in one step. Either may be the longer list."""
        fresh = iter(new)
        marks = [next(fresh, None) if mark in old else mark for mark in self.marks]
        if old or new:
            selected = new[-1] if new else self.selected
            self.change(marks=(*filter(None, marks), *fresh), selected=selected)

    def select(self, chosen: Mark | Feature | Span | None) -> None:
        """Make this the one that the dock describes, and go to its slice."""
        index = self.recipes.indices.get(chosen) if self.recipes else None  # type: ignore[arg-type]
        self.update(selected=chosen, index=self.index if index is None else index)

    def selected_test(self) -> Test | None:
        """The result of the selected mark, if that is a test and has one."""
        mark = self.selected
        result = self.get(mark.kind, mark) if isinstance(mark, Mark) else None
        return result if isinstance(result, Test) else None

    def here(self) -> list[Mark]:
        """The marks on the slice in view."""
        indices = self.recipes.indices if self.recipes else {}
        return [mark for mark, index in indices.items() if index == self.index]

    # Step 3

    def want(self, **changes: Any) -> None:
        """Change what is shown besides the image."""
        self.update(wanted=replace(self.wanted, **changes))

    def scan(self) -> None:
        """Ask for the edge map and the features, also if they failed or were cancelled."""
        self._retry()
        self.dismissed = frozenset()
        self.want(edges=True, features=True)

    def limit(self, min_size: float, max_size: float | None, min_jump: float) -> None:
        """Filter the features of all slices."""
        self.change(edits=replace(self.edits, limits=(min_size, max_size, min_jump)))

    def revise(self, edit: Callable[..., Detection], *features: Feature) -> None:
        """Apply a function of `editing` to features of the slice in view."""
        assert self.recipes
        found = edit(self.get("detection"), *features)
        edits = self.edits.including(self.recipes.search_at(self.index), found)
        self.change(edits=edits, selected=None, wanted=replace(self.wanted, features=True))

    # Results

    def outcome(self, kind: str, place: int | Mark | None = None) -> Any:
        """A result under the present settings, its `Failure`, or None. By default of this slice."""
        if kind in ("found", "source"):
            basis = self.asked if kind == "source" else (self.given, self.form.choices())
            return self.results.get(Key(kind, basis))
        if self.recipes is None:
            return None
        return self.recipes.outcome(kind, self.index if place is None else place)

    def get(self, kind: str, place: int | Mark | None = None) -> Any:
        """A result under the present settings, or else None."""
        outcome = self.outcome(kind, place)
        return None if isinstance(outcome, Failure) else outcome

    def kinds(self) -> list[str]:
        """The kinds of result that the slice in view should have, the most urgent first."""
        wanted, marked = self.wanted, {mark.kind for mark in self.here()}
        needed = {
            "image": True,
            "radius": True,
            "edges": wanted.edges,
            "search": wanted.features or "point" in marked,  # a click says what lies there
            "arrows": wanted.edges and "arrows" in wanted.maps,
            "trust": wanted.edges or wanted.features or bool(marked),
            "wall": wanted.features and self.get("detection") is not None,
            "thin": wanted.edges and wanted.thin,
            "limit": wanted.limit is not None,
        }
        return [kind for kind, is_needed in needed.items() if is_needed]

    def tasks(self) -> list[Task]:
        """What is still to be computed."""
        tasks, source, choices = [], self.source, self.form.choices()
        built = source and (source.given, source.form)
        if self.asked and self.asked != built and not self.outcome("source"):
            row = source.rows[self.index] if source else None
            run = partial(_reconstruct, *self.asked, row, self.settings)
            # All other results are about to be out of date.
            return [Task(Key("source", self.asked), "sources", "Reconstructing", run)]
        if not self.reads_as_built:
            read = partial(stacks.read, self.given, choices)
            tasks.append(Task(Key("found", (self.given, choices)), "sources", "Reading", read))
        if self.recipes and source and source.slices:
            tasks += [self.recipes.task(kind, self.index) for kind in self.kinds()]
            tasks += [self.recipes.task(mark.kind, mark) for mark in self.recipes.indices]
        return [task for task in tasks if self.results.get(task.key) is None]

    def deliver(self, key: Key, value: Any) -> None:
        """Take a task's result or `Failure`. It does no harm if it is no longer wanted."""
        if key.kind != "source" or isinstance(value, Failure):
            self.results.put(key, value)
            crowded = isinstance(value, Detection) and len(value.features) > CROWDED
            if crowded and self.wanted.maps is Wanted.maps:  # which the user has left as it was
                self.wanted = replace(self.wanted, maps=frozenset())
            self.update()
        elif self.asked:  # also if the form has moved on, so that a drag of the centre is live
            recipes, index, picture = value
            self.results.put(recipes.key("image", index), picture)
            self.take_source(recipes.source, index)

    def cancel(self) -> None:
        """Give up what is still to be computed."""
        if self.wanted.edges and not self.get("edges"):
            self.want(edges=False, features=False)
        for task in self.tasks():
            self.results.put(task.key, CANCELLED)
        self.update()

    def _retry(self) -> None:
        self.results.keep(lambda _, value: not isinstance(value, Failure))


def _reconstruct(
    given: Input, form: Form, row: int | None, settings: Settings, progress: Progress | None
) -> tuple[Recipes, int, Picture]:
    """A source comes with its first image, so that a form which fails leaves the old one there."""
    source, index = build(given, form, row, progress)
    recipes = Recipes(source, settings, Wanted(), (), Results())
    return recipes, index, recipes.require("image", index, progress)
