"""Trigpoint's one message in QGIS's message bar, and the errors that end up there."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape

from qgis.core import Qgis
from qgis.gui import QgsMessageBar, QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QSizeF, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QTextBrowser

from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import BAD, DOUBTFUL, GOOD
from ..tasks import as_refusal

SECONDS_SHOWN = 8  # enough to read two sentences
UNTIL_CLOSED = 0
LONGEST_LINE = 100  # characters; about one line of the bar
_LEVELS = {GOOD: Qgis.MessageLevel.Success, DOUBTFUL: Qgis.MessageLevel.Warning, BAD: Qgis.MessageLevel.Warning}


def is_plain_refusal(finding: Finding) -> bool:
    """A mere sentence, which is about no point or row."""
    return finding.code == "refused"


def _one_line(finding: Finding) -> str:
    """Of a long finding only the first sentence; its remedy is under Messages."""
    if is_plain_refusal(finding) or len(finding.text) <= LONGEST_LINE:
        return finding.text
    first_sentence = finding.text.split(". ")[0]
    return first_sentence.rstrip(".") + "."


def _grow_with_text(item: QgsMessageBarItem) -> None:
    """QGIS would show one line, and so hide the cause and the remedy behind a long path."""
    view = item.findChild(QTextBrowser)

    def fit(size: QSizeF) -> None:
        view.setMinimumHeight(math.ceil(size.height()) + 2 * view.contentsMargins().top())

    if view is not None:
        view.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        view.document().documentLayout().documentSizeChanged.connect(fit)


class MessageBar(QObject):
    """A new message replaces the last."""

    refused = pyqtSignal(object)  # a TrigpointError

    def __init__(self, bar: QgsMessageBar, parent: QObject) -> None:
        super().__init__(parent)
        self._bar = bar
        self._item: QgsMessageBarItem | None = None

    def show(self, standing: str, text: str) -> None:
        """`standing` is GOOD, DOUBTFUL or BAD."""
        self._push(text, _LEVELS[standing], SECONDS_SHOWN)

    def show_lasting(self, text: str) -> None:
        """A warning that no other message replaces, since nothing that the user just did has caused it."""
        shown = [item.text() for item in self._bar.items()]
        if escape(text) not in shown:
            item = self._bar.createMessage("Trigpoint", escape(text))
            _grow_with_text(item)
            self._bar.pushWidget(item, Qgis.MessageLevel.Warning, UNTIL_CLOSED)

    def show_refusal(self, error: TrigpointError) -> None:
        first, *others = error.findings
        text = _one_line(first)
        if others:
            text += " " + tr("More under Messages: {count}.", count=len(others))
        self._push(text, Qgis.MessageLevel.Critical, UNTIL_CLOSED)
        self.refused.emit(error)

    def _push(self, text: str, level: Qgis.MessageLevel, seconds: int) -> None:
        self.clear()
        self._item = self._bar.createMessage("Trigpoint", escape(text))
        _grow_with_text(self._item)
        self._bar.pushWidget(self._item, level, seconds)

    def withdraw(self, text: str) -> None:
        """If that is the present message."""
        if self._item is not None and not sip.isdeleted(self._item) and self._item.text() == escape(text):
            self.clear()

    def clear(self) -> None:
        if self._item is not None and not sip.isdeleted(self._item):
            self._bar.popWidget(self._item)
        self._item = None

    @contextmanager
    def catching_errors(self) -> Iterator[None]:
        """An error within it is shown as a refusal, and goes no further."""
        try:
            yield
        except Exception as error:
            self.show_refusal(as_refusal(error))

    def guarded(self, action: Callable[..., object], *arguments: object) -> Callable[..., None]:
        """A slot that calls `action` with `arguments` and then the signal's own, and catches its errors."""

        def slot(*signal_arguments: object) -> None:
            with self.catching_errors():
                action(*arguments, *signal_arguments)

        return slot
