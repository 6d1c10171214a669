"""Asks which standard figure to lay along a route that was clicked on the map."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QSpinBox, QWidget

from ...solver.language import tr
from ...solver.network.settings import Option
from ...solver.tools.lay_figure import CORNERS, SHAPE
from ...solver.tools.plans import LONGEST_SIDE
from .options import NumberBox
from .widgets import choice_box, form


class RouteDialog(QDialog):
    """It keeps its choices for the next route."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Lay a standard figure"))
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self.shape = choice_box({key: tr(label) for key, label in SHAPE.choices.items()})
        self.shape.setSizeAdjustPolicy(self.shape.SizeAdjustPolicy.AdjustToContents)
        side = LONGEST_SIDE
        self.longest = NumberBox(Option("", side.label, side.help, side.default, least=side.least, unit=side.unit))
        self.corners = QSpinBox()
        self.corners.setMinimum(int(CORNERS.least))
        self.corners.setValue(CORNERS.default)
        self.corners.setEnabled(False)
        self.shape.currentIndexChanged.connect(lambda: self.corners.setEnabled(self.shape.currentData() == "central"))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = form(self)
        for parameter, control in ((SHAPE, self.shape), (LONGEST_SIDE, self.longest), (CORNERS, self.corners)):
            control.setToolTip(tr(parameter.help))
            layout.addRow(tr(parameter.label), control)
        layout.addRow(buttons)

    def values(self) -> dict[str, object]:
        """By the names of the tool's parameters."""
        self.longest.interpretText()
        return {
            SHAPE.name: self.shape.currentData(),
            LONGEST_SIDE.name: self.longest.number(),
            CORNERS.name: self.corners.value(),
        }
