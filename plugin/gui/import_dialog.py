"""Importing files into a new job, or into the present one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QHBoxLayout, QLineEdit, QWidget

from ...solver.amending.contents import TableChoice
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS
from ...solver.report.blocks import BAD, Banner
from ..compat import crs_definition, crs_of_layers, real_crs
from ..job.amending import survey_reader
from ..job.importing import ImportedFiles, Order, Preview, Target, preview_import, settings_for_files
from ..job.job import Job
from ..job.record import JobRecord
from ..job.store import refuse_taken
from ..tasks import Runner
from .dialogs import DestinationPicker, crs_picker
from .import_files import FileList, dropped_files
from .import_preview import ImportPreview
from .instrument_picker import offered_instruments
from .options import OptionControls
from .widgets import choice_box, column, dialog_buttons, form, select_choice

_CODE_PAGES = ("", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "gbk", "shift_jis")
PAUSE_MS = 300  # after a change, so that the files are not read again for each letter typed
NEW, PRESENT = "new", "present"


class ImportDialog(QDialog):
    """Reads the files again after every change, and shows what would be imported. `record` is for a new job."""

    def __init__(self, parent: QWidget, job: Job, record: JobRecord, paths: Sequence[str] = ()) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Import"))
        self.setAcceptDrops(True)
        self.resize(920, 760)
        self._job, self._record = job, record
        self._offered = offered_instruments(job.record)
        self.preview = Preview()
        self.files = FileList(self._offered)
        self.shown = ImportPreview()
        buttons = dialog_buttons(self)
        self.ok = buttons.button(QDialogButtonBox.StandardButton.Ok)
        forms = QHBoxLayout()
        forms.setSpacing(24)
        forms.addLayout(self._job_form(), 1)
        forms.addLayout(self._reading_form(), 1)
        layout = column(self, margin=10)
        layout.addWidget(self.files)
        layout.addLayout(forms)
        layout.addWidget(self.shown, 1)
        layout.addWidget(buttons)

        self.runner = Runner(self)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._read)
        self.runner.failed.connect(lambda error: self._show(Preview(refusal=error)))
        self.finished.connect(self.runner.cancel)
        self.finished.connect(self._pause.stop)
        self.into.currentIndexChanged.connect(self._follow_target)
        for signal in (
            self.files.changed,
            self.shown.changed,
            self.same_points.textChanged,
            self.encoding.currentTextChanged,
            self.crs.crsChanged,
            self.options.changed,
        ):
            signal.connect(self._start_over)
        self.files.add(paths)
        self._follow_target()

    def _job_form(self) -> QFormLayout:
        """An example is seldom what files are meant for."""
        job, choices = self._job, {NEW: tr("A new job")}
        if job.point_layer() is not None and job.observation_layers():
            choices[PRESENT] = tr("The job {name}", name=job.name)
        self.into = choice_box(choices)
        select_choice(self.into, NEW if job.record.about else PRESENT)
        self.name = QLineEdit()
        self.destination = DestinationPicker()
        self.crs = crs_picker()
        rows = form()
        rows.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
        rows.addRow(tr("Into"), self.into)
        rows.addRow(tr("Name"), self.name)
        rows.addRow(tr("GeoPackage"), self.destination)
        rows.addRow(tr("CRS"), self.crs)
        self.same_points = QLineEdit()
        self.same_points.setPlaceholderText(tr("In a field book, such as 1087=103, 1093=104"))
        rows.addRow(tr("Same points"), self.same_points)
        return rows

    def _reading_form(self) -> QFormLayout:
        rows = form()
        self.options = OptionControls(self)
        self.options.lay_out(rows, {name: OPTIONS[name] for name in ("angle_unit", "length_unit", "xy_order")})
        self.encoding = QComboBox()
        self.encoding.setEditable(True)
        self.encoding.addItems(_CODE_PAGES)
        self.encoding.lineEdit().setPlaceholderText(tr("Only for text that is not Unicode"))
        rows.addRow(tr("Encoding"), self.encoding)
        self.options.lay_out(rows, {"add_unknown_points": OPTIONS["add_unknown_points"]})
        return rows

    @property
    def adds(self) -> bool:
        """Whether the files go into the present job."""
        return self.into.currentData() == PRESENT

    def job_name(self) -> str:
        return self.name.text().strip() or self.name.placeholderText()

    def chosen_crs(self) -> QgsCoordinateReferenceSystem:
        """That of the job's layers."""
        return crs_of_layers(real_crs(self.crs.crs()))

    def imported_files(self) -> ImportedFiles:
        sources = {source for file in self.preview.files for source in file.sources}
        chosen = {source: name for source, name in self.files.instruments.items() if name and source in sources}
        return ImportedFiles(
            self.preview.files, {source: (name, self._offered[name]) for source, name in chosen.items()}
        )

    def _follow_target(self) -> None:
        """A job without a CRS may get one with its control."""
        crs = real_crs(self._job.layers()[0].crs()) if self.adds else QgsCoordinateReferenceSystem()
        self.crs.setCrs(crs)
        self.crs.setEnabled(not crs.isValid())
        self.name.setEnabled(not self.adds)
        self.destination.setEnabled(not self.adds)
        self.options.enable("add_unknown_points", not self.adds)
        self.options.set_values({"add_unknown_points": self.adds})
        self.ok.setText(tr("Add to the job") if self.adds else tr("Import"))
        self._start_over()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.files.add(dropped_files(event))

    def _start_over(self) -> None:
        self.runner.cancel()
        self.ok.setEnabled(False)
        self._name_after(self.files.paths)
        self._pause.start(PAUSE_MS)

    def _name_after(self, paths: Sequence[str]) -> None:
        self.name.setPlaceholderText(self._job.name if self.adds else Path(next(iter(paths), "")).stem)

    def _order(self) -> Order:
        record = self._job.record if self.adds else self._record
        names = self.shown.mappings.keys() | self.files.roles.keys()
        return Order(
            list(self.files.paths),
            replace(settings_for_files(record.chosen_settings()), **self.options.values()),
            crs_definition(real_crs(self.crs.crs())),
            self.same_points.text(),
            self.encoding.currentText().strip(),
            {
                name: TableChoice(dict(self.shown.mappings.get(name, {})), self.files.roles.get(name, ""))
                for name in names
            },
            dict(self.shown.answers),
        )

    def _read(self) -> None:
        if not self.files.paths:
            self.shown.show_preview(Preview(), has_files=False)
            return
        order = self._order()
        try:
            target = Target(*survey_reader(self._job), list(self._job.record.files)) if self.adds else None
        except TrigpointError as error:
            self._show(Preview(refusal=error))
            return
        self.shown.report.show_blocks([tr("Reading…")])
        self.runner.start(tr("Reading the files"), lambda: preview_import(order, target), self._show)

    def _show(self, preview: Preview) -> None:
        if preview.stated_crs and self.crs.isEnabled():
            self.crs.setCrs(QgsCoordinateReferenceSystem(preview.stated_crs))
            if self.crs.crs().isValid():
                return  # the files are read again, in it
        self.preview = preview
        self.files.show_contents(preview.contents)
        self.shown.show_preview(preview)
        measured = [
            path for path, own in preview.contents.items() if not all(each.is_list or each.is_part for each in own)
        ]
        self._name_after(measured or self.files.paths)
        self.ok.setEnabled(preview.refusal is None)

    def accept(self) -> None:
        """A file that cannot take the job is told of here, so that the choices are not lost."""
        path = None if self.adds else self.destination.chosen_path()
        try:
            if path is not None:
                refuse_taken(path)
        except TrigpointError as error:
            self.shown.report.show_blocks([Banner(BAD, str(error))])
            return
        super().accept()
