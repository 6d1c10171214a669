"""The rows of the control dialog: each point of the job, and what is known of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont, QKeyEvent
from qgis.PyQt.QtWidgets import QAbstractItemDelegate, QTableView, QWidget

from ...solver.amending.amendment import Survey
from ...solver.amending.control_rows import AXES, ControlRows
from ...solver.amending.pasting import typed_number
from ...solver.amending.ties import Control
from ...solver.language import mark, tr
from ...solver.network.model import Role
from ...solver.network.units import metres_in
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
    """A coordinate that is not known shows in grey where the point is drawn. The last row takes another id."""

    refused = pyqtSignal(str)
    id_typed = pyqtSignal(str)

    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.rows = ControlRows(survey)
        self._plan_decimals = SHOWN_DECIMALS_OF_DEGREES if survey.network.units.geographic else SHOWN_DECIMALS
        self._order = self.rows.control_first()

    def control(self) -> list[Control]:
        return self.rows.changes()

    def row_of(self, name: str) -> int:
        """In the table as it is shown."""
        return self._order.index(self.rows.names.index(name))

    def show_only(self, wanted: str) -> None:
        """The points whose ids hold that text."""
        wanted = wanted.strip().casefold()
        self.beginResetModel()
        self._order = [row for row in self.rows.control_first() if wanted in self.rows.names[row].casefold()]
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._order) + 1

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = ItemRole.DisplayRole) -> str | None:
        is_title = role == ItemRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return tr(_TITLES[section]) if is_title else None

    def is_spare(self, index: QModelIndex) -> bool:
        return index.row() == len(self._order)

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = super().flags(index)
        if self.is_spare(index):
            return flags | Qt.ItemFlag.ItemIsEditable if index.column() == ID_COLUMN else flags
        if index.column() in _ROLES:
            return flags | Qt.ItemFlag.ItemIsUserCheckable
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() >= FIRST_NUMBER else flags

    def data(self, index: QModelIndex, role: int = ItemRole.DisplayRole) -> object:
        if self.is_spare(index):
            hint = {ItemRole.DisplayRole: tr("Type an id…"), ItemRole.ForegroundRole: QColor(GREY)}
            return hint.get(role) if index.column() == ID_COLUMN else None
        row, column = self._order[index.row()], index.column()
        if column >= FIRST_NUMBER:
            return self._number_data(row, column - FIRST_NUMBER, role)
        if column in _ROLES and role == ItemRole.CheckStateRole:
            return Qt.CheckState.Checked if self.rows.role[row] == _ROLES[column] else Qt.CheckState.Unchecked
        if column != ID_COLUMN or role != ItemRole.DisplayRole:
            return None
        if row in self.rows.single_axes and self.rows.role[row] == Role.NEW:
            return f"{self.rows.names[row]} ({self.rows.single_axes[row]})"
        return self.rows.names[row]

    def _number_data(self, row: int, place: int, role: int) -> object:
        typed = float(self.rows.numbers[row, place])
        is_hint = math.isnan(typed) and place < AXES
        shown = float(self.rows.drawn[row, place]) if is_hint else typed
        if role == ItemRole.EditRole:
            return "" if math.isnan(typed) else f"{typed:.15g}"
        if is_hint and place == 2 and math.isfinite(ellipsoidal := self.rows.ellipsoidal[row]):
            if role == ItemRole.DisplayRole:
                return tr("{height:.4f} ell.", height=ellipsoidal)
            if role == ItemRole.ToolTipRole:
                return tr("The point's field ellipsoidal_height. It holds until a height is typed here.")
            is_hint = False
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
        if self.is_spare(index):
            return self._take_id(str(value).strip())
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

    def _take_id(self, name: str) -> bool:
        """It leads to that point, which is added if it is new."""
        if name and name not in self.rows.names:
            self.rows.add([name])
        if name and self.rows.names.index(name) not in self._order:
            self.beginInsertRows(QModelIndex(), len(self._order), len(self._order))
            self._order.append(self.rows.names.index(name))
            self.endInsertRows()
        if name:
            self.id_typed.emit(name)
        return bool(name)

    def paste_block(self, start: QModelIndex, numbers: Sequence[Sequence[float]]) -> bool:
        """Down and to the right. False if there is no room for it."""
        if start.row() + len(numbers) > len(self._order) or start.column() + max(map(len, numbers)) > len(_TITLES):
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

    def convert_heights(self, unit: str, new_unit: str) -> None:
        if new_unit != unit:
            self.rows.scale_heights(metres_in(unit) / metres_in(new_unit))
            self._all_changed()

    def swap_axes(self) -> None:
        self.rows.numbers[:, :2] = np.flip(self.rows.numbers[:, :2], axis=1).copy()
        self._all_changed()

    def _all_changed(self) -> None:
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, len(_TITLES) - 1))


class ControlView(QTableView):
    """Enter goes on through east, north and height, and then to the next point. Ctrl+Enter is left to the dialog."""

    def __init__(self, model: ControlModel) -> None:
        super().__init__()
        self._model = model
        self._typed_id = ""
        self._was_refused = False
        self.setModel(model)
        model.id_typed.connect(lambda name: setattr(self, "_typed_id", name))
        model.refused.connect(lambda: setattr(self, "_was_refused", True))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not is_enter or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().keyPressEvent(event)
        elif self.state() != QTableView.State.EditingState:  # else the editor has it, and closes
            self._go_on()

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        super().closeEditor(editor, hint)
        name, was_refused = self._typed_id, self._was_refused
        self._typed_id, self._was_refused = "", False
        if name:
            self.setCurrentIndex(self._model.index(self._model.row_of(name), FIRST_NUMBER))
        elif hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache and not was_refused:
            self._go_on()

    def _go_on(self) -> None:
        here = self.currentIndex()
        row, column = here.row(), max(here.column() + 1, FIRST_NUMBER)
        if column in (FIRST_NUMBER + AXES, len(_TITLES)) or self._model.is_spare(here):
            row, column = min(row + 1, self._model.rowCount() - 1), FIRST_NUMBER
        following = self._model.index(row, column)
        self.setCurrentIndex(self._model.index(row, ID_COLUMN) if self._model.is_spare(following) else following)
