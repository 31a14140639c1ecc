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
from ...export.text import printable
from ...formats.read import SCAN_PATTERNS
from ...prepare.stack import SurplusAngles
from ...saving.analysis import Analysis
from ...saving.sma_file import SUFFIX, save
from ..reader import file_layers
from ..sample_menu import TITLES, cone_beam, sample_layers
from ..state.results import Failure
from ..state.wording import failure_of
from .controller import Controller
from .controls import button, guarded, menu_button
from .opening import SIMULATION, open_dock
from .panel import form

_WRITERS: dict[str, tuple[Callable[[Path, Analysis], None], str, str]] = {
    "Save analysis…": (save, SUFFIX, ""),
    "Tests as CSV…": (export.tests_csv, ".csv", "-tests"),
    "Features as CSV…": (export.features_csv, ".csv", "-features"),
    "Measurements as CSV…": (export.measurements_csv, ".csv", "-measurements"),
    "Thin edges as CSV…": (export.thin_edges_csv, ".csv", "-thin-edges"),
    "Maps as TIFF…": (export.maps_tiff, ".tif", "-maps"),
    "Report as HTML…": (export.report_html, ".html", "-report"),
}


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
        writers = {title: guard(partial(self._ask_and_write, title)) for title in _WRITERS}
        writers["Copy as script"] = guard(self.copy_script)
        self.save_button = menu_button(
            "Save", "Save the analysis to reopen it later, or export it.", lambda: writers
        )
        self.retry = button(
            "Retry", "Leave out the angles of the flats and darks.", guard(lambda: self._retry())
        )
        buttons = (self.open_button, self.sample_button, self.compare_button, self.save_button)
        self.widget = form([buttons, (self.retry,)])
        self.retry.native.hide()
        controller.jobs.errored.connect(self._forget)

    def _forget(self, _: object) -> None:
        self.retry.native.hide()

    def update(self) -> None:
        """Offer what can be done."""
        study = self._controller.study
        self.save_button.enabled = bool(study and study.source and study.source.slices)
        self.compare_button.enabled = self.save_button.enabled and bool(self._comparisons())

    def open(self, path: str | Path, angles: Any = None) -> None:
        """Open a scan and reconstruct it, or take up a saved analysis or a volume."""
        jobs = self._controller.jobs

        def failed(error: Exception) -> None:
            surplus = isinstance(error, SurplusAngles)
            jobs.errored.emit(Failure(failure_of(error).message, "retry" if surplus else "open"))
            if isinstance(error, SurplusAngles):
                self._retry = partial(self.open, path, error.angles)
                self.retry.text = f"Use the {len(error.angles)} angles at which the sample moved"
                self.retry.native.show()

        def read(progress: Progress) -> tuple[list[FullLayerData], list[str]]:
            with collected() as warnings:  # a volume's: those of a scan become its notes
                return file_layers(path, angles, progress, few=True), warnings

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
        self._controller.with_analysis(
            f"Writing {path.name}",
            partial(_WRITERS[title][0], path),
            lambda _: self._tell(f"Wrote {path.name}."),
        )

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
        name = self._controller.require_study().given.name
        _, suffix, ending = _WRITERS[title]
        stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)
        if path := ask_for_path(self.widget, title, self._folder / f"{stem}{ending}{suffix}"):
            self._folder = path.parent
            self.write(title, path)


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
