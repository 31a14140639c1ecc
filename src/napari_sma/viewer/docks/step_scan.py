"""Step 3 of the dock: the edge map, the features, and what could have been seen."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import FloatSpinBox
from napari.layers import Labels

from ..layers.inputs import painted_area
from ..layers.specs import ROLE
from ..state.cards import Card, pixel_lines, scan_card, trust_badge
from ..state.form import FieldError
from ..state.marks import Mark
from ..state.recipes import DRAWN, WHOLE, Wanted
from ..state.study import DEFAULTS, Study
from .controller import Controller
from .controls import Choice, Field, Text, button, guarded, quietly, tick
from .files import Files
from .messages import CardView
from .panel import Step

_MAPS = {
    "jump": ("Edge strength", "The size of the jump at each pixel, in violet."),
    "arrows": ("Arrows", "The direction of the jump along the believed features."),
    "significant": ("Significant pixels", "The outline of the pixels that pass the test."),
    "direction": ("Direction", "The direction at each significant pixel, as a colour."),
}


class ScanStep:
    """After one press of Scan, the maps follow every change of the settings."""

    def __init__(
        self, controller: Controller, files: Files, show_table: Callable[[str], None]
    ) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        self._painted: Any = None
        self.run = button(
            "Scan", "Find all features and the porosity, and check the scan.", guard(self.scan)
        )
        self.artefacts = tick(
            "artefacts", "Artefacts", "Also show what was set aside: rings, streaks, shading."
        )
        self.table = button(
            "Table",
            "List the features, see their sizes, filter and edit them.",
            guard(lambda: show_table("Features")),
        )
        self.report = button(
            "Report", "Write all of it as one HTML page.", guard(files.ask_for_report)
        )
        self.card = CardView(6, controller.mend.emit, controller.show)
        self.area = Choice(
            "area", [], "Scan only in the drawn regions, or where a Labels layer is painted."
        )
        self.control = Choice(
            "control",
            [("no false edge", "fwer"), ("few false edges", "fdr"), ("pixel by pixel", "none")],
            "What alpha promises of the significant pixels. No false edge (fwer): alpha is the "
            "risk of even one. Few false edges (fdr): it is their share among the marked pixels. "
            "Pixel by pixel: that share of all edge-free pixels is marked.",
        )
        self.uniform = tick(
            "uniform",
            "Check trust in the selected region",
            "Also count false alarms in the selected region, which must be uniform.",
        )
        self.thin = tick(
            "thin", "Thin edges", "Trace the pixels' edges, with their normals and errors."
        )
        self.limit = tick(
            "limit",
            "Map the smallest detectable jump",
            "What could have been seen: the smallest jump that a click would find.",
        )
        self.power = FloatSpinBox(
            name="power",
            value=0.8,
            min=0.51,
            max=0.99,
            step=0.01,
            tooltip="The wanted chance of finding it.",
        )
        self.normal = Field(
            "normal",
            "The direction that the edge faces, in degrees. Empty: the worst one.",
            "worst",
        )
        self.maps = {name: tick(name, *texts) for name, texts in _MAPS.items()}
        self.summary = Text("summary")
        more = [
            ("Show", self.maps["jump"], self.maps["arrows"]),
            ("", self.maps["significant"], self.maps["direction"]),
            ("Only in", self.area),
            ("Pixels", self.control),
            (self.uniform,),
            (self.thin,),
            (self.limit,),
            ("Power", self.power, "Normal", self.normal),
            (self.summary,),
        ]
        rows = [(self.run, self.artefacts, self.table, self.report), (self.card,)]
        folds = {("More", "Masks, significant pixels and the smallest detectable jump."): more}
        self.widget = Step("3  Find everything", rows, folds)

        for control, change in (
            (self.control, lambda study: study.configure(control=self.control.value)),
            (self.artefacts, lambda study: study.want(artefacts=self.artefacts.value)),
            (self.area, self._set_area),
            (self.uniform, self._set_uniform),
            (self.thin, self._set_thin),
            (self.limit, self._set_limit),
            (self.power, self._set_limit),
            *((box, self._set_maps) for box in self.maps.values()),
        ):
            control.changed.connect(guard(partial(self._change, change)))
        self.widget.folds["More"][0].clicked.connect(controller.schedule)
        self.normal.native.returnPressed.connect(guard(partial(self._change, self._set_limit)))

    def scan(self) -> None:
        """Scan the analysis in hand, and the one beside it."""
        for study in self._controller.desk.pair or [self._controller.require_study()]:
            study.scan()

    def _change(self, change: Callable[[Study], object]) -> None:
        self._controller.schedule()  # which puts the control back if the change is refused
        change(self._controller.require_study())

    def _labels(self) -> dict[object, Any]:
        layers = self._controller.viewer.layers
        return {x.unique_id: x for x in layers if isinstance(x, Labels) and ROLE not in x.metadata}

    def _set_area(self, study: Study) -> None:
        if (labels := self._labels().get(self.area.value)) is not None:
            study.want(area=painted_area(self._controller.stage.scene(study), labels))
        elif self.area.value in (WHOLE, DRAWN):
            study.want(area=self.area.value)

    def _repainted(self, _: object) -> None:
        if (study := self._controller.study) and study.source:
            self._set_area(study)

    def _set_uniform(self, study: Study) -> None:
        mark = study.selected if self.uniform.value else None
        if self.uniform.value and not (isinstance(mark, Mark) and mark.kind == "region"):
            raise FieldError("uniform", "Draw a box where the object is uniform first.")
        study.want(uniform=mark)

    def _set_maps(self, study: Study) -> None:
        study.update(dismissed=frozenset())
        study.want(maps=frozenset(name for name, box in self.maps.items() if box.value))

    def _set_thin(self, study: Study) -> None:
        study.want(thin=self.thin.value, edges=study.wanted.edges or self.thin.value)

    def _set_limit(self, study: Study) -> None:
        study.want(limit=(self.power.value, self.normal.number()) if self.limit.value else None)

    def update(self) -> None:
        """Show what is known about the slice in view."""
        study, labels = self._controller.study, self._labels()
        wanted = study.wanted if study else Wanted()
        card = scan_card(study) if study else None
        hint = Card("", ("Every body, pore and crack, and the porosity, with nothing to tune.",))
        self.card.display(card or hint, trust_badge(study) if study and card else None)

        area = wanted.area
        chosen = area.token if area.token in labels else area
        areas: list[tuple[str, Any]] = [(known.name, known) for known in (WHOLE, DRAWN)]
        areas += [(layer.name, token) for token, layer in labels.items()]
        self.area.offer(areas + [(area.name, area)] * (chosen not in dict(areas).values()), chosen)
        self._watch(labels.get(area.token))
        quietly(self.control, (study.settings if study else DEFAULTS).control)
        quietly(self.artefacts, wanted.artefacts)
        quietly(self.uniform, bool(study and wanted.uniform in study.marks))
        quietly(self.thin, wanted.thin)
        for name, box in self.maps.items():
            quietly(box, name in wanted.maps)
        quietly(self.limit, wanted.limit is not None)
        if wanted.limit:
            quietly(self.power, wanted.limit[0])
            if not self.normal.native.isModified():
                self.normal.fill(wanted.limit[1])
        detection = study.get("detection") if study and wanted.features else None
        self.artefacts.text = (
            f"Artefacts ({len(detection.artefacts):,})" if detection else "Artefacts"
        )
        self.artefacts.native.setFixedWidth(self.widget.fontMetrics().horizontalAdvance("n" * 18))
        self.table.enabled = self.report.enabled = detection is not None
        if self.summary.native.parentWidget().isVisible():  # counting pixels takes time
            self.summary.say("\n".join(_summary(study)) if study else "")

    def _watch(self, labels: Any) -> None:
        """The scan follows the paint."""
        if labels is not self._painted:
            for name in ("paint", "data"):
                if self._painted is not None:
                    getattr(self._painted.events, name).disconnect(self._repainted)
                if labels is not None:
                    getattr(labels.events, name).connect(self._repainted)
            self._painted = labels


def _summary(study: Study) -> list[str]:
    lines = pixel_lines(study)
    if study.wanted.limit and (limit := study.get("limit")) is not None:
        finite = limit[::4, ::4][np.isfinite(limit[::4, ::4])]
        lines.append(
            f"Detectable jump: typically {np.median(finite):.3g}."
            if finite.size
            else "Some edges are invisible at any size. Set a measured normal to see a map."
        )
    return lines
