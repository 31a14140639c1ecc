"""Opening this plugin's docks, by the names in its manifest, and keeping them on the screen."""

from typing import Any

MAIN, PLOTS, SIMULATION = "Edge tests", "Plots", "Simulation"


def open_dock(viewer: Any, name: str = MAIN) -> Any:
    """Bring a dock into view, and return its widget. They share one column, as tabs."""
    dock, widget = viewer.window.add_plugin_dock_widget("napari-sma", name, tabify=True)
    dock.show()
    dock.raise_()
    return widget


def below_canvas(viewer: Any, widget: Any, name: str) -> None:
    """Dock a widget under the canvas alone, so that the columns beside it keep their height."""
    from qtpy.QtCore import Qt

    dock = viewer.window.add_dock_widget(widget, name=name, area="bottom")
    window, areas = dock.parent(), Qt.DockWidgetArea
    window.setCorner(Qt.Corner.BottomLeftCorner, areas.LeftDockWidgetArea)
    window.setCorner(Qt.Corner.BottomRightCorner, areas.RightDockWidgetArea)
    window.resizeDocks([dock], [widget.sizeHint().height() + 20], Qt.Orientation.Vertical)


def fit_to_screen(window: Any) -> None:
    """Shrink a window that has grown over the edge of the screens, and move it in."""
    screen, frame = window.screen(), window.frameGeometry()
    free = window.inherits("QMainWindow") and not (window.isMaximized() or window.isFullScreen())
    if free and not screen.virtualGeometry().contains(frame):
        room, border = screen.availableGeometry(), frame.size() - window.size()
        window.resize(window.size().boundedTo(room.size() - border))
        size = window.size() + border
        window.move(
            max(room.left(), min(frame.left(), room.right() + 1 - size.width())),
            max(room.top(), min(frame.top(), room.bottom() + 1 - size.height())),
        )
