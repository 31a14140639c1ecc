"""Small building blocks for the docks, made of magicgui's widgets."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, LineEdit, PushButton, Widget
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ...base.checks import InputError, finite
from .jobs import Jobs, explain
from .wording import for_dock

Row = tuple[Any, ...]  # a label, then widgets and the words between them


class Number(LineEdit):
    """A field for a number of any magnitude, which may be left empty."""

    def __init__(self, name: str, tooltip: str, empty: str = "") -> None:
        super().__init__(name=name, tooltip=tooltip)
        self.native.setPlaceholderText(empty)
        self.native.setMinimumWidth(45)

    def number(self) -> float | None:
        """The number, or None if the field is empty."""
        if not (text := self.value.strip()):
            return None
        try:
            return finite(self.label, float(text))
        except ValueError:
            raise InputError(
                f"The {self.label} must be a number such as 0.25, but is {text!r}."
            ) from None

    def required(self) -> float:
        """The number, which must be there."""
        if (number := self.number()) is None:
            raise InputError(f"The {self.label} is missing. Fill it in.")
        return number

    def fill(self, number: float | None) -> None:
        """Show a number, without telling listeners."""
        quietly(self, "" if number is None else f"{number:.6g}")


def quietly(widget: Any, value: Any) -> None:
    """Set a widget's value without telling listeners."""
    with widget.changed.blocked():
        widget.value = value


def choice(name: str, choices: Any, tooltip: str) -> ComboBox:
    """A list to choose from, which a long entry does not widen."""
    box = ComboBox(name=name, choices=choices, tooltip=tooltip)
    box.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.native.setMinimumContentsLength(4)
    return box


def button(text: str, tooltip: str, action: Callable[[], object] | None = None) -> PushButton:
    """A button that calls `action`."""
    widget = PushButton(text=text, tooltip=tooltip)
    if action:
        widget.changed.connect(lambda: action())
    return widget


def menu_button(text: str, tooltip: str, entries: Mapping[str, Callable[[], object]]) -> PushButton:
    """A button that opens a menu of actions."""
    widget = button(text, tooltip)
    menu = QMenu(widget.native)
    for label, action in entries.items():
        menu.addAction(label, lambda action=action: action())
    widget.native.setMenu(menu)
    return widget


def guarded(jobs: Jobs, action: Callable[..., object]) -> Callable[[], None]:
    """Wrap a button's action, so that it clears the last error and reports its own."""

    def run() -> None:
        jobs.errored.emit("")
        try:
            action()
        except Exception as error:
            jobs.errored.emit(explain(error))

    return run


class Text(Label):
    """Wrapped text that is never taken for markup, and takes no room while it is empty."""

    def __init__(self, name: str, style: str = "") -> None:
        super().__init__(name=name)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.native.setStyleSheet(style)
        self.native.hide()

    def say(self, text: str) -> None:
        """Show this text."""
        self.value = for_dock(text)
        self.native.setVisible(bool(text))


def form(rows: Iterable[Row]) -> QWidget:
    """Rows of widgets. Strings become labels, and those that start a row line up."""
    panel = QWidget()
    grid = QGridLayout(panel)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setVerticalSpacing(3)
    grid.setColumnStretch(1, 1)
    for place, row in enumerate(rows):
        if len(row) == 1:  # on its own, so that hiding it also removes its spacing
            grid.addWidget(getattr(row[0], "native", row[0]), place, 0, 1, 2)
            continue
        first = int(isinstance(row[0], str))
        if first:
            grid.addWidget(QLabel(row[0]), place, 0)
        grid.addLayout(line := QHBoxLayout(), place, first, 1, 2 - first)
        line.setSpacing(4)
        for part in row[first:]:
            if isinstance(part, str):
                line.addWidget(QLabel(part))
            else:
                line.addWidget(part.native, 3 if isinstance(part, ComboBox) else 2)
    return panel


def folded(title: str, tooltip: str, rows: Iterable[Row], *, bold: bool = False) -> QWidget:
    """A form behind a title that folds it away. A bold one starts open.

    superqt's collapsible fixes its height when it opens, which cuts off text that arrives later.
    """
    heading, content = QPushButton(), form(rows)
    look = "font-weight: bold;" if bold else "background: transparent;"
    heading.setStyleSheet(f"text-align: left; border: none; padding: 2px; {look}")
    heading.setToolTip(tooltip)
    box = form([(heading,), (content,)])

    def fold(opened: bool) -> None:
        heading.setText(f"{'▾' if opened else '▸'} {title}")
        content.setVisible(opened)

    heading.clicked.connect(lambda: fold(content.isHidden()))
    fold(bold)
    return box


class Panel(Container[Widget]):
    """The base of the docks: it scrolls, and learns when it is shown and hidden.

    Closing a dock in napari only hides it, so that is when callbacks must go.
    """

    def __init__(self) -> None:
        super().__init__(labels=False)
        self.native.layout().setContentsMargins(4, 2, 4, 2)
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
        self.scroll_area = area
        self.native.layout().addWidget(area, 1)
        self.native.layout().addWidget(footer)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def reveal(self, widget: QWidget) -> None:
        """Scroll to a widget, once the layout has made room for its new text."""
        timer = QTimer(self.native)
        timer.setSingleShot(True)
        timer.timeout.connect(lambda: self.scroll_area.ensureWidgetVisible(widget, 0, 4))
        timer.timeout.connect(timer.deleteLater)
        timer.start(30)

    def appeared(self) -> None:
        """Called when the dock comes into view."""

    def vanished(self) -> None:
        """Called when the dock is hidden or closed."""


class _Column(QScrollArea):
    def sizeHint(self) -> QSize:
        """As narrow as the controls allow, which leaves the canvas the room."""
        return QSize(self.fontMetrics().horizontalAdvance("n" * 48), 600)


class _Watcher(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        # Minimising the window is spontaneous, and should not stop work.
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide) and not event.spontaneous():
            panel = getattr(watched, "_magic_widget", None)
            if isinstance(panel, Panel):
                (panel.appeared if event.type() == QEvent.Type.Show else panel.vanished)()
        return False
