"""Step 4 of the dock: all slices of a stack in the background, and its bodies in 3D."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from napari.types import FullLayerData
from qtpy.QtWidgets import QApplication, QFileDialog

from ...ct.backproject import Progress as Report
from ..layers.scene import base_placement
from ..layers.specs import LABELS, ndim_of
from ..layers.volumes import volume_layers
from ..state.cards import part_card
from ..state.parts import Part, stack_of, suggested_folder, volume_run
from ..state.results import Failure
from ..state.study import Study
from ..state.wording import failure_of
from .charts import PorosityProfile
from .controller import Controller
from .controls import Field, button, guarded
from .files import Files
from .jobs import Jobs
from .messages import CardView
from .panel import Step, form
from .status import Progress

_OBLIQUE = (-25, 30, 115)  # the camera's angles, from which a solid looks like one


class PartStep:
    """The run has `jobs` of its own, so that Cancel for a slice leaves it going."""

    def __init__(
        self, controller: Controller, files: Files, show_table: Callable[[str], None]
    ) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        self._files, self._show_table, self.jobs = files, show_table, Jobs(controller.owner)
        self.rows = Field("rows", "The first and last detector row, such as 100-200.", "all")
        self.rows.native.setMaximumWidth(70)
        self.folder = Field("folder", "The folder in which the result is written, as OME-Zarr.")
        self.browse = button("…", "Choose the folder for the result.", guard(self._browse))
        self.browse.native.setFixedWidth(26)
        self.run = button(
            "Run",
            "Find the bodies and pores of all these slices, as the form says. You can work on "
            "meanwhile. A run that was stopped goes on where it was.",
            guard(self.start),
        )
        self.run.native.setMaximumWidth(70)
        self.replace = button(
            "Replace the volume in this folder",
            "Delete what the earlier run wrote, and start again.",
            guard(partial(self.start, overwrite=True)),
        )
        start = form([("Rows", self.rows, self.folder, self.browse, self.run)])
        self.progress = Progress(self.jobs, self.stop, start)
        self.card = CardView(12, controller.mend.emit, self._show_body)
        self.profile = PorosityProfile(self._show_row)
        self.solid = button(
            "3D", "Turn between the bodies in 3D and their slices.", guard(self._turn)
        )
        self.table = button("Table", "List the bodies.", guard(lambda: show_table("Bodies")))
        self.report = button("Report", "Write the part's report.", guard(files.ask_for_report))
        self.back = button("Back", "Go back to testing the scan's slices.", guard(self._back))
        self.again = button("Show the bodies", "Show the last run's result.", guard(self._again))
        buttons = self.solid, self.table, self.report, self.back
        self.results = form([buttons, (self.card,), (self.profile,)])
        rows = [(self.progress,), (self.replace,), (self.again,), (self.results,)]
        self.widget = Step("4  The whole part", rows, {})
        self._study: Study | None = None
        self._stopped: str | None = None  # the folder of a run that was cancelled
        self.replace.native.hide()
        controller.jobs.errored.connect(self._forget)
        application: Any = QApplication.instance()  # Python would wait for the run's last slice
        application.aboutToQuit.connect(self.jobs.cancel)
        controller.owner.destroyed.connect(lambda _=None, jobs=self.jobs: jobs.cancel())

    def start(self, *, overwrite: bool = False) -> None:
        """Run the slices of the scan in hand, or go on with them."""
        study, folder = self._controller.require_study(), self.folder.value
        run = volume_run(study, self.rows.value, folder, overwrite=overwrite)
        place = base_placement(study, LABELS) if ndim_of(study) == 3 else None

        def work(progress: Report) -> list[FullLayerData]:
            part = Part(run(progress), study).load(lambda _: progress(1.0))
            if place:  # on the scan's own slices, so that one slider serves both
                place["translate"] = [part.volume.rows.start * place["scale"][0], 0, 0]
            return volume_layers(part, place)

        self._stopped = None
        self._discard(Path(folder).expanduser().absolute())
        self.jobs.run("part", "Finding bodies", work, self._arrived, self._failed)

    def stop(self) -> None:
        """Stop the run. Its finished slices stay in the folder."""
        self._stopped = self.folder.value
        self.jobs.cancel()
        self.jobs.collect()
        self.update()

    def update(self) -> None:
        """Offer a run for a stack, and describe the volume in view."""
        study, part = self._controller.study, self._controller.desk.part
        runs = bool(stack_of(study)) and (not part or part.study is study)
        self.widget.setVisible(bool(runs or part or self.jobs.busy))
        self.progress.setVisible(runs or self.jobs.busy)
        if study and study is not self._study and not self.jobs.busy:
            self._study = study
            self.rows.value, self.folder.value = "", str(suggested_folder(study))
        self.run.text = "Resume" if self._stopped == self.folder.value else "Run"
        self.again.native.setVisible(not part and self._last() is not None)
        self.results.setVisible(part is not None)
        if part:
            self.card.display(*part_card(part))
            self.solid.text = "3D" if self._controller.viewer.dims.ndisplay == 2 else "2D"
            self.back.enabled = study is not None
            self.table.enabled = self.report.enabled = part.bodies is not None
            self.profile.setVisible(part.bodies is not None)
            if part.bodies is not None:
                self.profile.display(part.volume.rows, part.volume.slice_porosity)

    def _arrived(self, layers: list[FullLayerData]) -> None:
        self._files.add(layers)
        self._controller.sync()
        self._show_table("Bodies")
        if self._controller.viewer.dims.ndisplay == 2:
            self._turn()

    def _failed(self, error: Exception) -> None:
        message = failure_of(error).message
        self._controller.jobs.errored.emit(Failure(message, "run"))
        self.replace.native.setVisible("overwrite" in message)

    def _forget(self, _: object) -> None:
        self.replace.native.hide()

    def _discard(self, folder: Path) -> None:
        """Remove the layers that read a folder, before it is written again."""
        for part, scene in list(self._controller.stage.parts.items()):
            if part.volume.path == folder:
                self._back()
                for layer in list(scene.layers.values()):
                    self._controller.viewer.layers.remove(layer)

    def _last(self) -> Part | None:
        study, parts = self._controller.study, self._controller.stage.parts
        return next((part for part in reversed(parts) if part.study in (study, None)), None)

    def _again(self) -> None:
        self._controller.desk.show_part(self._last())

    def _back(self) -> None:
        self._controller.desk.show_part(None)

    def _turn(self) -> None:
        viewer: Any = self._controller.viewer
        viewer.dims.ndisplay = 5 - viewer.dims.ndisplay
        if viewer.dims.ndisplay == 3:
            viewer.scene.camera.angles = _OBLIQUE
        self._controller.stage.look_at_part()

    def _show_body(self, label: Any) -> None:
        if part := self._controller.desk.part:
            part.update(selected=label)
            self._controller.stage.look_at_part()

    def _show_row(self, row: int) -> None:
        if part := self._controller.desk.part:
            dims, scene = self._controller.viewer.dims, self._controller.stage.parts[part]
            dims.ndisplay = 2
            dims.set_point(dims.ndim - 3, scene.to_world(row, 0, 0)[0])

    def _browse(self) -> None:
        now = Path(self.folder.value)
        if chosen := QFileDialog.getExistingDirectory(self.widget, "Folder", str(now.parent)):
            is_volume = (Path(chosen) / "zarr.json").is_file()
            self.folder.value = chosen if is_volume else str(Path(chosen) / now.name)
