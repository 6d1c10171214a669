"""The dialogs that ask where to save, and what a new job is to be."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget

from ...solver.language import tr
from ..job.places import project_folder
from ..layers.reprojection import is_on_earth
from .widgets import column, dialog_buttons, form

_ENDING = re.compile(r"\.[A-Za-z]{2,4}$")  # Qt takes any dot for one, as in site.v2 or 2026.12.24


def usual_folder() -> str:
    return QgsProject.instance().homePath() or QgsSettings().value("UI/lastProjectDir", str(Path.home()))


def ask_for_path(parent: QWidget, title: str, name: str, is_added_to: bool = True) -> str:
    """Empty if the user cancels. For a GeoPackage that `is_added_to` there is nothing to confirm."""
    suffix = Path(name).suffix.removeprefix(".")
    is_replaced = suffix != "gpkg" or not is_added_to
    dialog = QFileDialog(parent, title, usual_folder(), f"{suffix.upper()} (*.{suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not is_replaced)
    dialog.selectFile(name)
    path = ""
    while not path and dialog.exec():
        path = dialog.selectedFiles()[0]
        if not _ENDING.search(path):
            path += f".{suffix}"
            if Path(path).exists() and is_replaced:  # the dialog has not asked about this name
                dialog.selectFile(Path(path).name)
                path = ""
    dialog.deleteLater()
    return str(path)


def crs_picker() -> QgsProjectionSelectionWidget:
    picker = QgsProjectionSelectionWidget()
    picker.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
    picker.setNotSetText(tr("None: local coordinates"))
    return picker


class DestinationPicker(QgsFileWidget):
    """Where a new job's GeoPackage goes."""

    def __init__(self) -> None:
        super().__init__()
        self.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.setFilter("GeoPackage (*.gpkg)")
        self.setOptions(QFileDialog.Option.DontConfirmOverwrite)
        hint = (
            tr("Empty: beside the project") if project_folder() else tr("Empty: beside the project, once it is saved")
        )
        self.lineEdit().setPlaceholderText(hint)

    def chosen_path(self) -> Path | None:
        path = self.filePath().strip()
        if path and Path(path).suffix.lower() != ".gpkg":
            path += ".gpkg"
        return (project_folder() or Path.home()) / Path(path).expanduser() if path else None


class NewJobDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("New job"))
        self.setMinimumWidth(540)
        self.name = QLineEdit(tr("Network"))
        self.name.selectAll()
        self.crs = crs_picker()
        project_crs = QgsProject.instance().crs()
        if is_on_earth(project_crs) and not project_crs.isGeographic():
            self.crs.setCrs(project_crs)
        self.destination = DestinationPicker()
        rows = form()
        rows.addRow(tr("Name"), self.name)
        rows.addRow(tr("CRS of the coordinates"), self.crs)
        rows.addRow(tr("GeoPackage"), self.destination)
        layout = column(self, margin=10)
        layout.addLayout(rows)
        layout.addWidget(dialog_buttons(self))
