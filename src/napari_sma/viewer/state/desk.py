"""All analyses in one viewer, and which of them is in hand."""

from dataclasses import replace

from psygnal import Signal

from .inputs import Input
from .parts import Part
from .results import Task
from .study import DEFAULTS, Study


class Desk:
    """`current` is the one that the dock describes, and that a click tests.

    Attributes
    ----------
    pair
        Two analyses that are shown side by side, from the left. `current` is one of them.
    part
        A volume that is in view, in the place of the analyses.
    """

    changed = Signal()

    def __init__(self) -> None:
        self.studies: list[Study] = []
        self.current: Study | None = None
        self.pair: tuple[Study, ...] = ()
        self.part: Part | None = None

    @property
    def shown(self) -> tuple[Study, ...]:
        """The analyses whose layers are in view."""
        if self.part:
            return ()
        return self.pair or ((self.current,) if self.current and self.current.source else ())

    def find(self, token: object) -> Study | None:
        """The analysis of the input with this token."""
        return next((study for study in self.studies if study.given.token == token), None)

    def open(self, given: Input) -> Study:
        """Take up the analysis of an input. A new one starts with the settings in hand."""
        if (study := self.find(given.token)) is None:
            settings = self.current.settings if self.current else DEFAULTS
            # A threshold in another scan's units would be meaningless.
            study = Study(given, replace(settings, min_jump=0.0))
        self.switch(study)
        return study

    def switch(self, study: Study | None) -> None:
        """Put this analysis in hand. It may be new."""
        if study and study not in self.studies:
            self.studies.append(study)
            study.changed = self._changed
        before, self.current, self.part = self.shown, study, None
        if study not in self.pair:
            self.pair = ()
        for other in set(before) - set(self.shown):
            other.rest()
        self._changed()

    def show_part(self, part: Part | None) -> None:
        """Bring a volume into view, or with None the analysis in hand again."""
        if part:
            part.changed, self.pair = self._changed, ()
            self.current = part.study if part.study in self.studies else self.current
        self.part = part
        self._changed()

    def compare(self, other: Study | None) -> None:
        """Set another analysis beside the one in hand, or with None go back to one."""
        current = self.current
        self.pair = (current, other) if current and other and other is not current else ()
        if any(study.wanted.edges for study in self.pair):  # maps are compared with maps
            for study in self.pair:
                study.scan()
        self._changed()

    def close(self, study: Study) -> None:
        """Forget an analysis."""
        self.studies.remove(study)
        self.pair = () if study in self.pair else self.pair
        last = self.studies[-1] if self.studies else None
        part = self.part
        self.switch(last if study is self.current else self.current)
        self.show_part(part)

    def tasks(self) -> list[tuple[Study, Task]]:
        """What is still to be computed for the analyses in view."""
        studies = () if self.part else dict.fromkeys((self.current, *self.pair))
        return [(study, task) for study in studies if study for task in study.tasks()]

    def _changed(self) -> None:
        if not all(study.source for study in self.pair):
            self.pair = ()
        self.changed.emit()
