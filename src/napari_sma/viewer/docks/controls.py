"""Small controls for the docks, made of magicgui's widgets."""

from collections.abc import Callable, Mapping
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Label, LineEdit, PushButton
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QMenu, QSizePolicy

from ..state.form import FieldError, read_number
from ..state.wording import for_dock
from .jobs import Jobs


class Field(LineEdit):
    """A line of text, usually a number of any magnitude, which may be left empty."""

    def __init__(self, name: str, tooltip: str, empty: str = "") -> None:
        super().__init__(name=name, tooltip=tooltip)
        self.native.setPlaceholderText(empty)
        self.native.setMinimumWidth(40)

    def number(self) -> float | None:
        """The number, or None if the field is empty."""
        return read_number(self.name, self.value)

    def required(self) -> float:
        """The number, which must be there."""
        if (number := self.number()) is None:
            raise FieldError(self.name, f"The {self.label} is missing. Fill it in.")
        return number

    def fill(self, number: float | None) -> None:
        """Show a number without telling listeners."""
        quietly(self, "" if number is None else f"{number:.6g}")


class Choice(ComboBox):
    """A list to choose from, which a long entry does not widen."""

    def __init__(self, name: str, choices: list[Any], tooltip: str) -> None:
        self._offered = choices
        super().__init__(name=name, choices=lambda _: self._offered, tooltip=tooltip)
        narrow(self.native)

    def offer(self, choices: list[tuple[str, Any]], value: Any) -> None:
        """Show these (label, value) pairs with one of them chosen, without telling listeners."""
        with self.changed.blocked():
            if choices != self._offered:
                self._offered = []  # magicgui would keep the old label of a value that stays
                self.reset_choices()
                self._offered = choices
                self.reset_choices()
            if self.value != value and value in self.choices:
                self.value = value


def narrow(box: QComboBox) -> None:
    """Let a list be as narrow as its place."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(2)


def quietly(widget: Any, value: Any) -> None:
    """Set a widget's value without telling listeners."""
    if widget.value != value:
        with widget.changed.blocked():
            widget.value = value


def tick(name: str, text: str, tooltip: str) -> CheckBox:
    """A box to tick."""
    return CheckBox(name=name, text=text, tooltip=tooltip)


def button(text: str, tooltip: str, action: Callable[[], object] | None = None) -> PushButton:
    """A button that calls `action`. Its text in lower case is its name."""
    widget = PushButton(text=text, name=text.lower(), tooltip=tooltip)
    if action:
        widget.changed.connect(lambda: action())
    return widget


def menu_button(
    text: str, tooltip: str, entries: Callable[[], Mapping[str, Callable[[], object]]]
) -> PushButton:
    """A button that opens a menu of the actions that there are at the time."""
    widget = button(text, tooltip)
    menu = QMenu(widget.native)

    def fill() -> None:
        menu.clear()
        for label, action in entries().items():
            menu.addAction(label.replace("&", "&&"), lambda action=action: action())

    menu.aboutToShow.connect(fill)
    widget.native.setMenu(menu)
    return widget


def guarded(jobs: Jobs, action: Callable[..., object]) -> Callable[[], None]:
    """Wrap a control's action, so that it clears the last error and reports its own."""

    def run() -> None:
        jobs.errored.emit(None)
        try:
            action()
        except Exception as error:
            jobs.complain(error)

    return run


class Text(Label):
    """Wrapped text that is never taken for markup. Unless it `stays`, it hides while empty."""

    def __init__(self, name: str, style: str = "", *, stays: bool = False) -> None:
        super().__init__(name=name)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.native.setStyleSheet(style)
        self._stays = stays
        if not stays:
            self.native.hide()

    def say(self, text: str) -> None:
        """Show this text."""
        quietly(self, for_dock(text))
        if not self._stays:
            self.native.setVisible(bool(text))
