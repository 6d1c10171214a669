"""What an export asks besides the name of its file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QLabel, QMessageBox, QWidget

from ...solver.language import tr
from ...solver.writing.places import Place
from .widgets import column, dialog_buttons, note, width_of_letters

DIALOG_WIDTH = 70  # letters, enough for the name of a CRS


def ask_for_crs(
    parent: QWidget, title: str, survey_crs: QgsCoordinateReferenceSystem
) -> QgsCoordinateReferenceSystem | None:
    """The survey's own is offered first. None if the user cancels."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(width_of_letters(dialog, DIALOG_WIDTH))
    choice = QgsProjectionSelectionWidget()
    choice.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.DefaultCrs, False)
    choice.setCrs(survey_crs)
    layout = column(dialog, margin=10)
    layout.addWidget(QLabel(tr("CRS of the exported layers")))
    layout.addWidget(choice)
    advice = tr("The survey's own CRS keeps the coordinates as adjusted. The fields east and north always stay in it.")
    layout.addWidget(note(advice))
    layout.addWidget(dialog_buttons(dialog))
    crs = choice.crs() if dialog.exec() else None
    dialog.deleteLater()
    return crs


def agrees_to_replace(parent: QWidget, places: Sequence[Place]) -> bool:
    names = [str(Place(Path(place.path.name), place.layer)) for place in places]
    box = QMessageBox(parent)
    box.setIcon(QMessageBox.Icon.Warning)
    box.setWindowTitle(tr("Replace other data?"))
    box.setTextFormat(Qt.TextFormat.PlainText)
    question = tr("The export would replace data that are not Trigpoint's earlier results:")
    box.setText("\n".join([question, "", *names, "", tr("This cannot be undone. To keep them, choose another name.")]))
    replace = box.addButton(tr("Replace"), QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    agreed = box.clickedButton() is replace
    box.deleteLater()
    return agreed
