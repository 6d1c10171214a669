"""The import dialog's list of files: what each holds, and how it is taken."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QDropEvent
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QVBoxLayout, QWidget

from ...solver.amending.contents import Description
from ...solver.language import mark, tr
from ...solver.reading.formats import FORMATS
from ..job.record import Precision
from .dialogs import usual_folder
from .instrument_picker import instrument_box
from .widgets import add_table_row, button, choice_box, plain_table, select_choice

_SPREADSHEETS = ("xlsx", "ods", "xls")
_ROLES = {"": mark("As the list says"), "fixed": mark("Fixed control"), "datum": mark("Datum points")}
LIST_HEIGHT = 130  # pixels


def dropped_files(event: QDropEvent) -> list[str]:
    paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
    return [path for path in paths if Path(path).is_file()]


def _file_patterns() -> str:
    """Instruments write their suffixes in capitals."""
    suffixes = [*(suffix for each in FORMATS for suffix in each.suffixes), *_SPREADSHEETS]
    return " ".join(f"*.{suffix} *.{suffix.upper()}" for suffix in dict.fromkeys(suffixes))


class FileList(QWidget):
    """`roles` and `instruments` are what the user chose, by the names of the contents."""

    changed = pyqtSignal()  # in a way that needs the files read again

    def __init__(self, offered: Mapping[str, Precision]) -> None:
        super().__init__()
        self.paths: list[str] = []
        self.roles: dict[str, str] = {}
        self.instruments: dict[str, str] = {}
        self.boxes: dict[str, QComboBox] = {}
        self._offered = offered
        self._path_of_row: list[str] = []
        self._shown: object = None
        self.table = plain_table([tr("File"), tr("Holds"), tr("Control, or instrument")])
        self.setFixedHeight(LIST_HEIGHT)
        buttons = QVBoxLayout()
        for each in (button(tr("Add files…"), self._ask_for_files), button(tr("Remove"), self._remove_selected)):
            each.setAutoDefault(False)
            buttons.addWidget(each)
        buttons.addStretch()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.table)
        layout.addLayout(buttons)

    def _ask_for_files(self) -> None:
        kinds = tr("Survey data ({patterns});;All files (*)", patterns=_file_patterns())
        folder = str(Path(self.paths[-1]).parent) if self.paths else usual_folder()
        paths, _filter = QFileDialog.getOpenFileNames(self, tr("Import"), folder, kinds)
        self.add(paths)

    def add(self, paths: Sequence[str]) -> None:
        self._list(list(dict.fromkeys([*self.paths, *map(str, paths)])))

    def _remove_selected(self) -> None:
        gone = {self._path_of_row[index.row()] for index in self.table.selectionModel().selectedRows()}
        self._list([path for path in self.paths if path not in gone])

    def _list(self, paths: list[str]) -> None:
        if paths != self.paths:
            self.paths = paths
            self.show_contents({})
            self.changed.emit()

    def show_contents(self, contents: Mapping[str, Sequence[Description]]) -> None:
        unread = {path: [Description(Path(path).name, "")] for path in self.paths}
        rows = [(path, (*each[:3], each.is_part)) for path in self.paths for each in contents.get(path, unread[path])]
        if rows == self._shown:
            return  # a list that the user has just opened stays open
        self._shown, self._path_of_row, self.boxes = rows, [path for path, _ in rows], {}
        self.table.setRowCount(0)
        for _path, (name, kind, is_list, is_part) in rows:
            if kind and not is_part:
                self.boxes[name] = self._role_box(name) if is_list else self._instrument_box(name)
            add_table_row(self.table, [name, kind, self.boxes.get(name, "")])
        self.table.resizeColumnsToContents()

    def _role_box(self, name: str) -> QComboBox:
        box = choice_box({role: tr(label) for role, label in _ROLES.items()})
        select_choice(box, self.roles.get(name, ""))
        box.currentIndexChanged.connect(functools.partial(self._note_choice, self.roles, name, box))
        box.currentIndexChanged.connect(self.changed)
        return box

    def _instrument_box(self, name: str) -> QComboBox:
        box = instrument_box(self._offered, self.instruments.get(name, ""))
        box.currentIndexChanged.connect(functools.partial(self._note_choice, self.instruments, name, box))
        return box

    def _note_choice(self, choices: dict[str, str], name: str, box: QComboBox, _index: int) -> None:
        choices[name] = box.currentData()
