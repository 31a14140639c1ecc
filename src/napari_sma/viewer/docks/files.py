"""The dock's top row: opening scans and samples, saving and exporting."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Layer
from napari.types import FullLayerData
from qtpy.QtWidgets import QApplication, QFileDialog

from ... import export
from ...export.script import as_script
from ...prepare.stack import SurplusAngles
from ...saving.analysis import Analysis
from ...saving.sma_file import SUFFIX, save
from ..reader import analysis_layers, scan_layers, settle_analysis
from ..sample_menu import TITLES, sample_layers
from .controller import Controller
from .controls import Text, button, form, guarded, menu_button
from .opening import SIMULATION, open_dock

_WRITERS: dict[str, tuple[Callable[[Path, Analysis], None], str, str]] = {
    "Save analysis…": (save, SUFFIX, ""),
    "Tests as CSV…": (export.tests_csv, ".csv", "-tests"),
    "Thin edges as CSV…": (export.thin_edges_csv, ".csv", "-thin-edges"),
    "Maps as TIFF…": (export.maps_tiff, ".tif", "-maps"),
    "Report as HTML…": (export.report_html, ".html", "-report"),
}


class Files:
    """`opened` is called after a scan's layer has been added."""

    def __init__(self, controller: Controller, opened: Callable[[], object]) -> None:
        self._controller, self._opened = controller, opened
        guard = partial(guarded, controller.jobs)
        self._folder = Path.cwd()
        self._retry: Callable[[], object] = lambda: None
        self.open_button = menu_button(
            "Open scan",
            "Open a scan (HDF5, NeXus, MATLAB, MRC, TIFF, NPY, a folder) or a saved analysis.",
            {
                "File…": guard(self._choose_file),
                "Folder of projections…": guard(self._choose_folder),
            },
        )
        samples = {title: guard(partial(self.open_sample, name)) for name, title in TITLES.items()}
        samples["Simulate your own…"] = guard(partial(open_dock, controller.viewer, SIMULATION))
        self.sample_button = menu_button("Open sample", "Try a simulated scan.", samples)
        writers = {title: guard(partial(self._ask_and_write, title)) for title in _WRITERS}
        self.save_button = menu_button(
            "Save",
            "Save the analysis to reopen it later, or export it.",
            writers | {"Copy as script": guard(self.copy_script)},
        )
        self.retry = button(
            "", "Leave out the angles of the flats and darks.", guard(lambda: self._retry())
        )
        self.message = Text("message")
        buttons = (self.open_button, self.sample_button, self.save_button)
        self.widget = form([buttons, (self.retry,), (self.message,)])
        self.retry.native.hide()
        controller.jobs.errored.connect(self._forget)

    def _forget(self, _: str) -> None:
        self.message.say("")
        self.retry.native.hide()

    def open(self, path: str | Path, angles: Any = None) -> None:
        """Open a scan and reconstruct it, or take up a saved analysis."""
        saved = Path(path).suffix.lower() == SUFFIX

        def failed(error: Exception) -> None:
            if isinstance(error, SurplusAngles):
                self._retry = partial(self.open, path, error.angles)
                self.retry.text = f"Use the {len(error.angles)} angles at which the sample moved"
                self.retry.native.show()

        self._controller.jobs.run(
            "open",
            "Opening",
            lambda _: analysis_layers(path) if saved else scan_layers(path, angles),
            partial(self.add, saved=saved),
            failed,
        )

    def open_sample(self, name: str) -> None:
        """Simulate a sample and reconstruct it."""
        self._controller.jobs.run("open", "Simulating", lambda _: sample_layers(name), self.add)

    def add(self, data: list[FullLayerData], *, saved: bool = False) -> None:
        """Add what was opened to the viewer."""
        viewer = self._controller.viewer
        for layer in data:
            viewer.add_layer(Layer.create(*layer))
        if saved:
            settle_analysis(viewer, data)
        else:
            self._opened()

    def write(self, title: str, path: Path) -> None:
        """Save or export in a worker."""
        self._controller.with_analysis(
            f"Writing {path.name}",
            partial(_WRITERS[title][0], path),
            lambda _: self.message.say(f"Wrote {path.name}."),
        )

    def copy_script(self) -> None:
        """Put the script that repeats the analysis on the clipboard."""
        source = self._controller.require_scene().work.results.source

        def done(script: str) -> None:
            clipboard = QApplication.clipboard()
            assert clipboard is not None
            clipboard.setText(script)
            console = " It reads a layer, so run it in napari's console." * (
                "current_viewer" in script
            )
            self.message.say(f"The script is on the clipboard.{console}")

        self._controller.with_analysis("Copying", partial(as_script, source=source.script), done)

    def _choose_file(self) -> None:
        self._chosen(QFileDialog.getOpenFileName(self.widget, "Open scan", str(self._folder))[0])

    def _choose_folder(self) -> None:
        self._chosen(QFileDialog.getExistingDirectory(self.widget, "Open scan", str(self._folder)))

    def _chosen(self, path: str) -> None:
        if path:
            self._folder = Path(path).parent
            self.open(path)

    def _ask_and_write(self, title: str) -> None:
        name = self._controller.require_scene().work.results.source.name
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
