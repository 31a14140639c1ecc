"""A matplotlib figure in a dock, in the viewer's colours."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari.utils.theme import get_theme
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ...base.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Canvas(QWidget):
    """Loads matplotlib when it first has something to draw."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._view: Any = None
        self._draw: Callable[[Figure], object] | None = None
        self.setMinimumHeight(200)

    def plot(self, draw: "Callable[[Figure], object] | None", theme: str) -> None:
        """Replace the picture with what `draw` puts into an empty figure."""
        self._draw = draw
        if draw is None:
            if self._view:
                self._view.hide()
            return
        from matplotlib import rc_context
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg

        if self._view is None:
            self._view = FigureCanvasQTAgg()  # type: ignore[no-untyped-call]
            self._layout.addWidget(self._view)
        self._view.show()
        self._layout.activate()
        colours = get_theme(theme)
        ink, paper = colours.text.as_hex(), colours.background.as_hex()
        style: Any = {"axes.facecolor": paper, "font.size": 9}
        inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
        with rc_context(style | dict.fromkeys(inked, ink)):
            figure = self._view.figure
            figure.clear()
            figure.set_facecolor(paper)
            figure.set_layout_engine("constrained")
            draw(figure)
            self._view.draw()

    def export(self, path: Path) -> None:
        """Write the picture on white paper, in the format of the path's suffix."""
        from matplotlib.figure import Figure

        assert self._draw is not None
        self._draw(figure := Figure(figsize=(11, 6.5), layout="constrained"))
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=200)
