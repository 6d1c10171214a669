"""The files that a job came from, and the instrument of each file and each group."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.PyQt.QtWidgets import QComboBox, QDialog, QWidget

from ...solver.language import tr
from ..job.record import JobRecord
from .instrument_picker import instrument_box, offered_instruments
from .widgets import add_table_row, column, dialog_buttons, note, plain_table

SHOWN_DIGITS = 12  # of a checksum; the report has all


class FilesDialog(QDialog):
    """The two counts are of the rows of observations, by their field `source_file` and by `group`."""

    def __init__(self, parent: QWidget, record: JobRecord, files: Mapping[str, int], groups: Mapping[str, int]) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Files and instruments"))
        self.resize(760, 340)
        self._offered = offered_instruments(record)
        self.of_file: dict[str, QComboBox] = {}
        self.of_group: dict[str, QComboBox] = {}
        table = plain_table([tr("File or group"), tr("Imported"), "SHA-256", tr("Observations"), tr("Instrument")])
        imported = {source: each for each in record.files for source in each.sources or [each.name]}
        for name in dict.fromkeys([*imported, *files]):
            file = imported.get(name)
            facts = ["", ""] if file is None else [file.imported, file.checksum[:SHOWN_DIGITS] + "…"]
            if name in files:
                self.of_file[name] = instrument_box(self._offered, record.instrument_of_file.get(name, ""))
            add_table_row(table, [name, *facts, str(files.get(name, 0)), self.of_file.get(name, "")])
        for name, count in groups.items():
            self.of_group[name] = instrument_box(self._offered, record.instrument_of_group.get(name, ""))
            add_table_row(table, [tr("Group {name}", name=name), "", "", str(count), self.of_group[name]])
        table.resizeColumnsToContents()
        advice = tr(
            "A row's own sd goes first, then the instrument of its field “group”, and then that of its file. "
            "To name an instrument, enter its precision on the Network tab, and save it there with “…”."
        )
        layout = column(self, margin=10)
        for widget in (table, note(advice), dialog_buttons(self)):
            layout.addWidget(widget)

    def write_into(self, record: JobRecord) -> None:
        record.instrument_of_file, record.instrument_of_group = (
            {name: box.currentData() for name, box in boxes.items() if box.currentData()}
            for boxes in (self.of_file, self.of_group)
        )
        for name in (*record.instrument_of_file.values(), *record.instrument_of_group.values()):
            record.instruments[name] = self._offered[name]
