"""The table of a job's epochs, each with its date and a tick to leave it out."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from html import escape

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QCheckBox, QHeaderView, QLineEdit, QWidget

from ....solver.language import tr
from ....solver.reading.epochs.dates import parse_date
from ....solver.report.colours import MARKED
from ...job.comparisons import ListedEpoch
from ...job.record import MonitoringChoices
from ..widgets import add_table_row, column, plain_table

NAME, DATE, LEFT_OUT = range(3)
FEWEST_ROWS, MOST_ROWS = 3, 7  # that are in view
ROW_PADDING = 8  # pixels


def _centred(widget: QWidget) -> QWidget:
    cell = QWidget()
    column(cell, margin=0).addWidget(widget, 0, Qt.AlignmentFlag.AlignCenter)
    return cell


class EpochTable(QWidget):
    dated = pyqtSignal(str, str)  # the name, and the date as typed; empty for the epoch's own
    ticked = pyqtSignal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self.epochs: Sequence[ListedEpoch] = ()
        self.dates: dict[str, QLineEdit] = {}
        self.ticks: dict[str, QCheckBox] = {}
        self._table = plain_table([tr("Epoch, file or layer"), tr("Date"), tr("Leave out")])
        self._table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self._table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self._table.setTabKeyNavigation(False)
        self._table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + ROW_PADDING)
        header = self._table.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(LEFT_OUT, QHeaderView.ResizeMode.ResizeToContents)
        self._table.setColumnWidth(DATE, self.fontMetrics().horizontalAdvance("2000-00-00T00:00") + ROW_PADDING)
        column(self, margin=0).addWidget(self._table)
        self._fit_height()

    def list_epochs(self, epochs: Sequence[ListedEpoch]) -> None:
        """The same ones keep their cells, in which the user may be typing."""
        if epochs == self.epochs:
            return
        self.epochs, self.dates, self.ticks = epochs, {}, {}
        self._table.setRowCount(0)
        for row, epoch in enumerate(epochs):
            date = self.dates[epoch.name] = QLineEdit()
            date.setFrame(False)
            date.setPlaceholderText(tr("yyyy-mm-dd"))
            date.setToolTip(tr("As 2025-03-18 or 18.3.2025. For several epochs in a day, as 2025-03-18T14:30"))
            date.editingFinished.connect(functools.partial(self._on_typed, epoch, date))
            tick = self.ticks[epoch.name] = QCheckBox()
            tick.clicked.connect(functools.partial(self.ticked.emit, epoch.name))
            add_table_row(self._table, [epoch.name, date, _centred(tick)])
            tip = tr("{name}: {count} points") if epoch.is_list else tr("{name}: {count} rows of observations")
            self._table.item(row, NAME).setToolTip(f"<p>{escape(tip.format(name=epoch.name, count=epoch.rows))}</p>")
        self._fit_height()

    def show_choices(self, choices: MonitoringChoices) -> None:
        for epoch in self.epochs:
            date, text = self.dates[epoch.name], choices.dates.get(epoch.name, epoch.date)
            if not date.isModified():
                date.setText(text)
            date.setStyleSheet(f"background: {MARKED}" if text and parse_date(text) is None else "")
            date.setEnabled(epoch.name not in choices.left_out)
            self.ticks[epoch.name].setChecked(epoch.name in choices.left_out)

    def _on_typed(self, epoch: ListedEpoch, date: QLineEdit) -> None:
        """What is no date is kept too, so that Compare refuses it and does not take the former."""
        if date.isModified() and self.dates.get(epoch.name) is date:
            date.setModified(False)
            text = date.text().strip()
            self.dated.emit(epoch.name, "" if text == epoch.date else text)

    def _fit_height(self) -> None:
        table = self._table
        rows = min(max(table.rowCount(), FEWEST_ROWS), MOST_ROWS)
        header = table.horizontalHeader().sizeHint().height()
        table.setFixedHeight(header + rows * table.verticalHeader().defaultSectionSize() + 2 * table.frameWidth())
