"""Opening this plugin's docks, by the names in its manifest."""

from typing import Any

MAIN, PLOTS, SIMULATION = "Edge tests", "Plots", "Simulation"


def open_dock(viewer: Any, name: str = MAIN, *, plugin: str = "napari-sma") -> Any:
    """Bring a dock into view, and return its widget.

    Each of this plugin's docks needs a whole column, so they share one as tabs. Others, such as a
    table, go below the canvas.
    """
    from qtpy.QtCore import Qt

    known, own = len(viewer.window.dock_widgets), plugin == "napari-sma"
    dock, widget = viewer.window.add_plugin_dock_widget(plugin, name, tabify=own)
    if not own and len(viewer.window.dock_widgets) > known:
        window, areas = dock.parent(), Qt.DockWidgetArea
        window.setCorner(Qt.Corner.BottomLeftCorner, areas.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, areas.RightDockWidgetArea)
        window.addDockWidget(areas.BottomDockWidgetArea, dock)
    dock.show()
    dock.raise_()
    return widget
