"""Two small charts that answer the mouse. Qt paints them, as matplotlib takes a second to load."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QWidget

from ...base.arrays import Array
from ...edges.glyphs import FEATURE, PORE, SIZE
from ...export.summary import Columns, size_bins
from ..state.colours import Look

_ALIGN = Qt.AlignmentFlag


class _Chart(QWidget):
    """A plot between a line of title and a line that names the ends of its axis."""

    def _plot_area(self) -> QRectF:
        line = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(4, line + 2, -4, -line - 1)

    def _frame(self, title: str, top: str, left: str, right: str) -> QPainter:
        painter, area = QPainter(self), self._plot_area()
        painter.setPen(self.palette().color(self.foregroundRole()))
        room = QRectF(self.rect()).adjusted(4, 0, -4, 0)
        for text, vertical, horizontal in (
            (title, _ALIGN.AlignTop, _ALIGN.AlignLeft),
            (top, _ALIGN.AlignTop, _ALIGN.AlignRight),
            (left, _ALIGN.AlignBottom, _ALIGN.AlignLeft),
            (right, _ALIGN.AlignBottom, _ALIGN.AlignRight),
        ):
            painter.drawText(room, vertical | horizontal, text)
        painter.drawLine(area.bottomLeft(), area.bottomRight())
        return painter

    def _step_at(self, event: Any, count: int) -> int:
        """Which of `count` equal parts of the axis the pointer is over."""
        area = self._plot_area()
        return int(np.clip((event.pos().x() - area.left()) / area.width() * count, 0, count - 1))


class Histogram(_Chart):
    """The diameters. `chosen` gets the range of the bars that are clicked or dragged, or None."""

    def __init__(self, chosen: Callable[[tuple[float, float] | None], object]) -> None:
        super().__init__()
        self._chosen, self._pressed, self._look, self._marked = chosen, 0, Look(), np.nan
        self.edges, self.counts, self._colours = np.empty(0), np.empty(0, int), list[QColor]()
        self._noun = self._unit = ""
        self.setFixedWidth(190)
        self.setToolTip(
            "How many there are of each diameter. Click or drag over bars to see only those, in "
            "the table and on the image. Click them again to see all."
        )

    def display(self, table: Columns, look: Look, unit: str, marked: float) -> None:
        """Show a table's sizes. The bar that holds the diameter `marked` stands out."""
        diameters = table["diameter"][look.counted(table)]
        self.edges = size_bins(diameters) if len(diameters) else np.empty(0)
        self.counts = np.histogram(diameters, self.edges)[0] if len(diameters) else np.empty(0, int)
        self._look, self._unit, self._marked = look, unit, marked
        self._noun = "Pores" if look.of_pores(table) else "All"
        self._colours = [QColor(PORE if look.of_pores(table) else FEATURE)] * len(self.counts)
        if look.colouring == "size":
            shades = look.shades(np.sqrt(self.edges[1:] * self.edges[:-1]), table)
            self._colours = [QColor.fromRgbF(*shade) for shade in shades.tolist()]
        self.update()

    def paintEvent(self, event: Any) -> None:
        if not len(self.counts):
            return
        ends = f"{self.edges[0]:.3g}", f"{self.edges[-1]:.3g} {self._unit}"
        painter = self._frame(f"{self._noun} by diameter", f"max {self.counts.max():,}", *ends)
        area, (low, high) = self._plot_area(), self._look.sizes or (0, np.inf)
        width = area.width() / len(self.counts)
        for bar in np.flatnonzero(self.counts):
            height = max(area.height() * self.counts[bar] / self.counts.max(), 3)
            shape = QRectF(area.left() + bar * width, area.bottom() - height, width - 1, height)
            start, end = self.edges[bar : bar + 2]
            painter.setOpacity(1 if start < high and end > low else 0.25)
            painter.fillRect(shape, self._colours[bar])
            if start <= self._marked < end:
                painter.setPen(QPen(QColor(SIZE), 2))
                painter.drawRect(shape)
        painter.end()

    def mousePressEvent(self, event: Any) -> None:
        if len(self.counts):
            self._pressed = self._step_at(event, len(self.counts))

    def mouseReleaseEvent(self, event: Any) -> None:
        if len(self.counts):
            first, last = sorted((self._pressed, self._step_at(event, len(self.counts))))
            sizes, before = self.edges[[first, last + 1]].tolist(), self._look.sizes
            again = first == last and before and before[0] <= sizes[0] and sizes[1] <= before[1]
            self._chosen(None if again else tuple(sizes))


class PorosityProfile(_Chart):
    """The porosity of each slice. `chosen` gets the detector row that is clicked."""

    def __init__(self, chosen: Callable[[int], object]) -> None:
        super().__init__()
        self._chosen, self.rows, self.shares = chosen, range(0), np.empty(0)
        self.setFixedHeight(130)
        self.setToolTip("The porosity of each slice. Click to go to that slice.")

    def display(self, rows: range, shares: Array) -> None:
        """Show the porosity, from 0 to 1, of these rows."""
        self.rows, self.shares = rows, np.nan_to_num(shares)
        self.update()

    def paintEvent(self, event: Any) -> None:
        if not self.rows:
            return
        top, area = self.shares.max(), self._plot_area()
        ends = f"row {self.rows[0]}", f"row {self.rows[-1]}"
        painter = self._frame("Porosity along the axis", f"max {100 * top:.3g}%", *ends)
        width = area.width() / len(self.rows)
        for place, share in enumerate((self.shares / (top or 1)).tolist()):
            corner = QPointF(area.left() + place * width, area.bottom() - share * area.height())
            painter.fillRect(
                QRectF(corner, QPointF(corner.x() + width, area.bottom())), QColor(PORE)
            )
        painter.end()

    def mousePressEvent(self, event: Any) -> None:
        if self.rows:
            self._chosen(self.rows[self._step_at(event, len(self.rows))])
