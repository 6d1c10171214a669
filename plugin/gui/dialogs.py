"""The dialogs that make a network's layers: empty, or from files."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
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
from ...solver.report.words import is_warning
from ...solver.sheets.sheet import Column, Sheet
from ..compat import crs_definition
from ..layers.importing import Imported, import_files
from ..tasks import Runner
from .tables import SheetView
from .widgets import Options, Page, column, form

_SPREADSHEETS = ("xlsx", "ods", "xls")
_CODE_PAGES = ("", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "gbk", "shift_jis")
MOST_NOTES = 50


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
        self.resize(900, 780)
        self.crs.setCrs(QgsCoordinateReferenceSystem())
        self.imported: Imported | None = None
        # Units belong to the files, so those of an earlier network are not carried over.
        self._settings = replace(
            settings, angle_unit="", length_unit="", height_unit="", coordinate_unit="", xy_order="", sigma=""
        )
        self._add_file_pickers()
        self._add_options()
        self._add_preview()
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
            self.encoding.currentTextChanged,
            self.crs.crsChanged,
            self.options.changed,
        ):
            signal.connect(self._outdated)

    def _add_file_pickers(self) -> None:
        self.files = [QgsFileWidget(), QgsFileWidget()]
        rows = (
            (tr("Files"), tr("Field books, tables or spreadsheets in any order, or one Gama file")),
            (tr("More files"), tr("Such as a list of control points")),
        )
        for place, (picker, (label, hint)) in enumerate(zip(self.files, rows)):
            picker.setStorageMode(QgsFileWidget.StorageMode.GetMultipleFiles)
            picker.setFilter(tr("Survey data ({patterns});;All files (*)", patterns=_file_patterns()))
            picker.lineEdit().setPlaceholderText(hint)
            self.form.insertRow(place, label, picker)

    def _add_options(self) -> None:
        self.options = Options(self)
        self.options.lay_out(
            self.form, {name: OPTIONS[name] for name in ("angle_unit", "length_unit", "xy_order", "add_unknown_points")}
        )
        self.encoding = QComboBox()
        self.encoding.setEditable(True)
        self.encoding.addItems(_CODE_PAGES)
        self.encoding.lineEdit().setPlaceholderText(tr("Only for text that is not Unicode"))
        self.form.addRow(tr("Encoding"), self.encoding)
        self.same = QLineEdit()
        self.same.setPlaceholderText(tr("In a field book, such as 1087=103, 1093=104"))
        self.form.addRow(tr("Ids that are one point"), self.same)

    def _add_preview(self) -> None:
        self.report = Page(tr("Choose a file to see what it holds."))
        self.points, self.observations = SheetView(), SheetView()
        tabs = QTabWidget()
        tabs.addTab(self.observations, tr("Observations"))
        tabs.addTab(self.points, tr("Points"))
        preview = QSplitter(Qt.Orientation.Vertical)
        preview.addWidget(self.report)
        preview.addWidget(tabs)
        preview.setSizes([1000, 1000])  # half each
        self.column.insertWidget(1, preview, 1)

    def paths(self) -> list[str]:
        texts = (picker.filePath().strip() for picker in self.files)
        return [path for text in texts if text for path in QgsFileWidget.splitFilePaths(text)]

    def _outdated(self) -> None:
        self.imported = None
        self.runner.cancel()
        self.ok.setEnabled(False)
        self._pause.start(300)

    def _read(self) -> None:
        paths, crs = self.paths(), crs_definition(self.crs.crs())
        settings = Settings(**{**asdict(self._settings), **self.options.values()})
        same, encoding = self.same.text(), self.encoding.currentText().strip()
        if paths:
            self.report.show_blocks([tr("Reading…")])
            self.runner.start(
                tr("Reading the files"), lambda: import_files(paths, settings, crs, same, encoding), self._preview
            )

    def _preview(self, imported: Imported) -> None:
        self.imported = imported
        notes = sorted(imported.network.notes, key=lambda each: not is_warning(each))
        standing = DOUBTFUL if notes and is_warning(notes[0]) else GOOD
        self.report.show_blocks(
            [Banner(standing, " ".join(imported.lines)), Items([each.text for each in notes[:MOST_NOTES]])]
        )
        self._show_points(imported.sheets["points"])
        self._show_observations(imported.sheets["observations"])
        self.ok.setEnabled(True)

    def _show_points(self, points: Sheet) -> None:
        """With every point's place, where the layer's fields hold only that of the control."""
        places = {"east": (tr("East"), points.shapes[:, 0, 0]), "north": (tr("North"), points.shapes[:, 0, 1])}
        columns = [Column(each.name, *places[each.name]) if each.name in places else each for each in points.columns]
        self.points.show_columns(columns, dict.fromkeys(("east", "north", "height"), 3))

    def _show_observations(self, observations: Sheet) -> None:
        shown = [each._replace(alias=each.name) for each in observations.columns if not each.name.endswith("_unit")]
        flags = next((each.values != "" for each in shown if each.name == "flag"), None)
        self.observations.show_columns(
            shown, {"value": 5, "instrument_height": 3, "target_height": 3, "block_row": 0}, flags
        )

    def _refused(self, error: TrigpointError) -> None:
        first, *others = error.findings[:MOST_NOTES]
        self.report.show_blocks([Banner(BAD, first.text), Items([each.text for each in others])])
        self.points.show_columns([])
        self.observations.show_columns([])
