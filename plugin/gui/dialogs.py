"""The dialogs that make a network's layers: empty, or from files."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QLineEdit, QTabWidget, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS, Settings
from ...solver.report.page import Banner, Items
from ..compat import crs_definition
from ..layers.importing import Imported, import_files
from ..tasks import Runner
from .tables import SheetView
from .widgets import Options, Page, column, form

_FILES = "*.gsi *.GSI *.rw5 *.RW5 *.gkf *.xml *.csv *.txt *.tsv *.xlsx *.ods *.xls"


class NewNetworkDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("New network"))
        self.setMinimumWidth(540)
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("None: local coordinates"))
        if not (crs := QgsProject.instance().crs()).isGeographic():
            self.crs.setCrs(crs)
        self.destination = QgsFileWidget()
        self.destination.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.destination.setFilter("GeoPackage (*.gpkg)")
        self.destination.setOptions(QFileDialog.Option.DontConfirmOverwrite)
        self.destination.lineEdit().setPlaceholderText(tr("Empty: temporary layers"))
        self.form, self.column = form(), column(self, 10)
        self.form.addRow(tr("CRS of the coordinates"), self.crs)
        self.form.addRow(tr("Save as GeoPackage"), self.destination)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.column.addLayout(self.form)
        self.column.addWidget(self.buttons)

    def path(self) -> str:
        path = self.destination.filePath().strip()
        return path if not path or Path(path).suffix.lower() == ".gpkg" else f"{path}.gpkg"


class ImportDialog(NewNetworkDialog):
    """Reads the files again after every change, and shows what would be imported."""

    def __init__(self, parent: QWidget, settings: Settings) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Import a network"))
        self.resize(860, 680)
        self.crs.setCrs(QgsCoordinateReferenceSystem())
        self.imported: Imported | None = None
        # Units belong to the files, so those of an earlier network are not carried over.
        self._settings = replace(
            settings, angle_unit="", length_unit="", height_unit="", coordinate_unit="", xy_order="", sigma=""
        )
        self.files = [QgsFileWidget(), QgsFileWidget()]
        self.same = QLineEdit()
        self.same.setPlaceholderText(tr("In a field book, such as 1087=103, 1093=104"))
        hints = (
            tr("GSI, RW5, Gama XML, a spreadsheet, or a list of points"),
            tr("Only if the first file has just the points"),
        )
        for place, (picker, label, hint) in enumerate(zip(self.files, (tr("File"), tr("Observations")), hints)):
            picker.setFilter(tr("Survey data ({patterns});;All files (*)", patterns=_FILES))
            picker.lineEdit().setPlaceholderText(hint)
            self.form.insertRow(place, label, picker)
        self.options = Options(self)
        self.options.lay_out(
            self.form, {name: OPTIONS[name] for name in ("angle_unit", "length_unit", "xy_order", "add_unknown_points")}
        )
        self.form.addRow(tr("Ids that are one point"), self.same)
        self.report, self.points, self.observations = (
            Page(tr("Choose a file to see what it holds.")),
            SheetView(),
            SheetView(),
        )
        self.report.setMaximumHeight(150)
        tabs = QTabWidget()
        tabs.addTab(self.observations, tr("Observations"))
        tabs.addTab(self.points, tr("Points"))
        self.column.insertWidget(1, self.report)
        self.column.insertWidget(2, tabs, 1)
        self.ok = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.ok.setText(tr("Import"))
        self.ok.setEnabled(False)

        self.runner, self._pause = Runner(self), QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._read)
        self.runner.failed.connect(self._refused)
        self.finished.connect(self.runner.cancel)
        for signal in (
            *(picker.fileChanged for picker in self.files),
            self.same.textChanged,
            self.crs.crsChanged,
            self.options.changed,
        ):
            signal.connect(self._outdated)

    def _outdated(self) -> None:
        self.imported = None
        self.runner.cancel()
        self.ok.setEnabled(False)
        self._pause.start(300)

    def _read(self) -> None:
        paths = [path for picker in self.files if (path := picker.filePath().strip())]
        settings, crs, same = (
            Settings(**{**asdict(self._settings), **self.options.values()}),
            crs_definition(self.crs.crs()),
            self.same.text(),
        )
        if paths:
            self.report.show_blocks([tr("Reading…")])
            self.runner.start(tr("Reading the files"), lambda: import_files(paths, settings, crs, same), self._preview)

    def _preview(self, imported: Imported) -> None:
        self.imported = imported
        self.report.show_blocks(
            [Banner("good", " ".join(imported.lines)), Items([note.text for note in imported.network.notes[:50]])]
        )
        points, observations = imported.sheets["points"], imported.sheets["observations"]
        places = [
            each._replace(values=points.shapes[:, 0, axis], alias=label)
            for each, axis, label in zip(points.columns[2:4], (0, 1), (tr("East"), tr("North")))
        ]
        self.points.show_columns(
            [*points.columns[:2], *places, *points.columns[4:]], dict.fromkeys(("east", "north", "height"), 3)
        )
        shown = [each._replace(alias=each.name) for each in observations.columns if not each.name.endswith("_unit")]
        flags = next((each.values != "" for each in shown if each.name == "flag"), None)
        self.observations.show_columns(
            shown, {"value": 5, "instrument_height": 3, "target_height": 3, "block_row": 0}, flags
        )
        self.ok.setEnabled(True)

    def _refused(self, error: TrigpointError) -> None:
        self.report.show_blocks(
            [Banner("bad", error.findings[0].text), Items([each.text for each in error.findings[1:50]])]
        )
        self.points.show_columns([])
        self.observations.show_columns([])
