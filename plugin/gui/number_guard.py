"""Keeps QGIS's own forms and attribute table from turning a typed `41-12-02` into the number 411202.

Their editors swallow each key that cannot be part of a number. In Trigpoint's layers of observations, the guard lets
those keys in, and refuses the whole text. Nothing is stored for it, so it serves layers of any release.
"""

from __future__ import annotations

import re
from html import escape

from qgis.core import QgsApplication
from qgis.gui import QgsEditorWidgetWrapper
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, Qt, pyqtSlot
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QToolTip, QWidget

from ...solver.language import tr
from ...solver.report.blocks import BAD
from ..layers.styles import style_name
from .message_bar import MessageBar

_NUMBER = re.compile(r"[-+]?[\d.,]*([eE][-+]?\d+)?", re.ASCII)
_ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_TAB_KEYS = (Qt.Key.Key_Tab, Qt.Key.Key_Backtab)
_REFUSED_STYLE = "QLineEdit { background: #ffc9bd; color: #7a1500 }"


def _edits_a_value(editor: QLineEdit) -> bool:
    wrapper = QgsEditorWidgetWrapper.fromWidget(editor)
    if wrapper is None or wrapper.layer() is None or style_name(wrapper.layer()) != "network_observations":
        return False
    return wrapper.field().name() == "value" and wrapper.field().isNumeric()


class _Watch(QObject):
    """Lives as long as its editor."""

    def __init__(self, editor: QLineEdit, message_bar: MessageBar) -> None:
        super().__init__(editor)
        self._editor = editor
        self._message_bar = message_bar
        self.text_before = editor.text()
        editor.setValidator(None)
        editor.installEventFilter(self)
        editor.textChanged.connect(self._mark)

    def _is_number(self) -> bool:
        text = self._editor.text().strip()
        return text in (QgsApplication.nullRepresentation(), self.text_before) or bool(_NUMBER.fullmatch(text))

    def _advice(self) -> str:
        text = tr("“{text}” is not taken: this field holds a plain number. Type such an angle on the booking sheet.")
        return text.format(text=self._editor.text())

    def _mark(self) -> None:
        if not self._is_number():
            self._editor.setStyleSheet(_REFUSED_STYLE)
        elif self._editor.styleSheet() == _REFUSED_STYLE:
            self._editor.setStyleSheet("")

    def eventFilter(self, _editor: QObject, event: QEvent) -> bool:
        """It comes before the editor's own filters, which would store NULL. Enter does not leave the editor."""
        key = event.key() if event.type() == QEvent.Type.KeyPress else None
        leaves = event.type() == QEvent.Type.FocusOut or key in (*_ENTER_KEYS, *_TAB_KEYS)
        if not leaves or self._is_number():
            return False
        advice = self._advice()
        self._editor.setText(self.text_before)
        self._editor.selectAll()
        QToolTip.showText(self._editor.mapToGlobal(QPoint(0, self._editor.height() // 2)), f"<p>{escape(advice)}</p>")
        if not sip.isdeleted(self._message_bar):
            self._message_bar.show(BAD, advice)
        return key is not None


class NumberGuard(QObject):
    """It works until it is deleted with its parent."""

    def __init__(self, message_bar: MessageBar, parent: QObject) -> None:
        super().__init__(parent)
        self._message_bar = message_bar
        QApplication.instance().focusChanged.connect(self._watch)

    @pyqtSlot("QWidget*", "QWidget*")
    def _watch(self, _earlier: QWidget | None, widget: QWidget | None) -> None:
        if not isinstance(widget, QLineEdit) or not _edits_a_value(widget):
            return
        watch = widget.findChild(_Watch) or _Watch(widget, self._message_bar)
        watch.text_before = widget.text()
