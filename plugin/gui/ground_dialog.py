"""The dialog that asks which point ground coordinates are scaled about."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QWidget

from ...solver.adjustment.result import Result
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import BAD, Banner, Facts
from ...solver.report.ground import ground_facts, ground_sentences
from ...solver.sheets.ground import ground_system, placed_points
from .widgets import Page, column, dialog_buttons, form, width_of_letters

DIALOG_WIDTH, DIALOG_HEIGHT = 76, 36  # letters
MOST_OFFERED = 5000  # ids in the list; any other can be typed
LARGEST_COMPARED = 20_000  # observations; with more, comparing all sights at each key would stall the window


class GroundDialog(QDialog):
    """Refuses a result that has no ground coordinates."""

    def __init__(self, parent: QWidget | None, result: Result, origin_id: str = "") -> None:
        placed = result.network.names(placed_points(result))
        first = ground_system(result, origin_id if origin_id in placed else "")
        super().__init__(parent)
        self._result = result
        self.setWindowTitle(tr("Ground coordinates"))
        self.resize(width_of_letters(self, DIALOG_WIDTH), width_of_letters(self, DIALOG_HEIGHT))
        self.origin = QComboBox()
        self.origin.setEditable(True)
        self.origin.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.origin.addItems(placed[:MOST_OFFERED])
        self.origin.setCompleter(None)  # it would turn a typed 10 into 101
        self.origin.setCurrentIndex(self.origin.findText(result.network.points.ids[first.origin]))
        self.origin.setEditText(result.network.points.ids[first.origin])
        self.page = Page()
        buttons = dialog_buttons(self)
        self.ok = buttons.button(QDialogButtonBox.StandardButton.Ok)

        choice = form()
        choice.addRow(tr("Scale about the point"), self.origin)
        layout = column(self, margin=10)
        layout.addLayout(choice)
        layout.addWidget(self.page)
        layout.addWidget(buttons)
        self.origin.editTextChanged.connect(self._show_factors)
        self._show_factors()

    def origin_id(self) -> str:
        return self.origin.currentText().strip()

    def _show_factors(self) -> None:
        self.ok.setEnabled(False)
        if not self.origin_id():
            self.page.show_blocks([tr("Choose a point, or type its id.")])
            return
        try:
            system = ground_system(self._result, self.origin_id())
        except TrigpointError as error:
            self.page.show_blocks([Banner(BAD, str(error))])
            return
        sentences = ground_sentences(self._result, system, compare=len(self._result.used) <= LARGEST_COMPARED)
        self.page.show_blocks([Facts(ground_facts(self._result, system)), *sentences])
        self.ok.setEnabled(True)


def ask_for_ground_origin(parent: QWidget, result: Result, origin_id: str = "") -> str | None:
    """The id of the point to scale about, with `origin_id` offered first. None if the user cancels."""
    dialog = GroundDialog(parent, result, origin_id)
    chosen = dialog.origin_id() if dialog.exec() else None
    dialog.deleteLater()
    return chosen
