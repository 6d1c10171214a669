"""A sortable table on a sheet's arrays. No row is copied, so its size does not matter."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableView

from ...solver.report.colours import RED
from ...solver.sheets.sheet import Column

Role = Qt.ItemDataRole


class SheetModel(QAbstractTableModel):
    """With `ticks`, the first column has a check box, and `ticked` gives the row and its new state."""

    ticked = pyqtSignal(int, bool)

    def __init__(
        self, columns: Sequence[Column], digits: Mapping[str, int], marked: np.ndarray | None, ticks: np.ndarray | None
    ) -> None:
        super().__init__()
        self.columns, self.digits, self.marked, self.ticks = columns, digits, marked, ticks
        self.order = np.arange(len(columns[0].values) if columns else 0)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        return (
            self.columns[section].alias
            if role == Role.DisplayRole
            and orientation == Qt.Orientation.Horizontal
            and 0 <= section < len(self.columns)
            else None
        )

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        column, row = self.columns[index.column()], self.order[index.row()]
        value, numeric = column.values[row], column.values.dtype.kind == "f"
        if role == Role.DisplayRole:
            if numeric:
                return f"{value:.{self.digits.get(column.name, 2)}f}" if np.isfinite(value) else ""
            return "" if value is None else str(value)
        if role == Role.TextAlignmentRole and numeric:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == Role.ForegroundRole and self.marked is not None and self.marked[row]:
            return QColor(RED)
        if role == Role.CheckStateRole and self.ticks is not None and not index.column():
            return Qt.CheckState.Checked if self.ticks[row] else Qt.CheckState.Unchecked
        return None

    def flags(self, index: QModelIndex) -> Any:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsUserCheckable if self.ticks is not None and not index.column() else flags

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        if role != Role.CheckStateRole or self.ticks is None:
            return False
        row = int(self.order[index.row()])
        self.ticks[row] = not self.ticks[row]
        self.dataChanged.emit(index, index)
        self.ticked.emit(row, bool(self.ticks[row]))
        return True

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Empty cells go last either way, and P2 comes before P10."""
        if not 0 <= column < len(self.columns):
            return
        values, sign = self.columns[column].values, 1 if order == Qt.SortOrder.AscendingOrder else -1
        if values.dtype.kind == "O":
            rank = {text: place for place, text in enumerate(sorted(set(values.tolist()) - {None}, key=_natural))}
            values = np.array([rank.get(text, np.nan) for text in values.tolist()])
        self.beginResetModel()
        self.order = np.argsort(sign * values.astype(float), kind="stable")
        self.endResetModel()


def _natural(text: str) -> tuple[str, int, str]:
    stem = text.rstrip("0123456789")
    return stem.casefold(), len(text), text


class SheetView(QTableView):
    picked = pyqtSignal(int)
    ticked = pyqtSignal(int, bool)

    def __init__(self) -> None:
        super().__init__()
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setResizeContentsPrecision(20)
        self.horizontalHeader().setStretchLastSection(True)
        self.clicked.connect(lambda index: self.picked.emit(int(self.sheet.order[index.row()])))
        self.show_columns([])

    def show_columns(
        self,
        columns: Sequence[Column],
        digits: Mapping[str, int] | None = None,
        marked: np.ndarray | None = None,
        ticks: np.ndarray | None = None,
    ) -> None:
        """Columns that hold nothing are left out."""
        filled = [
            each
            for each in columns
            if (np.isfinite(each.values) if each.values.dtype.kind == "f" else each.values.astype(bool)).any()
        ]
        self.setSortingEnabled(False)
        sheet = SheetModel(filled, digits or {}, marked, ticks)
        sheet.ticked.connect(self.ticked)
        self.setModel(sheet)
        self.sheet = sheet
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.resizeColumnsToContents()
