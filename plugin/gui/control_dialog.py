"""The job's control in one table."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog, QHeaderView, QLineEdit, QTableView, QWidget

from ...solver.amending.amendment import Survey
from ...solver.amending.pasting import pasted_cells, pasted_numbers, pasted_points
from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.report.colours import RED
from ..compat import crs_definition, real_crs
from .control_table import FIRST_NUMBER, ID_COLUMN, ControlModel, ControlView
from .dialogs import crs_picker
from .tables import ROW_PADDING, ROWS_MEASURED
from .widgets import button, column, dialog_buttons, form, note, row, width_of_letters

COORDINATE_WIDTH = 14  # letters


class ControlDialog(QDialog):
    def __init__(self, parent: QWidget, survey: Survey, crs: QgsCoordinateReferenceSystem) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Control"))
        self.resize(900, 560)
        self.model = ControlModel(survey)
        self.crs = crs_picker()
        self.crs.setCrs(crs)
        self.table = self._make_table()
        self.status = note()
        self.model.refused.connect(self._refuse)
        self.model.dataChanged.connect(self.status.clear)
        search = QLineEdit()
        search.setPlaceholderText(tr("Find a point"))
        search.textChanged.connect(self.model.show_only)
        buttons = [
            button(
                tr("Paste"), self.paste, tr("Rows of id, east, north and height; or numbers, from the present cell")
            ),
            button(tr("Swap east and north"), self.model.swap_axes),
        ]
        for each in buttons:
            each.setAutoDefault(False)
        advice = tr(
            "Type or paste the coordinates that are known. The grey ones are rough, and not adjusted; "
            "a ticked point without any of its own is held at those. Ctrl+Enter is OK."
        )
        self._survey, self._height_unit, self.units = survey, survey.network.units.height, note()
        self.crs.crsChanged.connect(self._tell_of_units)
        self._tell_of_units()
        choice = form()
        choice.addRow(tr("CRS of the control"), self.crs)
        layout = column(self, margin=10)
        layout.addLayout(choice)
        layout.addWidget(note(advice))
        layout.addWidget(self.units)
        layout.addLayout(row(search, *buttons))
        for widget in (self.table, self.status, dialog_buttons(self)):
            layout.addWidget(widget)
        finishing = QAction(self)
        finishing.setShortcuts([QKeySequence("Ctrl+Return"), QKeySequence("Ctrl+Enter")])
        finishing.triggered.connect(self.accept)
        self.addAction(finishing)
        self.table.setFocus()

    def _make_table(self) -> QTableView:
        table = ControlView(self.model)
        table.setCurrentIndex(self.model.index(0, ID_COLUMN))
        table.setAlternatingRowColors(True)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + ROW_PADDING)
        table.horizontalHeader().setResizeContentsPrecision(ROWS_MEASURED)
        table.resizeColumnsToContents()
        table.horizontalHeader().setSectionResizeMode(ID_COLUMN, QHeaderView.ResizeMode.Stretch)
        for place in range(FIRST_NUMBER, FIRST_NUMBER + 3):
            table.setColumnWidth(place, width_of_letters(self, COORDINATE_WIDTH))
        for keys, slot in (
            (QKeySequence.StandardKey.Paste, self.paste),
            (QKeySequence.StandardKey.Delete, self._clear),
        ):
            action = QAction(table)
            action.setShortcut(keys)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            action.triggered.connect(slot)
            table.addAction(action)
        return table

    def _tell_of_units(self) -> None:
        crs = real_crs(self.crs.crs())
        units = self._survey.units_in(crs_definition(crs))
        heights, plan = units.height, units.coordinate
        self.model.convert_heights(self._height_unit, heights)
        self._height_unit = heights
        self.units.setText(tr("East and north in {plan}, heights in {heights}.", plan=plan, heights=heights))
        is_mixed = plan != heights and not crs.isGeographic()
        self.units.setStyleSheet(f"color: {RED}; font-weight: bold" if is_mixed else "")

    def _tell(self, text: str, colour: str = "") -> None:
        self.status.setStyleSheet(f"color: {colour}" if colour else "")
        self.status.setText(text)

    def _refuse(self, text: str) -> None:
        self._tell(text, RED)

    def _clear(self) -> None:
        for index in self.table.selectedIndexes():
            if index.column() >= FIRST_NUMBER and not self.model.is_spare(index):
                self.model.setData(index, "")

    def paste(self) -> None:
        cells, start = pasted_cells(QApplication.clipboard().text()), self.table.currentIndex()
        try:
            if not cells:
                raise TrigpointError(tr("Nothing was pasted: the clipboard holds no text."))
            has_ids = start.column() < FIRST_NUMBER or (len(cells[0]) > 2 and cells[0][0] in self.model.rows.names)
            if has_ids:
                self._paste_points(pasted_points(cells))
            elif not self.model.paste_block(start, pasted_numbers(cells)):
                raise TrigpointError(tr("Nothing was pasted: it does not fit from this cell on. Start at another."))
        except TrigpointError as error:
            self._refuse(str(error))

    def _paste_points(self, points: dict[str, list[float]]) -> None:
        added = self.model.paste_points(points)
        self.table.scrollToTop()
        text = tr("Points pasted: {count}.", count=len(points))
        if added:
            text += " " + tr("New to the job, so check their ids: {names}.", names=listing(added))
        self._tell(text, RED if added else "")

    def accept(self) -> None:
        self.table.setFocus()  # a cell that is being typed is taken
        try:
            self.model.control()
        except TrigpointError as error:
            self._refuse(str(error))
            return
        super().accept()
