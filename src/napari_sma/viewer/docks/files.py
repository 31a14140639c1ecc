"""The dock's top row: opening scans and samples, comparing, saving and exporting."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Layer
from napari.types import FullLayerData
from napari.utils.notifications import show_info, show_warning
from qtpy.QtWidgets import QApplication, QFileDialog

from ... import export
from ...base.checks import collected
from ...ct.backproject import Progress
from ...export.script import as_script
from ...export.tables import scope_note
from ...export.text import printable
from ...formats.read import SCAN_PATTERNS
from ...formats.reconstructed import ReconstructedImage
from ...prepare.stack import SurplusAngles
from ...saving.analysis import Analysis
from ...saving.sma_file import SUFFIX, save
from ..reader import file_layers
from ..sample_menu import TITLES, cone_beam, sample_layers
from ..state.results import Failure
from ..state.wording import failure_of, for_dock
from ..writers import Writer, bodies_csv
from .controller import Controller
from .controls import button, guarded, menu_button
from .opening import SIMULATION, open_dock
from .panel import form

_REPORT = "Report as HTML…"
_WRITERS: dict[str, tuple[Writer, str, str]] = {
    "Save analysis…": (save, SUFFIX, ""),
    "Tests as CSV…": (export.tests_csv, ".csv", "-tests"),
    "Features as CSV…": (export.features_csv, ".csv", "-features"),
    "Measurements as CSV…": (export.measurements_csv, ".csv", "-measurements"),
    "Thin edges as CSV…": (export.thin_edges_csv, ".csv", "-thin-edges"),
    "Maps as TIFF…": (export.maps_tiff, ".tif", "-maps"),
    _REPORT: (export.report_html, ".html", "-report"),
}
_VOLUME_WRITERS = {"Bodies as CSV…": (bodies_csv, ".csv", ""), _REPORT: _WRITERS[_REPORT]}


class Files:
    """Four menus."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._guard = controller, partial(guarded, controller.jobs)
        self._folder, guard = Path.cwd(), self._guard
        self._retry: Callable[[], object] = lambda: None
        opening = {"File…": guard(self._choose_file), "Folder…": guard(self._choose_folder)}
        self.open_button = menu_button(
            "Open",
            "Open a scan (HDF5, NeXus, MATLAB, MRC, TIFF, NPY, a lab scanner's folder), a saved "
            "analysis or a scanned volume.",
            lambda: opening,
        )
        samples = {title: guard(partial(self.open_sample, name)) for name, title in TITLES.items()}
        samples["Cone beam with pores"] = guard(partial(self._simulate, cone_beam))
        samples["Simulate your own…"] = guard(partial(open_dock, controller.viewer, SIMULATION))
        self.sample_button = menu_button("Sample", "Try a simulated scan.", lambda: samples)
        self.compare_button = menu_button(
            "Compare", "Set another reconstructed scan beside this one.", self._comparisons
        )
        self.save_button = menu_button(
            "Save", "Save the analysis to reopen it later, or export it.", self._writers
        )
        self.retry = button(
            "Retry", "Open the file again, in this way.", guard(lambda: self._retry())
        )
        buttons = (self.open_button, self.sample_button, self.compare_button, self.save_button)
        self.widget = form([buttons, (self.retry,)])
        self.retry.native.hide()
        controller.jobs.errored.connect(self._forget)

    def _forget(self, _: object) -> None:
        self.retry.native.hide()

    def update(self) -> None:
        """Offer what can be done."""
        study, part = self._controller.study, self._controller.desk.part
        has_image = bool(study and study.source and study.source.slices)
        self.save_button.enabled = has_image if part is None else part.bodies is not None
        self.compare_button.enabled = has_image and not part and bool(self._comparisons())

    def _writers(self) -> dict[str, Callable[[], object]]:
        part = self._controller.desk.part
        titles = _VOLUME_WRITERS if part else _WRITERS
        entries = {title: self._guard(partial(self._ask_and_write, title)) for title in titles}
        return dict(
            entries if part else entries | {"Copy as script": self._guard(self.copy_script)}
        )

    def open(self, path: str | Path, **reading: Any) -> None:
        """Open a scan and reconstruct it, or take up a saved analysis or a volume."""
        jobs = self._controller.jobs

        def failed(error: Exception) -> None:
            text, more = _other_way(error)
            jobs.errored.emit(Failure(failure_of(error).message, "retry" if more else "open"))
            self._retry, self.retry.text = partial(self.open, path, **reading | more), text
            self.retry.native.setVisible(bool(more))

        def read(progress: Progress) -> tuple[list[FullLayerData], list[str]]:
            with collected() as warnings:  # a volume's: those of a scan become its notes
                return file_layers(path, progress, for_dock=True, **reading), warnings

        def done(outcome: tuple[list[FullLayerData], list[str]]) -> None:
            self.add(outcome[0])
            if outcome[1]:
                show_warning("\n".join(outcome[1]))

        jobs.run("open", "Opening", read, done, failed)

    def open_sample(self, name: str) -> None:
        """Simulate a sample and reconstruct it."""
        self._simulate(partial(sample_layers, name))

    def _simulate(self, layers: Callable[[], list[FullLayerData]]) -> None:
        self._controller.jobs.run("open", "Simulating", lambda _: layers(), self.add)

    def add(self, data: list[FullLayerData]) -> None:
        """Add what was opened to the viewer."""
        for layer in data:
            self._controller.viewer.add_layer(Layer.create(*layer))

    def _comparisons(self) -> dict[str, Callable[[], object]]:
        desk = self._controller.desk
        others = [s for s in desk.studies if s.source and s.source.slices and s not in desk.shown]
        entries = {f"Beside {other.given.name}": other for other in others}
        alone = {"Only this scan": None} if desk.pair else {}
        return {k: self._guard(partial(desk.compare, v)) for k, v in (entries | alone).items()}

    def write(self, title: str, path: Path) -> None:
        """Save or export in a worker."""
        controller, label = self._controller, f"Writing {path.name}"
        if part := controller.desk.part:
            write = partial(_VOLUME_WRITERS[title][0], path, part.volume)
            controller.jobs.run(label, label, lambda _: write(), lambda _: self._wrote(path, []))
            return
        writer = _WRITERS[title][0]
        if writer is export.features_csv:  # which lists what the table does
            listed = None if controller.require_study().wanted.artefacts else 0
            writer = partial(export.features_csv, artefacts=listed)

        def use(analysis: Analysis) -> list[str]:
            writer(path, analysis)
            return scope_note(analysis.slices)

        controller.with_analysis(label, use, partial(self._wrote, path))

    def ask_for_report(self) -> None:
        """Write the report on what is in view."""
        self._ask_and_write(_REPORT)

    def _wrote(self, path: Path, notes: list[str]) -> None:
        self._tell(" ".join([f"Wrote {path.name}.", *map(for_dock, notes)]))

    def _tell(self, text: str) -> None:
        show_info(printable(text))

    def copy_script(self) -> None:
        """Put the script that repeats the analysis on the clipboard."""
        source = self._controller.require_study().source
        assert source

        def done(script: str) -> None:
            clipboard = QApplication.clipboard()
            assert clipboard is not None
            clipboard.setText(script)
            console = " It reads a layer, so run it in napari's console." * (
                "current_viewer" in script
            )
            self._tell(f"The script is on the clipboard.{console}")

        self._controller.with_analysis("Copying", partial(as_script, source=source.script), done)

    def _choose_file(self) -> None:
        kinds = f"Scans and analyses (*{SUFFIX} zarr.json {' '.join(SCAN_PATTERNS)});;All files (*)"
        self._chosen(QFileDialog.getOpenFileName(self.widget, "Open", str(self._folder), kinds)[0])

    def _choose_folder(self) -> None:
        self._chosen(QFileDialog.getExistingDirectory(self.widget, "Open scan", str(self._folder)))

    def _chosen(self, path: str) -> None:
        if path:
            self._folder = Path(path).parent
            self.open(path)

    def _ask_and_write(self, title: str) -> None:
        part = self._controller.desk.part
        name = part.volume.path.stem if part else self._controller.require_study().given.name
        _, suffix, ending = (_VOLUME_WRITERS if part else _WRITERS)[title]
        stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)
        if path := ask_for_path(self.widget, title, self._folder / f"{stem}{ending}{suffix}"):
            self._folder = path.parent
            self.write(title, path)


def _other_way(error: Exception) -> tuple[str, dict[str, Any]]:
    """A button's text, and the arguments of `read_stack` that get past an error, if any do."""
    if isinstance(error, SurplusAngles):
        text = f"Use the {len(error.angles)} angles at which the sample moved"
        return text, {"angles": error.angles.tolist()}
    if isinstance(error, ReconstructedImage):
        return "Open it as projections anyway", {"as_projections": True}
    return "", {}


def ask_for_path(parent: Any, title: str, suggestion: Path, *others: str) -> Path | None:
    """Ask where to write a file with the suggestion's suffix, or with one of the `others`."""
    suffixes = (suggestion.suffix, *others)
    pattern = f"({' '.join(f'*{suffix}' for suffix in suffixes)})"
    while name := QFileDialog.getSaveFileName(parent, title.rstrip("…"), str(suggestion), pattern)[
        0
    ]:
        if (path := Path(name)).suffix.lower() in suffixes:
            return path
        # The dialog has asked about overwriting only for the name as it was typed.
        if not (suggestion := path.with_name(path.name + suffixes[0])).exists():
            return suggestion
    return None
