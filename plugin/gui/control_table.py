"""The rows of the control dialog: each point of the job, and what is known of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont

from ...solver.amending.amendment import Survey
from ...solver.amending.control_rows import AXES, ControlRows
from ...solver.amending.pasting import typed_number
from ...solver.amending.ties import Control
from ...solver.language import mark, tr
from ...solver.network.model import Role
from ...solver.report.colours import GREY

ItemRole = Qt.ItemDataRole
ID_COLUMN, FIRST_NUMBER = 0, 4
_ROLES = {1: Role.FIXED, 2: Role.WEIGHTED, 3: Role.DATUM}  # by column
_TITLES = (
    mark("Point"),
    mark("Fixed"),
    mark("Weighted"),
    mark("Datum"),
    mark("East"),
    mark("North"),
    mark("Height"),
    mark("sd E [mm]"),
    mark("sd N [mm]"),
    mark("sd H [mm]"),
)
SHOWN_DECIMALS, SHOWN_DECIMALS_OF_DEGREES = 4, 9


class ControlModel(QAbstractTableModel):
    """A coordinate that is not known shows in grey where the point is drawn."""

    refused = pyqtSignal(str)

    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.rows = ControlRows(survey)
        self._plan_decimals = SHOWN_DECIMALS_OF_DEGREES if survey.network.units.geographic else SHOWN_DECIMALS
        self._order = self.rows.control_first()
        self._wanted = ""

    def control(self) -> list[Control]:
        return self.rows.changes()

    def row_of(self, name: str) -> int:
        """In the table as it is shown."""
        return self._order.index(self.rows.names.index(name))

    def show_only(self, wanted: str) -> None:
        """The points whose ids hold that text."""
        self._wanted = wanted.strip().casefold()
        self.beginResetModel()
        self._order = [row for row in self.rows.control_first() if self._wanted in self.rows.names[row].casefold()]
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = ItemRole.DisplayRole) -> str | None:
        is_title = role == ItemRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return tr(_TITLES[section]) if is_title else None

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        if index.column() in _ROLES:
            return flags | Qt.ItemFlag.ItemIsUserCheckable
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() >= FIRST_NUMBER else flags

    def data(self, index: QModelIndex, role: int = ItemRole.DisplayRole) -> object:
        row, column = self._order[index.row()], index.column()
        if column >= FIRST_NUMBER:
            return self._number_data(row, column - FIRST_NUMBER, role)
        if column in _ROLES and role == ItemRole.CheckStateRole:
            return Qt.CheckState.Checked if self.rows.role[row] == _ROLES[column] else Qt.CheckState.Unchecked
        return self.rows.names[row] if column == ID_COLUMN and role == ItemRole.DisplayRole else None

    def _number_data(self, row: int, place: int, role: int) -> object:
        typed = float(self.rows.numbers[row, place])
        is_hint = math.isnan(typed) and place < AXES
        shown = float(self.rows.drawn[row, place]) if is_hint else typed
        if role == ItemRole.EditRole:
            return "" if math.isnan(typed) else f"{typed:.15g}"
        if role == ItemRole.DisplayRole and math.isfinite(shown):
            return f"{shown:.{self._plan_decimals if place < 2 else SHOWN_DECIMALS}f}" if place < AXES else f"{shown:g}"
        if role == ItemRole.ForegroundRole and is_hint and not self.rows.is_held_as_drawn(row):
            return QColor(GREY)
        if role == ItemRole.FontRole and is_hint:
            font = QFont()
            font.setItalic(True)
            return font
        if role == ItemRole.TextAlignmentRole:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return None

    def setData(self, index: QModelIndex, value: object, role: int = ItemRole.EditRole) -> bool:
        row, column = self._order[index.row()], index.column()
        if column in _ROLES:
            self.rows.role[row] = Role.NEW if self.rows.role[row] == _ROLES[column] else _ROLES[column]
        else:
            try:
                self.rows.enter(row, column - FIRST_NUMBER, [typed_number(str(value))])
            except ValueError as error:
                self.refused.emit(f"{self.rows.names[row]}: “{value}” {error}")
                return False
        self.dataChanged.emit(self.index(index.row(), 0), self.index(index.row(), len(_TITLES) - 1))
        return True

    def paste_block(self, start: QModelIndex, numbers: Sequence[Sequence[float]]) -> bool:
        """Down and to the right. False if there is no room for it."""
        if start.row() + len(numbers) > self.rowCount() or start.column() + max(map(len, numbers)) > len(_TITLES):
            return False
        for row, own in zip(self._order[start.row() :], numbers):
            self.rows.enter(row, start.column() - FIRST_NUMBER, own)
        self._all_changed()
        return True

    def paste_points(self, points: Mapping[str, Sequence[float]]) -> list[str]:
        """Gives the ids that are new to the job."""
        added = self.rows.add([name for name in points if name not in self.rows.names])
        for name, coordinates in points.items():
            self.rows.enter(self.rows.names.index(name), 0, coordinates, keeps_blanks=True)
        self.show_only("")
        return added

    def swap_axes(self) -> None:
        self.rows.numbers[:, :2] = np.flip(self.rows.numbers[:, :2], axis=1).copy()
        self._all_changed()

    def _all_changed(self) -> None:
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, len(_TITLES) - 1))
