"""The dialogs that ask where to save, and what to make a network's layers from."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsSettings
from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QSplitter,
    QTabWidget,
    QWidget,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS, Settings
from ...solver.reading.formats import FORMATS
from ...solver.report.blocks import BAD, DOUBTFUL, GOOD, Banner, Items
from ...solver.sheets.sheet import Column, Sheet
from ..compat import crs_definition
from ..layers.importing import Imported, import_files
from ..tasks import Runner
from .options import OptionControls
from .saved_choices import NEW_JOB
from .tables import SheetView
from .widgets import Page, column, form

_ENDING = re.compile(r"\.[A-Za-z]{2,4}$")  # Qt takes any dot for one, as in site.v2 or 2026.12.24
_SPREADSHEETS = ("xlsx", "ods", "xls")
_CODE_PAGES = ("", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "gbk", "shift_jis")
MOST_NOTES = 50  # more are not read in a preview
PAUSE_MS = 300  # after a change, so that the files are not read again for each letter typed


def ask_for_path(parent: QWidget, title: str, name: str) -> str:
    """Empty if the user cancels. A GeoPackage is added to, so there is nothing to confirm."""
    suffix = Path(name).suffix.removeprefix(".")
    folder = QgsProject.instance().homePath() or QgsSettings().value("UI/lastProjectDir", str(Path.home()))
    dialog = QFileDialog(parent, title, folder, f"{suffix.upper()} (*.{suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, suffix == "gpkg")
    dialog.selectFile(name)
    path = ""
    while not path and dialog.exec():
        path = dialog.selectedFiles()[0]
        if not _ENDING.search(path):
            path += f".{suffix}"
            if Path(path).exists() and suffix != "gpkg":  # the dialog has not asked about this name
                dialog.selectFile(Path(path).name)
                path = ""
    dialog.deleteLater()
    return str(path)


def _file_patterns() -> str:
    """Instruments write their suffixes in capitals."""
    suffixes = [*(suffix for each in FORMATS for suffix in each.suffixes), *_SPREADSHEETS]
    return " ".join(f"*.{suffix} *.{suffix.upper()}" for suffix in suffixes)


class NewNetworkDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("New network"))
        self.setMinimumWidth(540)
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("None: local coordinates"))
        project_crs = QgsProject.instance().crs()
        if not project_crs.isGeographic():
            self.crs.setCrs(project_crs)
        self.destination = QgsFileWidget()
        self.destination.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.destination.setFilter("GeoPackage (*.gpkg)")
        self.destination.setOptions(QFileDialog.Option.DontConfirmOverwrite)
        self.destination.lineEdit().setPlaceholderText(tr("Empty: temporary layers"))
        self.form = form()
        self.column = column(self, margin=10)
        self.form.addRow(tr("CRS of the coordinates"), self.crs)
        self.form.addRow(tr("Save as GeoPackage"), self.destination)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.column.addLayout(self.form)
        self.column.addWidget(self.buttons)

    def geopackage_path(self) -> str:
        """Empty for temporary layers."""
        path = self.destination.filePath().strip()
        if path and Path(path).suffix.lower() != ".gpkg":
            path += ".gpkg"
        return path


class ImportDialog(NewNetworkDialog):
    """Reads the files again after every change, and shows what would be imported."""

    def __init__(self, parent: QWidget, settings: Settings) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Import a network"))
        self.resize(900, 780)
        self.crs.setCrs(QgsCoordinateReferenceSystem())
        self.imported: Imported | None = None
        # Units belong to the files, so those of an earlier network are not carried over. A Gama file has its own sigma.
        self._settings = replace(
            settings,
            angle_unit="",
            length_unit="",
            height_unit="",
            coordinate_unit="",
            xy_order="",
            sigma=NEW_JOB.sigma,
        )
        self._add_file_pickers()
        self._add_options()
        self._add_preview()
        self.ok = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.ok.setText(tr("Import"))
        self.ok.setEnabled(False)

        self.runner = Runner(self)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._read)
        self.runner.failed.connect(self._show_refusal)
        self.finished.connect(self.runner.cancel)
        for signal in (
            *(picker.fileChanged for picker in self.files),
            self.same_points.textChanged,
            self.encoding.currentTextChanged,
            self.crs.crsChanged,
            self.options.changed,
        ):
            signal.connect(self._start_over)

    def _add_file_pickers(self) -> None:
        self.files: list[QgsFileWidget] = []
        self._add_file_picker(tr("Files"), tr("Field books, tables or spreadsheets in any order, or one Gama file"))
        self._add_file_picker(tr("More files"), tr("Such as a list of control points"))

    def _add_file_picker(self, label: str, hint: str) -> None:
        picker = QgsFileWidget()
        picker.setStorageMode(QgsFileWidget.StorageMode.GetMultipleFiles)
        picker.setFilter(tr("Survey data ({patterns});;All files (*)", patterns=_file_patterns()))
        picker.lineEdit().setPlaceholderText(hint)
        self.form.insertRow(len(self.files), label, picker)
        self.files.append(picker)

    def _add_options(self) -> None:
        self.options = OptionControls(self)
        self.options.lay_out(
            self.form, {name: OPTIONS[name] for name in ("angle_unit", "length_unit", "xy_order", "add_unknown_points")}
        )
        self.encoding = QComboBox()
        self.encoding.setEditable(True)
        self.encoding.addItems(_CODE_PAGES)
        self.encoding.lineEdit().setPlaceholderText(tr("Only for text that is not Unicode"))
        self.form.addRow(tr("Encoding"), self.encoding)
        self.same_points = QLineEdit()
        self.same_points.setPlaceholderText(tr("In a field book, such as 1087=103, 1093=104"))
        self.form.addRow(tr("Ids that are one point"), self.same_points)

    def _add_preview(self) -> None:
        self.report = Page(tr("Choose a file to see what it holds."))
        self.points = SheetView()
        self.observations = SheetView()
        tabs = QTabWidget()
        tabs.addTab(self.observations, tr("Observations"))
        tabs.addTab(self.points, tr("Points"))
        preview = QSplitter(Qt.Orientation.Vertical)
        preview.addWidget(self.report)
        preview.addWidget(tabs)
        preview.setSizes([1000, 1000])  # half each
        self.column.insertWidget(1, preview, 1)

    def file_paths(self) -> list[str]:
        paths = []
        for picker in self.files:
            text = picker.filePath().strip()
            if text:
                paths += QgsFileWidget.splitFilePaths(text)
        return paths

    def _start_over(self) -> None:
        self.imported = None
        self.runner.cancel()
        self.ok.setEnabled(False)
        self._pause.start(PAUSE_MS)

    def _read(self) -> None:
        paths = self.file_paths()
        if not paths:
            return
        crs = crs_definition(self.crs.crs())
        settings = replace(self._settings, **self.options.values())
        same_points = self.same_points.text()
        encoding = self.encoding.currentText().strip()
        self.report.show_blocks([tr("Reading…")])
        self.runner.start(
            tr("Reading the files"), lambda: import_files(paths, settings, crs, same_points, encoding), self._preview
        )

    def _preview(self, imported: Imported) -> None:
        self.imported = imported
        warnings = [note for note in imported.network.notes if note.is_warning]
        remarks = [note for note in imported.network.notes if not note.is_warning]
        banner = Banner(DOUBTFUL if warnings else GOOD, " ".join(imported.lines))
        texts = [note.text for note in warnings + remarks]
        self.report.show_blocks([banner, Items(texts[:MOST_NOTES])])
        self._show_points(imported.sheets["points"])
        self._show_observations(imported.sheets["observations"])
        self.ok.setEnabled(True)

    def _show_points(self, points: Sheet) -> None:
        """With every point's place, where the layer's fields hold only that of the control."""
        from_shapes = {
            "east": Column("east", tr("East"), points.shapes[:, 0, 0]),
            "north": Column("north", tr("North"), points.shapes[:, 0, 1]),
        }
        columns = [from_shapes.get(each.name, each) for each in points.columns]
        self.points.show_columns(columns, decimals={"east": 3, "north": 3, "height": 3})

    def _show_observations(self, observations: Sheet) -> None:
        """Under the fields' own names, and with the rows in red that the field book flags."""
        columns = [each._replace(alias=each.name) for each in observations.columns if not each.name.endswith("_unit")]
        flagged = None
        if any(each.name == "flag" for each in columns):
            flagged = observations["flag"] != ""
        decimals = {"value": 5, "instrument_height": 3, "target_height": 3, "block_row": 0}
        self.observations.show_columns(columns, decimals, marked=flagged)

    def _show_refusal(self, error: TrigpointError) -> None:
        first, *others = error.findings[:MOST_NOTES]
        self.report.show_blocks([Banner(BAD, first.text), Items([each.text for each in others])])
        self.points.show_columns([])
        self.observations.show_columns([])
