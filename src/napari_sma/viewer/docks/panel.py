"""How a dock is laid out: rows, steps that fold, and a column that scrolls."""

from collections.abc import Iterable, Mapping
from typing import Any

from magicgui.widgets import Container, Widget
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QVBoxLayout,
    QWidget,
)

Row = tuple[Any, ...]  # a label, then widgets and the words between them
FLAT = "QPushButton { background: transparent; border: none; padding: 2px; text-align: left; }"


def native(part: Any) -> Any:
    """The Qt widget of a control."""
    return getattr(part, "native", part)


def form(rows: Iterable[Row]) -> QWidget:
    """Rows of widgets. Strings become labels, and those that start a row line up."""
    panel = QWidget()
    grid = QGridLayout(panel)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(1, 1)
    for place, row in enumerate(rows):
        if len(row) == 1:  # on its own, so that hiding it also removes its spacing
            grid.addWidget(native(row[0]), place, 0, 1, 2)
            continue
        first = int(isinstance(row[0], str))
        if first:
            grid.addWidget(QLabel(row[0]), place, 0)
        grid.addLayout(line := QHBoxLayout(), place, first, 1, 2 - first)
        line.setSpacing(3)
        for part in row[first:]:
            if isinstance(part, str):
                line.addWidget(QLabel(part))
            else:
                line.addWidget(native(part), 3 if isinstance(native(part), QComboBox) else 2)
    return panel


class Step(QWidget):
    """A titled form. Its heading has a button for each further form, by (title, tooltip)."""

    def __init__(
        self, title: str, rows: Iterable[Row], folds: Mapping[tuple[str, str], Iterable[Row]]
    ) -> None:
        super().__init__()
        heading, name = QFrame(), QLabel(title)
        heading.setObjectName("heading")
        heading.setStyleSheet(
            "#heading { background: rgba(128, 128, 128, 55); border-radius: 3px; }"
            f"QLabel {{ background: transparent; font-weight: bold; }} {FLAT}"
        )
        line, column = QHBoxLayout(heading), QVBoxLayout(self)
        line.setContentsMargins(5, 0, 2, 0)
        line.addWidget(name, 1)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(heading)
        column.addWidget(form(rows))
        self.folds: dict[str, tuple[QPushButton, QWidget]] = {}
        for (text, tooltip), hidden in folds.items():
            self.folds[text] = toggle, content = QPushButton(), form(hidden)
            toggle.setToolTip(tooltip)
            toggle.clicked.connect(lambda _=False, t=text, c=content: self.fold(t, c.isHidden()))
            line.addWidget(toggle)
            column.addWidget(content)
            self.fold(text, False)

    def fold(self, text: str, opened: bool) -> None:
        """Open or close a further form."""
        toggle, content = self.folds[text]
        toggle.setText(f"{'▾' if opened else '▸'} {text}")
        content.setVisible(opened)

    def uncover(self, widget: QWidget) -> None:
        """Open the further form that holds this widget, if one does."""
        for text, (_, content) in self.folds.items():
            if content.isAncestorOf(widget):
                self.fold(text, True)


class Panel(Container[Widget]):
    """The base of the docks: it scrolls, and learns when it is shown and hidden.

    Closing a dock in napari only hides it, so that is when callbacks must go.
    """

    def __init__(self) -> None:
        super().__init__(labels=False)
        self.native.layout().setContentsMargins(4, 2, 4, 2)
        self.native.layout().setSpacing(2)
        self._watcher = _Watcher(self.native)
        self.native.installEventFilter(self._watcher)

    def arrange(self, body: Iterable[QWidget], footer: QWidget) -> None:
        """Put `body` into a scroll area, with `footer` always in view below it."""
        inner, area = QWidget(), _Column()
        layout = QVBoxLayout(inner)
        layout.setContentsMargins(0, 0, 2, 0)
        layout.setSpacing(5)
        for widget in body:
            layout.addWidget(widget)
        layout.addStretch()
        area.setWidget(inner)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setMinimumWidth(area.sizeHint().width())
        self.scroll_area, self.column = area, inner
        self.native.layout().addWidget(area, 1)
        self.native.layout().addWidget(footer)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        wheel: Any = _WheelToScroll(area)
        for kind in (QAbstractSpinBox, QComboBox, QSlider):
            for control in inner.findChildren(kind):
                control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                control.installEventFilter(wheel)

    def appeared(self) -> None:
        """Called when the dock comes into view."""

    def vanished(self) -> None:
        """Called when the dock is hidden or closed."""


class _Column(QScrollArea):
    def sizeHint(self) -> QSize:
        """As narrow as the controls allow, which leaves the canvas the room."""
        return QSize(self.fontMetrics().horizontalAdvance("n" * 48), 400)


class _WheelToScroll(QObject):
    """The wheel scrolls the dock, and changes no value that happens to be under the pointer."""

    def __init__(self, area: Any) -> None:
        super().__init__(area)
        self._area = area

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Wheel:
            return False
        self._area.wheelEvent(event)
        event.accept()
        return True


class _Watcher(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        # Minimising the window is spontaneous, and should not stop work.
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide) and not event.spontaneous():
            panel = getattr(watched, "_magic_widget", None)
            if isinstance(panel, Panel):
                (panel.appeared if event.type() == QEvent.Type.Show else panel.vanished)()
        return False
