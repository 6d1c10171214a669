"""The table of a page, which takes every key as a field book's user expects, before QGIS's own shortcuts can."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qgis.PyQt.QtCore import QEvent, QModelIndex, QObject, QStringListModel, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence, QPaintEvent, QResizeEvent
from qgis.PyQt.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QAction,
    QApplication,
    QCompleter,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from ..widgets import width_of_letters
from .model import PageModel

_KEY, _MODIFIER = Qt.Key, Qt.KeyboardModifier
_ENTER_KEYS = (_KEY.Key_Return, _KEY.Key_Enter)
_LEAVING_KEYS = (*_ENTER_KEYS, _KEY.Key_Tab, _KEY.Key_Backtab, _KEY.Key_Up, _KEY.Key_Down)
_COMMAND_MODIFIERS = _MODIFIER.ControlModifier | _MODIFIER.AltModifier | _MODIFIER.MetaModifier
# What a column must be able to show, unless its header is wider. All of them then fit between QGIS's side panels.
_SAMPLES = {"id": "00000", "angle": "000°00′00.0″", "length": "00.000", "word": "00"}
_SAMPLES_BY_NAME = {"distance": "0000.000", "heading_kind": "direction", "distance_kind": "horizontal"}
ROW_PADDING, CELL_PADDING = 6, 9  # pixels
LONGEST_SHOWN = 20  # letters of a cell that widen its column
MOST_STRETCHED = 1.6  # in a wide window; wider columns only part the numbers from their ids


def _sequence_of(event: QKeyEvent) -> QKeySequence:
    """The number pad's Enter counts as the other."""
    names = {_MODIFIER.ControlModifier: "Ctrl+", _MODIFIER.AltModifier: "Alt+", _MODIFIER.ShiftModifier: "Shift+"}
    modifiers = "".join(name for modifier, name in names.items() if event.modifiers() & modifier)
    key = "Return" if event.key() in _ENTER_KEYS else QKeySequence(event.key()).toString()
    return QKeySequence(modifiers + key)


def _copy_of(event: QKeyEvent) -> QKeyEvent:
    return QKeyEvent(QEvent.Type.KeyPress, event.key(), event.modifiers(), event.text())


class _CellEditor(QLineEdit):
    """It hands the keys that end an entry to the table. Those would not pass a filter while ids are being offered."""

    def __init__(self, table: BookingTable, parent: QWidget) -> None:
        super().__init__(parent)
        self._table = table
        self.is_filled = False
        self.setFrame(False)

    def ends_entry(self, event: QKeyEvent) -> bool:
        """Undo, copy and paste belong to the text while it is edited."""
        action = self._table.action_for(event)
        return event.key() in _LEAVING_KEYS or (action is not None and action not in self._table.text_actions)

    def event(self, event: QEvent) -> bool:
        if event.type() not in (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride) or not self.ends_entry(event):
            return bool(super().event(event))
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            if self.completer() is not None:
                self.completer().popup().hide()
            self._table.finish_editing()
            self._table.keyPressEvent(_copy_of(event))
        return True


class _Delegate(QStyledItemDelegate):
    def __init__(self, table: BookingTable, ids: QStringListModel) -> None:
        super().__init__(table)
        self._table, self._ids = table, ids

    def _holds(self, index: QModelIndex) -> str:
        return self._table.page_model.columns[index.column()].holds

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().initStyleOption(option, index)
        if self._holds(index) in ("angle", "length"):
            option.displayAlignment = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

    def createEditor(self, parent: QWidget, _option: QStyleOptionViewItem, index: QModelIndex) -> QWidget:
        """An id is only offered, since P1 may be meant although there is a P10."""
        editor = _CellEditor(self._table, parent)
        if self._holds(index) == "id":
            completer = QCompleter(self._ids, editor)
            completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            completer.popup().setUniformItemSizes(True)
            editor.setCompleter(completer)
        return editor

    def setEditorData(self, editor: _CellEditor, index: QModelIndex) -> None:
        if not editor.is_filled:
            editor.is_filled = True
            editor.setText(index.data(Qt.ItemDataRole.EditRole))

    def setModelData(self, editor: _CellEditor, model: PageModel, index: QModelIndex) -> None:
        model.setData(index, editor.text())

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress and isinstance(editor, _CellEditor) and editor.ends_entry(event):
            return False
        return bool(super().eventFilter(editor, event))


class BookingTable(QTableView):
    """`keys` gives the action for each key sequence. While `is_busy` says so, keys are held, and taken afterwards."""

    enter_pressed = pyqtSignal()
    moved = pyqtSignal()

    def __init__(self, model: PageModel, ids: QStringListModel, is_busy: Callable[[], bool]) -> None:
        super().__init__()
        self.page_model = model
        self.keys: dict[str, QAction] = {}
        self.text_actions: Sequence[QAction] = ()
        self._is_busy = is_busy
        self._held_keys: list[QKeyEvent] = []
        self.setModel(model)
        self.setItemDelegate(_Delegate(self, ids))
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(triggers.AnyKeyPressed | triggers.EditKeyPressed | triggers.DoubleClicked)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        self.setWordWrap(False)
        self.setCornerButtonEnabled(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + ROW_PADDING)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(CELL_PADDING)
        self.verticalHeader().setMinimumWidth(width_of_letters(self, 3))
        self.verticalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalScrollBar().valueChanged.connect(self.fit_columns)

    def fit_columns(self) -> None:
        """To the rows in view, so that no digit is cut off."""
        model = self.page_model
        first = max(self.rowAt(0), 0)
        rows = range(first, first + self.height() // self.verticalHeader().defaultSectionSize())
        least = []
        for place, column in enumerate(model.columns):
            header = str(model.headerData(place, Qt.Orientation.Horizontal)).splitlines()
            texts = [_SAMPLES_BY_NAME.get(column.name, _SAMPLES[column.holds]), *header]
            texts += [model.shown(row, place).text[:LONGEST_SHOWN] for row in rows]
            least.append(max(map(self.fontMetrics().horizontalAdvance, texts)) + CELL_PADDING)
        room = self.maximumViewportSize().width() - self.verticalScrollBar().sizeHint().width()
        stretch = min(max(room / sum(least), 1), MOST_STRETCHED)
        for place, width in enumerate(least):
            self.setColumnWidth(place, int(width * stretch))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.fit_columns()

    def go_to(self, row: int, name: str) -> None:
        index = self.page_model.index(min(row, self.page_model.rowCount() - 1), self.page_model.names.index(name))
        self.selectionModel().setCurrentIndex(index, self.selectionModel().SelectionFlag.ClearAndSelect)
        self.scrollTo(index)

    def current_cell(self) -> tuple[int, str]:
        return max(self.currentIndex().row(), 0), self.page_model.names[max(self.currentIndex().column(), 0)]

    def selected_block(self) -> tuple[range, list[str]]:
        """The rows, and the names of the columns."""
        for block in self.selectionModel().selection():
            return range(block.top(), block.bottom() + 1), self.page_model.names[block.left() : block.right() + 1]
        row, name = self.current_cell()
        return range(row, row + 1), [name]

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:
        super().currentChanged(current, previous)
        self.moved.emit()

    def finish_editing(self, keep: bool = True) -> None:
        editor = self.indexWidget(self.currentIndex())
        if editor is not None:
            if keep:
                self.commitData(editor)
            self.closeEditor(editor, QAbstractItemDelegate.EndEditHint.NoHint)

    def action_for(self, event: QKeyEvent) -> QAction | None:
        pressed = _sequence_of(event)
        return next((action for keys, action in self.keys.items() if QKeySequence(keys) == pressed), None)

    def event(self, event: QEvent) -> bool:
        """QGIS has shortcuts on plain letters, such as S, and its Delete would remove features."""
        if event.type() == QEvent.Type.ShortcutOverride:
            is_text = bool(event.text()) and not event.modifiers() & _COMMAND_MODIFIERS
            if is_text or self.action_for(event) is not None:
                event.accept()
                return True
        if event.type() == QEvent.Type.KeyPress and event.key() in (_KEY.Key_Tab, _KEY.Key_Backtab):
            self.keyPressEvent(event)
            return True
        return bool(super().event(event))

    def paintEvent(self, event: QPaintEvent) -> None:
        """From Python, so that the interpreter is not fought for anew at each cell while a large layer is read."""
        super().paintEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.accept()
        action = self.action_for(event)
        if self._is_busy():
            self._held_keys.append(_copy_of(event))
        elif action is not None:
            action.trigger()
        elif event.key() in _ENTER_KEYS:
            self.enter_pressed.emit()
        else:
            super().keyPressEvent(event)

    def take_held_keys(self) -> None:
        while self._held_keys and not self._is_busy():
            QApplication.sendEvent(self.indexWidget(self.currentIndex()) or self, self._held_keys.pop(0))

    def drop_held_keys(self) -> None:
        self._held_keys = []
