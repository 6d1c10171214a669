"""A page of the booking sheet as Qt's table model."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont

from ....solver.language import tr
from ....solver.sheets.booking.page import Column, Page, Shown, State

# Light grounds with dark letters, so that they read in a dark theme too.
_GROUNDS = {State.WAITING: "#fff3c4", State.FAULTY: "#ffc9bd"}
_GREY = "#78828c"
_LETTERS = {State.WAITING: "#222222", State.FAULTY: "#7a1500", State.CARRIED: _GREY, State.OFF: _GREY}
_ROLE = Qt.ItemDataRole
_NO_PARENT = QModelIndex()


class PageModel(QAbstractTableModel):
    typed = pyqtSignal(int, str, str)  # the row, the column's name and the text

    def __init__(self, columns: Sequence[Column], parent: QObject) -> None:
        super().__init__(parent)
        self.columns = columns
        self.names = [column.name for column in columns]
        self.page: Page | None = None
        self._row_count = 0
        self._shown: dict[tuple[int, int], Shown] = {}  # Qt asks for each cell once for every role

    def show_page(self, page: Page | None) -> None:
        """Without a reset, which would close the editor and lose the cursor."""
        self.page, self._shown = page, {}
        count = 0 if page is None else len(page.rows)
        if count > self._row_count:
            self.beginInsertRows(_NO_PARENT, self._row_count, count - 1)
            self._row_count = count
            self.endInsertRows()
        elif count < self._row_count:
            self.beginRemoveRows(_NO_PARENT, count, self._row_count - 1)
            self._row_count = count
            self.endRemoveRows()
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self.columns) - 1)

    def shown(self, row: int, column: int) -> Shown:
        if self.page is None or not 0 <= row < len(self.page.rows):
            return Shown("")
        if (row, column) not in self._shown:
            self._shown[row, column] = self.page.shown(row, self.names[column])
        return self._shown[row, column]

    def rowCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else self._row_count

    def columnCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def flags(self, index: QModelIndex) -> Qt.ItemFlags:
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> object:
        text, state, remark = self.shown(index.row(), index.column())
        if role in (_ROLE.DisplayRole, _ROLE.EditRole):
            return text
        if role == _ROLE.BackgroundRole and state in _GROUNDS:
            return QColor(_GROUNDS[state])
        if role == _ROLE.ForegroundRole and state in _LETTERS:
            return QColor(_LETTERS[state])
        if role == _ROLE.FontRole and state in _LETTERS:
            font = QFont()
            font.setItalic(state == State.CARRIED)
            font.setStrikeOut(state == State.OFF)
            return font
        if role == _ROLE.ToolTipRole and remark:
            return f"<p>{escape(remark)}</p>"
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> object:
        if orientation == Qt.Orientation.Vertical:
            return str(section + 1) if role == _ROLE.DisplayRole else None
        if role == _ROLE.DisplayRole:
            return "\n".join(tr(self.columns[section].title).rsplit(" ", 1))  # in two lines, to save width
        return tr(self.columns[section].help) if role == _ROLE.ToolTipRole else None

    def setData(self, index: QModelIndex, value: object, role: int = _ROLE.EditRole) -> bool:
        self.typed.emit(index.row(), self.names[index.column()], str(value))
        return True
