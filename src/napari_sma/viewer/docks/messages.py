"""Text that comes and goes. Each kind has a fixed place or floats, so that no button moves."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from qtpy.QtCore import QEvent, QPoint, QRect, Qt, QTimer
from qtpy.QtGui import QColor, QPainter
from qtpy.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
    QWidgetAction,
)

from ..state.cards import Badge, Card
from ..state.wording import Remedy, for_dock, remedies
from .controls import Text
from .panel import FLAT

ALARM = "#C62828"
_BADGES = {"calibrated": "#2E7D32", "failed": ALARM, None: "#6B6F76"}
_AMBER = "#A86400"  # for the verdicts between those
_LINK = "#4A9BF5"
_POPUP_WIDTH = 400


class Disclosure(QPushButton):
    """A word that opens the sentences behind it, with a button for each thing they advise."""

    def __init__(self, tooltip: str, widest: str, mend: Callable[[Remedy], object]) -> None:
        super().__init__()
        self._mend, self._offered = mend, list[Remedy]()
        self.remedies: list[Any] = []  # their entries in the popup
        self.setToolTip(tooltip)
        self._widest = widest
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.setSizePolicy(policy)
        self.details = Text("details", "padding: 8px;", stays=True)
        self.popup = QMenu(self)
        action = QWidgetAction(self.popup)
        action.setDefaultWidget(self.details.native)
        self.popup.addAction(action)
        self.clicked.connect(self._open)

    def say(self, word: str, sentences: Sequence[str], more: Sequence[Remedy] = ()) -> None:
        """Show the word, or nothing if it is empty."""
        self.setText(word)
        self.setFixedWidth(
            max(map(self.fontMetrics().horizontalAdvance, (word, self._widest))) + 16
        )
        self.setVisible(bool(word))
        self.details.say("\n\n".join(sentences))
        if (offered := [*remedies(sentences), *more]) != self._offered:
            self._offered = offered
            for action in self.remedies:
                self.popup.removeAction(action)
            self.remedies = [
                self.popup.addAction(f"→ {remedy.label}", lambda remedy=remedy: self._mend(remedy))
                for remedy in offered
            ]

    def _open(self) -> None:
        label = self.details.native
        label.setMinimumSize(0, 0)
        label.setFixedSize(_POPUP_WIDTH, label.heightForWidth(_POPUP_WIDTH))
        actions = self.popup.actions()
        for change in (self.popup.removeAction, self.popup.addAction):
            for action in actions:  # a menu measures its entries only as they are added
                change(action)
        self.popup.popup(self.mapToGlobal(QPoint(self.width() - _POPUP_WIDTH, self.height())))


class Notes(Disclosure):
    """All notes, folded into their count."""

    def __init__(self, mend: Callable[[Remedy], object]) -> None:
        super().__init__("What was assumed or repaired. Click to read it.", "▸ 88 notes", mend)
        self.setStyleSheet(FLAT.replace("left", "right"))

    def list(self, notes: Sequence[str]) -> None:
        """Show these notes."""
        self.say(f"▸ {len(notes)} note{'s' * (len(notes) > 1)}" if notes else "", notes)


class CardView(QFrame):
    """A result: its headline with the badge of trust beside it, and room for so many lines."""

    def __init__(
        self,
        lines: int,
        mend: Callable[[Remedy], object],
        follow: Callable[[Any], object] = lambda subject: None,
    ) -> None:
        super().__init__()
        self.setObjectName("card")
        self.head, self.body = (
            Text("head", "font-weight: bold;", stays=True),
            Text("body", stays=True),
        )
        self.body.native.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.badge = Disclosure(
            "Whether p-values hold on this scan. Click for why.", "Unchecked", mend
        )
        area, top, column = QScrollArea(), QHBoxLayout(), QVBoxLayout(self)
        self.links, self._subjects = QLabel(), list[object]()
        self.links.setTextFormat(Qt.TextFormat.RichText)
        self.links.setToolTip("Click to see it.")
        self.links.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.links.linkActivated.connect(lambda number: follow(self._subjects[int(number)]))
        area.setWidget(self.body.native)
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self._lines, self._link_texts = lines, list[str]()
        top.addWidget(self.head.native, 1)
        top.addWidget(self.badge, 0, Qt.AlignmentFlag.AlignTop)
        column.setContentsMargins(7, 0, 0, 0)
        column.setSpacing(1)
        column.addLayout(top)
        column.addWidget(self.links)
        column.addWidget(area, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self._shown: tuple[Any, Any] = (None, None)

    def event(self, event: Any) -> bool:
        """The font is known only once napari's style has been applied."""
        if event.type() in (QEvent.Type.Show, QEvent.Type.LayoutRequest):
            metrics = self.body.native.fontMetrics()
            # A long headline wraps and takes a line from the rest: cut off, its p-value would lie.
            self.setFixedHeight((self._lines + 1) * (metrics.height() + 1) + 8)
        return super().event(event)

    @property
    def text(self) -> str:
        """All that it says."""
        return "\n".join([self.head.value, *self._link_texts, self.body.value])

    def display(self, card: Card, badge: Badge | None) -> None:
        """Show a result."""
        self.head.say(card.head)
        self.body.say("\n".join(card.lines))
        self._link_texts, self._subjects = [t for t, _ in card.links], [s for _, s in card.links]
        anchors = (
            f'<a href="{number}" style="color: {_LINK}">{escape(text)}</a>'
            for number, text in enumerate(self._link_texts)
        )
        self.links.setText("<br>".join(anchors))
        self.links.setVisible(bool(card.links))
        jump = badge.clearing_jump if badge else None
        hide = [Remedy(f"Hide jumps below {jump:.2g}", "min_jump", jump)] if jump else []
        self.badge.say(*((badge.word, badge.reasons) if badge else ("", ())), hide)
        colours = card.colour, _BADGES.get(badge.verdict if badge else None, _AMBER)
        if colours != self._shown:
            self._shown = colours
            self.badge.setStyleSheet(
                f"QPushButton {{ background: {colours[1]}; color: white; border-radius: 7px;"
                "padding: 1px; }"
            )
            self.update()

    def paintEvent(self, event: Any) -> None:
        """A bar in the result's colour. A style sheet would restyle all children at each click."""
        if colour := self._shown[0]:
            QPainter(self).fillRect(0, 0, 3, self.height(), QColor(colour))


class Bubble(QLabel):
    """An error, floating just below the control that mends it. A click puts it away."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setToolTip("Click to put this away.")
        self.setStyleSheet(f"background: {ALARM}; color: white; padding: 5px; border-radius: 4px;")
        self._ring = QFrame(parent)
        self._ring.setStyleSheet(f"background: transparent; border: 2px solid {ALARM};")
        self._ring.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.anchor: QWidget | None = None
        self.point_at(None, "")
        parent.installEventFilter(self)

    def point_at(self, anchor: QWidget | None, text: str) -> None:
        """Show the text at a control, or nothing."""
        self.anchor = anchor
        self.setText(for_dock(text))
        for part in (self._ring, self):
            part.setVisible(anchor is not None)
            part.raise_()
        self.follow()

    def follow(self) -> None:
        """Stay with the control."""
        if self.anchor is None or (parent := self.parentWidget()) is None:
            return
        corner, width = self.anchor.mapTo(parent, QPoint()), parent.width() - 8
        self._ring.setGeometry(QRect(corner, self.anchor.size()))
        height, top = self.heightForWidth(width), corner.y() + self.anchor.height()
        if top + height > parent.height():
            top = max(corner.y() - height, 0)
        self.setGeometry(4, top, width, height)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize) and self.anchor:
            QTimer.singleShot(0, self.follow)
        return False

    def mousePressEvent(self, event: Any) -> None:
        self.hide()
