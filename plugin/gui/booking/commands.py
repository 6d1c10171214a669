"""What the keys do on one page of the booking sheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication

from ....solver.errors import TrigpointError
from ....solver.language import tr
from ....solver.sheets.booking.entries import Entry
from ....solver.sheets.booking.page import Entries, Page, Row, State
from ....solver.sheets.booking.pasting import paste
from ....solver.sheets.booking.traverse import TraversePage
from .book import Book
from .table import BookingTable


class PageCommands(QObject):
    changed = pyqtSignal()

    def __init__(self, book: Book, table: BookingTable, page_number: int) -> None:
        super().__init__(table)
        self.table = table
        self._book = book
        self._page_number = page_number
        # What waited before each of the latest entries that wrote nothing. Undo takes these back first.
        self._unwritten: list[dict[Row, Entries]] = []
        # What waited before each entry that did write, by its place in the layer's history. Undo brings it back.
        self._written: dict[int, list[Row]] = {}
        self._brought_back: list[Row] = []

    @property
    def page(self) -> Page:
        if self._book.contents is None:
            raise TrigpointError(self._book.refusal or tr("The layer has changed meanwhile. Enter it again."))
        return self._book.contents.pages[self._page_number]

    def _history(self) -> Any:
        """The layer's `QUndoStack`, whose module differs between Qt 5 and 6."""
        if self._book.contents is None or self._book.observations is None:
            raise TrigpointError(self._book.refusal)
        return self._book.observations.undoStack()

    def show_anew(self) -> None:
        """After the layers were read. A cell that is being typed into is given up if another row has come under it."""
        model, (row, name) = self.table.page_model, self.table.current_cell()
        earlier = model.page
        page = None if self._book.contents is None else self.page
        if page is not None:
            page.take_over(self._brought_back)
        steps = 0 if page is None else self._history().count()
        self._written = {step: rows for step, rows in self._written.items() if step < steps}
        self._brought_back = []
        now = 0 if earlier is None or page is None else page.place_of(earlier, row)
        if earlier is None or page is None or now != row or page.points_of(row) != earlier.points_of(row):
            self.table.finish_editing(keep=False)
        self._unwritten = []
        model.show_page(page)
        self.table.fit_columns()
        self.table.viewport().update()
        if page is not None:
            self.table.go_to(*(page.next_cell(len(page.rows) - 1, model.names[-1]) if earlier is None else (now, name)))

    def _refresh(self) -> None:
        self.table.page_model.show_page(self.page)
        self.table.fit_columns()
        self.table.viewport().update()
        self.changed.emit()

    def _enter(self, title: str, type_in: Callable[[Page], object]) -> None:
        page = self.page
        before: dict[Row, Entries] = {page.rows[index]: dict(page.rows[index].typed) for index in page.waiting()}
        self._unwritten.append(before)
        step, waiting = self._history().index(), page.copy_of_waiting()
        try:
            type_in(page)
            if self._book.change(page, title, page.book):
                self._unwritten = []
                self._written[step] = waiting
            elif before == {page.rows[index]: page.rows[index].typed for index in page.waiting()}:
                self._unwritten.pop()
        finally:
            self._refresh()

    def type_into(self, row: int, name: str, text: str) -> None:
        points = self.page.points_of(row)
        self._book.read_if_stale()
        if row >= len(self.page.rows) or self.page.points_of(row) != points:
            raise TrigpointError(tr("The layer has changed meanwhile. Enter it again."))
        self._enter(tr("Book a cell"), lambda page: page.type_into(row, {name: Entry(text)}))

    def go_on(self) -> None:
        """A row that has only waited for a setting is booked now."""
        row, name = self.table.current_cell()
        if self.page.rows[row].is_ready:
            self._enter(tr("Book a cell"), lambda _page: None)
        self.table.go_to(*self.page.next_cell(row, name))

    def clear_cells(self) -> None:
        rows, names = self.table.selected_block()

        def clear(page: Page) -> None:
            for row in reversed(rows):
                page.type_into(row, dict.fromkeys(names, Entry("")))

        self._enter(tr("Empty booked cells"), clear)

    def delete_rows(self) -> None:
        rows, _names = self.table.selected_block()
        page, name = self.page, self.table.current_cell()[1]
        self._written.pop(self._history().index(), None)
        self._book.change(page, tr("Delete booked rows"), lambda write: page.remove(rows, write))
        self._unwritten = []
        self._refresh()
        self.table.go_to(rows[0], name)

    def copy(self) -> None:
        rows, names = self.table.selected_block()
        text = io.StringIO()
        cells = [[self.page.text(self.page.rows[row], name) for name in names] for row in rows]
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
        QApplication.clipboard().setText(text.getvalue())

    def paste(self) -> None:
        rows, names = self.table.selected_block()
        text = QApplication.clipboard().text()
        counts = []
        self._enter(
            tr("Paste into the booking sheet"), lambda page: counts.append(paste(page, rows[0], names[0], text))
        )
        if not self.go_to_marked_cell():
            self.table.go_to(*self.page.next_cell(rows[0] + max(counts[0], 1) - 1, self.table.page_model.names[-1]))

    def start_setup(self) -> None:
        """In levelling, a new line starts wherever a row has a back reading alone."""
        page = self.page
        if isinstance(page, TraversePage):
            page.start_setup()
        self._refresh()
        self.table.go_to(len(page.rows) - 1, self.table.page_model.names[0])

    def go_to_marked_cell(self, faults_only: bool = True) -> bool:
        """The next one below the cursor, or else the first. Says whether there is any."""
        page, (row, _name) = self.page, self.table.current_cell()
        marked = [index for index in page.waiting() if page.rows[index].faults or not faults_only]
        if not marked:
            return False
        index = marked[0] if faults_only else next((index for index in marked if index > row), marked[0])
        self.table.go_to(index, next(iter(page.rows[index].faults or page.rows[index].typed)))
        return True

    def undo(self) -> None:
        self._book.notices = []
        if self._unwritten:
            self.page.restore(self._unwritten.pop())
            self._refresh()
        elif self._history().canUndo():
            self._history().undo()
            self._brought_back = self._written.pop(self._history().index(), [])
            self._repaint()

    def redo(self) -> None:
        self._history().redo()
        self._repaint()

    def _repaint(self) -> None:
        for layer in self._book.layers():
            layer.triggerRepaint()

    def remark(self) -> tuple[str, bool]:
        """On the current cell, and whether it is a fault. A fault elsewhere goes before a mere hint."""
        model, (row, name) = self.table.page_model, self.table.current_cell()
        if model.page is None or row >= len(model.page.rows):
            return "", False
        page, place = model.page, model.names.index(name)
        shown = model.shown(row, place)
        if shown.state == State.FAULTY:
            return shown.remark, True
        faulty = [index for index in page.waiting() if page.rows[index].faults]
        if faulty:
            index = min(faulty, key=lambda index: abs(index - row))
            return tr("Row {row}: {cause}", row=index + 1, cause=page.why_waiting(page.rows[index])), True
        return shown.remark or tr(model.columns[place].help), False
