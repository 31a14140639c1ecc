"""The part of step 1 that cleans: repairs, frames to leave out, rings and beam hardening."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ...prepare.cleaning.choices import REPAIRS
from ...prepare.corrections.beam_hardening import fit_strength
from ..state.form import FieldError
from ..state.marks import Mark
from ..state.source import corrected
from .controller import Controller
from .controls import Field, button, guarded, quietly, tick
from .panel import Row


class Cleaning:
    """A tick applies the form at once, so that its effect can be seen."""

    def __init__(
        self, controller: Controller, fields: dict[str, Field], apply: Callable[..., None]
    ) -> None:
        self._controller, self._apply, guard = controller, apply, partial(guarded, controller.jobs)
        tip = "Done only where the fault is found, and then said in a note."
        self.repairs = {name: tick(name, text, tip) for name, text in REPAIRS.items()}
        self.rings = tick("rings", "Remove rings", "Take the stripes out of the sinogram.")
        self.fit = button(
            "Fit to region",
            "Find the strength that makes the selected region flat. It must be of one material.",
            guard(self._fit),
        )
        self.rows: list[Row] = [
            *((box,) for box in (*self.repairs.values(), self.rings)),
            ("Leave out", *(fields[f"skip_{name}"] for name in ("views", "flats", "darks"))),
            ("Beam hardening", fields["hardening"], self.fit),
        ]
        for box in self.repairs.values():
            box.changed.connect(guard(self._set_repairs))
        self.rings.changed.connect(guard(lambda: apply(rings=self.rings.value)))

    def display(self, values: dict[str, Any]) -> None:
        """Show the form's values."""
        for name, box in self.repairs.items():
            quietly(box, name in values.get("repairs", REPAIRS))
        quietly(self.rings, bool(values.get("rings")))

    def _set_repairs(self) -> None:
        self._apply(repairs=tuple(name for name, box in self.repairs.items() if box.value))

    def _fit(self) -> None:
        study = self._controller.require_study()
        mark, recipes = study.selected, study.recipes
        if not (recipes and isinstance(mark, Mark) and mark.kind == "region"):
            raise FieldError(self.fit.name, "Draw a box or an oval in one material first.")
        source, region = recipes.source, recipes.region(mark)
        plain = partial(corrected, source.slices[study.index], replace(source.form, hardening=None))

        def done(strength: float) -> None:
            study.edit(hardening=f"{strength:.4g}")
            study.apply()

        self._controller.jobs.run("fit", "Fitting", lambda _: fit_strength(plain(), region), done)
