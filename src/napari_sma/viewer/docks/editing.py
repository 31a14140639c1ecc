"""The row above the table of features: the filter, and the user's edits."""

from collections.abc import Callable
from functools import partial

from ...base.checks import at_least
from ...features import editing
from ...features.feature import Detection
from ..state.cards import to_edit
from .controller import Controller
from .controls import Field, button, guarded
from .panel import form


class EditBar:
    """Undo takes back each edit, and each change of the filter."""

    def __init__(self, controller: Controller) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        size = "an outline's diameter, or the length of another feature, in the unit of the pixels."
        self.limits = (
            Field("min_size", f"Set aside what is smaller. The size is {size}", "any"),
            Field("max_size", f"Set aside what is larger. The size is {size}", "any"),
            Field("least_jump", "Set aside what has a smaller jump, in image values.", "any"),
        )
        how = "Click a feature or its row to choose it, and with Shift to choose more."
        self.remove, self.merge, self.believe = (
            button(text, f"{tooltip} {how}", guard(partial(self._revise, edit)))
            for text, edit, tooltip in (
                ("Remove", editing.remove, "Set the chosen features aside."),
                ("Merge", editing.merge, "Make one feature of the two chosen ones."),
                (
                    "Believe",
                    editing.believe,
                    "Count the chosen artefacts. Tick Artefacts to list them.",
                ),
            )
        )
        least, most, jump = self.limits
        buttons = self.remove, self.merge, self.believe
        self.widget = form([("Size", least, "to", most, " Jump from", jump, " ", *buttons)])
        for field in self.limits:
            field.native.editingFinished.connect(guard(self._set_limits))

    def update(self) -> None:
        """Show the filter, and offer the edits that suit what is chosen."""
        study = self._controller.study
        limits = study.edits.limits if study else (None,) * 3
        for field, limit in zip(self.limits, limits, strict=True):
            if not field.native.isModified():
                field.fill(limit or None)
        believed = [feature.doubt is None for feature in (to_edit(study) if study else ())]
        self.remove.enabled = bool(believed) and all(believed)
        self.merge.enabled = believed == [True, True]
        self.believe.enabled = bool(believed) and not any(believed)

    def _revise(self, edit: Callable[..., Detection]) -> None:
        study = self._controller.require_study()
        study.revise(edit, *to_edit(study))

    def _set_limits(self) -> None:
        if not any(field.native.isModified() for field in self.limits):
            return
        least, most, jump = (field.number() for field in self.limits)
        least = at_least("min_size", least or 0.0, 0)
        most = None if most is None else at_least("max_size", most, least)
        self._controller.require_study().limit(least, most, at_least("The jump", jump or 0.0, 0))
        for field in self.limits:
            field.native.setModified(False)
