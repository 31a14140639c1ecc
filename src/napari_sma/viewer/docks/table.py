"""The table below the canvas. Choosing a row shows its test or feature, and the other way round."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QItemSelectionModel, QModelIndex, QSize, Qt
from qtpy.QtWidgets import QHBoxLayout, QTabBar, QTableView, QVBoxLayout, QWidget

from ...export.text import length_unit
from ...features.feature import Feature
from ..state.cards import to_edit
from ..state.colours import COLOURINGS
from ..state.marks import Mark
from ..state.study import Study
from ..state.tables import TABLES, Table, bodies_table, feature_table, table, table_basis
from .charts import Histogram
from .controller import Controller
from .controls import Choice, Text, quietly
from .editing import EditBar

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
            values = values.tolist() if isinstance(values, np.ndarray) else values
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


class TableDock(QWidget):
    """One tab for each of the state's tables. Features and bodies have a histogram too."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self.controller, self._filling = controller, False
        self._basis: object = None
        self.tabs, self.remark = QTabBar(), Text("remark", stays=True)
        self.model, self.edit_bar = _Model(self), EditBar(controller)
        self.view: Any = self._make_view()
        self.histogram = Histogram(lambda sizes: self._restyle(sizes=sizes))
        self.colouring = Choice(
            "colouring",
            [(f"Colour by {name}", name) for name in COLOURINGS],
            "Colour the pores, or everything by its diameter, or by its value in the image.",
        )
        self.colouring.native.setFixedWidth(self.histogram.width())
        self.tabs.setExpanding(False)
        self.tabs.setDrawBase(False)
        for name in TABLES:
            self.tabs.addTab(name)
        top, middle, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.tabs)
        top.addWidget(self.remark.native, 1)
        top.addWidget(self.colouring.native)
        middle.addWidget(self.view, 1)
        middle.addWidget(self.histogram)
        column.setContentsMargins(2, 0, 2, 0)
        column.setSpacing(2)
        column.addLayout(top)
        column.addWidget(self.edit_bar.widget)
        column.addLayout(middle, 1)
        self.tabs.currentChanged.connect(controller.schedule)
        self.colouring.changed.connect(lambda name: self._restyle(colouring=name, sizes=None))
        self.view.selectionModel().selectionChanged.connect(self._chosen)
        controller.changed.connect(self.follow)

    def _make_view(self) -> Any:
        view: Any = QTableView()
        view.setModel(self.model)
        view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        view.setSortingEnabled(True)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(self.fontMetrics().lineSpacing() + 5)
        view.horizontalHeader().setResizeContentsPrecision(_MEASURED_ROWS)
        view.horizontalHeader().setStyleSheet("QHeaderView::section { padding: 2px 3px; }")
        self.model.modelReset.connect(self.controller.schedule)  # sorting drops the selection
        return view

    def sizeHint(self) -> QSize:
        return QSize(400, 190)

    def follow(self) -> None:
        """Show the analysis in hand, or the volume in view."""
        study, part = self.controller.study, self.controller.desk.part
        for number, name in enumerate(TABLES):
            self.tabs.setTabVisible(number, (name == "Bodies") == (part is not None))
        name, self._filling = self._name(), True
        if part:
            self._fill((part, part.look), partial(bodies_table, part))
        else:
            content = partial(table, study, name) if study else Table
            self._fill((study, name, study and study.source and table_basis(study, name)), content)
        if name != "Thin edges":
            self._select([part.selected] if part else _selection(study, name))
        self._filling = False
        self.edit_bar.widget.setVisible(name == "Features")
        self.edit_bar.update()
        self._draw_sizes(name)

    def _name(self) -> str:
        return TABLES[self.tabs.currentIndex()]

    def _fill(self, basis: object, content: Callable[[], Table]) -> None:
        if basis == self._basis:
            return
        self._basis, before = basis, self.model.table
        self.model.fill(now := content())
        self.remark.say(now.remark)
        self.view.horizontalHeader().setToolTip(now.remark)
        modes = QTableView.SelectionMode
        several = self._name() == "Features"
        self.view.setSelectionMode(modes.ExtendedSelection if several else modes.SingleSelection)
        if not before.subjects or [c.title for c in before.columns] != [
            c.title for c in now.columns
        ]:
            self.view.resizeColumnsToContents()

    def _subjects_chosen(self) -> list[Any]:
        rows = self.view.selectionModel().selectedRows()
        return [self.model.table.subjects[self.model.order[index.row()]] for index in rows]

    def _select(self, subjects: list[Any]) -> None:
        if set(subjects) == set(self._subjects_chosen()):
            return
        self.view.clearSelection()
        flags, wanted = QItemSelectionModel.SelectionFlag, set(subjects)
        for place, row in enumerate(self.model.order):
            if self.model.table.subjects[row] in wanted:
                index = self.model.index(place, 0)
                self.view.selectionModel().setCurrentIndex(index, flags.Select | flags.Rows)

    def _draw_sizes(self, name: str) -> None:
        study, part = self.controller.study, self.controller.desk.part
        found = study.get("detection") if study and study.wanted.features else None
        shown = part.bodies is not None if part else name == "Features" and found is not None
        for widget in (self.histogram, self.colouring.native):
            widget.setVisible(shown)
        self.remark.native.setVisible(not shown)
        if part and part.bodies is not None:
            marked = part.body(part.selected)["diameter"] if part.selected else np.nan
            self.histogram.display(part.bodies, part.look, part.unit, marked)
            quietly(self.colouring, part.look.colouring)
        elif shown and study and found:
            marked = next((feature.diameter for feature in to_edit(study)), None) or np.nan
            unit = length_unit(found.geometry)
            self.histogram.display(feature_table(found), study.look, unit, marked)
            quietly(self.colouring, study.look.colouring)

    def _restyle(self, **changes: Any) -> None:
        if subject := self.controller.desk.part or self.controller.study:
            subject.update(look=replace(subject.look, **changes))

    def _chosen(self, *_: object) -> None:
        study, part, stage = self.controller.study, self.controller.desk.part, self.controller.stage
        if self._filling or not (subjects := self._subjects_chosen()):
            return
        subject = subjects[-1]
        if part:
            part.update(selected=subject)
            stage.look_at_part()
        elif not (study and study.source):
            return
        elif len(subjects) > 1:
            study.update(selected=subject, picked=tuple(subjects))
        elif isinstance(subject, Feature):
            self.controller.show(subject)
        elif isinstance(subject, Mark):
            study.select(subject)
            if shape := subject.shape_in(study.source):
                stage.look_at(study, shape.outline(), closely=False)
        else:
            stage.look_at(study, np.atleast_2d(subject), closely=True)


def _selection(study: Study | None, name: str) -> list[Any]:
    if study is None:
        return []
    return list(to_edit(study)) if name == "Features" else [study.selected]
