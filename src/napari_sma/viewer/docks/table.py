"""The table below the canvas. Choosing a row shows its test or feature, and the other way round."""

from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QSize, Qt
from qtpy.QtWidgets import QHBoxLayout, QTabBar, QTableView, QVBoxLayout, QWidget

from ...features.feature import Feature
from ..state.marks import Mark
from ..state.tables import TABLES, Table, table, table_basis
from .controller import Controller
from .controls import Text

_TOP = QModelIndex()
_MEASURED_ROWS = 30  # the columns' widths come from so many rows, however long the table is


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.table, self.order = Table(), list[int]()
        self._sorting = (0, Qt.SortOrder.AscendingOrder)

    def fill(self, content: Table) -> None:
        self.table = content
        self.sort(*self._sorting)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._sorting, self.order = (column, order), list(range(len(self.table.subjects)))
        if 0 <= column < len(self.table.columns):
            values = self.table.columns[column].values
            empty = [row for row in self.order if values[row] is None or values[row] != values[row]]
            filled = sorted(set(self.order) - set(empty))
            downwards = order == Qt.SortOrder.DescendingOrder
            self.order = sorted(filled, key=values.__getitem__, reverse=downwards) + empty
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.order)

    def columnCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.table.columns)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.table.columns[index.column()].text(self.order[index.row()])
        return Qt.AlignmentFlag.AlignCenter if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Any, role: int = 0) -> Any:
        titled = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return (
            self.table.columns[section].title if titled and section < self.columnCount() else None
        )


def _view() -> Any:
    view: Any = QTableView()
    view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
    return view


class TableDock(QWidget):
    """One tab for each of the state's tables."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self._filling = controller, False
        self._basis: object = None
        self.tabs, self.remark = QTabBar(), Text("remark", stays=True)
        self.view: Any = _view()
        self.model = _Model(self)
        self.view.setModel(self.model)
        self.view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.view.setSortingEnabled(True)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().lineSpacing() + 5)
        self.view.horizontalHeader().setResizeContentsPrecision(_MEASURED_ROWS)
        self.view.horizontalHeader().setStyleSheet("QHeaderView::section { padding: 2px 3px; }")
        for name in TABLES:
            self.tabs.addTab(name)
        top, column = QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.tabs)
        top.addWidget(self.remark.native, 1)
        column.setContentsMargins(2, 0, 2, 0)
        column.setSpacing(2)
        column.addLayout(top)
        column.addWidget(self.view, 1)
        self.tabs.currentChanged.connect(controller.schedule)
        self.view.selectionModel().selectionChanged.connect(self._chosen)
        controller.changed.connect(self.follow)

    def sizeHint(self) -> QSize:
        return QSize(400, 170)

    def follow(self) -> None:
        """Show the analysis in hand."""
        study, name = self.controller.study, TABLES[self.tabs.currentIndex()]
        self._filling = True
        if (basis := (study, name, study and table_basis(study, name))) != self._basis:
            self._basis = basis
            self.model.fill(content := table(study, name) if study else Table())
            self.remark.say(content.remark)
            self.view.resizeColumnsToContents()
        if name != "Thin edges":
            subjects, chosen = self.model.table.subjects, study and study.selected
            if chosen in subjects:
                self.view.selectRow(self.model.order.index(subjects.index(chosen)))
            else:
                self.view.clearSelection()
        self._filling = False

    def _chosen(self, *_: object) -> None:
        rows, study = self.view.selectionModel().selectedRows(), self.controller.study
        if self._filling or not rows or not (study and study.source):
            return
        subject = self.model.table.subjects[self.model.order[rows[0].row()]]
        if isinstance(subject, Mark | Feature):
            study.select(subject)
        if isinstance(subject, Mark):
            if shape := subject.shape_in(study.source):
                self.controller.stage.look_at(study, shape.outline(), closely=False)
        else:
            points = np.atleast_2d(getattr(subject, "points", subject))
            self.controller.stage.look_at(study, points, closely=True)
