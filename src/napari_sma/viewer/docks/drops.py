"""Files and folders that are dropped on the window while the dock is open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt

from ..layers.internals import drop_targets, is_only_for_napari
from ..reader import is_ours


class Drops(QObject):
    """Opens a scan in a worker, and spares the question of which reader is to have a folder.

    All other drops are left to napari, as are those with a key held down.
    """

    def __init__(self, viewer: Any, open_scan: Callable[[str], object], owner: Any) -> None:
        super().__init__(owner)
        self._viewer, self._open_scan = viewer, open_scan

    def watch(self, on: bool) -> None:
        """Start or stop taking drops."""
        for widget in drop_targets(self._viewer):
            (widget.installEventFilter if on else widget.removeEventFilter)(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Drop or event.modifiers() != Qt.KeyboardModifier.NoModifier:
            return False
        urls = event.mimeData().urls()
        if len(urls) != 1 or not urls[0].isLocalFile():
            return False
        if action := self._action(Path(urls[0].toLocalFile())):
            event.accept()
            action()
        return action is not None

    def _action(self, path: Path) -> Callable[[], object] | None:
        if is_ours(path):
            return partial(self._open_scan, str(path))
        if path.is_dir() and is_only_for_napari(str(path)):
            return partial(self._viewer.open, path, plugin="napari")
        return None
