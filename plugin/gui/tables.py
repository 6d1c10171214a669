"""A sortable table on a sheet's arrays. No row is copied, so its size does not matter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableView

from ...solver.report.blocks import rounded
from ...solver.report.colours import RED
from ...solver.sheets.ordering import sort_keys
from ...solver.sheets.sheet import Column
from .widgets import width_of_letters

Role = Qt.ItemDataRole
USUAL_DECIMALS = 2
ROWS_MEASURED = 20  # for a column's width; Qt's own thousand would stall the window
ROW_PADDING = 6  # pixels
CELL_PADDING = 10
_UNSORTED = -1


def _is_real(column: Column) -> bool:
    return column.values.dtype.kind == "f"


def _holds_anything(column: Column) -> bool:
    if _is_real(column):
        return bool(np.isfinite(column.values).any())
    return any(column.values)


class SheetModel(QAbstractTableModel):
    """`marked` rows are red. With `ticks`, the first column has a check box. A column with `ranks` is sorted by those."""

    ticked = pyqtSignal(int, bool)  # the sheet's row, and its new state

    def __init__(
        self,
        columns: Sequence[Column],
        decimals: Mapping[str, int],
        marked: np.ndarray | None,
        ticks: np.ndarray | None,
        ranks: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        super().__init__()
        self._ranks = ranks or {}
        self.columns = columns
        self._decimals = decimals
        self._marked = marked
        self._ticks = ticks
        self._order = np.arange(len(columns[0].values) if columns else 0)

    def sheet_row(self, index: QModelIndex) -> int:
        """However the table is sorted."""
        return int(self._order[index.row()])

    def table_row(self, sheet_row: int) -> int:
        return int(np.flatnonzero(self._order == sheet_row)[0])

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> str | None:
        is_title = role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        if is_title and 0 <= section < len(self.columns):
            return self.columns[section].alias
        return None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> object:
        column = self.columns[index.column()]
        row = self.sheet_row(index)
        if role == Role.DisplayRole:
            return self._cell_text(column, row)
        if role == Role.TextAlignmentRole and _is_real(column):
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == Role.ForegroundRole and self._marked is not None and self._marked[row]:
            return QColor(RED)
        if role == Role.CheckStateRole and self._ticks is not None and index.column() == 0:
            return Qt.CheckState.Checked if self._ticks[row] else Qt.CheckState.Unchecked
        return None

    def longest_numbers(self, column: Column) -> list[str]:
        """Wherever they stand, since a number that is cut short would mislead."""
        if not _is_real(column):
            return []
        finite = np.where(np.isfinite(column.values), column.values, 0)
        return [self._cell_text(column, int(row)) for row in (finite.argmin(), finite.argmax())]

    def _cell_text(self, column: Column, row: int) -> str:
        value = column.values[row]
        if not _is_real(column):
            return "" if value is None else str(value)
        if not np.isfinite(value):
            return ""
        decimals = self._decimals.get(column.name, USUAL_DECIMALS)
        return f"{rounded(float(value), decimals):.{decimals}f}"

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        if self._ticks is not None and index.column() == 0:
            return flags | Qt.ItemFlag.ItemIsUserCheckable
        return flags

    def setData(self, index: QModelIndex, value: object, role: int = Role.EditRole) -> bool:
        if role != Role.CheckStateRole or self._ticks is None:
            return False
        row = self.sheet_row(index)
        self._ticks[row] = not self._ticks[row]
        self.dataChanged.emit(index, index)
        self.ticked.emit(row, bool(self._ticks[row]))
        return True

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Empty cells go last either way."""
        if not 0 <= column < len(self.columns):
            return
        name, _alias, values = self.columns[column]
        keys = sort_keys(self._ranks.get(name, values))
        if order != Qt.SortOrder.AscendingOrder:
            keys = -keys
        self.beginResetModel()
        self._order = np.argsort(keys, kind="stable")
        self.endResetModel()


class SheetView(QTableView):
    """Its signals give the sheet's row."""

    picked = pyqtSignal(int)
    moved_to = pyqtSignal(int)  # by mouse or keys
    ticked = pyqtSignal(int, bool)

    def __init__(self) -> None:
        super().__init__()
        self._model = SheetModel([], {}, None, None)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + ROW_PADDING)
        self.horizontalHeader().setResizeContentsPrecision(ROWS_MEASURED)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)  # in bold, a title would not fit
        self.horizontalHeader().setMinimumSectionSize(ROW_PADDING)
        self._was_ticked = False
        self.pressed.connect(lambda: setattr(self, "_was_ticked", False))
        self.ticked.connect(lambda: setattr(self, "_was_ticked", True))
        self.clicked.connect(self._on_clicked)
        self.show_columns([])

    def show_columns(
        self,
        columns: Sequence[Column],
        decimals: Mapping[str, int] | None = None,
        marked: np.ndarray | None = None,
        ticks: np.ndarray | None = None,
        ranks: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """Columns that hold nothing are left out. A table of as many rows keeps its order and its place."""
        header, place = self.horizontalHeader(), self.verticalScrollBar().value()
        sorted_by, order = self._name_of_column(header.sortIndicatorSection()), header.sortIndicatorOrder()
        former_rows = self._model.rowCount()
        model = SheetModel([each for each in columns if _holds_anything(each)], decimals or {}, marked, ticks, ranks)
        model.ticked.connect(self.ticked)
        self.setSortingEnabled(False)
        self.setModel(model)
        self._model = model  # only now may the earlier one be freed
        self.horizontalHeader().setSortIndicator(_UNSORTED, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        names = [each.name for each in model.columns]
        if model.rowCount() == former_rows:
            if sorted_by in names:
                self.sortByColumn(names.index(sorted_by), order)
            self.scrollTo(model.index(place, 0), QAbstractItemView.ScrollHint.PositionAtTop)
        self._fit_columns()

    def _on_clicked(self, index: QModelIndex) -> None:
        if not self._was_ticked:
            self.picked.emit(self._model.sheet_row(index))

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:
        super().currentChanged(current, previous)
        if current.isValid() and current.model() is self._model:
            self.moved_to.emit(self._model.sheet_row(current))

    def go_to(self, sheet_row: int) -> None:
        index = self._model.index(self._model.table_row(sheet_row), 0)
        self.setCurrentIndex(index)
        self.scrollTo(index)

    def _fit_columns(self) -> None:
        """Qt's own widths keep room for an arrow in each title, which the narrow dock cannot spare."""
        for index, column in enumerate(self._model.columns):
            texts = [column.alias, *self._model.longest_numbers(column)]
            widest = max(map(self.fontMetrics().horizontalAdvance, texts)) + CELL_PADDING
            self.setColumnWidth(index, max(widest, self.sizeHintForColumn(index) + 1))

    def _name_of_column(self, index: int) -> str:
        return self._model.columns[index].name if 0 <= index < len(self._model.columns) else ""

    def current_row(self) -> int | None:
        """The sheet's."""
        return self._model.sheet_row(self.currentIndex()) if self.currentIndex().isValid() else None

    def limit_width(self, column_name: str, letters: int) -> None:
        widest = width_of_letters(self, letters)
        for index, column in enumerate(self._model.columns):
            if column.name == column_name and self.columnWidth(index) > widest:
                self.setColumnWidth(index, widest)
